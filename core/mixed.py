"""Mixed equilibria. Every candidate is checked by its Nash gap in the whole game."""

import math
from collections.abc import Sequence

import numpy as np

from .arrays import Floats, Ints
from .game import TIE, Game, pure_strategies
from .tracing import trace_logit_path

VERIFIED_GAP = 1e-9
_MAX_SUPPORT_PAIRS = 4000  # a 7 x 7 game has 3,431
_MAX_GROWTH_STEPS, _MAX_RESTRICTED_CELLS = 60, 5000

Strategies = tuple[Floats, ...]


def undominated(game: Game) -> list[Ints]:
    """The actions that survive repeated removal of strictly dominated ones."""
    payoffs = game.table.payoffs
    kept = [np.arange(capacity) for capacity in game.capacities]
    hospital, unchanged = 0, 0
    while unchanged < len(kept):
        own = np.moveaxis(payoffs[hospital], hospital, 0).reshape(len(kept[hospital]), -1)
        alive = np.ones(len(own), bool)
        for action in np.argsort(-own.sum(axis=1)):
            if alive[action]:
                alive &= (own[action] - own).min(axis=1) <= game.tolerances[hospital]
        unchanged = unchanged + 1 if alive.all() else 1
        kept[hospital], payoffs = kept[hospital][alive], payoffs.compress(alive, hospital + 1)
        hospital = (hospital + 1) % len(kept)
    return kept


def enumerate_mixed(game: Game) -> tuple[list[Strategies], str | None]:
    """The mixed equilibria of a tabulated game, and why the list may be short, if it may."""
    kept = undominated(game)
    if sum(len(actions) > 1 for actions in kept) < 2:
        return [], None  # only mixtures of tied pure equilibria remain
    if len(kept) > 2:
        return [], "With three or more hospitals, mixed equilibria are sought only if none is pure."
    kept = _without_twins(game, kept)
    rows, columns = map(len, kept)
    if math.comb(rows + columns, rows) > _MAX_SUPPORT_PAIRS:
        return [], (
            f"The search for mixed equilibria was capped: {rows} x {columns} thresholds survive "
            "dominance, too many to enumerate."
        )
    found = [_spread(game, kept, pair) for pair in _extreme_equilibria(_scaled(game, kept))]
    mixed = [pair for pair in found if any(np.count_nonzero(strategy) > 1 for strategy in pair)]
    return [pair for pair in mixed if game.nash_gap(pair) <= VERIFIED_GAP], None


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


def _extreme_equilibria(payoffs: Floats) -> list[Strategies]:
    """Pairs of strategies that each make the other player indifferent, and are best replies.

    Nashpy solves the indifference equations. Its own enumeration pairs only supports of equal
    size, which misses equilibria where best replies tie, so every pairing is tried here.
    """
    if min(payoffs.shape[1:]) == 1:
        return []
    from nashpy.algorithms.support_enumeration import potential_support_pairs, solve_indifference

    first, second = payoffs
    corners = []
    for other_payoffs in (second.T, first):
        strategies = []
        for tied, support in potential_support_pairs(other_payoffs, None, non_degenerate=True):
            strategy = solve_indifference(other_payoffs, tied, support)
            if strategy is not False:
                earned = other_payoffs @ strategy
                if earned.max() - earned[tied[0]] <= TIE:
                    strategies.append(_cleaned(strategy))
        _, distinct = np.unique(np.round(strategies, 8), axis=0, return_index=True)
        corners.append(np.array(strategies)[distinct])
    rows, columns = corners
    row_payoffs, column_payoffs = first @ columns.T, rows @ second
    row_regrets = row_payoffs.max(axis=0) - row_payoffs
    column_regrets = column_payoffs.max(axis=1, keepdims=True) - column_payoffs
    stable = ((rows > 0) @ row_regrets <= TIE) & (column_regrets @ (columns > 0).T <= TIE)
    return [(rows[row], columns[column]) for row, column in np.argwhere(stable)]


def _without_twins(game: Game, kept: list[Ints]) -> list[Ints]:
    """Keep one of each set of thresholds that give both hospitals the same payoffs."""
    payoffs = game.table.payoffs[:, kept[0][:, None], kept[1]] / game.tolerances[:, None, None]
    merged = []
    for axis, actions in enumerate(kept):
        lines = np.moveaxis(payoffs, axis + 1, 0).reshape(len(actions), -1)
        distinct = [0]
        for index in range(1, len(actions)):
            if np.abs(lines[distinct] - lines[index]).max(axis=1).min() > 1:
                distinct.append(index)
        merged.append(actions[distinct])
    return merged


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
