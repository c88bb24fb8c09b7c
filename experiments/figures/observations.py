"""What was observed, beside what a model says."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...core.tables import MEASURE_NAMES
from ..units import shown_as
from .style import EQUILIBRIUM, colour, legend, literal, panels

if TYPE_CHECKING:
    from ...core.simulation import Simulation
    from ..fitting.fits import Fit
    from ..fitting.modelling.drafted import Draft
    from ..fitting.sites import Site

_MEASURES = "within_target", "mean_blocking", "lost_ambulances", "mean_wait", "mean_inside"
_MOST_SITES = 6
_MODEL = {"color": EQUILIBRIUM, "gid": "Fitted model"}


def plot_simulation(simulation: "Simulation") -> Figure:
    """Simulated measures with their 95% intervals, against the exact ones; a row a hospital."""
    scenario = simulation.scenario
    figure, plots = panels(len(scenario.hospitals), len(_MEASURES), 2.1, 1.9)
    for index, row in enumerate(plots):
        for plot, measure in zip(row, _MEASURES, strict=True):
            title = MEASURE_NAMES[measure]
            scale = shown_as(measure, scenario)[0]
            mean, low, high = np.multiply(simulation.hospitals[index][measure], scale)
            plot.plot([0, 0], [low, high], "_-", color=colour(0), gid="95% interval", ms=10)
            plot.plot(0, mean, "o", color=colour(0), gid="Simulated")
            if exact := simulation.exact[index]:
                plot.axhline(
                    getattr(exact, measure) * scale, color=EQUILIBRIUM, ls="--", gid="Exact"
                )
            plot.set(xticks=[], ymargin=0.3, title="" if index else title)
            plot.title.set_size(10)
            plot.ticklabel_format(axis="y", useOffset=False)
        row[0].set_ylabel(literal(scenario.names[index], 18))
    legend(figure)
    return figure


def plot_fit(result: "Fit", draft: "Draft | None" = None) -> Figure:
    """Each site's arrivals over time and through the day, and its service times, beside the fit.

    With a `draft` from `result.draft`, a last column sets its model beside the data.
    """
    sites = result.sites[:_MOST_SITES]
    drawers = [_over_time]
    drawers += [_through_the_day] * any(site.profile for site in sites)
    drawers += [_service] * any(site.service_rate for site in sites)
    compared = draft is not None and any(draft.observed[:_MOST_SITES])
    figure, plots = panels(len(sites), len(drawers) + compared, 4, 2.3)
    for at, (row, site) in enumerate(zip(plots, sites, strict=True)):
        for plot, draw in zip(row, drawers, strict=False):
            draw(plot, site)
            plot.set_ylim(0, 1.06 * plot.get_ylim()[1])
        if draft and compared:
            _beside_the_model(row[-1], draft, at)
        row[0].set_ylabel(f"{literal(site.name, 24)}\nArrivals an hour")
    omitted = f" (the first {len(sites)} sites)" * (len(sites) < len(result.sites))
    figure.suptitle(f"The data, and steady Poisson arrivals with exponential service{omitted}")
    legend(figure, 3)
    return figure


def _over_time(plot: Any, site: "Site") -> None:
    from scipy.stats import poisson

    assert site._observed is not None
    starts, hours, counts, dated = site._observed
    days, places = np.unique(starts // 86_400, return_inverse=True)
    hours, counts = (np.bincount(places, each).astype(float) for each in (hours, counts))
    days = days + hours // 48  # the middle of a long period
    low, high = np.divide(
        poisson.interval(0.95, site.arrival_rate * np.median(hours)), np.median(hours)
    )
    plot.axhspan(low, high, color=EQUILIBRIUM, alpha=0.15, lw=0, gid="Where it puts 95% of periods")
    plot.plot(
        days if dated else np.round((days - days[0]) / (np.median(hours) / 24)) + 1,
        counts / hours,
        ".",
        ms=3 if len(days) > 30 else 9,
        color=colour(0),
        gid="Data",
    )
    plot.axhline(site.arrival_rate, **_MODEL)
    plot.set(ymargin=0.15, xlabel="" if dated else "Period")
    if dated:
        plot.xaxis.set_major_locator(ticks := dates.AutoDateLocator(minticks=3, maxticks=7))
        plot.xaxis.set_major_formatter(dates.ConciseDateFormatter(ticks))
        plot.set_xlim(days[0] - (reach := max(hours[0] / 48, 1)), days[-1] + reach)
    else:
        plot.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _through_the_day(plot: Any, site: "Site") -> None:
    if site.profile:
        plot.stairs(site.profile, range(25), fill=True, color=colour(0), alpha=0.6)
    plot.axhline(site.arrival_rate, **_MODEL)
    plot.set(xlabel="Hour of the day", ylabel="Arrivals an hour", xticks=range(0, 25, 6))


def _service(plot: Any, site: "Site") -> None:
    if (rate := site.service_rate) and site._service_density is not None:
        edges = np.linspace(0, 5 / rate, len(site._service_density) + 1)
        plot.stairs(site._service_density * rate, edges, fill=True, color=colour(0), alpha=0.6)
        plot.plot(edges, rate * np.exp(-rate * edges), **_MODEL)
    plot.set(xlabel="Service time (hours)", ylabel="Density")


def _beside_the_model(plot: Any, draft: "Draft", site: int) -> None:
    """A pair of bars for each measure. Units differ, so each pair is scaled to its longer bar."""
    from ..fitting.modelling.wording import figure, heading, hours

    observed, modelled = draft.observed[site], draft.modelled[site]
    for place, measure in enumerate(observed):
        values = observed[measure], modelled[measure]
        bars = plot.barh(
            [place - 0.21, place + 0.21],
            np.divide(values, max(values) or 1),
            0.4,
            color=[(colour(0), 0.6), EQUILIBRIUM],
        )
        plot.bar_label(bars, [figure(measure, value) for value in values], padding=2, size=8)
    plot.set_yticks(range(len(observed)), map(heading, observed), size=9)
    spare = max(3 - len(observed), 0) / 2  # so that a lone pair is not drawn fat
    plot.set(xticks=[], xlim=(0, 1.15), ylim=(len(observed) - 0.5 + spare, -0.5 - spare))
    plot.spines[["bottom", "left"]].set_visible(False)
    plot.tick_params(length=0)
    if "within_target" in observed:
        plot.set_xlabel(f"The target is {hours(draft.scenario.target_time)}")
