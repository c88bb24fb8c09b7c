"""A sweep, in a sentence and as a table. It is read part by part, so memory stays flat."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Protocol

from ...core import Scenario
from ...core.display import Overview
from ...core.games.wording import sort_notes
from ...core.tables import Table, index, listed, number, signed
from .draws import Sample
from .grids import Grid
from .points import LEARNING_AXES

_SHOWN_WHOLE, _ROWS_SHOWN = 200, 24  # a longer table than the first is thinned to the second


class Swept(Protocol):
    """As much of a `Sweep` as it takes to say what it found."""

    manifest: dict[str, Any]
    scenario: Scenario
    grid: Grid | Sample

    @property
    def varied(self) -> list[str]:
        """The scenario's keys that were varied."""

    @property
    def varies_only_agents(self) -> bool:
        """Whether every point is the same game."""

    def parts(self) -> Iterator[Any]:
        """The finished rows, as small Arrow tables."""


class Digest(NamedTuple):
    """A sweep's totals, its rows with least and most blocking, and some evenly spaced rows."""

    points: int
    failed: int
    first_error: str | None
    several: int
    verdicts: Counter[str]
    extremes: list[dict[str, Any]]
    sample: list[dict[str, Any]]
    models: list[str]
    warned: int  # points with a note that changes what their figures mean
    warnings: list[str]
    remarks: list[str]


def overview(sweep: Swept) -> Overview:
    """The finding, and the points or some of them."""
    totals = digest(sweep)
    tables = [point_table(sweep, totals)]
    return Overview(finding(sweep, totals), tables, notes(totals), warnings(totals, "point"))


def digest(sweep: Swept) -> Digest:
    """Read through a sweep once."""
    points = failed = several = warned = 0
    verdicts = Counter[str]()
    error, stride = None, _stride(sweep.grid.size)
    extremes: list[dict[str, Any]] = []
    sample: list[dict[str, Any]] = []
    models: list[str] = []
    warning_texts: list[str] = []
    remarks: list[str] = []
    for part in sweep.parts():
        rows = part.to_pandas()
        bad = rows["error"].notna()
        points, failed = points + len(rows), failed + int(bad.sum())
        error = error or next(iter(rows["error"][bad]), None)
        several += int((rows["equilibria"] > 1).sum())
        verdicts.update(rows["verdict"].dropna() if "verdict" in rows else [])
        sample += part.filter((rows["point"] % stride == 0).to_numpy()).to_pylist()
        if (blocking := rows["worst_blocking"]).notna().any():
            extremes += part.take([blocking.idxmin(), blocking.idxmax()]).to_pylist()
            extremes.sort(key=lambda row: row["worst_blocking"])
            del extremes[1:-1]
        noted = sort_notes(list(rows["notes"].dropna().unique()))
        warned += int(rows["notes"].isin(noted.warnings).sum())
        models = _first_few(models, rows["model"].dropna())
        warning_texts = _first_few(warning_texts, noted.warnings)
        remarks = _first_few(remarks, noted.remarks)
    return Digest(
        points,
        failed,
        error,
        several,
        verdicts,
        extremes,
        sample,
        models,
        warned,
        warning_texts,
        remarks,
    )


def _first_few(seen: list[str], more: Iterable[str]) -> list[str]:
    return list(itertools.islice(dict.fromkeys([*seen, *more]), 3))


def finding(sweep: Swept, totals: Digest) -> str:
    """What the sweep found, in plain words."""
    solved, learned = totals.points - totals.failed, bool(sweep.manifest["agents"])
    text = "No point could be solved."
    if solved and sweep.varies_only_agents:
        equilibria = totals.extremes[0]["equilibrium"]
        text = f"{solved:,} runs played one game, whose equilibria are: {equilibria}."
    elif solved:
        least, most = (
            f"{number(_minutes(sweep, row, 'worst_blocking'))} minutes "
            f"({listed(f'{key} = {_short(row[key])}' for key in sweep.varied)})"
            for row in totals.extremes
        )
        count = f"{solved:,} {'run' if learned else 'game'}{'s' * (solved > 1)}"
        held = least if least == most else f"between {least} and {most}"
        text = f"Over {count}, an ambulance is held at the worst equilibrium for {held} on average."
    if totals.several and not sweep.varies_only_agents:
        text += f" {totals.several:,} had several equilibria."
    if totals.verdicts:
        counts = listed(f"{count:,} {word}" for word, count in totals.verdicts.most_common())
        text += f" The learners' verdicts: {counts}."
    if totals.verdicts["moving"]:
        text += " Give more rounds (--rounds) to those still moving."
    if totals.points < sweep.grid.size:
        text += f" {sweep.grid.size - totals.points:,} points have not finished."
    if totals.failed:
        text += f" {totals.failed:,} failed, the first because: {totals.first_error}"
    return text


def notes(totals: Digest) -> list[str]:
    """Which models were used, and the first remark on a single point."""
    models = [f"Model: {'; '.join(totals.models)}."] if totals.models else []
    return models + [f"Some games have notes, such as: {note}" for note in totals.remarks[:1]]


def warnings(totals: Digest, noun: str) -> list[str]:
    """How many points have a warning, and the first. `noun` is what a point is called."""
    where = f"{totals.warned:,} of {totals.points:,} {noun}{'s' * (totals.points > 1)}"
    return [f"There is a warning on {where}. The first: {text}" for text in totals.warnings[:1]]


def point_table(sweep: Swept, totals: Digest) -> Table:
    """All the points, or evenly spaced ones."""
    if sweep.varies_only_agents:
        return _option_table(sweep, totals)
    learned, rows = bool(sweep.manifest["agents"]), []
    # A column that names the same line-up or seed in every row would crowd out the results.
    same = [key for key in LEARNING_AXES if learned and len(sweep.grid.axes[key]) == 1]
    keys = [key for key in sweep.grid.keys if key not in same]
    for row in totals.sample:
        cells = [_short(row[key]) for key in keys]
        first, *others = (row["equilibrium"] or "failed").split("; ")
        cells.append(first + "; others" * bool(others))
        if learned:
            ended = [row[f"learned_threshold_{at}"] for at in range(len(sweep.scenario.hospitals))]
            cells += [row.get("verdict") or "-", "-" if row["error"] else listed(ended)]
            cells.append(signed(_minutes(sweep, row, "excess_blocking")))
        held = (number(_minutes(sweep, row, f"{end}_blocking")) for end in ("best", "worst"))
        rows.append([*cells, " to ".join(dict.fromkeys(held))])
    of_learners = ["Verdict", "Learned", "Minutes off"] if learned else []
    columns = [
        *(_heading(sweep.scenario, key) for key in keys),
        "Equilibria",
        *of_learners,
        "Minutes held",
    ]
    caption = "With several equilibria, minutes held run from the best to the worst."
    if learned:
        caption += " Minutes off are the learners', less those at the nearest equilibrium."
    if same:
        caption += f" In every row, {listed(f'{key} = {sweep.grid.axes[key][0]}' for key in same)}."
    if len(rows) < totals.points:
        caption += (
            f" These are {len(rows)} of {totals.points:,} rows; the stored table has them all."
        )
    return Table("Points", columns, rows, caption, labels=len(keys) + 1)


def _option_table(sweep: Swept, totals: Digest) -> Table:
    """A row for each value of the options and each line-up, over all its seeds."""
    import pyarrow as pa

    keys = [*sweep.varied, "agents"]
    parts = list(sweep.parts())
    groups = list(pa.concat_tables(parts).to_pandas().groupby(keys, sort=False)) if parts else []
    rows = []
    for values, runs in groups[:: _stride(len(groups))]:
        verdicts = Counter(runs["verdict"].fillna("failed"))
        verdict, count = verdicts.most_common(1)[0]
        minutes = runs["excess_blocking"].mean() * sweep.scenario.minutes_per_unit
        figures = f"{count} of {len(runs)}", signed(minutes), index(runs["cooperation"].mean())
        rows.append([*map(_short, values), verdict, *figures])
    caption = (
        "The verdict is the commonest. Minutes off the equilibrium and the cooperation index are "
        "means over all seeds."
    )
    if len(rows) < len(groups):
        caption += f" These are {len(rows)} of {len(groups):,} rows."
    columns = [*keys, "Verdict", "Seeds", "Minutes off", "Index"]
    return Table("Points", columns, rows, caption, labels=len(keys) + 1)


def _heading(scenario: Scenario, key: str) -> str:
    """A hospital's key in words that can wrap, such as "servers at North"."""
    for position, name in enumerate(scenario.names):
        for start in (f"hospitals.{position}.", f"hospitals.{name}."):
            if key.startswith(start):
                return f"{key.removeprefix(start)} at {name}"
    return key


def _stride(rows: int) -> int:
    return 1 if rows <= _SHOWN_WHOLE else math.ceil(rows / _ROWS_SHOWN)


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _minutes(sweep: Swept, row: dict[str, Any], column: str) -> float:
    if row.get(column) is None:
        return math.nan
    unit = row.get("time_unit", sweep.scenario.time_unit)
    return float(row[column] * sweep.scenario.changed(time_unit=unit).minutes_per_unit)
