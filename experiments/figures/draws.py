"""What a sweep's draws show."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...core.tables import percent
from ..sweeps.draw_wording import whole_percent
from ..sweeps.draws import column_of
from ..sweeps.frequencies import in_words
from ..sweeps.ranges import Ranges
from ..sweeps.sensitivity import groups_of
from ..sweeps.sweeping import Sweep
from ..sweeps.uncertainty import Uncertainty
from .style import NotebookFigure, brief_names, colour, literal, whole_ticks

_MOST_BARS, _MOST_DOTS = 6, 2000
_LABEL, _NAME = 24, 20  # letters in a line beside a bar, and in a hospital's name there
_UNDER_CURVES = -8  # on the scale of the shares, where the intervals are drawn
_WIDTH, _PHONE_WIDTH, _HEIGHT = 5, 4.1, 3.5  # of one plot, in inches


def plot_draws(sweep: Sweep, ranges: Ranges, for_phone: bool = False) -> Figure:
    """Minutes held, the commonest equilibria, the inputs' shares, and the first input's effect."""
    found, rows, unit = sweep.uncertainty, sweep.table, sweep.scenario.minutes_per_unit
    rows = rows[rows["error"].isna()]
    rows = rows.assign(
        before=unit * rows["worst_blocking"], after=unit * rows.get("worst_blocking_after", np.nan)
    )
    equilibria, inputs = found.equilibria[:_MOST_BARS], found.inputs[:_MOST_BARS]
    count, columns = 4 if inputs else 2, 1 if for_phone else 2
    size = _PHONE_WIDTH if for_phone else columns * _WIDTH, _HEIGHT * count / columns
    figure = NotebookFigure(size, layout="constrained")
    # Each plot has a part of its own, so that long labels on one do not squeeze the others.
    parts = list(figure.subfigures(count // columns, columns, squeeze=False).flat)
    plots = [part.subplots() for part in parts]
    titles = [
        "How long an ambulance is held",
        "The commonest equilibria",
        "Which input matters most",
        "What the first of those does",
    ]
    for part, plot, title in zip(parts, plots, titles, strict=False):
        part.suptitle(title)
        plot.spines[["top", "right"]].set_visible(False)
    _minutes_held(plots[0], rows, found)
    names = brief_names(sweep.scenario.names, _NAME)
    words = (in_words(names, each.thresholds, each.mixed) for each in equilibria)
    labels = [textwrap.fill(each, _LABEL, max_lines=3, placeholder="...") for each in words]
    _bars(plots[1], labels, [each.share for each in equilibria], percent)
    plots[1].set_xlabel("Draws (%)")
    if inputs:
        labels = [literal(each.name, _LABEL + 4) for each in inputs]
        _bars(plots[2], labels, [each.share for each in inputs], whole_percent)
        plots[2].set_xlabel("Variance (%)")
        _effect(plots[3], rows, inputs[0].name, ranges)
    return figure


def _minutes_held(plot: Any, rows: Any, found: Uncertainty) -> None:
    checked = found.incentive
    curves = {"As it is": ("before", found.minutes_held)}
    if checked and checked.changes and checked.after:
        curves["With the incentive"] = "after", checked.after.minutes_held
    for index, (label, (column, spread)) in enumerate(curves.items()):
        minutes = np.sort(rows[column].dropna())
        shares = np.linspace(0, 100, len(minutes) + 1)
        plot.step(np.r_[minutes[0], minutes], shares, where="post", c=colour(index), label=label)
        named = {"label": None if index else "95% interval", "c": colour(index), "alpha": 0.5}
        plot.plot(
            [spread.low, spread.high],
            [_UNDER_CURVES * (index + 1)] * 2,
            lw=5,
            solid_capstyle="butt",
            **named,
        )
    if checked:
        plot.axvline(checked.minutes_allowed, color="black", linestyle=":", label="Goal")
    plot.set(xlabel="Minutes held", ylabel="Draws at or below (%)", xlim=(0, None))
    plot.set_yticks(range(0, 101, 25))
    plot.figure.legend(loc="outside lower center", ncols=2, frameon=False)


def _bars(
    plot: Any, labels: Sequence[str], shares: Sequence[float], written: Callable[[float], str]
) -> None:
    bars = plot.barh(range(len(labels)), 100 * np.array(shares), 0.6, color=colour(0))
    plot.bar_label(bars, list(map(written, shares)), padding=3)
    plot.set_yticks(range(len(labels)), labels)
    plot.set(xlim=(0, 128), ylim=(max(len(labels), 3) - 0.5, -0.5), xticks=[0, 50, 100])


def _effect(plot: Any, rows: Any, name: str, ranges: Ranges) -> None:
    column = column_of(name, ranges[name])
    dots = rows[:_MOST_DOTS]
    plot.plot(dots[column], dots["before"], ".", color="0.65", ms=3, label="One draw")
    means = rows[[column, "before"]].groupby(groups_of(rows[column].to_numpy(float))).mean()
    whole = rows[column].dtype.kind == "i"
    plot.plot(means[column], means["before"], "o" if whole else "o-", c=colour(0), label="Mean")
    if whole:
        whole_ticks(plot.xaxis)
    plot.set(xlabel=literal(column, 40), ylabel="Minutes held")
    plot.figure.legend(loc="outside lower center", ncols=2, frameon=False)
