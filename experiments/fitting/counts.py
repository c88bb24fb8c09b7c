"""Tables of counts, long or wide: from cells to one count for each site and period."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...core import InputError
from .outcomes import Source, guessed_outcomes, named_outcomes
from .reading.cells import TOTAL, Labels, fold, labels
from .reading.dates import DAY
from .reading.headings import kind_of, means_ambulance, only_names_a_count, words_of
from .reading.measures import kind_columns, site_columns
from .reading.options import several
from .reading.periods import cell_periods, check_the_period_of_the_count, wide_columns
from .reading.reader import Reader
from .reading.selection import chosen_sites, modes_of, select, sites_of
from .sites import Site
from .totals import Tally, fit_totals, sums_of_others


def fit_counts(
    reader: Reader, time: str | None, site: str | None, mode: str | None, count: str | None
) -> list[Site]:
    """Estimate every site of a table of counts."""
    reader.refuse("counts", "start", "end", "priority", "longest_stay")
    reader.refuse("counts", "stay", "wait", "duration_unit", "visit")
    outcomes = named_outcomes(reader)
    counted = {}
    for source in {each for outcome in outcomes for each in outcome.sources}:
        if source.label is not None:
            rows = _tally(reader.selecting(source.column, source.label), time, site, mode, count)
            counted[source] = rows.cells.groupby(["site", "start"])["count"].sum()
    tally = _tally(reader, time, site, mode, count)
    if count and tally.period_a_row and only_names_a_count(count) and not kind_of(count):
        outcomes += guessed_outcomes(reader)
    for source in {each for outcome in outcomes for each in outcome.sources} - counted.keys():
        counted[source] = _beside(reader, tally, source)
    sums = [(outcome, sum(counted[each] for each in outcome.sources)) for outcome in outcomes]
    return fit_totals(reader, tally, sums)


def _beside(reader: Reader, tally: Tally, source: Source) -> Any:
    """Another column's sum over the rows that were counted, by site and period."""
    if not tally.period_a_row:
        raise InputError(
            f"A row of {reader.sheet.name} has several sites or periods, so {source.column} "
            "cannot be matched to one."
        )
    rows = tally.cells.drop_duplicates("row")
    values = reader.numbers(source.column)[rows["row"]]
    periods = rows.assign(count=np.where(values < 0, np.nan, values)).groupby(["site", "start"])
    return periods["count"].sum().where(periods["count"].count() == periods.size())


def _tally(
    reader: Reader, time: str | None, site: str | None, mode: str | None, count: str | None
) -> Tally:
    sheet, wide = reader.sheet, wide_columns(reader)
    named: dict[str, str] = {}  # headings that are sites or kinds of arrival
    if wide:
        columns = list(wide[1])
        sheet.chosen["count"] = f"{len(columns)} columns of {wide[0]}"
    else:
        named = kind_columns(reader, count)
        columns = list(named) or site_columns(reader, site)
        sheet.chosen["count"] = ", ".join(columns)
    reader.used.update(columns)
    values = np.array([reader.numbers(name) for name in columns]).T  # [row, column]
    starts, ends, dated = cell_periods(reader, time, wide, values)
    if not wide:
        measures = [label for wanted in reader.where.values() for label in wanted]
        check_the_period_of_the_count(reader, columns + measures)
    select(reader, 1)
    described = {
        name: labels(sheet.columns[name])
        for name in sheet.columns
        if name not in columns
        and (name not in reader.used or name in (site, mode))
        and name not in reader.dates
    }
    for name, column in described.items():
        totals = [bool(TOTAL.fullmatch(fold(label))) for label in column.names]
        if (
            name not in reader.where
            and (reader.kept & ~column.where(totals) & (column.codes >= 0)).any()
        ):
            reader.drop(column.where(totals), "a total")
    if wide or named:
        sites, reported = sites_of(reader, site, 1)
        codes = sites.codes[:, None]
        reader.drop(~np.isin(sites.codes, reported), "another site")
    else:
        sites = Labels(np.arange(len(columns)), columns)
        codes, reported = sites.codes[None], chosen_sites(reader, sites, 1)
    modes = modes_of(reader, mode)
    if modes is not None:
        reader.drop(np.isnan(modes), "no mode of arrival")
        kinds: Any = np.where(modes == 1, "ambulance", "walk_in")[:, None]
    else:
        only = _only_ambulances(reader, described)
        kinds = np.array([named.get(name, "all") for name in columns])[None]
        kinds = np.where(kinds == "all", "ambulance", kinds) if only else kinds
    parts = {
        "row": np.arange(len(sheet))[:, None],
        "site": codes,
        "start": starts,
        "end": ends,
        "kind": kinds,
        "count": values,
    }
    cells = pd.DataFrame(
        {
            name: np.broadcast_to(part, values.shape)[reader.kept].ravel()
            for name, part in parts.items()
        }
    )
    cells = _usable(
        reader, cells[cells["site"].isin(reported)], "" if len(columns) == 1 else " (cells)"
    )
    cells = _one_for_each_period(reader, cells, described, mode, dated)
    return Tally(cells, sites.names, reported, dated, period_a_row=bool(named))


def _only_ambulances(reader: Reader, described: dict[str, Labels]) -> bool:
    """Whether the rows in use are labelled as a measure of ambulances."""
    for name, column in described.items():
        codes = np.unique(column.codes[reader.kept])
        about_sites = re.search(r"provider|trust|name|org|region|site|hospital", words_of(name))
        if (
            len(codes) == 1
            and codes[0] >= 0
            and not about_sites
            and means_ambulance(column.names[codes[0]])
        ):
            return True
    return False


def _usable(reader: Reader, cells: Any, unit: str) -> Any:
    left_out, kept = reader.sheet, np.ones(len(cells), bool)
    starts, ends, counts = (cells[name].to_numpy() for name in ("start", "end", "count"))
    left_out.leave_out(kept, np.isnan(starts), f"no readable date{unit}")
    left_out.leave_out(
        kept, (starts < reader.since) | (ends > reader.until), f"outside the dates{unit}"
    )
    left_out.leave_out(kept, np.isnan(counts), f"no count{unit}")
    left_out.leave_out(kept, counts < 0, f"a negative count{unit}")
    # A mean for a longer period may be of its days, which would make the rate far too low.
    means = re.search("mean|average|avg|per (day|hour)", fold(str(reader.options.get("count"))))
    if (counts[kept] % 1).any() and not (means and (ends - starts)[kept].max() <= DAY):
        raise InputError(
            f"{reader.sheet.chosen['count']} holds fractions, so it does not count arrivals. "
            "Check --count, --where and --decimal."
        )
    return cells[kept]


def _one_for_each_period(
    reader: Reader, cells: Any, described: dict[str, Labels], mode: str | None, dated: bool
) -> Any:
    """Add up the rows of one period, unless they look like different measures."""
    sheet, keys = reader.sheet, ["site", "start", "kind"]
    added = [sheet.find("--add-up", name) for name in several(reader.options.get("add_up"))]
    summed = [name for name in (*added, mode) if name in described and name not in reader.where]
    added += [name for name in (*reader.where, mode) if name]
    rows = cells["row"].to_numpy()
    codes = {f"by {name}": column.codes[rows] for name, column in described.items()}
    cells, apart = (
        cells.assign(**codes),
        keys + [f"by {name}" for name in added if name in described],
    )
    copies = cells.duplicated([*keys, "count", *codes])
    if copies.any() and copies.mean() < 0.51:
        sheet.left_out["a copy of another row"] += int(copies.sum())
        cells = cells[~copies]
    for name in summed:
        _check_for_subtotals(reader, cells, str(name), described[str(name)].names)
    shared = cells[cells.duplicated(apart, keep=False)]
    if len(shared):
        groups = shared.groupby(apart)
        varying = [name for name in described if (groups[f"by {name}"].nunique() > 1).any()]
        wordy = [
            name
            for name in varying
            if name not in reader.numeric
            or re.search("type|code|categ|measure|class|group", words_of(name))
            or len(described[name].names) <= 12 < len(sheet) / 2
        ]
        if wordy:
            name = min(wordy, key=lambda each: shared.duplicated([*apart, f"by {each}"]).sum())
            values = Labels(shared[f"by {name}"].to_numpy(), described[name].names).common(1)
            raise InputError(
                f"{sheet.name} has several rows for one site and period, which differ in {name} "
                f"({values}). They may be different measures. "
                f"Keep one with --where '{name}=VALUE', add them with --add-up '{name}', or give "
                f"--site '{name}'."
            )
        if len(shared) > max(0.05 * len(cells), 2) or (not dated and len(shared) == len(cells)):
            raise InputError(
                f"{sheet.name} has several rows for one site and period. Choose among them with "
                "--site or --where, add them with --add-up COLUMN, or give --count none for a "
                "visit log."
            )
        sheet.notes.append(
            f"{len(shared):,} rows share a site and period with another, and were added up."
        )
    return cells


def _check_for_subtotals(reader: Reader, cells: Any, name: str, names: list[str]) -> None:
    """Refuse to add up the labels of a column if one of them is already a sum of others."""
    table = cells.groupby(["site", "start", f"by {name}"])["count"].sum().unstack(fill_value=0)
    in_order = table[cells[f"by {name}"].unique()]
    in_order = in_order.loc[:, in_order.any()]
    sums = list(in_order.columns[sums_of_others(in_order.to_numpy())])
    # One missing or rounded count hides a sum, but not a label that says "total".
    largest = in_order.sum().nlargest(1).index
    sums += [code for code in largest if "total" in words_of(names[code]).split()]
    for code in sums if in_order.shape[1] > 1 else ():
        if code >= 0 and not kind_of(names[code]):
            raise InputError(
                f"In {reader.sheet.name}, the rows whose {name} is {names[code]!r} are the sum of "
                f"others, so adding all would count patients twice. List the rows to use, as in "
                f"--where '{name}={names[code]}'."
            )
