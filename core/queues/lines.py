"""One shared line, against a line for each server with arrivals joining the shortest."""

import itertools
import math
import warnings
from dataclasses import dataclass

import numpy as np

from .classical import Queue, check_rates, check_stable, mmc
from .levels import quasi_birth_death

_MAX_PHASES, _MAX_SERVERS = 1_000, 40


@dataclass(frozen=True)
class Lines:
    """The `shared` queue, then the measures under shortest line.

    `error` is the change in `mean_wait` at the last refinement, an estimate of what remains.
    """

    shared: Queue
    mean_wait: float
    mean_time_in_system: float
    mean_in_system: float
    error: float


def compare_lines(arrival_rate: float, service_rate: float, servers: int) -> Lines:
    """Arrivals join the server holding fewest, and never switch. Up to 40 servers.

    The gap between the longest and the shortest line is bounded, and the bound is raised until
    the answer stops moving or the chain is too large. Up to four servers that gives nine digits.
    With more it may not, and it warns where fewer than three are sure.
    """
    arrival_rate, service_rate = check_rates(arrival_rate, service_rate)
    servers = check_stable(arrival_rate / service_rate, servers, _MAX_SERVERS)
    shared = mmc(arrival_rate, service_rate, servers)
    wait, error = shared.mean_wait, 0.0  # a gap of 1 is the shared line
    if arrival_rate and servers > 1:
        gaps = [gap for gap in range(2, 33) if math.comb(gap + servers - 1, gap) <= _MAX_PHASES]
        for gap in gaps[::-2][::-1]:
            refined = _waiting(arrival_rate / service_rate, servers, gap) / arrival_rate
            wait, error = refined, abs(refined - wait)
            if error < 1e-10 * wait:
                break
    if error > 1e-3 * wait:
        warnings.warn(
            f"With {servers} servers, mean_wait is only approximate: {wait:.3g}, give or take "
            f"{error:.2g}.",
            stacklevel=2,
        )
    stay = wait + 1 / service_rate
    return Lines(shared, wait, stay, arrival_rate * stay, error)


def _waiting(load: float, servers: int, gap: int) -> float:
    """The mean number waiting. The level is the shortest line, and the phase the rest above it."""
    phases = [
        (0, *rest) for rest in itertools.combinations_with_replacement(range(gap + 1), servers - 1)
    ]
    places = {phase: place for place, phase in enumerate(phases)}
    local, up, down = blocks = np.zeros((3, len(phases), len(phases)))

    def add(phase: tuple[int, ...], line: int, change: int, rate: float) -> None:
        lines = sorted(length + change * (index == line) for index, length in enumerate(phase))
        blocks[lines[0], places[phase], places[tuple(each - lines[0] for each in lines)]] += rate

    for phase in phases:
        add(phase, 0, 1, load)
        for line in range(phase.count(0), servers):
            add(phase, line, -1, 1.0)
    lowest = local.copy()  # at level 0 the shortest lines are idle
    for phase in phases:
        # At the bound, a shortest line that finishes takes someone from the longest.
        add(phase, 0 if phase[-1] < gap else servers - 1, -1, phase.count(0))
    levels = quasi_birth_death(up, local, [down], lowest)
    lengths = np.array(phases)
    at_zero = levels.boundary[0] @ np.maximum(lengths - 1, 0).sum(axis=1)
    return float(at_zero + levels.tail @ lengths.sum(axis=1) + servers * levels.excess.sum())
