"""Mixed equilibria. Every candidate is checked by its Nash gap in the whole game."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from .bimatrix import extreme_equilibria, systems_to_solve
from .game import Game
from .outcome import Strategies
from .strategies import pure_strategies
from .tracing import trace_logit_path

VERIFIED_GAP = 1e-9
_MAX_SYSTEMS = 50_000  # a 9 x 9 game has 48,619, and takes a quarter of a second
_MAX_MIXED = 2000
_MAX_GROWTH_STEPS, _MAX_RESTRICTED_CELLS = 60, 5000


class Search(NamedTuple):
    """Mixed equilibria, and why the list may be short, if it may."""

    found: list[Strategies]
    caveat: str | None


def undominated(game: Game) -> list[Ints]:
    """The actions that survive repeated removal of strictly dominated ones."""
    payoffs = game.table.payoffs
    kept = [np.arange(capacity) for capacity in game.capacities]
    hospital, unchanged = 0, 0
    while unchanged < len(kept):
        own = payoffs[hospital].swapaxes(0, hospital).reshape(len(kept[hospital]), -1)
        alive = _not_beaten(own, game.tolerances[hospital])
        unchanged = unchanged + 1 if alive.all() else 1
        kept[hospital], payoffs = kept[hospital][alive], payoffs.compress(alive, hospital + 1)
        hospital = (hospital + 1) % len(kept)
    return kept


def _not_beaten(payoffs: Floats, tolerance: float) -> Flags:
    """The rows of a table that no other row exceeds, in every column, by more than a tie."""
    alive = np.ones(len(payoffs), bool)
    # Only a row with a higher sum can beat another, so the lowest need not be tried.
    for row in np.argsort(-payoffs.sum(axis=1))[:-1].tolist():
        if alive[row]:
            alive &= (payoffs[row] - payoffs).min(axis=1) <= tolerance
    return alive


def enumerate_mixed(game: Game) -> Search:
    """The extreme mixed equilibria of a tabulated game."""
    kept = undominated(game)
    movers = [hospital for hospital, actions in enumerate(kept) if len(actions) > 1]
    if len(movers) < 2:
        return Search([], None)  # only mixtures of tied pure equilibria remain
    if len(movers) > 2:
        caveat = "With three or more hospitals, mixed equilibria are sought only if none is pure."
        return Search([], caveat)

    payoffs = game.table.payoffs[np.ix_(np.array(movers), *kept)].squeeze()
    tolerances = game.tolerances[movers]
    row_twins = _twins(payoffs, tolerances)
    column_twins = _twins(payoffs.swapaxes(1, 2), tolerances)
    if systems_to_solve(len(row_twins), len(column_twins)) > _MAX_SYSTEMS:
        caveat = (
            f"The search for mixed equilibria was capped: {len(row_twins)} x {len(column_twins)} "
            "thresholds survive dominance, too many to enumerate."
        )
        return Search([], caveat)

    distinct = payoffs[:, [each[0] for each in row_twins]][:, :, [each[0] for each in column_twins]]
    found: list[Strategies] = []
    for row, column in extreme_equilibria(distinct, tolerances.tolist()):
        if np.count_nonzero(row) == np.count_nonzero(column) == 1:
            continue
        for own in _with_each_twin(row, row_twins):
            for other in _with_each_twin(column, column_twins):
                if len(found) == _MAX_MIXED:
                    return Search(found, f"Only {_MAX_MIXED:,} mixed equilibria are listed.")
                restricted = [np.ones(1)] * len(kept)
                restricted[movers[0]], restricted[movers[1]] = own, other
                found.append(_spread(game, kept, tuple(restricted)))
    verified = [each for each in found if game.nash_gap(each) <= VERIFIED_GAP]
    if len(verified) < len(found):
        return Search(
            verified, "Payoffs are too close to rounding to list every mixed equilibrium."
        )
    return Search(verified, None)


def find_one_mixed(game: Game, start: Sequence[int]) -> Strategies:
    """The best profile found by solving a small game, adding best replies to it, and repeating."""
    kept = [np.array([threshold - 1]) for threshold in start]
    strategies = best = pure_strategies(start, game.capacities)
    least = game.nash_gap(best)
    for _ in range(_MAX_GROWTH_STEPS):
        payoffs = [game.expected_payoffs(index, strategies) for index in range(len(kept))]
        gains = [
            0 if own.argmax() in actions else (own.max() - own @ strategy) / span
            for own, actions, strategy, span in zip(
                payoffs, kept, strategies, game.payoff_ranges, strict=True
            )
        ]
        mover = int(np.argmax(gains))
        kept[mover] = np.union1d(kept[mover], payoffs[mover].argmax())
        if gains[mover] <= 0 or math.prod(map(len, kept)) > _MAX_RESTRICTED_CELLS:
            break
        strategies = _spread(game, kept, solve_small_game(_scaled(game, kept)))
        if (gap := game.nash_gap(strategies)) < least:
            best, least = strategies, gap
        if least == 0:
            break
    return best


def solve_small_game(payoffs: Floats) -> Strategies:
    """An equilibrium of a table [player, *actions], or the nearest profile found."""
    regrets = np.array([own.max(axis, keepdims=True) - own for axis, own in enumerate(payoffs)])
    if len(pure := np.argwhere(regrets.sum(axis=0) == 0)):
        return pure_strategies(pure[0] + 1, payoffs.shape[1:])
    # Only differences between a player's own actions matter, and they can be tiny.
    gains = np.array([-regret / (regret.max() or 1) for regret in regrets])
    return tuple(map(_cleaned, trace_logit_path(gains)))


def _twins(payoffs: Floats, tolerances: Floats) -> list[list[int]]:
    """The rows of a table [player, row, column], in sets that pay both players the same."""
    sets: list[list[int]] = []
    for row in range(payoffs.shape[1]):
        differences = np.abs(payoffs[:, [each[0] for each in sets]] - payoffs[:, [row]])
        same = np.flatnonzero((differences <= tolerances[:, None, None]).all(axis=(0, 2)))
        if len(same):
            sets[same[0]].append(row)
        else:
            sets.append([row])
    return sets


def _with_each_twin(strategy: Floats, twins: list[list[int]]) -> Iterator[Floats]:
    """A strategy over sets of twins, with each choice of one member from every set in use."""
    used = np.flatnonzero(strategy)
    for members in itertools.product(*(twins[index] for index in used)):
        chosen = np.zeros(sum(map(len, twins)))
        chosen[list(members)] = strategy[used]
        yield chosen


def _scaled(game: Game, kept: Sequence[Ints]) -> Floats:
    """The game restricted to `kept`, with each hospital's payoffs over its range."""
    cells = np.stack(np.meshgrid(*kept, indexing="ij"), axis=-1).reshape(-1, len(kept)) + 1
    payoffs = np.array([game.payoffs_at(hospital, cells) for hospital in range(len(kept))])
    payoffs = (payoffs - payoffs.min(axis=1, keepdims=True)) / game.payoff_ranges[:, None]
    return np.asarray(payoffs.reshape(len(kept), *map(len, kept)))


def _spread(game: Game, kept: Sequence[Ints], restricted: Strategies) -> Strategies:
    return tuple(
        np.bincount(actions, strategy, capacity).astype(float)
        for actions, strategy, capacity in zip(kept, restricted, game.capacities, strict=True)
    )


def _cleaned(strategy: Floats) -> Floats:
    strategy = np.where(strategy > 1e-12, strategy, 0.0)
    total = strategy.sum()
    return np.asarray(strategy / total) if total else np.full(len(strategy), 1 / len(strategy))
