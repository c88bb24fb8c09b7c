"""Runs, in a sentence and as tables."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from ..results import Comparison, Ending, Phase
from .tables import Table, between, listed, number, percent

_EQUILIBRIA_SHOWN, _ENDINGS_SHOWN = 5, 4
_COLUMNS = (
    "Players",
    "Thresholds",
    "Seeds",
    "Reached",
    "Nash gap",
    "Split (%)",
    "Minutes held",
)


def finding(comparison: Comparison) -> str:
    """What happened, in plain words."""
    ends, phases = [run.phases[-1] for run in comparison.runs], comparison.runs[0].phases
    described, hits = phases[-1].theory.described, sum(end.on_equilibrium for end in ends)
    where = f"the equilibrium ({described[0][0]})" if len(described) == 1 else "an equilibrium"
    who = f"{hits} of {len(ends)} runs ended"
    if len(ends) == 1:
        who = "The run ended" if hits else "The run did not end"
    text = f"{who} on {where}{' after the last change' * (len(phases) > 1)}."
    if hits < len(ends):
        text += f" The largest Nash gap is {number(max(end.nash_gap for end in ends), 2)}."
    if restless := sum(not end.settled for end in ends):
        text += f" {restless if len(ends) > 1 else 'It'} did not settle."
    held = [
        number(
            _mean([run.phases[at] for run in comparison.runs], "mean_blocking")
            * phases[at].scenario.minutes_per_unit
        )
        for at in (0, -1)
    ]
    text += f" Where play ended, an ambulance is held for {held[-1]} minutes on average"
    return text + (f", against {held[0]} before any change." if len(phases) > 1 else ".")


def ending_tables(comparison: Comparison) -> list[Table]:
    """For each phase: the equilibria, and then where each line-up ended."""
    tables, phases = [], comparison.runs[0].phases
    for index, phase in enumerate(phases):
        minutes, described = phase.scenario.minutes_per_unit, phase.theory.described
        rows = [
            [
                "Equilibrium",
                _without_names(words, phase),
                "",
                "",
                number(each.nash_gap, 2),
                _shares(each.split),
                number(each.mean_blocking * minutes),
            ]
            for words, each in described[:_EQUILIBRIA_SHOWN]
        ]
        for label, runs in comparison.by_label().items():
            rows += _ending_rows(label, [run.phases[index] for run in runs], minutes)
        caption = (
            f"Thresholds and shares are for {listed(phase.scenario.names)}. A hospital holds "
            "ambulances outside once its threshold of patients is inside. The Nash gap is 0 when "
            "no hospital gains by changing."
        )
        caption *= index == len(phases) - 1
        if len(described) > _EQUILIBRIA_SHOWN:
            caption += f" {len(described) - _EQUILIBRIA_SHOWN} more equilibria are not shown."
        title = "Where play ended" if len(phases) == 1 else phase_title(phase)
        tables.append(Table(title, _COLUMNS, rows, caption.strip(), labels=2))
    return tables


def interval_table(comparison: Comparison) -> Table:
    """The last phase over all seeds, with bootstrap intervals."""
    rows = [
        [
            row["label"],
            percent(row["on_equilibrium"]),
            f"{100 * row['on_equilibrium_low']:.0f} to {100 * row['on_equilibrium_high']:.0f}",
            number(row["nash_gap"], 2),
            between(row["nash_gap_low"], row["nash_gap_high"], 2),
        ]
        for row in comparison.summary().to_dict("records")
    ]
    columns = "Players", "On an equilibrium (%)", "95% interval", "Nash gap", "95% interval"
    return Table("Over all seeds", columns, rows, "The gap is the interquartile mean.")


def phase_title(phase: Phase) -> str:
    """When a phase starts, and what changed."""
    changes = listed(f"{key} = {value}" for key, value in phase.changes.items())
    return f"After round {phase.start:,}: {changes}" if phase.start else "Before any change"


def run_rows(comparison: Comparison) -> pd.DataFrame:
    """A flat row for each phase of each run, for a spreadsheet."""
    rows = []
    for run in comparison.runs:
        for index, phase in enumerate(run.phases):
            row: dict[str, Any] = {"players": run.label, "seed": run.seed, "phase": index}
            row["equilibria"] = "; ".join(words for words, _ in phase.theory.described[:20])
            for name in ("on_equilibrium", "nash_gap", "settled_after"):
                row[name] = getattr(phase, name)
            row["minutes_held"] = phase.mean_blocking * phase.scenario.minutes_per_unit
            for at, pair in enumerate(zip(phase.thresholds, phase.split, strict=True)):
                row[f"threshold_{at}"], row[f"split_{at}"] = pair
            rows.append(row)
    return pd.DataFrame(rows)


def as_data(comparison: Comparison) -> dict[str, Any]:
    """The runs without their histories. `equilibria` are those of the last phase."""

    def ending(end: Ending) -> dict[str, Any]:
        return {each.name: getattr(end, each.name) for each in fields(Ending)}

    phases = [
        {"start": phase.start, "changes": phase.changes}
        | {
            name: getattr(phase.theory, name)
            for name in ("equilibria", "complete", "notes", "models")
        }
        for phase in comparison.runs[0].phases
    ]
    runs = [
        {"label": run.label, "agents": run.agents, "seed": run.seed, "rounds": run.rounds}
        | ending(run)
        | {"phases": list(map(ending, run.phases))}
        for run in comparison.runs
    ]
    summary = comparison.summary().to_dict("records")
    return {
        "equilibria": phases[-1]["equilibria"],
        "runs": runs,
        "summary": summary,
        "phases": phases,
    }


def _ending_rows(label: str, ends: list[Phase], minutes: float) -> list[list[str]]:
    groups = defaultdict(list)
    for end in ends:
        verdict = "yes" if end.on_equilibrium else "no" if end.settled else "not settled"
        groups[listed(end.thresholds), verdict].append(end)
    ranked = sorted(groups.items(), key=lambda pair: -len(pair[1]))
    if len(ranked) > _ENDINGS_SHOWN + 1:
        rest = [end for _, group in ranked[_ENDINGS_SHOWN:] for end in group]
        verdict = f"{sum(end.on_equilibrium for end in rest)} of {len(rest)}"
        ranked[_ENDINGS_SHOWN:] = [(("others", verdict), rest)]
    return [
        [
            "" if place else label,
            thresholds,
            f"{len(group)}/{len(ends)}",
            verdict,
            number(_mean(group, "nash_gap"), 2),
            _shares(_mean(group, "split")),
            number(_mean(group, "mean_blocking") * minutes),
        ]
        for place, ((thresholds, verdict), group) in enumerate(ranked)
    ]


def _mean(ends: Sequence[Ending], name: str) -> Any:
    return np.mean([getattr(end, name) for end in ends], axis=0)


def _shares(split: Any) -> str:
    return listed(f"{100 * share:.0f}" for share in split)


def _without_names(words: str, phase: Phase) -> str:
    """ "North 1 to 3, South 7" as "1 to 3, 7"."""
    parts = []
    for name, following in zip(
        phase.scenario.names, [*phase.scenario.names[1:], None], strict=True
    ):
        words = words[len(name) + 1 :]
        end = len(words) if following is None else words.index(", ")
        parts.append(words[:end])
        words = words[end + 2 :]
    return listed(parts)
