"""What follows a deviation, and which equilibrium learning is drawn to."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...core import Game, InputError, Outcome, solve
from ...core.arrays import Floats
from ...core.games.game import GameLike
from ...core.games.selection import logit_choice
from ..basins import replicator_basins
from ..runs.results import Comparison, Result
from .style import (
    EQUILIBRIUM,
    brief,
    brief_names,
    colour,
    legend,
    literal,
    marker,
    panels,
    whole_ticks,
)

_MOST_LINEUPS, _MOST_BARS = 4, 8
_STARTS, _STARTS_IF_LARGE, _LARGE = 1000, 100, 500  # the last is in tuples of thresholds
_GRID = np.linspace(0, 1, 41)


def plot_deviation(results: Result | Comparison, hospital: int = 0) -> Figure:
    """Thresholds and minutes held around one hospital's forced deviation; means over seeds.

    Up to four line-ups are drawn: first those in which the hospital had a better reply.
    """
    comparison = Comparison((results,)) if isinstance(results, Result) else results
    tested = {
        label: [test for run in runs for test in run.deviations if test.hospital == hospital]
        for label, runs in comparison.by_label().items()
    }
    lineups = [(label, tests) for label, tests in tested.items() if tests]
    lineups.sort(key=lambda lineup: not any(test.tempted for test in lineup[1]))
    shown = f" ({_MOST_LINEUPS} of {len(lineups)} line-ups)" * (len(lineups) > _MOST_LINEUPS)
    del lineups[_MOST_LINEUPS:]
    if not lineups:
        raise InputError(f"These runs have no deviation test of hospital {hospital}.")
    scenario = comparison.runs[0].phases[-1].scenario
    figure, plots = panels(len(lineups), 2, 4.2, 2.6, sharex=True, sharey="col")
    for (label, tests), (left, right) in zip(lineups, plots, strict=True):
        thresholds = np.mean([test.thresholds for test in tests], axis=0)
        minutes = np.array([test.mean_blocking for test in tests]) * scenario.minutes_per_unit
        rounds = np.arange(len(thresholds)) - 1
        for index, name in enumerate(scenario.names):
            style = {"color": colour(index), "marker": marker(index), "ms": 4}
            role = ", which deviates" * (index == hospital)
            left.plot(rounds, thresholds[:, index], gid=literal(name) + role, **style)
        right.plot(rounds, minutes.mean(axis=0), color="black", marker="o", ms=4)
        if len(tests) > 1:
            extremes = minutes.min(axis=0), minutes.max(axis=0)
            right.fill_between(rounds, *extremes, color="0.88", gid="Range over seeds")
        left.set(title=brief(label, 36), ylabel="Threshold")
        right.set(title=brief(label, 36), ylabel="Minutes held")
        whole_ticks(left.yaxis)
        for plot in (left, right):
            plot.axvline(0, color="0.3", linewidth=1, linestyle=":")
            whole_ticks(plot.xaxis)
    plots[0, 1].set_ylim(bottom=0)
    for plot in plots[-1]:
        plot.set_xlabel("Rounds after the deviation")
    figure.suptitle(f"What follows one round of a forced best reply{shown}", wrap=True)
    legend(figure)
    return figure


def plot_selection(scenario: GameLike, starts: int | None = None) -> Figure:
    """A phase portrait of the replicator equation, beside its basins in the whole game.

    The portrait is of two hospitals, each between its two most contested thresholds: those that
    weigh most in the equilibria. `starts` defaults to 1,000, or 100 in a large game.
    """
    solution = solve(scenario)
    game = solution.game
    if len(game.capacities) != 2 or min(game.capacities) < 2:
        raise InputError("A phase portrait needs two hospitals, each with a choice of thresholds.")
    if starts is None:
        starts = _STARTS if game.table.splits[0].size <= _LARGE else _STARTS_IF_LARGE
    figure, ((portrait, bars),) = panels(1, 2, 4.6, 3.6)
    _portrait(portrait, game, solution.equilibria)
    basins = replicator_basins(game, starts).nlargest(_MOST_BARS, "share")[::-1]
    errors = basins["share"] - basins["low"], basins["high"] - basins["share"]
    colours = [EQUILIBRIUM if chosen else "0.6" for chosen in basins["logit"]]
    places = range(len(basins))
    bars.barh(places, 100 * basins["share"], 0.5, xerr=100 * np.array(errors), color=colours)
    bars.set_yticks(places, [literal(words, 20) for words in basins["equilibrium"]])
    for place, high, value in zip(places, basins["high"], basins["share"], strict=True):
        bars.text(100 * high + 2, place, f"{value:.1%}", va="center")
    bars.set(xlim=(0, 135), xticks=range(0, 101, 25), title=f"Where {starts:,} random starts end")
    bars.set(xlabel="Starts (%), with a 95% interval", ylabel="Equilibrium")
    legend(figure)
    return figure


def _portrait(plot: Any, game: Game, equilibria: Sequence[Outcome]) -> None:
    pairs = [_contested(game, hospital, equilibria) for hospital in range(2)]
    first, second = game.table.payoffs[:, pairs[0][:, None], pairs[1]]
    x, y = np.meshgrid(_GRID, _GRID)  # the chance of the higher threshold
    gains = np.array([first[1] - first[0], second[:, 1] - second[:, 0]])
    gains[np.abs(gains) <= game.tolerances[:, None]] = 0
    x_rate = x * (1 - x) * np.interp(y, [0, 1], gains[0])
    y_rate = y * (1 - y) * np.interp(x, [0, 1], gains[1])
    if fastest := np.hypot(x_rate, y_rate).max():
        plot.streamplot(x, y, x_rate / fastest, y_rate / fastest, color="0.55", density=0.9)
    chosen = logit_choice(game, equilibria)
    for each in dict.fromkeys([*equilibria, *filter(None, [chosen])]):
        chances = [own[pair] for own, pair in zip(each.strategies, pairs, strict=True)]
        if all(np.isclose(own.sum(), 1) for own in chances):
            selected = each is chosen
            plot.plot(
                *(own[1] for own in chances),
                marker="*",
                ms=17,
                color=EQUILIBRIUM if selected else "white",
                mec="black",
                ls="",
                clip_on=False,
                gid="The logit path's choice" if selected else "Equilibrium",
            )
    names = brief_names(game.scenario.names, 16)
    for axis, name, pair in zip((plot.xaxis, plot.yaxis), names, pairs, strict=True):
        axis.set_label_text(f"Chance that {name} plays {pair[1] + 1}, not {pair[0] + 1}")
    plot.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), title="Between the contested thresholds")


def _contested(game: Game, hospital: int, equilibria: Sequence[Outcome]) -> Any:
    """The two actions that weigh most in the equilibria. Payoffs there settle a tie."""
    weights: Floats = np.sum([each.strategies[hospital] for each in equilibria], axis=0)
    payoffs = game.expected_payoffs(hospital, equilibria[0].strategies)
    return np.sort(np.lexsort((payoffs, weights.round(9)))[-2:])
