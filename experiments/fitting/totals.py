"""Rates from one count for each site, period and kind of arrival."""

from typing import Any, NamedTuple

import numpy as np

from ...core import InputError
from ...core.arrays import Floats
from .outcomes import Outcome, outcome_fields
from .reading.dates import HOUR
from .reading.reader import Reader
from .sites import IMPOSSIBLE, Observed, Site, arrival_fields, site_of

# A sum may be a little off, by patients of unknown sex, say. Counts that only happen to be alike
# differ by about 1.4 times their root, so they come this near on one row in seven.
_ROOTS_OFF = 0.25
_MOST_ROWS = 0.8  # the rest may have a slip or a gap
_ENOUGH_ROWS = 5  # in fewer, some run of neighbours comes near by chance
_ROUNDED_TO = 5  # as published counts often are, for privacy
_MOST_ROUNDING = 1 / 8  # of a count; small counts are all within the rounding of each other


class Tally(NamedTuple):
    """The cells of a table that count arrivals.

    Attributes:
        cells: A frame of row, site, start, end, kind ("all", "walk_in", "ambulance") and count.
        names, reported: Every site's name, and the sites to report, in order.
        dated: Whether the starts and ends are real dates.
        period_a_row: Whether each row of the table is about one site and period.
    """

    cells: Any
    names: list[str]
    reported: list[int]
    dated: bool
    period_a_row: bool


def fit_totals(reader: Reader, tally: Tally, outcomes: list[tuple[Outcome, Any]]) -> list[Site]:
    """Estimate every site. Each outcome comes with its counts by site and start."""
    sheet, found, doubtful, gapped, running = reader.sheet, [], [], [], []
    cells, names, reported, dated, _ = tally
    table = cells.groupby(["site", "start", "end", "kind"])["count"].sum().unstack("kind")
    if len(table.columns) > 1 and (partial := int(table.isna().any(axis=1).sum())):
        if "mode" in sheet.chosen and table.min().min() > 0 and table.min().min() < 3:
            table = table.fillna(0)  # a tally of small counts has no row where nobody came
            sheet.notes.append(
                f"{partial:,} periods have no row for one mode, which is taken as none."
            )
        else:
            sheet.left_out["a period that lacks one kind of arrival"] += partial
            table = table.dropna()
    by_site = dict(list(table.groupby("site")))
    whole = _sum_of_the_rest(table)
    for code in reported:
        if (own := by_site.get(code)) is None:
            continue
        if code == whole and "sites" not in reader.options:
            sheet.left_out["a total"] += len(own)
            continue
        kinds = _kinds(own, names[code])
        counts = kinds.pop("all")
        starts, ends = (own.index.get_level_values(level).to_numpy() for level in ("start", "end"))
        hours = np.round((ends - starts) / HOUR, 9)
        usual = np.median(counts[counts > 0]) if counts.any() else 0
        zeros = (counts == 0) & (usual > IMPOSSIBLE) & (hours >= 24)
        if reader.options.get("drop_zeros"):
            sheet.leave_out(kept := np.ones(len(counts), bool), counts == 0, "a count of zero")
        else:
            kept = np.ones(len(counts), bool)
            doubtful += [names[code]] * int(zeros.sum())
        gapped += [names[code]] * bool((starts[1:] > ends[:-1] + 60).any())
        running += [names[code]] * _only_grows(counts)
        if kept.any():
            observed = Observed(starts[kept], hours[kept], counts[kept], dated)
            kinds = {kind: each[kept] for kind, each in kinds.items()}
            periods = own.index.droplevel("end")[kept]
            counted = [(outcome, each.reindex(periods).to_numpy()) for outcome, each in outcomes]
            shares = outcome_fields(
                reader, names[code], observed.starts, {"all": observed.counts, **kinds}, counted
            )
            found.append(site_of(arrival_fields(names[code], observed, kinds), shares))
    if doubtful:
        sheet.notes.append(
            f"{len(doubtful):,} counts of zero, at {_some(doubtful)}, look like missed returns. "
            "They are counted; --drop-zeros leaves them out."
        )
    if gapped:
        sheet.notes.append(
            f"Some periods are missing at {_some(gapped)}. They are not counted as zeros."
        )
    if running:
        sheet.notes.append(
            f"The counts at {_some(running)} never fall, and look like running totals. If they "
            "are, the rates are far too high: give the count for each period."
        )
    if subtotals := [names[code] for code in _sums_of_neighbours(cells, whole)]:
        sheet.notes.append(
            f"The counts of {_some(subtotals)} are the sum of other sites'. If those are regions, "
            "leave them out with --sites or --where."
        )
    if list(table.columns) == ["ambulance"]:
        sheet.notes.append("These counts are of ambulances alone.")
    return found


def sums_of_others(counts: Floats) -> list[int]:
    """The columns that add up all the rest, or two or more that stand next to them."""
    totals, found = np.r_[0, counts.sum(axis=0).cumsum()], []
    for at, column in enumerate(counts.T):
        # On each side, only the run with the nearest grand total can be the parts.
        first = np.abs(totals - (totals[at] - column.sum())).argmin()
        last = np.abs(totals - (totals[at + 1] + column.sum())).argmin()
        runs = counts[:, first:at], counts[:, at + 1 : last]
        largest = column.sum() == np.diff(totals).max()
        if any(_adds_up(run, column, exactly=len(counts) < _ENOUGH_ROWS) for run in runs) or (
            largest and _adds_up(np.delete(counts, at, axis=1), column, exactly=False)
        ):
            found.append(at)
    return found


def _adds_up(parts: Floats, whole: Floats, exactly: bool) -> bool:
    if parts.shape[1] < 2:
        return False
    slack, added = _ROOTS_OFF * np.sqrt(whole), parts.sum(axis=1)
    if not (parts % _ROUNDED_TO).any():  # two standard deviations of the rounding
        rounding = _ROUNDED_TO * np.sqrt((parts.shape[1] + 1) / 3)
        slack = np.maximum(slack, np.minimum(rounding, _MOST_ROUNDING * whole))
    near = np.abs(added - whole) <= (0 if exactly else slack)
    return bool(near[added + whole > 0].mean() >= _MOST_ROWS)


def _kinds(own: Any, name: str) -> dict[str, Any]:
    kinds = {kind: own[kind].to_numpy() for kind in own}
    if "all" not in kinds:
        return {"all": sum(kinds.values()), **kinds}
    if len(kinds) > 1:  # whoever came by no ambulance is a walk-in
        kind, other = ("ambulance", "walk_in") if "ambulance" in kinds else ("walk_in", "ambulance")
        kinds[other] = kinds["all"] - kinds[kind]
        if kinds[other].min() < 0:
            raise InputError(
                f"At {name}, a count of one kind exceeds the count of all. Check --count, or give "
                f"--mode none."
            )
    return kinds


def _sum_of_the_rest(table: Any) -> int | None:
    """The site, such as a whole country, whose every count is the total of all the others."""
    counts = table.sum(axis=1).unstack("site")
    if counts.shape[1] < 3:
        return None
    largest = counts.sum().idxmax()
    return int(largest) if (2 * counts[largest] == counts.sum(axis=1)).all() else None


def _sums_of_neighbours(cells: Any, whole: int | None) -> list[int]:
    """The sites, such as regions, that add up those beside them in the file, other than `whole`."""
    cells = cells[cells["site"] != whole]
    counts = cells.groupby(["start", "site"])["count"].sum().unstack(fill_value=0)
    if len(counts) < _ENOUGH_ROWS:
        return []
    in_order = counts[cells["site"].unique()]
    in_order = in_order.loc[:, in_order.any()]
    return list(in_order.columns[sums_of_others(in_order.to_numpy())])


def _only_grows(counts: Floats) -> bool:
    """Whether counts rise as a running total does, to several times their start."""
    rising = len(counts) >= _ENOUGH_ROWS and (np.diff(counts) >= 0).all()
    return bool(rising and counts[-1] > 3 * counts[0] + IMPOSSIBLE)


def _some(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:4]) + f" and {len(names) - 4} more sites" * (len(names) > 4)
