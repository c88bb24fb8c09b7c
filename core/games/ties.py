"""Equilibria as people read them, with those that tie on one line."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..scenarios.scenario import Scenario
from .outcome import Outcome

_SAME = 1e-4  # of probability, between two mixed strategies


class Tie(NamedTuple):
    """One equilibrium, or several among which no hospital minds. Their figures may differ.

    Attributes:
        words: Such as "North 1 to 3, South 7".
        choices: The same for each hospital, without its name.
    """

    words: str
    choices: tuple[str, ...]
    outcomes: tuple[Outcome, ...]


def ties_of(scenario: Scenario, equilibria: Sequence[Outcome]) -> list[Tie]:
    """The pure equilibria in blocks, then each mixed one."""

    def tie(choices: Sequence[str], outcomes: Sequence[Outcome]) -> Tie:
        named = (f"{name} {own}" for name, own in zip(scenario.names, choices, strict=True))
        return Tie(", ".join(named), tuple(choices), tuple(outcomes))

    pure = {each.thresholds: each for each in equilibria if each.thresholds}
    ties = []
    for block in group_ties(pure):
        outcomes = [pure[cell] for cell in itertools.product(*block)]
        ties.append(tie([thresholds_in_words(own) for own in block], outcomes))
    for each in equilibria:
        if each.thresholds is None:
            ties.append(tie([_mixture_in_words(own) for own in each.strategies], [each]))
    return ties


def line_of(strategies: Sequence[Floats], ties: Sequence[Tie]) -> Tie | None:
    """The line that some equilibrium strategies count for. None if they are on none of these.

    Ties can join equilibria into a continuum, of which only the ends are listed. A point within
    it counts for the pure end that it plays most, or else for the nearest mixed one.
    """
    profile = np.concatenate(strategies)
    mixed = [tie for tie in ties if tie.outcomes[0].thresholds is None]
    apart = [np.abs(np.concatenate(tie.outcomes[0].strategies) - profile).max() for tie in mixed]
    if mixed and min(apart) < _SAME:
        return mixed[int(np.argmin(apart))]
    played = [_chance_of(tie, strategies) for tie in ties]
    if max(played) > 0:
        return ties[int(np.argmax(played))]
    return mixed[int(np.argmin(apart))] if mixed else None


def _chance_of(tie: Tie, strategies: Sequence[Floats]) -> float:
    """How often some strategies give one of a line's pure equilibria."""
    if tie.outcomes[0].thresholds is None:
        return 0.0
    actions = np.array([each.thresholds for each in tie.outcomes]).T - 1
    return float(np.prod([own[at] for own, at in zip(strategies, actions, strict=True)], 0).sum())


def group_ties(cells: Iterable[tuple[int, ...]]) -> list[tuple[tuple[int, ...], ...]]:
    """Merge tuples into blocks, each a set of thresholds for every hospital in any combination."""
    blocks: list[tuple[tuple[int, ...], ...]]
    blocks = [tuple((threshold,) for threshold in cell) for cell in cells]
    for axis in range(len(blocks[0]) if blocks else 0):
        merged: dict[tuple[tuple[int, ...], ...], list[int]] = {}
        for block in blocks:
            merged.setdefault(block[:axis] + block[axis + 1 :], []).extend(block[axis])
        blocks = [(*rest[:axis], tuple(sorted(own)), *rest[axis:]) for rest, own in merged.items()]
    return sorted(blocks)


def thresholds_in_words(thresholds: Sequence[int]) -> str:
    """Such as "1 to 3 or 7"."""
    runs: list[list[int]] = []
    for threshold in thresholds:
        if runs and threshold == runs[-1][-1] + 1:
            runs[-1].append(threshold)
        else:
            runs.append([threshold])
    return " or ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)


def _mixture_in_words(strategy: Floats) -> str:
    used = np.flatnonzero(strategy)
    if len(used) == 1:
        return str(used[0] + 1)
    extremes = {"0.0%": "<0.1%", "100.0%": ">99.9%"}
    chances = {action + 1: f"{strategy[action]:.1%}" for action in used}
    return " or ".join(f"{at} ({extremes.get(text, text)})" for at, text in chances.items())
