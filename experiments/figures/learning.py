"""Play over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from ...core.arrays import Floats
from ..runs.judging.endings import Phase
from ..runs.results import Comparison, Result
from ..runs.standings import matches
from .style import EQUILIBRIUM, brief, brief_names, colour, legend, literal, panels, whole_ticks

_MOST_LINEUPS, _MOST_HOSPITALS, _MOST_SHARES, _COLOURS = 10, 5, 4, 8
_GAP_FLOOR = 1e-6
_WIDE_RANGE = 100  # a ratio of values that calls for a logarithmic scale
_MOST_ROWS, _ROWS_BESIDE = 15, 5  # thresholds that are all drawn; else those beside the ending
_CHANCES, _FAINT = colormaps["Blues"], PowerNorm(0.6, 0, 1)  # so that a small chance shows
_TITLE = 32  # letters that fit over a plot


def plot_strategies(results: Result | Comparison) -> Figure:
    """Each hospital's probability of every threshold over time, and the split; means over seeds.

    Of more than 15 thresholds, those far from the equilibria and from where play ended are added
    up in the top and bottom rows.
    """
    shown = _shown(results)
    groups, names = shown.by_label(), shown.runs[0].phases[0].scenario.names[:_MOST_HOSPITALS]
    subjects = [*brief_names(names, _TITLE), "split"]
    headings = [[_heading(label, subject) for subject in subjects] for label in groups]
    height = 2.2 if any("\n" in each for row in headings for each in row) else 2
    figure, plots = panels(len(groups), len(names) + 1, 3.1, height, sharex="row")
    windows = [_window(shown.runs, hospital) for hospital in range(len(names))]
    for row, titles, runs in zip(plots, headings, groups.values(), strict=True):
        for hospital, window in enumerate(windows):
            _chances(row[hospital], runs, hospital, window)
        _split(row[-1], runs, names)
        for plot, title in zip(row, titles, strict=True):
            _time_axis(plot, runs[0].phases)
            plot.set_title(title, size=10)
        row[0].set_ylabel("Threshold")
    for plot in plots[-1]:
        plot.set_xlabel("Round")
    figure.suptitle(f"Strategies over time{_omitted(results, len(names))}", wrap=True)
    key = {f"Chance {at:.0%}": Patch(color=_CHANCES(_FAINT(at))) for at in (0.1, 0.5, 1.0)}
    legend(figure, 7, key)
    return figure


def plot_gap(results: Result | Comparison) -> Figure:
    """The Nash gap over time: its interquartile mean over seeds, with a 95% band."""
    figure, ((plot,),) = panels(1, 1, 8, 3.3)
    _curves(plot, _shown(results), "nash_gap")
    plot.set_yscale("symlog", linthresh=_GAP_FLOOR, linscale=0.6)
    plot.set(ylim=(-_GAP_FLOOR / 4, max(plot.get_ylim()[1], 1)), xlabel="Round", ylabel="Nash gap")
    plot.set_yticks([0, 1e-4, 1e-2, 1], ["0", "0.0001", "0.01", "1"])
    plot.yaxis.set_minor_locator(NullLocator())
    figure.suptitle(f"What hospitals could still gain by changing{_omitted(results)}", wrap=True)
    legend(figure)
    return figure


def plot_blocking(results: Result | Comparison) -> Figure:
    """Each hospital's minutes held, above its price of anarchy, over time."""
    comparison = _shown(results)
    phases = comparison.runs[0].phases
    scenario, names = phases[0].scenario, phases[0].scenario.names[:_MOST_HOSPITALS]
    priced = bool(np.isfinite([phase.price_of_anarchy for phase in phases]).any())
    ends = [phase for run in comparison.runs for phase in run.phases]
    figure, plots = panels(1 + priced, len(names), 4, 2.2, sharex=True)
    for index, name in enumerate(brief_names(names, _TITLE)):
        _curves(plots[0, index], comparison, f"blocking_{index}", scenario.minutes_per_unit)
        _fit_scale(
            plots[0, index], [end.blocking[index] * scenario.minutes_per_unit for end in ends]
        )
        if priced:
            _curves(plots[1, index], comparison, f"price_of_anarchy_{index}")
            _fit_scale(plots[1, index], [end.price_of_anarchy[index] for end in ends])
        plots[0, index].set_title(name)
        plots[-1, index].set_xlabel("Round")
    for plot, label in zip(plots[:, 0], ("Minutes held", "Price of anarchy"), strict=False):
        plot.set_ylabel(label)
    figure.suptitle(f"How long ambulances are held{_omitted(results, len(names))}", wrap=True)
    legend(figure)
    return figure


def _lineups(results: Result | Comparison) -> tuple[list[list[Result]], bool]:
    """The runs of each line-up worth drawing, and whether they are a tournament's own matches."""
    if isinstance(results, Result):
        return [[results]], False
    groups = list(results.by_label().values())
    played = matches(results.runs) if len(groups) > _MOST_LINEUPS else {}
    alone = [runs for (first, other), runs in played.items() if first == other]
    return alone or groups, bool(alone)


def _shown(results: Result | Comparison) -> Comparison:
    return Comparison(tuple(run for runs in _lineups(results)[0][:_MOST_LINEUPS] for run in runs))


def _omitted(results: Result | Comparison, hospitals: int | None = None) -> str:
    lineups, alone = _lineups(results)
    parts = [f"{_MOST_LINEUPS} line-ups"] * (len(lineups) > _MOST_LINEUPS)
    if hospitals and hospitals < len(lineups[0][0].thresholds):
        parts.append(f"{hospitals} hospitals")
    first = f" (the first {' and '.join(parts)})" if parts else ""
    return ", each learner against itself" * alone + first


def _heading(label: str, subject: str) -> str:
    between = " " if len(label) + len(subject) <= _TITLE else "\n"
    return f"{brief(label, _TITLE)}:{between}{subject}"


def _in_equilibria(phase: Phase, hospital: int) -> list[int]:
    """The thresholds that a hospital plays in any equilibrium."""
    played = sum(each.strategies[hospital] for each in phase.equilibria)
    return [int(action) + 1 for action in np.flatnonzero(played)]


def _window(runs: Sequence[Result], hospital: int) -> range:
    """The thresholds that get a row each."""
    top = max(phase.scenario.capacities[hospital] for phase in runs[0].phases)
    if top <= _MOST_ROWS:
        return range(1, top + 1)
    wanted = [phase.thresholds[hospital] for run in runs for phase in run.phases]
    wanted += [at for phase in runs[0].phases for at in _in_equilibria(phase, hospital)]
    return range(max(min(wanted) - _ROWS_BESIDE, 1), min(max(wanted) + _ROWS_BESIDE, top) + 1)


def _mean_strategies(runs: Sequence[Result], hospital: int) -> Floats:
    """[checkpoint, action], as wide as the hospital's largest capacity."""
    top = max(phase.scenario.capacities[hospital] for phase in runs[0].phases)
    total = np.zeros((len(runs[0].checkpoints), top))
    for run in runs:
        for row, mix in zip(total, run.checkpoints[f"strategy_{hospital}"], strict=True):
            row[: len(mix)] += mix
    return total / len(runs)


def _chances(plot: Any, runs: Sequence[Result], hospital: int, window: range) -> None:
    mixes, low, high = _mean_strategies(runs, hospital), window[0], window[-1]
    rows = np.add.reduceat(mixes, [0, *window[:-1]], axis=1)
    edges = np.append(0.7, runs[0].checkpoints["round"]), np.arange(low, high + 2) - 0.5
    plot.pcolormesh(*edges, rows.T, cmap=_CHANCES, norm=_FAINT)
    for phase in runs[0].phases:
        for threshold in _in_equilibria(phase, hospital):
            _across(plot, phase, threshold, color=EQUILIBRIUM, gid="Equilibrium")
    whole_ticks(plot.yaxis, 4)
    if len(window) < mixes.shape[1]:
        ends = {
            low: "\N{LESS-THAN OR EQUAL TO}" * (low > 1) + f"{low}",
            high: "\N{GREATER-THAN OR EQUAL TO}" * (high < mixes.shape[1]) + f"{high}",
        }
        middle = (low + high) // 2
        plot.set_yticks([*ends, middle], [*ends.values(), f"{middle}"])


def _split(plot: Any, runs: Sequence[Result], names: Sequence[str]) -> None:
    for hospital, name in enumerate(names):
        for phase in runs[0].phases:
            _mark_shares(plot, phase, hospital)
        shares = np.mean([run.checkpoints[f"split_{hospital}"] for run in runs], axis=0)
        style = {"color": colour(hospital), "gid": literal(f"Sent to {name}")}
        plot.plot(runs[0].checkpoints["round"], 100 * shares, **style)
    top = 100 if plot.dataLim.y1 > 45 else 50
    plot.set(ylabel="Sent (%)", ylim=(-3, top + 3), yticks=[0, top / 2, top])


def _mark_shares(plot: Any, phase: Phase, hospital: int) -> None:
    """A hospital's share in each equilibrium, or their range if the lines would hide the play."""
    shares = sorted({round(100 * each.split[hospital], 1) for each in phase.equilibria})
    if len(shares) <= _MOST_SHARES:
        for share in shares:
            _across(plot, phase, share, color=EQUILIBRIUM, zorder=1)
    else:
        style = {"color": EQUILIBRIUM, "alpha": 0.1, "lw": 0, "gid": "Range of equilibria"}
        plot.fill_between([max(phase.start, 1), phase.end], shares[0], shares[-1], **style)


def _curves(plot: Any, comparison: Comparison, column: str, scale: float = 1) -> None:
    for index, (label, curve) in enumerate(comparison.curves(column).groupby("label", sort=False)):
        value, low, high = (
            curve[name].replace(np.inf, np.nan) * scale for name in ("value", "low", "high")
        )
        dashes = "-" if index < _COLOURS else "--"
        plot.plot(curve["round"], value, dashes, color=colour(index), gid=literal(label, 36))
        if low.notna().any():
            plot.fill_between(curve["round"], low, high, color=colour(index), alpha=0.2, lw=0)
    _time_axis(plot, max(comparison.runs, key=lambda run: run.rounds).phases)


def _fit_scale(plot: Any, endings: Sequence[float]) -> None:
    """A scale that shows where play ended. A passing peak can be a billion times as high."""
    low, high = plot.dataLim.intervaly
    if not 0 < _WIDE_RANGE * low < high:
        plot.set_ylim(0, 1.05 * high if high > 0 else 1)
        return
    plot.set_yscale("log")
    plot.yaxis.set_minor_locator(NullLocator())
    plot.yaxis.set_major_formatter("{x:,g}")
    ceiling = _WIDE_RANGE * max(low, *(each for each in endings if np.isfinite(each)), 0)
    plot.set_ylim(low / 2, 2 * min(high, ceiling))


def _time_axis(plot: Any, phases: Sequence[Phase]) -> None:
    if len(phases) == 1:  # most learning happens early
        plot.set_xscale("log")
        plot.xaxis.set_minor_locator(NullLocator())  # they take most of the time of drawing
        decades = len(str(phases[0].end))
        plot.set_xticks(10 ** np.arange(0, decades, 1 if decades <= 4 else -(-decades // 3)))
    else:
        plot.locator_params("x", nbins=3)
    plot.xaxis.set_major_formatter("{x:,.0f}")
    plot.set_xlim(1 if len(phases) == 1 else 0, max(phases[-1].end, 2))
    for phase in phases[1:]:
        plot.axvline(phase.start, color="0.3", linewidth=1, linestyle=":", gid="The rules change")


def _across(plot: Any, phase: Phase, level: float, **style: Any) -> None:
    plot.plot([max(phase.start, 1), phase.end], [level] * 2, linestyle="--", linewidth=1.1, **style)
