"""Each learner against each other."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...core import InputError
from ...core.arrays import Floats
from ..runs.results import Comparison
from ..runs.standings import matches, ranking
from .style import brief, brief_names, panels

_VISIBLE_GAP = 0.05  # the darkest colour stands for at least this Nash gap


def plot_tournament(results: Comparison) -> Figure:
    """For each pair of learners: the share of seeds on an equilibrium, and the Nash gap.

    Learners are numbered in the order of their ranking, if all of them met.
    """
    groups, summary = results.by_label(), results.summary()
    if "hospital_1" not in results.runs[0].agents:
        raise InputError("A tournament needs two or more hospitals.")
    pairs = [[runs[0].agents[f"hospital_{at}"] for at in (0, 1)] for runs in groups.values()]
    ranked = [each.learner for each in ranking(matches(results.runs, not results.missing))]
    learners = ranked or list(dict.fromkeys(name for pair in pairs for name in pair))
    cells = tuple(np.array([list(map(learners.index, pair)) for pair in pairs]).T)
    shares, gaps = np.full((2, len(learners), len(learners)), np.nan)
    shares[cells], gaps[cells] = 100 * summary["on_equilibrium"], 100 * summary["nash_gap"]

    figure, (plots,) = panels(
        1, 2, 2.6 + 0.3 * len(learners), 1.3 + 0.3 * len(learners), sharey=True
    )
    _matrix(plots[0], shares, "Blues", 100)
    _matrix(plots[1], gaps, "Oranges", max(np.nanmax(gaps), 100 * _VISIBLE_GAP))
    first, *others = brief_names(results.runs[0].phases[0].scenario.names, 16)
    rest = others[0] if len(others) == 1 else "the others"
    places = range(len(learners))
    for plot, title in zip(plots, ("On an equilibrium (%)", "Nash gap (%)"), strict=True):
        plot.set_xticks(places, [f"{at + 1}" for at in places])
        plot.set_yticks(places, [f"{at + 1}. {brief(learners[at], 22)}" for at in places], size=8)
        plot.set(title=title, xlabel=f"Learner at {rest}")
    figure.suptitle(f"Each row's learner plays {first}", wrap=True)
    return figure


def _matrix(plot: Any, percentages: Floats, colours: str, top: float) -> None:
    plot.imshow(percentages, cmap=colours, vmin=0, vmax=top, aspect="auto")
    for y, x in np.argwhere(~np.isnan(percentages)):
        value = percentages[y, x]
        text = "<1" if 0 < value < 1 else ">99" if 99 < value < 100 else f"{value:.0f}"
        ink = "white" if value > 0.6 * top else "black"
        plot.text(x, y, text, ha="center", va="center", color=ink, size=7.5, in_layout=False)
