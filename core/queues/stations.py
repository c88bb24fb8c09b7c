"""Two stations in tandem, where a full second station blocks the first."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError, check_count, check_number
from .chain import MAX_STATES, Chain


@dataclass(frozen=True, eq=False)
class Tandem:
    """The steady state of a tandem queue. Times are over those admitted.

    Attributes:
        mean_wait, mean_waiting: The time before first service, and the number waiting for it.
        mean_blocking, mean_held: The time spent holding a first server after service, zeros
            included, and the number doing so.
        lost: The share of arrivals that find the first station full.
        states: Rows of (waiting or served at the first, served at the second or blocked).
        distribution: The probability of each row of `states`.
    """

    mean_wait: float
    mean_waiting: float
    mean_blocking: float
    mean_held: float
    mean_in_system: float
    throughput: float
    lost: float
    states: Ints = field(repr=False)
    distribution: Floats = field(repr=False)


def tandem(
    arrival_rate: float,
    servers: Sequence[int],
    service_rates: Sequence[float],
    waiting_room: int,
    leave_probability: float = 0.0,
) -> Tandem:
    """A station with `waiting_room` places, then one with none.

    After first service a customer leaves with `leave_probability`. The rest need a second server,
    and hold the first until one is free. `servers` and `service_rates` are pairs.
    """
    if np.shape(servers) != (2,) or np.shape(service_rates) != (2,):
        raise InputError("servers and service_rates must be pairs, with one for each station.")
    arrival_rate = check_number("arrival_rate", arrival_rate)
    first, second = (check_count("servers", count) for count in servers)
    treat, discharge = (check_number("service_rates", rate, above=True) for rate in service_rates)
    room = first + check_count("waiting_room", waiting_room, 0)
    leaves = check_number("leave_probability", leave_probability, high=1)
    size = room + 1
    if leaves < 1:
        size = (room + 1) * (first + second + 1) - first * (first + 1) // 2
    if size > MAX_STATES:
        raise InputError(f"This tandem has {size:,} states, but the limit is {MAX_STATES:,}.")

    def moves(state: tuple[int, int]) -> list[tuple[tuple[int, int], float]]:
        ahead, behind = state
        blocked = max(behind - second, 0)
        finishing = min(ahead, first - blocked) * treat
        return [
            ((ahead + 1, behind), arrival_rate * (ahead + blocked < room)),
            ((ahead - 1, behind), leaves * finishing),
            ((ahead - 1, behind + 1), (1 - leaves) * finishing),
            ((ahead, behind - 1), min(behind, second) * discharge),
        ]

    chain = Chain.from_moves((0, 0), moves, MAX_STATES)
    states = np.array(chain.states)
    order = np.lexsort(states.T)
    states, chances = states[order], chain.stationary()[order]
    blocked = np.maximum(states[:, 1] - second, 0)
    present = states[:, 0] + blocked
    throughput = arrival_rate * float(chances[present < room].sum())
    waiting, held = float(chances @ np.maximum(present - first, 0)), float(chances @ blocked)
    return Tandem(
        mean_wait=waiting / (throughput or 1),
        mean_waiting=waiting,
        mean_blocking=held / (throughput or 1),
        mean_held=held,
        mean_in_system=float(chances @ states.sum(axis=1)),
        throughput=throughput,
        lost=float(chances[present == room].sum()),
        states=states,
        distribution=chances,
    )
