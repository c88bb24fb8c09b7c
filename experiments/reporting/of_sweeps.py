"""A sweep, in a sentence and as a table. It is read part by part, so memory stays flat."""

import itertools
from typing import Any, NamedTuple

import pandas as pd

from ..sweeping import Sweep
from .tables import Table, listed, number

_ROWS_SHOWN = 24


class Digest(NamedTuple):
    """A sweep's totals, its rows with least and most blocking, and some evenly spaced rows."""

    points: int
    failed: int
    first_error: str | None
    several: int
    on_equilibrium: int
    extremes: list[dict[str, Any]]
    sample: list[dict[str, Any]]
    models: list[str]
    notes: list[str]


def digest(sweep: Sweep) -> Digest:
    """Read through a sweep once."""
    points = failed = several = on_equilibrium = 0
    error, stride = None, -(-sweep.grid.size // _ROWS_SHOWN)
    extremes: list[dict[str, Any]] = []
    sample: list[dict[str, Any]] = []
    texts: dict[str, list[str]] = {"model": [], "notes": []}
    for part in sweep.parts():
        rows = part.to_pandas()
        bad = rows["error"].notna()
        points, failed = points + len(rows), failed + int(bad.sum())
        error = error or next(iter(rows["error"][bad]), None)
        several += int((rows["equilibria"] > 1).sum())
        on_equilibrium += int(rows["on_equilibrium"].sum()) if "on_equilibrium" in rows else 0
        sample += part.filter((rows["point"] % stride == 0).to_numpy()).to_pylist()
        if (blocking := rows["worst_blocking"]).notna().any():
            extremes += part.take([blocking.idxmin(), blocking.idxmax()]).to_pylist()
            extremes.sort(key=lambda row: row["worst_blocking"])
            del extremes[1:-1]
        for column, seen in texts.items():
            seen[:] = itertools.islice(dict.fromkeys([*seen, *rows[column].dropna()]), 3)
    return Digest(points, failed, error, several, on_equilibrium, extremes, sample, *texts.values())


def finding(sweep: Sweep, totals: Digest) -> str:
    """What the sweep found, in plain words."""
    solved, learned = totals.points - totals.failed, bool(sweep.manifest["agents"])
    text = "No point could be solved."
    if solved:
        least, most = (
            f"{number(_minutes(sweep, row, 'worst_blocking'))} minutes "
            f"({listed(f'{key} = {_short(row[key])}' for key in sweep.varied)})"
            for row in totals.extremes
        )
        text = (
            f"Over {solved:,} {'runs' if learned else 'games'}, an ambulance is held at the "
            f"worst equilibrium for between {least} and {most} on average."
        )
    if totals.several:
        text += f" {totals.several:,} had several equilibria."
    if learned and solved:
        text += f" Learners ended on an equilibrium in {totals.on_equilibrium:,} of {solved:,}."
    if totals.points < sweep.grid.size:
        text += f" {sweep.grid.size - totals.points:,} points have not finished."
    if totals.failed:
        text += f" {totals.failed:,} failed, the first because: {totals.first_error}"
    return text


def notes(totals: Digest) -> list[str]:
    """Which models were used, and the first note on a single point."""
    models = [f"Model: {'; '.join(totals.models)}."] if totals.models else []
    return models + [f"Some points have notes, such as: {note}" for note in totals.notes[:1]]


def point_table(sweep: Sweep, totals: Digest) -> Table:
    """All the points, or evenly spaced ones."""
    learned, rows = bool(sweep.manifest["agents"]), []
    for row in totals.sample:
        cells = [_short(row[key]) for key in sweep.grid.axes]
        first, *others = (row["equilibrium"] or "failed").split("; ")
        cells.append(first + "; others" * bool(others))
        if learned:
            ended = [row[f"learned_threshold_{at}"] for at in range(len(sweep.scenario.hospitals))]
            cells += ["-" if row["error"] else listed(ended), number(row["nash_gap"], 2)]
        rows.append([*cells, number(_minutes(sweep, row, "worst_blocking"))])
    columns = [*sweep.grid.axes, "Equilibria", *["Learned", "Nash gap"] * learned, "Minutes held"]
    caption = "Minutes held are at the worst equilibrium."
    if len(rows) < totals.points:
        caption += f" These are {len(rows)} of {totals.points:,} rows."
    return Table("Points", columns, rows, caption, labels=len(sweep.grid.axes) + 1)


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _minutes(sweep: Sweep, row: dict[str, Any], column: str) -> float | None:
    if pd.isna(row[column]):
        return None
    unit = row.get("time_unit", sweep.scenario.time_unit)
    return float(row[column] * sweep.scenario.changed(time_unit=unit).minutes_per_unit)
