"""Plain, slow and independent answers that the tests compare the product with."""

import functools
import itertools
import json
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import linalg, optimize

from ambugym.core import Hospital, Scenario

ROOT = Path(__file__).parents[1]


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def reference_game(case):
    return next(game for game in reference("games") if game["case"] == case)


def hospital(*values, **options):
    names = ("walk_in_rate", "service_rate", "servers", "capacity", "parking")
    return Hospital(**dict(zip(names, values, strict=True)), **options)


def random_scenario(seed, count=2, largest=6, **options):
    rng = np.random.default_rng(seed)
    hospitals = []
    for _ in range(count):
        servers, rate = int(rng.integers(1, 4)), rng.uniform(0.8, 3)
        capacity = int(rng.integers(max(servers, 2), largest + 1))
        walk_ins = rng.uniform(0.1, 0.9) * servers * rate
        hospitals.append(hospital(walk_ins, rate, servers, capacity, int(rng.integers(1, 5))))
    fields = {
        "ambulance_rate": rng.uniform(0.5, 3) * count,
        "loss_weight": rng.uniform(),
        "target_time": rng.uniform(1.5, 4),
        "target_share": 0.95,
    }
    return Scenario(hospitals=hospitals, **{**fields, **options})


def dense_generator(site, threshold, rate, joins=None):
    """The full chain, written state by state."""
    top, parking = site.capacity, site.parking
    states = [(u, v) for u in range(parking + 1) for v in range(top + 1) if not u or v >= threshold]
    generator = np.zeros((len(states), len(states)))
    for row, (u, v) in enumerate(states):
        moves = []
        if v < top:
            moves.append(((u, v + 1), site.walk_in_rate * (1 if joins is None else joins[v])))
        if v < threshold:
            moves.append(((u, v + 1), rate))
        elif u < parking:
            moves.append(((u + 1, v), rate))
        if v:
            after = (u - 1, v) if u and v == threshold else (u, v - 1)
            moves.append((after, min(v, site.servers) * site.service_rate))
        for state, speed in moves:
            generator[row, states.index(state)] += speed
            generator[row, row] -= speed
    return states, generator


def rational_stationary(generator):
    """Gaussian elimination in exact fractions."""
    size = len(generator)
    rows = [[Fraction(rate) for rate in column] + [Fraction(0)] for column in generator.T]
    rows[-1] = [Fraction(1)] * (size + 1)
    for pivot in range(size):
        rows[pivot] = [value / rows[pivot][pivot] for value in rows[pivot]]
        for other, row in enumerate(rows):
            if other != pivot and row[pivot]:
                rows[other] = [a - row[pivot] * b for a, b in zip(row, rows[pivot], strict=True)]
    return [row[-1] for row in rows]


def dense_stationary(site, threshold, rate, joins=None):
    states, generator = dense_generator(site, threshold, rate, joins)
    system = generator.T.copy()
    system[-1] = 1
    table = np.zeros((site.parking + 1, site.capacity + 1))
    table[*np.array(states).T] = np.linalg.solve(system, np.eye(len(states))[-1])
    return table


@functools.lru_cache(10_000)
def on_time(site, place, target_time):
    """P(wait + service < target) from a place, by the matrix exponential."""
    rates = [site.servers * site.service_rate] * max(place - site.servers, 0) + [site.service_rate]
    stages = np.diag(rates[:-1], 1) - np.diag(rates)
    return 1 - linalg.expm(stages * target_time)[0].sum()


@functools.lru_cache(10_000)
def dense_cost(scenario, index, threshold, share):
    site, rate = scenario.hospitals[index], max(share * scenario.ambulance_rate, 1e-7)
    table = dense_stationary(site, threshold, rate)
    lost = table[-1, threshold:].sum()
    blocking = table.sum(axis=1) @ np.arange(len(table)) / (rate * (1 - lost))
    return scenario.loss_weight * lost + (1 - scenario.loss_weight) * blocking


def dense_payoff(scenario, index, threshold, share):
    site, rate = scenario.hospitals[index], share * scenario.ambulance_rate
    hits = admitted = 0
    for (u, v), chance in np.ndenumerate(dense_stationary(site, threshold, rate)):
        entries = [(site.walk_in_rate, v + 1)] if v < site.capacity else []
        if v < threshold or u < site.parking:
            entries.append((rate, min(v + 1, threshold)))
        for speed, place in entries:
            hits += chance * speed * on_time(site, place, scenario.target_time)
            admitted += chance * speed
    return -((hits / admitted - scenario.target_share) ** 2)


def dense_split(scenario, cell):
    """The Wardrop split for rising costs: find the cost at which the shares add up to 1."""

    def share_at(index, cost):
        def excess(share):
            return dense_cost(scenario, index, cell[index], share) - cost

        if excess(0) >= 0 or excess(1) <= 0:
            return float(excess(0) < 0)
        return optimize.brentq(excess, 0, 1, xtol=1e-12)

    hospitals = range(len(cell))
    dearest = min(dense_cost(scenario, index, cell[index], 1) for index in hospitals)
    cost = optimize.brentq(
        lambda cost: sum(share_at(index, cost) for index in hospitals) - 1, 0, dearest, xtol=1e-13
    )
    return [share_at(index, cost) for index in hospitals]


def brute_equilibria(payoffs):
    shape, found = payoffs.shape[1:], []
    for cell in itertools.product(*map(range, shape)):
        gains = [
            (own[(*cell[:index], slice(None), *cell[index + 1 :])].max() - own[cell]) / np.ptp(own)
            for index, own in enumerate(payoffs)
            if np.ptp(own) > 1e-15  # a hospital that is never used has a range of rounding alone
        ]
        if max(gains, default=0) <= 1e-10:
            found.append(tuple(action + 1 for action in cell))
    return found


def game(ambulance_rate, loss_weight, target_time, target_share, *sites, **options):
    return Scenario(
        ambulance_rate=ambulance_rate,
        loss_weight=loss_weight,
        target_time=target_time,
        target_share=target_share,
        hospitals=[hospital(*site) for site in sites],
        **options,
    )


def dense_flows(scenario, index, threshold, share):
    """Rates and mean counts at one hospital. Each is linear in a mixture of plays."""
    site, rate = scenario.hospitals[index], share * scenario.ambulance_rate
    flows = Counter(sent=rate, walking_in=site.walk_in_rate)
    for (u, v), chance in np.ndenumerate(dense_stationary(site, threshold, rate)):
        flows["held"] += chance * u
        flows["queueing"] += chance * max(v - site.servers, 0)
        if v < site.capacity:
            flows["walk_ins"] += chance * site.walk_in_rate
            flows["hits"] += chance * site.walk_in_rate * on_time(site, v + 1, scenario.target_time)
        if v < threshold or u < site.parking:
            flows["ambulances"] += chance * rate
            place = min(v + 1, threshold)
            flows["hits"] += chance * rate * on_time(site, place, scenario.target_time)
    return flows


def dense_mixture(scenario, plays):
    """Each hospital's expected flows, over plays of (chance, thresholds, split)."""
    totals = [Counter() for _ in scenario.hospitals]
    for chance, cell, split in plays:
        for index, total in enumerate(totals):
            for name, flow in dense_flows(scenario, index, cell[index], split[index]).items():
                total[name] += chance * flow
    return totals


def dense_minutes(scenario, plays):
    totals = dense_mixture(scenario, plays)
    return 60 * sum(each["held"] for each in totals) / sum(each["ambulances"] for each in totals)
