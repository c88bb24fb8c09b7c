"""Simulated hospitals for the game: every threshold and share meets the very same patients."""

import math
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..arrays import Floats, Ints, Records
from ..errors import InputError
from ..hospital import Hospital
from ..measures import LOST_AMBULANCES, MEAN_BLOCKING, WITHIN_TARGET, Measures, with_logarithms
from ..scenario import Scenario
from ..tabulated import TabulatedHospital
from . import events
from .arrivals import AMBULANCE, WALK_IN, Stream, in_order
from .department import Department, cycle_length, ratios, settling_time, whole_cycles

_WINDOW = 50_000  # patients drawn at a time, which bounds memory
_MAX_PATIENTS = 1e11  # in one table: hours of work
_PROBES = 5  # ambulances that measure a hospital which was sent none
_SHARES = [name.startswith(("within", "lost", "baulked")) for name in Measures._fields]


def windows(
    scenario: Scenario, hospital: Hospital, seed: Sequence[int], ends: Sequence[float], own: int = 0
) -> Iterator[tuple[Records, Records, float]]:
    """(walk-ins, all ambulances, time reached) in small batches, pausing at each of `ends`.

    Hospitals that differ in `own` get different walk-ins, and the same ambulances.
    """
    walk_ins = Stream(scenario, hospital, WALK_IN, [*seed, own])
    ambulances = Stream(scenario, hospital, AMBULANCE, seed)
    for start, end in zip([0, *ends], ends, strict=False):
        count = math.ceil((end - start) * (walk_ins.rate + ambulances.rate) / _WINDOW) or 1
        for left in reversed(range(count)):
            until = end - (end - start) * left / count
            yield walk_ins.take(until), ambulances.take(until), until


def run_together(
    scenario: Scenario,
    hospital: Hospital,
    pairs: Sequence[tuple[int, float]],
    seed: Sequence[int],
    warm_up: float,
    duration: float,
) -> Floats:
    """The totals after the warm-up, for each (threshold, share). Keep equal shares adjacent."""
    departments = [Department(scenario, hospital, threshold) for threshold, _ in pairs]
    for walk_ins, ambulances, until in windows(
        scenario, hospital, seed, [warm_up, warm_up + duration]
    ):
        merged_for = None
        for department, (_, share) in zip(departments, pairs, strict=True):
            if share != merged_for:
                patients, merged_for = in_order(walk_ins, ambulances, 0, share), share
            department.advance(patients, until)
            if until == warm_up:
                department.tally[:] = 0
    return np.array([department.tally for department in departments])


def simulate_table(scenario: Scenario, hospital: int, threshold: int | None = None) -> Floats:
    """Totals [replication, threshold - 1, share, total]. One `threshold` can stand for them all."""
    site, settings = scenario.hospitals[hospital], scenario.simulation
    rate = site.walk_in_rate + scenario.ambulance_rate
    if not rate:
        raise InputError(f"{scenario.names[hospital]} has no arrivals, so it cannot be simulated.")
    duration = settings.patients / settings.replications / rate
    duration = whole_cycles(duration, cycle_length(scenario))
    warm_up = max(settling_time(site), duration / 20)
    thresholds = [threshold] if threshold else range(1, site.capacity + 1)
    pairs = [(at, share) for share in np.linspace(0, 1, settings.rates) for at in thresholds]
    if (work := len(pairs) * settings.replications * rate * (warm_up + duration)) > _MAX_PATIENTS:
        raise InputError(
            f"Tabulating {scenario.names[hospital]} would simulate {work:.2g} patients, and the "
            f"limit is {_MAX_PATIENTS:.0g}. Lower simulation.patients or simulation.rates."
        )

    def replicate(replication: int) -> Floats:
        # The seed leaves out the hospital's index, so identical hospitals get identical tables.
        return run_together(scenario, site, pairs, [settings.seed, replication], warm_up, duration)

    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        tallies = np.array(list(pool.map(replicate, range(settings.replications))))
    finally:
        pool.shutdown(cancel_futures=True)
    table = tallies.reshape(len(tallies), settings.rates, len(thresholds), -1).swapaxes(1, 2)
    return np.broadcast_to(table, (len(table), site.capacity, *table.shape[2:]))


def pooled_table(scenario: Scenario, tallies: Floats) -> TabulatedHospital:
    """The hospital that the replications describe together."""
    values = _measured(scenario, tallies.sum(axis=0))
    # With no ambulances there is nothing to measure about them, so continue the curve to 0.
    first, second, third = values[:, 0], values[:, 1], values[:, 2]
    with np.errstate(all="ignore"):
        continued = np.where(second < third, second * second / third, 2 * second - third)
    np.copyto(first, np.where(_SHARES, np.minimum(continued, 1), continued), where=np.isnan(first))
    return TabulatedHospital(scenario.ambulance_rate, _with_defaults(values))


def simulate_period(
    scenario: Scenario, hospital: int, thresholds: Ints, shares: Floats, period: float, seed: int
) -> Floats:
    """Rows of measures over one period, which starts after a warm-up, at a random hour."""
    site = scenario.hospitals[hospital]
    warm_up = settling_time(site) + cycle_length(scenario) * np.random.default_rng(seed).random()
    if (size := (warm_up + period) * (site.walk_in_rate + scenario.ambulance_rate)) > 1e8:
        raise InputError(
            f"period is {period:g}, which makes {size:.2g} patients; the limit is 1e8."
        )

    def measure(pairs: list[tuple[int, float]]) -> Floats:
        tallies = run_together(scenario, site, pairs, [seed, hospital], warm_up, period)
        return _measured(scenario, tallies)

    values = measure(list(zip(thresholds.tolist(), shares.tolist(), strict=True)))
    unvisited = np.isnan(values[:, LOST_AMBULANCES])
    if unvisited.any() and scenario.ambulance_rate:
        # An unused hospital is not free: its cost is what a few ambulances would have met there.
        share = _PROBES / (period * scenario.ambulance_rate)
        probed = measure([(threshold, share) for threshold in thresholds[unvisited].tolist()])
        for column in (LOST_AMBULANCES, MEAN_BLOCKING):
            values[unvisited, column] = probed[:, column]
    return with_logarithms(np.nan_to_num(_with_defaults(values)))


def _measured(scenario: Scenario, tallies: Floats) -> Floats:
    """Measures, with NaN where there was nobody to measure."""
    above, below = ratios(tallies, scenario.count_lost)
    with np.errstate(all="ignore"):
        values = above / below
    # If ambulances queued and none got in, the first of them waited at least this long.
    stuck = (tallies[..., events.HANDOVERS] == 0) & (tallies[..., events.HELD_TIME] > 0)
    values[stuck, MEAN_BLOCKING] = tallies[stuck, events.HELD_TIME]
    return np.asarray(values)


def _with_defaults(values: Floats) -> Floats:
    """With nobody to measure, nobody was held, lost or late."""
    for column, default in ((WITHIN_TARGET, 1), (MEAN_BLOCKING, 0), (LOST_AMBULANCES, 0)):
        values[..., column] = np.nan_to_num(values[..., column], nan=default)
    return values
