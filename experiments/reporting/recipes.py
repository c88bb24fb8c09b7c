"""The Python that repeats some runs or a sweep."""

import itertools
from collections.abc import Sequence
from typing import Any

from ..runs.results import Comparison, Result
from ..sweeps.points import LEARNING_AXES
from ..sweeps.sweeping import Sweep


def recipe(results: Comparison | Sweep) -> str:
    """A script that expects the scenario in scenario.toml."""
    settings: dict[str, Any]
    if isinstance(results, Sweep):
        axes, asked = results.grid.axes, results.manifest
        settings = {"vary": {key: axes[key] for key in axes if key not in LEARNING_AXES}}
        if asked["agents"]:
            settings |= {"agents": list(asked["agents"].values()), "seeds": axes["seed"]}
            settings |= {"rounds": asked["rounds"], **asked["options"]}
        model = asked["model"]
        calls = [
            "from ambugym.experiments import Span, sweep",
            "",
            f"result = {_call('sweep', settings)}",
        ]
    else:
        calls, first = _repeating(results), results.runs[0]
        model = not first.phases[0].theory.models[0].startswith(("exact", "simulation (for"))
    if model:
        calls.insert(2, '# Pass ambugym.core.Game("scenario.toml", your_model) for the scenario.')
    return "\n".join(calls)


def _repeating(results: Comparison) -> list[str]:
    """A call for each set of line-ups that were played alike."""
    calls = ["from ambugym.experiments import compare", "", "runs = []"]
    for settings, alike in itertools.groupby(results.by_label().values(), _settings):
        lineups = [runs[0].agents for runs in alike]
        listed = "".join(f"        {each!r},\n" for each in lineups)
        agents = repr(lineups[0]) if len(lineups) == 1 else f"[\n{listed}    ]"
        calls.append(f"runs += {_call('compare', settings, f'agents={agents}')}.runs")
    return calls


def _settings(runs: Sequence[Result]) -> dict[str, Any]:
    first, seeds = runs[0], [run.seed for run in runs]
    settings = {"rounds": first.rounds, **first.options}
    settings["seeds"] = len(seeds) if seeds == list(range(len(seeds))) else seeds
    if len(first.history) < first.rounds:
        settings["history"] = _rounds_apart(first)
    if changes := {phase.start: phase.changes for phase in first.phases[1:]}:
        settings["changes"] = changes
    return settings


def _rounds_apart(run: Result) -> int:
    """How many rounds apart those in its history are, or False if it has none."""
    return False if run.history.empty else int(run.history["round"].iloc[0])


def _call(function: str, settings: dict[str, Any], *written: str) -> str:
    given = [*written, *(f"{name}={value!r}" for name, value in settings.items())]
    arguments = "".join(f"    {each},\n" for each in given)
    return f'{function}(\n    "scenario.toml",\n{arguments})'
