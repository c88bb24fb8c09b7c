"""Which of a table's columns of numbers count arrivals.

One rule decides: a heading must closely name the arrivals, or every other column must be known
to hold something else, which gets a note. Anything less is a question.
"""

import re

import numpy as np

from ....core import InputError
from .cells import TOTAL, fold
from .headings import (
    COUNT_PATTERNS,
    counts_an_outcome,
    counts_others,
    is_something_else,
    kind_of,
    may_count_arrivals,
    names_arrivals,
    only_by_air,
    only_names_a_count,
    without_average,
    words_of,
)
from .options import several
from .reader import Reader

_COMINGS = "attendances|arrivals|visits|presentations"
_THE_REST = r"\b(other|self|own)\b"


def count_column(reader: Reader) -> str | None:
    """The column of all arrivals, if a heading names a count."""
    plain = [name for name in _countable(reader) if not kind_of(name)]
    if named_as_sites(reader) or _total_beside_its_parts(reader, plain):
        return None
    names = reader.matching(plain, *COUNT_PATTERNS)
    if not names:
        return None
    name, *rivals = names
    if not only_names_a_count(name):
        _take_alone(reader, name, [each for each in _measures(reader) if not kind_of(each)])
    elif rivals or any(_is_a_rival(reader, other, name) for other in _free_numbers(reader)):
        raise _unclear_count(reader)
    return reader.column("count", [name], "")


def kind_columns(reader: Reader, count: str | None) -> dict[str, str]:
    """The columns of counts, each with its kind: "all", "walk_in" or "ambulance"."""
    by_kind = reader.options.get("mode") != "none"
    if not count and len(measures := _measures(reader)) == 1:
        (name,) = measures
        if not (kind_of(name) and only_names_a_count(name)):
            _take_alone(reader, name, measures)
        return {name: (by_kind and kind_of(name)) or "all"}
    parts = reader.parts("count", count) if count else []
    kinds = {kind_of(name) or "all" for name in parts}
    found = {count: kinds.pop() if len(kinds) == 1 else "all"} if count else {}
    unclear: list[str] = []
    for kind in ("walk_in", "ambulance"):
        if not by_kind or kind in found.values():
            continue
        names = [name for name in _countable(reader) + parts if kind_of(name) == kind]
        close = list(filter(only_names_a_count, names)) or _lone_ambulances(reader, names)
        if len(close) == 1:
            found[close[0]] = kind
            unclear += filter(only_by_air, names)
        else:
            unclear += names
    # With no column of all arrivals, any other count may be a further way of coming.
    others = [] if reader.for_ambulances else filter(may_count_arrivals, _measures(reader))
    if found and not count and (unclear or set(others) - found.keys()):
        raise _unclear_count(reader)
    if count and (ways := _unnamed_ways(reader, count, found)):
        found, unclear = {count: "all"}, unclear + ways
    if unclear and found:
        reader.sheet.notes.append(
            f"It is not clear what {', '.join(unclear)} counts, so it is not used. For ambulances, "
            "give this file to --ambulances too, with --ambulance-option count=COL."
        )
    return found


def site_columns(reader: Reader, site: str | None) -> list[str]:
    """The columns of a table that has one for each site."""
    names = [name for name in _countable(reader) if not TOTAL.fullmatch(fold(name))]
    named = named_as_sites(reader)
    if site or not (named or (len(names) > 1 and not any(map(names_arrivals, names)))):
        raise _unclear_count(reader)
    reader.sheet.chosen["site"] = "one for each column of counts"
    passed_over = [
        name
        for name in _free_numbers(reader)
        if name not in names and not TOTAL.fullmatch(fold(name))
    ]
    if passed_over and not named:
        reader.sheet.notes.append(
            f"These columns are not taken as sites: {', '.join(passed_over)}. If one is a site, "
            "list all the sites with --sites."
        )
    return [name for name in reader.numeric if name in names or name in named]


def named_as_sites(reader: Reader) -> list[str]:
    """The columns of numbers that --sites lists, if it lists nothing else."""
    columns = {fold(name): name for name in reader.numeric}
    wanted = [
        fold(part)
        for each in several(reader.options.get("sites"))
        for part in ([each] if fold(each) in columns else each.split(","))
    ]
    return [columns[key] for key in wanted] if columns.keys() >= set(wanted) else []


def _free_numbers(reader: Reader) -> list[str]:
    return [name for name in reader.numeric if name not in reader.used and name not in reader.where]


def _countable(reader: Reader) -> list[str]:
    return list(filter(may_count_arrivals, _free_numbers(reader)))


def _measures(reader: Reader) -> list[str]:
    """The columns that may hold some of the arrivals. Beside counts, 0 and 1 make a flag."""
    names = [name for name in _free_numbers(reader) if not is_something_else(name)]
    return [name for name in names if not set(reader.samples[name]) <= {"0", "1"}] or names


def _lone_ambulances(reader: Reader, names: list[str]) -> list[str]:
    """A lone heading such as "NWAS ambulance arrivals", which is taken with a note."""
    if len(names) != 1 or only_by_air(name := names[0]):
        return []
    if not re.search(f"ambulance ({_COMINGS})$", words_of(name)):
        return []
    reader.sheet.notes.append(f"{name} is taken to count all ambulances. --mode none ignores it.")
    return names


def _unnamed_ways(reader: Reader, count: str, found: dict[str, str]) -> list[str]:
    """The columns among which the arrivals who did not walk in are shared, if there are several.

    Not all of those arrivals can then be taken to have come by ambulance.
    """
    if sorted(found.values()) != ["all", "walk_in"]:
        return []
    parts = _measures(reader)
    ways = [name for name in parts if name not in found]
    return ways if len(ways) > 1 and _adds_up(reader, parts, count) else []


def _take_alone(reader: Reader, name: str, measures: list[str]) -> None:
    """Accept a heading that is no close match, if nothing else in the table tells against it."""
    outcomes = list(filter(counts_an_outcome, _free_numbers(reader)))
    if (
        measures != [name]
        or not may_count_arrivals(name)
        or (outcomes and counts_others(name))
        or (any(map(kind_of, _free_numbers(reader))) and re.search(_THE_REST, words_of(name)))
        or any(_total(reader, each) > _total(reader, name) for each in outcomes)
    ):
        raise _unclear_count(reader)
    reader.sheet.notes.append(
        f"{name} is the only column of counts that can be of arrivals, and is taken to count "
        "them all. --count confirms it."
    )


def _is_a_rival(reader: Reader, other: str, count: str) -> bool:
    """Whether another column, or what it averages, has as good a claim to count all arrivals."""
    words = without_average(other)
    of_a_count = re.search("|".join([*COUNT_PATTERNS, "visit|attend|arriv|present|regist"]), words)
    if not of_a_count or kind_of(other) or not may_count_arrivals(words):
        return False
    excess = _total(reader, other) - _total(reader, count)
    says_arrivals = only_names_a_count(words) and re.search(_COMINGS, words)
    if re.search(_COMINGS, words_of(count)):
        return bool(says_arrivals) and excess > 0
    # A heading such as "Cases" or "Value" does not say of what.
    return excess != 0 if says_arrivals else excess > 0


def _total_beside_its_parts(reader: Reader, names: list[str]) -> bool:
    totals = [name for name in names if TOTAL.fullmatch(fold(name))]
    parts = [name for name in names if name not in totals]
    return len(totals) == 1 and len(parts) > 1 and _adds_up(reader, parts, totals[0])


def _adds_up(reader: Reader, parts: list[str], total: str) -> bool:
    sums = np.nansum([reader.numbers(name) for name in parts], axis=0)
    return bool((sums == reader.numbers(total)).mean() > 0.8)


def _total(reader: Reader, name: str) -> float:
    return float(np.nansum(reader.numbers(name)))


def _unclear_count(reader: Reader) -> InputError:
    return InputError(
        f"It is not clear which column of {reader.sheet.name} counts arrivals. "
        f"Choose with --count among: {', '.join(reader.numeric) or 'none holds numbers'}. "
        "A+B adds columns. If the columns are sites, list them with --sites; for a visit log, "
        "give --count none."
    )
