"""Sharing servers between independent M/M/c groups."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError, check_count, check_number
from .classical import check_rates, mmc, stable_servers


@dataclass(frozen=True)
class Allocation:
    """The best allocation. Tuples have an entry for each group."""

    servers: tuple[int, ...]
    weighted_wait: float
    mean_wait: tuple[float, ...]
    mean_in_system: tuple[float, ...]


def allocate_servers(
    arrival_rates: Sequence[float],
    service_rates: Sequence[float],
    weights: Sequence[float],
    servers: int,
) -> Allocation:
    """Share out `servers` (up to 100,000) so that the sum of weight x mean wait is least.

    Each server beyond the stable minimum goes where it saves most. That is exact, because the
    wait is convex in the number of servers.
    """
    if not len(arrival_rates) == len(service_rates) == len(weights) > 0:
        raise InputError(
            f"There are {len(arrival_rates)} arrival_rates, {len(service_rates)} service_rates "
            f"and {len(weights)} weights, but each group needs one of each."
        )
    groups = list(map(check_rates, arrival_rates, service_rates))
    weights = [check_number("A weight", weight) for weight in weights]
    counts = [stable_servers(arrivals / service) for arrivals, service in groups]
    if check_count("servers", servers, high=100_000) < sum(counts):
        raise InputError(
            f"servers is {servers}, too few for every group to be stable. That takes "
            f"{sum(counts)}: {', '.join(map(str, counts))}."
        )

    def offer(group: int) -> tuple[float, int, int]:
        now, more = (mmc(*groups[group], counts[group] + extra).mean_wait for extra in (0, 1))
        return weights[group] * (more - now), counts[group], group

    offers = sorted(map(offer, range(len(groups))))
    for _ in range(servers - sum(counts)):
        group = offers[0][-1]
        counts[group] += 1
        heapq.heapreplace(offers, offer(group))
    queues = [mmc(*rates, count) for rates, count in zip(groups, counts, strict=True)]
    waits = tuple(queue.mean_wait for queue in queues)
    cost = sum(weight * wait for weight, wait in zip(weights, waits, strict=True))
    return Allocation(tuple(counts), cost, waits, tuple(queue.mean_in_system for queue in queues))
