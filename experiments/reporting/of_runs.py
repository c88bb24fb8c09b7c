"""Runs as a page, as figures over all seeds, as rows for a spreadsheet, and as data for JSON."""

from dataclasses import fields
from typing import Any

import pandas as pd

from ...core import to_toml
from ...core.games.wording import equilibrium_tables
from ...core.tables import Table, between, number, percent, signed
from ..learner_notes import notes_on
from ..runs import repetition, standings, wording
from ..runs.judging.endings import Ending
from ..runs.judging.verdict import VERDICTS
from ..runs.results import Comparison
from .contents import Contents
from .recipes import recipe


def contents(comparison: Comparison) -> Contents:
    """What some runs put on their page. A tournament folds away its rows for each pair."""
    runs, last = comparison.runs, comparison.runs[0].phases[-1]
    by_lineup = [*wording.ending_tables(runs), *repetition.tables(runs), interval_table(comparison)]
    ranking = tournament_tables(comparison)
    theory = equilibrium_tables(last.scenario, last.theory.ties)
    if last.start:
        theory = [each._replace(title=f"{each.title}, after the last change") for each in theory]
    # The learners that wrote format 1 were tuned in other ways.
    names = [name for run in runs for name in run.agents.values() if last.verdict]
    return Contents(
        title="A tournament of learners" if ranking else "What the hospitals learned",
        warnings=[*missing_runs(comparison), *wording.theory_warnings(runs)],
        finding=wording.overview(runs, comparison.missing).finding,
        tables=[*(ranking or by_lineup), *theory],
        leading=len(ranking or runs[0].phases),
        notes=[*wording.reasons(runs), *wording.theory_notes(runs)],
        folded=by_lineup if ranking else [],
        learners=notes_on(names),
        scenario=to_toml(runs[0].phases[0].scenario),
        script=recipe(comparison),
        versions=comparison.versions,
    )


def missing_runs(comparison: Comparison) -> list[str]:
    """A warning that says how many runs of a study are missing, if any are."""
    if not (missing := comparison.missing):
        return []
    total, verb = len(comparison.runs) + missing, "is" if missing == 1 else "are"
    return [
        f"{missing:,} of {total:,} runs {verb} missing, so this is only part of the study. Run it "
        "again into the same folder to finish it."
    ]


def tournament_tables(comparison: Comparison) -> list[Table]:
    """A tournament's ranking and its matrix. Other runs have neither."""
    return standings.tournament_tables(standings.matches(comparison.runs, not comparison.missing))


def interval_table(comparison: Comparison) -> Table:
    """The last phase over all seeds, with intervals."""
    minutes, rows = comparison.runs[0].phases[-1].scenario.minutes_per_unit, []
    for row in comparison.summary().to_dict("records"):
        judged = row["verdict"] in VERDICTS
        low, high = row["on_equilibrium_low"], row["on_equilibrium_high"]
        rows.append(
            [
                row["label"],
                percent(row["on_equilibrium"]) if judged else "-",
                f"{percent(low)} to {percent(high)}" if judged else "-",
                signed(row["excess_blocking"] * minutes),
                number(row["nash_gap"], 2),
                between(row["nash_gap_low"], row["nash_gap_high"], 2),
            ]
        )
    columns = ["Players", "On an equilibrium (%)", "95% interval", "Minutes off"]
    caption = (
        "The Nash gap is what hospitals could gain by changing, over their payoff ranges. Its "
        "interquartile mean is shown, with an interval if there are 13 seeds or more."
    )
    return Table("Over all seeds", [*columns, "Nash gap", "95% interval"], rows, caption)


def run_rows(comparison: Comparison) -> pd.DataFrame:
    """A flat row for each phase of each run, for a spreadsheet."""
    rows = []
    for run in comparison.runs:
        for index, phase in enumerate(run.phases):
            row: dict[str, Any] = {"players": run.label, "seed": run.seed, "phase": index}
            row["equilibria"] = "; ".join(tie.words for tie in phase.theory.ties[:20])
            for name in ("on_equilibrium", "nash_gap", "settled_after"):
                row[name] = getattr(phase, name)
            row["minutes_held"] = phase.mean_blocking * phase.scenario.minutes_per_unit
            for at, pair in enumerate(zip(phase.thresholds, phase.split, strict=True)):
                row[f"threshold_{at}"], row[f"split_{at}"] = pair
            row |= {"verdict": phase.verdict, "reason": phase.reason}
            row["minutes_off"] = phase.excess_blocking * phase.scenario.minutes_per_unit
            names = "lost_ambulances", "equilibrium", "cooperation"
            rows.append(row | {name: getattr(phase, name) for name in names})
    return pd.DataFrame(rows)


def as_data(comparison: Comparison) -> dict[str, Any]:
    """The runs without their histories. `equilibria` are those of the last phase."""

    def ending(end: Ending) -> dict[str, Any]:
        return {each.name: getattr(end, each.name) for each in fields(Ending)}

    phases = [
        {"start": phase.start, "changes": phase.changes}
        | {
            name: getattr(phase.theory, name)
            for name in ("equilibria", "complete", "notes", "models", "cooperation", "logit_choice")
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
        "selection": comparison.selection().to_dict("records"),
        "phases": phases,
        "ranking": standings.ranking(standings.matches(comparison.runs, not comparison.missing)),
    }
