"""Independent runs of a scenario, and the confidence intervals that they give."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError, check_count, check_number
from ..files import ScenarioLike, load_scenario
from ..game import Game, check_split, check_thresholds
from ..measures import Measures
from ..scenario import Scenario
from ..solution import solve
from .arrivals import in_order, join
from .department import Department, cycle_length, ratios, settling_time, whole_cycles
from .records import patient_records
from .tables import windows

_MAX_PATIENTS, _MAX_RECORDS = 1e11, 3e7
_FEWEST_ARRIVALS = 10  # in one replication


class Estimate(NamedTuple):
    """A mean and its 95% confidence interval. All are NaN where there was nobody to measure."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Simulation:
    """The result of `simulate`. Tuples have an entry for each hospital.

    Attributes:
        hospitals: An estimate for each field of `Measures`.
        exact: The exact measures, or None where the exact model does not apply.
        patients: How many "arrived", and how many of them were "served", were "lost", "baulked"
            or are still "present". The warm-up is included.
        records: If asked for, a DataFrame with a row for each arrival, warm-up included. Its
            times are `arrival`, `entry`, `start` and `finish` of service, and `departure`.
        warm_up, duration: Of each replication, in the scenario's unit of time.
    """

    scenario: Scenario = field(repr=False)
    thresholds: tuple[int, ...]
    split: tuple[float, ...]
    hospitals: tuple[dict[str, Estimate], ...]
    exact: tuple[Measures | None, ...] = field(repr=False)
    patients: tuple[dict[str, int], ...]
    records: Any = field(repr=False)
    warm_up: float
    duration: float
    replications: int
    seed: int
    notes: tuple[str, ...]
    _influences: Floats = field(repr=False)  # [hospital, replication, measure]

    def minus(self, other: "Simulation") -> tuple[dict[str, Estimate], ...]:
        """This result less another, replication by replication.

        With one seed both meet the same patients, so the intervals are far narrower than theirs.
        """
        if self._influences.shape != other._influences.shape:
            raise InputError("Both simulations need the same hospitals and replications.")
        return tuple(map(_estimates, self._influences - other._influences))

    def visit_log(self, start: str = "2024-01-01") -> Any:
        """The first replication's admitted patients as a hospital would export them, with dates.

        Time 0 is midnight on `start`, which should be a Monday.
        """
        import pandas as pd

        if self.records is None:
            raise InputError("A visit log needs simulate(..., records=True).")
        rows = self.records[(self.records["replication"] == 0) & self.records["entry"].notna()]
        log = {"site": np.array(self.scenario.names)[rows["hospital"]]}
        log |= {"mode": rows["mode"], "priority": rows["triage"] + 1}
        for name, column in (
            ("arrival", "arrival"),
            ("start", "start"),
            ("departure", "departure"),
        ):
            seconds = (rows[column] * self.scenario.minutes_per_unit * 60).round()
            log[name] = pd.Timestamp(start) + pd.to_timedelta(seconds, "s")
        return pd.DataFrame(log).reset_index(drop=True)


def simulate(
    scenario: ScenarioLike,
    thresholds: Sequence[int] | None = None,
    split: Sequence[float] | None = None,
    *,
    duration: float | None = None,
    warm_up: float | None = None,
    replications: int = 20,
    seed: int = 0,
    records: bool = False,
) -> Simulation:
    """Simulate every hospital, patient by patient.

    `thresholds` default to the first pure equilibrium, and `split` to the distributor's reply.
    A threshold above the capacity means "never hold". Each replication starts empty, and is
    measured for `duration` after its `warm_up`. By default it covers about 100,000 arrivals.
    """
    scenario = load_scenario(scenario)
    replications = check_count("replications", replications, 2, 100_000)
    seed = check_count("seed", seed, 0, 2**63)
    warm_up, duration = _run_length(scenario, warm_up, duration, replications, records)
    thresholds, split = resolve_play(scenario, thresholds, split)
    edges, ends, frames = np.cumsum([0, *split]), [warm_up, warm_up + duration], []
    influences, counts, exact, notes = [], [], [], []
    for index, hospital in enumerate(scenario.hospitals):
        tallies, accounts = [], Counter[str]()
        for replication in range(replications):
            batches = (
                (in_order(walk_ins, ambulances, *edges[index : index + 2]), until)
                for walk_ins, ambulances, until in windows(
                    scenario, hospital, [seed, replication], ends, index
                )
            )
            kept = list(batches) if records else []
            everyone = join([patients for patients, _ in kept]) if records else ()
            department = Department(scenario, hospital, thresholds[index], len(everyone))
            for patients, until in kept or batches:
                department.advance(patients, until)
                if until == warm_up:
                    before = department.tally.copy()
            tallies.append(department.tally - before)
            accounts.update(department.accounts())
            if records:
                frames.append(patient_records(replication, index, everyone, department.visits))
        above, below = ratios(np.array(tallies), scenario.count_lost)
        if not below[:, 0].any() and (hospital.walk_in_rate or split[index]):
            raise InputError(
                f"duration is {duration:g}, too short for anyone to leave {scenario.names[index]}."
            )
        influences.append(_influences(above, below))
        counts.append(dict(accounts))
        exact.append(_exact(scenario, index, thresholds[index], split[index]))
        notes += _rare_events(scenario, index, above, below, exact[-1])
    if warm_up < (settled := max(map(settling_time, scenario.hospitals)) / 2):
        notes.append(
            f"The warm-up is under {settled:.3g}, so the empty start may bias the results."
        )
    table = None
    if records:
        import pandas as pd

        table = pd.concat(frames, ignore_index=True)
    return Simulation(
        scenario,
        thresholds,
        split,
        tuple(map(_estimates, influences)),
        tuple(exact),
        tuple(counts),
        table,
        warm_up,
        duration,
        replications,
        seed,
        tuple(notes),
        np.array(influences),
    )


def resolve_play(
    scenario: Scenario, thresholds: Sequence[int] | None, split: Sequence[float] | None
) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """Thresholds and a split, taken from backward induction where they are not given."""
    count = len(scenario.hospitals)
    if split is not None or count == 1:
        split = check_split((1,) if split is None else split, count)
    if thresholds is None:
        equilibrium = solve(scenario, mixed=False).equilibria[0]
        if equilibrium.thresholds is None:
            raise InputError("This game has no pure equilibrium, so give the thresholds.")
        return equilibrium.thresholds, tuple(split or equilibrium.split)
    thresholds = check_thresholds(thresholds, [10**9] * count)
    if split is None:
        never_hold = np.flatnonzero(np.greater(thresholds, scenario.capacities))
        played = scenario.changed({f"hospitals.{index}.parking": 0 for index in never_hold})
        cell = np.minimum(thresholds, scenario.capacities)
        split = Game(played, _only=cell.tolist()).splits(cell[None])[0].tolist()
    return thresholds, tuple(split)


def interval(samples: Floats) -> Estimate:
    """The mean of independent samples, with Student's interval."""
    from scipy.special import stdtrit

    mean = float(samples.mean())
    reach = float(stdtrit(len(samples) - 1, 0.975) * samples.std(ddof=1)) / math.sqrt(len(samples))
    return Estimate(mean, mean - reach, mean + reach)


def _run_length(
    scenario: Scenario, warm_up: float | None, duration: float | None, count: int, records: bool
) -> tuple[float, float]:
    rate = scenario.ambulance_rate + sum(each.walk_in_rate for each in scenario.hospitals)
    if not rate:
        raise InputError("Every arrival rate is 0, so there is nothing to simulate.")
    if duration is None:
        duration = whole_cycles(100_000 / rate, cycle_length(scenario))
    if check_number("duration", duration, above=True) * rate < _FEWEST_ARRIVALS:
        raise InputError(
            f"duration is {duration:g}, too short to measure anything: it holds about "
            f"{duration * rate:.2g} arrivals. Give at least {_FEWEST_ARRIVALS / rate:.3g}."
        )
    if warm_up is None:
        warm_up = max(duration / 20, *map(settling_time, scenario.hospitals))
    size = (check_number("warm_up", warm_up) + duration) * rate * count
    if size > (most := _MAX_RECORDS if records else _MAX_PATIENTS):
        raise InputError(
            f"That run has about {size:.2g} patients, but the limit is {most:.0g}"
            f"{' with records' * records}. Lower duration, warm_up or replications."
        )
    return float(warm_up), float(duration)


def _influences(above: Floats, below: Floats) -> Floats:
    """For each replication, a value whose mean and spread are those of the pooled ratio."""
    with np.errstate(all="ignore"):
        pooled = above.sum(axis=0) / below.sum(axis=0)
        return np.asarray(pooled + (above - pooled * below) / below.mean(axis=0))


def _estimates(influences: Floats) -> dict[str, Estimate]:
    return dict(zip(Measures._fields, map(interval, influences.T), strict=True))


def _exact(scenario: Scenario, hospital: int, threshold: int, share: float) -> Measures | None:
    if scenario.simulated_parts(hospital):
        return None
    return scenario.hospitals[hospital].measures(
        threshold,
        share * scenario.ambulance_rate,
        scenario.target_time,
        clock=scenario.clock,
        count_lost=scenario.count_lost,
    )


def _rare_events(
    scenario: Scenario, hospital: int, above: Floats, below: Floats, exact: Measures | None
) -> list[str]:
    """A note on measures whose events most replications never saw."""
    shares = np.array([name.startswith(("within", "lost")) for name in Measures._fields])
    seen = (above > 0) & ~(shares & (above == below))
    possible = np.not_equal(exact or 1, 0) & below.any(axis=0)
    possible[Measures._fields.index("baulked_walk_ins")] &= bool(
        scenario.hospitals[hospital].baulking
    )
    rare = np.array(Measures._fields)[possible & (seen.mean(axis=0) < 0.75)]
    if not len(rare):
        return []
    return [
        f"At {scenario.names[hospital]}, too few events were seen for a sound interval on "
        f"{', '.join(rare)}."
    ]
