"""Simulations, in sentences, as tables and as a page."""

import math
import re

from ...core import to_toml
from ...core.games.wording import target_note
from ...core.simulation import Simulation
from ...core.tables import MEASURE_NAMES, Table, between, listed, number, percent, span
from ..units import shown_as
from .contents import Contents

_HOSPITALS_NAMED = 4
_FIELD = re.compile(rf"\b({'|'.join(MEASURE_NAMES)})\b")
_MEANINGS = (
    "Minutes held are outside, for an admitted ambulance. Minutes waiting are inside, before "
    "treatment. Turned away is a share of ambulances."
)
FIGURE_ALONE = Contents(
    title="A simulation",
    warnings=[
        "An earlier release wrote this folder, and stored neither the estimates nor the scenario. "
        "Simulate again for a whole report."
    ],
    finding="Only the figure can be shown.",
)


def contents(simulation: Simulation, versions: dict[str, str] | None = None) -> Contents:
    """What a simulation puts on its page."""
    return Contents(
        title="A simulation, patient by patient",
        # A note names measures by their fields, as suits Python and JSON.
        warnings=simulation.scenario.warnings()
        + [
            _FIELD.sub(lambda field: f'"{MEASURE_NAMES[field[0]]}"', note)
            for note in simulation.notes
        ],
        finding=_finding(simulation),
        tables=simulation_tables(simulation),
        leading=len(simulation.hospitals),
        notes=[
            f"{target_note(simulation.scenario)} {_MEANINGS}",
            f"{simulation.replications:,} replications of {number(simulation.duration)} "
            f"{simulation.scenario.time_unit}, each after a warm-up of "
            f"{number(simulation.warm_up)}. The counts of patients include it.",
        ],
        scenario=to_toml(simulation.scenario),
        script=_recipe(simulation),
        versions=versions,
    )


def simulation_tables(simulation: Simulation) -> list[Table]:
    """For each hospital, the simulated measures beside the exact ones."""
    tables, scenario = [], simulation.scenario
    for index, (name, exact) in enumerate(zip(scenario.names, simulation.exact, strict=True)):
        rows = []
        for measure, (mean, low, high) in simulation.hospitals[index].items():
            if measure != "baulked_walk_ins" or scenario.hospitals[index].baulking:
                scale, label = shown_as(measure, scenario)
                rows.append([label, number(mean * scale, 4), between(low * scale, high * scale, 4)])
                rows[-1] += [number(getattr(exact, measure) * scale, 4)] if exact else []
        counts = simulation.patients[index]
        caption = ", ".join(f"{count:,} {fate}" for fate, count in counts.items()) + "."
        if exact is None:
            caption += f" No exact model covers {', '.join(scenario.simulated_parts(index))}."
        title = (
            f"{name}: threshold {simulation.thresholds[index]}, "
            f"{percent(simulation.split[index])}% of ambulances"
        )
        columns = ["Measure", "Simulated", "95% interval", "Exact"][: len(rows[0])]
        tables.append(Table(title, columns, rows, caption))
    return tables


def _finding(simulation: Simulation) -> str:
    unit, minutes, named = simulation.scenario.minutes_per_unit, [], []
    for index, exact in enumerate(simulation.exact):
        if not math.isnan(held := simulation.hospitals[index]["mean_blocking"].mean * unit):
            beside = f" (exact: {number(exact.mean_blocking * unit)})" if exact else ""
            named.append(f"{number(held)} minutes at {simulation.scenario.names[index]}{beside}")
            minutes.append(held)
    if not minutes:
        return "No ambulance was admitted."
    where = listed(named) if len(named) <= _HOSPITALS_NAMED else f"{span(minutes)} minutes"
    return f"On average, an admitted ambulance is held for {where}."


def _recipe(simulation: Simulation) -> str:
    names = "thresholds", "split", "duration", "warm_up", "replications", "seed"
    arguments = "".join(f"    {name}={getattr(simulation, name)!r},\n" for name in names)
    call = f'result = simulate(\n    "scenario.toml",\n{arguments})'
    return f"from ambugym.core.simulation import simulate\n\n{call}"
