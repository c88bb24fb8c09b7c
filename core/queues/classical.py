"""The textbook queues: Poisson arrivals, first come first served."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..errors import InputError, check_count, check_number

MAX_PLACES = 10_000_000


@dataclass(frozen=True)
class Queue:
    """A queue's steady state. Times, and `wait_probability`, are over those admitted.

    Attributes:
        mean_wait, mean_waiting: The time before service, and the number waiting.
        mean_time_in_system, mean_in_system: The same with service included.
        throughput: The rate of arrivals that are admitted.
        utilisation: The share of servers that are busy.
        lost: The share of arrivals that are turned away.
    """

    mean_wait: float
    mean_waiting: float
    mean_time_in_system: float
    mean_in_system: float
    throughput: float
    utilisation: float
    lost: float
    wait_probability: float
    empty_probability: float


@dataclass(frozen=True, eq=False)
class BirthDeath:
    """The long-run probability of each count from 0, and the mean count."""

    distribution: Floats = field(repr=False)
    mean_in_system: float


def birth_death(births: Sequence[float] | Floats, deaths: Sequence[float] | Floats) -> BirthDeath:
    """A count that rises from k at `births[k]`, and falls from k + 1 at `deaths[k]`."""
    up, down = np.asarray(births, float), np.asarray(deaths, float)
    if up.ndim != 1 or up.shape != down.shape:
        raise InputError(f"There are {up.size} births and {down.size} deaths; give one of each.")
    for name, rates, allowed in (("births", up, up >= 0), ("deaths", down, down > 0)):
        for place in np.flatnonzero(~(allowed & np.isfinite(rates)))[:1]:
            check_number(f"{name}[{place}]", rates[place], above=name == "deaths")
    with np.errstate(divide="ignore"):
        steps = np.log(up / down)
    # Summing outward from the likeliest count keeps the logarithms that matter small.
    peak = int(np.concatenate([[0], steps.cumsum()]).argmax())
    logs = np.concatenate([-steps[:peak][::-1].cumsum()[::-1], [0], steps[peak:].cumsum()])
    distribution = np.exp(logs) / np.exp(logs).sum()
    return BirthDeath(distribution, float(distribution @ np.arange(len(logs))))


def mmc(arrival_rate: float, service_rate: float, servers: int) -> Queue:
    """M/M/c: exponential service, and no limit on the queue."""
    arrival_rate, service_rate = check_rates(arrival_rate, service_rate)
    servers = check_stable(arrival_rate / service_rate, servers)
    counts = _counts(np.full(servers, arrival_rate), service_rate, servers)
    spare = servers * service_rate - arrival_rate
    all_busy = counts[-1] * servers * service_rate / spare
    total = counts[:-1].sum() + all_busy
    waits = all_busy / total
    return _queue(arrival_rate, service_rate, servers, waits / spare, 0, waits, counts[0] / total)


def mmck(arrival_rate: float, service_rate: float, servers: int, capacity: int) -> Queue:
    """M/M/c/K: arrivals are lost with `capacity` present, those in service included."""
    arrival_rate, service_rate = check_rates(arrival_rate, service_rate)
    servers = check_count("servers", servers, high=MAX_PLACES)
    capacity = check_count("capacity", capacity, servers, MAX_PLACES)
    counts = _counts(np.full(capacity, arrival_rate), service_rate, servers)
    return _as_found(counts, counts[:-1], arrival_rate, counts[-1], service_rate, servers)


def erlang_loss(arrival_rate: float, service_rate: float, servers: int) -> Queue:
    """No waiting: arrivals who find every server busy are lost. It holds for any service times."""
    return mmck(arrival_rate, service_rate, servers, servers)


def machine_repair(machines: int, repairers: int, failure_rate: float, repair_rate: float) -> Queue:
    """A fixed population whose working members each fail at `failure_rate`.

    "In the system" means down, so `empty_probability` is the chance that all are working.
    """
    machines = check_count("machines", machines, high=MAX_PLACES)
    repairers = check_count("repairers", repairers, high=MAX_PLACES)
    failure_rate = check_number("failure_rate", failure_rate)
    repair_rate = check_number("repair_rate", repair_rate, above=True)
    working = np.arange(machines, 0, -1, dtype=np.float64)
    counts = _counts(working * failure_rate, repair_rate, repairers)
    return _as_found(counts, counts[:-1] * working, failure_rate, 0, repair_rate, repairers)


def mg1(arrival_rate: float, service_mean: float, service_variance: float) -> Queue:
    """M/G/1: one server with any service times (Pollaczek and Khinchine)."""
    arrival_rate = check_number("arrival_rate", arrival_rate)
    mean = check_number("service_mean", service_mean, above=True)
    variance = check_number("service_variance", service_variance)
    if stable_servers(load := arrival_rate * mean) > 1:
        raise InputError(
            f"The queue is unstable: its load is {load:g}, and must be below 1. An arrival_rate "
            f"below {1 / mean:g} would work."
        )
    wait = arrival_rate * (variance + mean**2) / (2 * (1 - load))
    return _queue(arrival_rate, 1 / mean, 1, wait, 0, load, 1 - load)


def busy_at_next_arrival(busy: int, arrival_rate: float, service_rate: float) -> float:
    """How many of `busy` servers are, on average, still busy at the next arrival; nobody queues."""
    arrival_rate, service_rate = check_rates(arrival_rate, service_rate)
    return check_count("busy", busy, 0) * arrival_rate / (arrival_rate + service_rate)


def fewest_servers(
    arrival_rate: float,
    service_rate: float,
    *,
    mean_wait: float | None = None,
    within: float | None = None,
    share: float | None = None,
) -> int:
    """The fewest servers that keep an M/M/c queue stable, and meet any targets given.

    The targets are a `mean_wait`, and a `share` of arrivals who start service `within` a time.
    """
    arrival_rate, service_rate = check_rates(arrival_rate, service_rate)
    if (within is None) != (share is None):
        raise InputError("within and share go together, as in within=0.25, share=0.95.")
    longest = math.inf if mean_wait is None else check_number("mean_wait", mean_wait, above=True)
    time, late = check_number("within", within or 0), 1 - check_number("share", share or 0, high=1)
    if not late:
        raise InputError("share is 1, which no number of servers can promise. Try 0.999.")

    def enough(servers: int) -> bool:
        queue = mmc(arrival_rate, service_rate, servers)
        delayed = queue.wait_probability * math.exp((arrival_rate - servers * service_rate) * time)
        return queue.mean_wait <= longest and delayed <= late

    least = stable_servers(arrival_rate / service_rate)
    # Beyond 40 standard deviations, the chance of waiting is 0 in floating point.
    candidates = range(least, least + 40 * math.isqrt(least) + 400)
    return least if enough(least) else candidates[bisect.bisect(candidates, False, key=enough)]


def stable_servers(load: float) -> int:
    """The fewest servers above a load. One that is whole but for rounding counts as whole."""
    return math.floor(min(load, 1e18) * (1 + 1e-15)) + 1


def check_stable(load: float, servers: int, most: int = MAX_PLACES) -> int:
    """`servers`, if they can keep up with `load`."""
    if check_count("servers", servers, high=most) < stable_servers(load):
        raise InputError(
            f"The queue is unstable: arrivals would keep {load:g} servers busy, and there are "
            f"{servers}. With {stable_servers(load)} it is stable."
        )
    return int(servers)


def check_rates(arrival_rate: float, service_rate: float) -> tuple[float, float]:
    """An arrival rate of at least 0, and a service rate above 0."""
    return (
        check_number("arrival_rate", arrival_rate),
        check_number("service_rate", service_rate, above=True),
    )


def _counts(births: Floats, service_rate: float, servers: int) -> Floats:
    busy = np.minimum(np.arange(1, len(births) + 1), servers)
    return birth_death(births, busy * service_rate).distribution


def _as_found(
    counts: Floats, found: Floats, rate: float, lost: float, service_rate: float, servers: int
) -> Queue:
    """A finite queue, where arrivals that find k present enter at `rate` x `found[k]`."""
    total, queued = found.sum(), found[servers:]
    wait = queued @ np.arange(1, len(queued) + 1) / (total * servers * service_rate)
    return _queue(rate * total, service_rate, servers, wait, lost, queued.sum() / total, counts[0])


def _queue(
    throughput: float,
    service_rate: float,
    servers: int,
    wait: float,
    lost: float,
    waits: float,
    empty: float,
) -> Queue:
    stay, busy = wait + 1 / service_rate, throughput / (servers * service_rate)
    values = wait, throughput * wait, stay, throughput * stay, throughput, busy, lost, waits, empty
    return Queue(*map(float, values))
