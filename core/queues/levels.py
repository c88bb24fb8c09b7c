"""Quasi-birth-death processes: a level that moves by one, and a phase."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from .chain import Chain, generator_of
from .elimination import dense_inverse

_MAX_DOUBLINGS = 100


@dataclass(frozen=True, eq=False)
class Levels:
    """The steady state of a process whose blocks repeat from some level k.

    Attributes:
        boundary: Probabilities [level, phase] for the levels below k.
        tail: The probability of each phase, summed over the levels from k.
        excess: The same sum, weighted by level - k.
    """

    boundary: Floats
    tail: Floats
    excess: Floats

    @property
    def mean_level(self) -> float:
        """The mean level."""
        below = self.boundary.sum(axis=1) @ np.arange(len(self.boundary))
        return float(below + len(self.boundary) * self.tail.sum() + self.excess.sum())


def quasi_birth_death(
    up: ArrayLike, local: ArrayLike, down: Sequence[ArrayLike], lowest: ArrayLike | None = None
) -> Levels:
    """Solve by logarithmic reduction (Latouche and Ramaswami, 1993), with no subtraction in it.

    `up` holds the rates to the next level and `down[i]` those from level i + 1 to level i; the
    last repeats for ever. `local` holds the rates within a level, and its diagonal is ignored.
    `lowest` replaces it at level 0.
    """
    rise, within = np.array(up, float), np.array(local, float)
    bottom = np.array(local if lowest is None else lowest, float)
    falls = [np.asarray(block, float) for block in down]
    blocks = rise, within, bottom, *falls
    if not falls or {each.shape for each in blocks} != {rise.shape[:1] * 2}:
        raise InputError("up, local and each block of down must be square, and of one size.")
    np.fill_diagonal(within, 0)
    np.fill_diagonal(bottom, 0)
    if not all(np.all(np.isfinite(each) & (each >= 0)) for each in blocks):
        raise InputError("Rates in up, local and down must be finite and at least 0.")
    phases = _stationary(rise + within + falls[-1])
    rising, falling = phases @ rise.sum(axis=1), phases @ falls[-1].sum(axis=1)
    if rising >= falling:
        raise InputError(
            f"The process is unstable: high up, its level rises at rate {rising:g} and falls at "
            f"{falling:g}. It must fall faster than it rises."
        )

    descent, ratios = _first_descent(rise, within, falls[-1]), []
    for fall in reversed(falls):
        stay = dense_inverse(within + rise @ descent, fall.sum(axis=1))
        descent = stay @ fall
        ratios.append(rise @ stay)
    masses = np.zeros((len(falls) + 1, len(rise)))
    masses[0] = _stationary(bottom + rise @ descent)
    for level, ratio in enumerate(reversed(ratios), 1):
        masses[level] = masses[level - 1] @ ratio
        masses /= max(masses[level].max(), 1)
    remainder = (np.eye(len(rise)) - ratios[0]).T
    tail = np.linalg.solve(remainder, masses[-1])
    excess = np.linalg.solve(remainder, tail @ ratios[0])
    total = masses[:-1].sum() + tail.sum()
    return Levels(masses[:-1] / total, tail / total, excess / total)


def _first_descent(rise: Floats, within: Floats, fall: Floats) -> Floats:
    """The phase on first reaching the level below. Each pass doubles the height considered."""
    stay = dense_inverse(within, (rise + fall).sum(axis=1))
    rise, fall = stay @ rise, stay @ fall
    descent, still_up = fall, rise
    for _ in range(_MAX_DOUBLINGS):
        if still_up.sum(axis=1).max() < 1e-18:
            return descent
        rise_twice, fall_twice = rise @ rise, fall @ fall
        stay = dense_inverse(rise @ fall + fall @ rise, (rise_twice + fall_twice).sum(axis=1))
        rise, fall = stay @ rise_twice, stay @ fall_twice
        descent, still_up = descent + still_up @ fall, still_up @ rise
    raise InputError("The process is too close to unstable to be solved.")


def _stationary(rates: Floats) -> Floats:
    return Chain(generator_of(rates - np.diag(rates.diagonal()))).stationary()
