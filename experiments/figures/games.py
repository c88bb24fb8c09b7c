"""The game itself: best replies, the equilibria where they meet, and where learners ended."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ...core import Game, Outcome, Solution
from ...core.arrays import Floats
from ..runs.results import Comparison, Result
from .style import brief_names, colour, legend, literal, marker, panels, whole_ticks

_MOST_RINGS, _MOST_NAMED = 4, 4  # kinds of ring, and line-ups that are named for one
_MOST_DECADES = 5  # on the scale of losses; smaller ones look like a best reply
_STAR = {"marker": "*", "color": "white", "mec": "black", "ls": "", "clip_on": False, "zorder": 5}
_LOSSES = LinearSegmentedColormap.from_list("losses", ["#e8ebf1", "#5d6880"]).with_extremes(
    under="white"
)
_SHARES = LinearSegmentedColormap.from_list("shares", [colour(1), "white", colour(0)])
_RING_COLOURS = ("black", colour(2), colour(5), colour(3))  # blue and orange are the hospitals'

Ends = Mapping[str, Sequence[Result]]


def plot_game(solution: Solution, results: Result | Comparison | None = None) -> Figure:
    """Each hospital's best replies and its loss against them, the split, and the equilibria.

    A loss is the payoff of the best reply less that of a threshold, over the hospital's payoff
    range. Two hospitals get maps over all thresholds. Otherwise each gets curves over its own,
    while the others play the first equilibrium. Rings mark the likeliest thresholds of `results`.
    """
    if isinstance(results, Result):
        results = Comparison((results,))
    return draw_game(solution.game, solution.equilibria, results.by_label() if results else {})


def draw_game(game: Game, equilibria: Sequence[Outcome], ends: Ends) -> Figure:
    """The same, from the parts that stored runs have."""
    draw = _maps if len(game.capacities) == 2 and game.fits_in_table else _own_thresholds
    figure = draw(game, equilibria, _endings(ends))
    legend(figure, 5)
    return figure


def _losses(game: Game, hospital: int, payoffs: Floats, axis: int = 0) -> Floats:
    """Percentages of the payoff range below the best along `axis`. A tie with it is exactly 0."""
    lost = payoffs.max(axis, keepdims=True) - payoffs
    return np.where(lost > game.tolerances[hospital], 100 * lost / game.payoff_ranges[hospital], 0)


def _scale(losses: Sequence[Floats]) -> Floats:
    """Powers of ten that span some losses."""
    positive = np.concatenate([each[each > 0] for each in losses])
    if not len(positive):
        return np.array([1.0, 10.0, 100.0])
    top = np.ceil(np.log10(positive.max()))
    bottom = np.clip(np.floor(np.log10(positive.min())), top - _MOST_DECADES, top - 2)
    return 10 ** np.arange(bottom, top + 1)


def _maps(game: Game, equilibria: Sequence[Outcome], endings: Mapping[str, Any]) -> Figure:
    names = brief_names(game.scenario.names, 18)
    figure, (plots,) = panels(1, 3, 3.7, 3.5)
    edges = [np.arange(capacity + 1) + 0.5 for capacity in game.capacities]
    losses = [_losses(game, at, own, at) for at, own in enumerate(game.table.payoffs)]
    decades = _scale(losses)
    dot = float(np.clip(200 / max(game.capacities), 3, 7))
    for plot, name, own in zip(plots, names, losses, strict=False):
        shaded = np.where(own > 0, own.clip(decades[0]), decades[0] / 10)
        norm = LogNorm(decades[0], decades[-1])
        mesh = plot.pcolormesh(*edges, shaded.T, cmap=_LOSSES, norm=norm, rasterized=True)
        figure.colorbar(mesh, ax=plot, ticks=decades, format="%g%%").minorticks_off()
        plot.set_title(f"What {name} loses", size=11)
        for at, whose in enumerate(names):  # a dot inside a square, where both are best replies
            plot.plot(
                *np.argwhere(losses[at] == 0).T + 1,
                "os"[at],
                color=colour(at),
                ms=dot * (1 + at / 4),
                mec="white",
                mew=dot / 10,
                zorder=3 - at / 2,
                gid=f"Best reply of {whose}" + " " * at,  # two hospitals may share a name
            )
    shares = 100 * game.table.splits[0].T
    mesh = plots[2].pcolormesh(*edges, shares, cmap=_SHARES, vmin=0, vmax=100, rasterized=True)
    figure.colorbar(mesh, ax=plots[2], format="%g%%")
    plots[2].set_title(f"Ambulances sent to {names[0]}", size=11)
    for plot in plots:
        for index, (label, cells) in enumerate(endings.items()):
            plot.plot(*cells.T, gid=label, **_ring(index))
        _mark_equilibria(plot, equilibria)
        plot.set(xlabel=f"Threshold at {names[0]}", ylabel=f"Threshold at {names[1]}")
        whole_ticks(plot.xaxis)
        whole_ticks(plot.yaxis)
    figure.suptitle(
        "Best replies, and the share of its payoff range that a hospital loses elsewhere", wrap=True
    )
    return figure


def _mark_equilibria(plot: Any, equilibria: Sequence[Outcome]) -> None:
    if pure := [each.thresholds for each in equilibria if each.thresholds]:
        plot.plot(*np.transpose(pure), ms=11 if len(pure) < 30 else 5, gid="Equilibrium", **_STAR)
    if mixed := [np.outer(*each.strategies) for each in equilibria if each.thresholds is None]:
        style = _STAR | {"marker": "X", "zorder": 4}
        plot.plot(*np.argwhere(sum(mixed)).T + 1, ms=7, gid="In a mixed equilibrium", **style)


def _own_thresholds(
    game: Game, equilibria: Sequence[Outcome], endings: Mapping[str, Any]
) -> Figure:
    count, first = len(game.capacities), equilibria[0]
    columns = min(count, 3)
    figure, plots = panels(2 * -(-count // columns), columns, 3.5, 2.2)
    cell = np.array([[mix.argmax() + 1 for mix in first.strategies]])
    for index, name in enumerate(brief_names(game.scenario.names, 26)):
        top, column = divmod(index, columns)
        above, below = plots[2 * top : 2 * top + 2, column]
        cells = game.deviations(index, cell)
        losses = _losses(game, index, game.payoffs_at(index, cells))
        for plot, values in ((above, losses), (below, 100 * game.splits(cells)[:, index])):
            plot.plot(cells[:, index], values, ".-", color=colour(0), ms=4, lw=1)
            for place, (label, ended) in enumerate(endings.items()):
                own = np.unique(ended[:, index])
                plot.plot(own, values[own - 1], gid=label, **_ring(place))
            own = first.strategies[index].nonzero()[0]
            plot.plot(own + 1, values[own], ms=11, gid="Equilibrium", **_STAR)
            plot.set_title(name)
            whole_ticks(plot.xaxis)
        decades = _scale([losses])
        above.set_yscale("symlog", linthresh=decades[0], linscale=0.7)
        above.set(ylim=(-0.7 * decades[0], 1.5 * decades[-1]), yticks=[0, *decades])
        above.yaxis.set_major_formatter("{x:g}")
        above.yaxis.set_minor_locator(NullLocator())
        above.set_ylabel("" if column else "Loss (% of range)")
        below.set(xlabel="Own threshold", ylabel="" if column else "Ambulances sent (%)")
    for plot in plots[-2:, (count - 1) % columns + 1 :].flat:
        plot.remove()
    others = "the first equilibrium" if first.thresholds else "their likeliest thresholds"
    figure.suptitle(f"Loss against the best reply, while any others play {others}", wrap=True)
    return figure


def _endings(ends: Ends) -> dict[str, Any]:
    """The tuples at which runs ended, by their words in the legend. Like line-ups share a ring."""
    labels = defaultdict(list)
    for label, runs in ends.items():
        labels[frozenset(run.thresholds for run in runs)].append(label)
    if len(labels) > _MOST_RINGS or any(len(own) > _MOST_NAMED for own in labels.values()):
        return {"Where runs ended": np.array(sorted(frozenset().union(*labels)))}
    return {literal(", ".join(own), 36): np.array(sorted(cells)) for cells, own in labels.items()}


def _ring(index: int) -> dict[str, Any]:
    """Hollow markers of growing size, so that learners which end together all show."""
    ring = {"marker": marker(index), "ms": 15 + index, "mec": _RING_COLOURS[index]}
    return ring | {"mfc": "none", "mew": 1.4, "ls": "", "clip_on": False, "zorder": 4}
