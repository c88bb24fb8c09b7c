"""Two classes on shared servers, where the high class interrupts the low."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..errors import InputError, check_choice, check_number
from .classical import check_rates, check_stable, mmc
from .levels import quasi_birth_death

_MAX_SERVERS = 300


@dataclass(frozen=True)
class Priority:
    """Pairs of (high class, low class). The low class's wait includes its interruptions."""

    mean_wait: tuple[float, float]
    mean_waiting: tuple[float, float]
    mean_time_in_system: tuple[float, float]
    mean_in_system: tuple[float, float]


@dataclass(frozen=True)
class BusyPeriod:
    """A stretch with every server busy: its first three moments, and a Coxian that has them.

    The Coxian spends time at `rates[0]` and then, with `continue_probability`, at `rates[1]`.
    """

    moments: tuple[float, float, float]
    rates: tuple[float, float]
    continue_probability: float


def busy_period(arrival_rate: float, service_rate: float, servers: int) -> BusyPeriod:
    """How long all the servers of an M/M/c queue stay busy."""
    arrival_rate, service_rate = check_rates(arrival_rate, service_rate)
    full = check_stable(arrival_rate / service_rate, servers) * service_rate
    spare, load = full - arrival_rate, arrival_rate / full
    moments = 1 / spare, 2 * full / spare**3, 6 * full * (full + arrival_rate) / spare**5
    # The three-moment equations, solved for these moments so that nothing cancels.
    root = math.sqrt(load)
    rates = spare * (1 + root), spare * (1 - load) / (1 + root)
    return BusyPeriod(moments, rates, root * rates[1] / rates[0])


def preemptive_priority(
    arrival_rates: Sequence[float],
    service_rates: Sequence[float],
    servers: int,
    method: Literal["exact", "reduced"] = "exact",
) -> Priority:
    """Rates are pairs, high class first. Interrupted service resumes. Up to 300 servers.

    While the high class holds every server, only the length of that stretch matters to the low.
    "exact" keeps its whole distribution, and "reduced" its first three moments.
    """
    check_choice("method", method, ("exact", "reduced"))
    if np.shape(arrival_rates) != (2,) or np.shape(service_rates) != (2,):
        raise InputError("arrival_rates and service_rates must be pairs, high class first.")
    high, low = map(check_rates, arrival_rates, service_rates)
    check_number("The low class's arrival rate", low[0], above=True)
    servers = check_stable(high[0] / high[1] + low[0] / low[1], servers, _MAX_SERVERS)
    if high[0]:
        low_wait = _low_waiting(high, low, servers, method) / low[0]
    else:
        low_wait = mmc(*low, servers).mean_wait
    waits = mmc(*high, servers).mean_wait, low_wait
    stays = waits[0] + 1 / high[1], waits[1] + 1 / low[1]
    return Priority(
        waits,
        (high[0] * waits[0], low[0] * waits[1]),
        stays,
        (high[0] * stays[0], low[0] * stays[1]),
    )


def _low_waiting(
    high: tuple[float, float], low: tuple[float, float], servers: int, method: str
) -> float:
    """The level counts the low class. The phases are 0 to servers - 1 high, then the stretch."""
    if method == "exact":
        entering, ending = _exponential_mixture(high[0], servers * high[1])
        continuing = 0.0
    else:
        fit = busy_period(*high, servers)
        continuing = fit.continue_probability * fit.rates[0]
        entering, ending = np.array([1.0, 0]), np.array(fit.rates) - [continuing, 0]
    size, counts = servers + len(entering), np.arange(1, servers)
    local = np.zeros((size, size))
    local[counts - 1, counts], local[counts, counts - 1] = high[0], counts * high[1]
    local[servers - 1, servers:], local[servers:, servers - 1] = high[0] * entering, ending
    local[servers, servers + 1] = continuing
    free = np.maximum(servers - np.arange(size), 0)
    down = [np.diag(np.minimum(level, free) * low[1]) for level in range(1, servers + 1)]
    levels = quasi_birth_death(low[0] * np.eye(size), local, down)
    queued = np.maximum(np.arange(servers)[:, None] - free, 0)
    beyond = levels.tail @ (servers - free) + levels.excess.sum()
    return float((levels.boundary * queued).sum() + beyond)


def _exponential_mixture(arrival_rate: float, service_rate: float) -> tuple[Floats, Floats]:
    """The M/M/1 busy period as chances of exponential rates, exact to rounding.

    It mixes the rates x between a and b = (sqrt(service) -+ sqrt(arrival))^2, with density in
    proportion to sqrt((b - x)(x - a)) / x. Gauss-Chebyshev quadrature in log x needs about a
    hundred phases at load 0.9999, where cutting off the queue would need 300,000.
    """
    fastest = (math.sqrt(service_rate) + math.sqrt(arrival_rate)) ** 2
    span = 4 * math.atanh(math.sqrt(arrival_rate / service_rate))  # log(b / a)
    nodes = 12 + math.ceil(6 * span)
    angles = np.pi * np.arange(1, nodes + 1) / (nodes + 1)
    above, below = span * np.sin(angles / 2) ** 2, span * np.cos(angles / 2) ** 2
    weights = np.sqrt(-np.expm1(above) / span * np.expm1(-below) / span) * np.sin(angles)
    return weights / weights.sum(), fastest * np.exp(-below)
