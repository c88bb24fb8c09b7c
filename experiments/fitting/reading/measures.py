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
    only_names_a_count,
    words_of,
)
from .options import several
from .reader import Reader

_COMINGS = "attendances|arrivals|visits|presentations"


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
    elif rivals or (not re.search(_COMINGS, words_of(name)) and _has_a_larger_rival(reader, name)):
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
    unclear = []
    for kind in ("walk_in", "ambulance"):
        if not by_kind or kind in found.values():
            continue
        names = [name for name in _countable(reader) + parts if kind_of(name) == kind]
        close = list(filter(only_names_a_count, names))
        if len(close) == 1:
            found[close[0]] = kind
        else:
            unclear += names
    # With no column of all arrivals, any other count may be a further way of coming.
    others = [] if reader.for_ambulances else filter(may_count_arrivals, _measures(reader))
    if found and not count and (unclear or set(others) - found.keys()):
        raise _unclear_count(reader)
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


def _take_alone(reader: Reader, name: str, measures: list[str]) -> None:
    """Accept a heading that is no close match, if nothing else in the table tells against it."""
    outcomes = list(filter(counts_an_outcome, _free_numbers(reader)))
    if (
        measures != [name]
        or not may_count_arrivals(name)
        or (outcomes and counts_others(name))
        or any(_total(reader, each) > _total(reader, name) for each in outcomes)
    ):
        raise _unclear_count(reader)
    reader.sheet.notes.append(
        f"{name} is the only column of counts that can be of arrivals, and is taken to count "
        "them all. --count confirms it."
    )


def _has_a_larger_rival(reader: Reader, count: str) -> bool:
    """Whether a count that does not say of what is exceeded by a number, or mean, of visits."""
    for name in _free_numbers(reader):
        words = re.sub(r"\b(mean|average|avg)\b", "", words_of(name))
        if (
            re.search("visit|attend|arriv|present|patients|regist", words)
            and only_names_a_count(words)
            and _total(reader, name) > _total(reader, count)
        ):
            return True
    return False


def _total_beside_its_parts(reader: Reader, names: list[str]) -> bool:
    totals = [name for name in names if TOTAL.fullmatch(fold(name))]
    if len(totals) != 1 or len(names) < 3:
        return False
    everything = np.nansum([reader.numbers(name) for name in names], axis=0)
    return bool((everything == 2 * reader.numbers(totals[0])).mean() > 0.8)


def _total(reader: Reader, name: str) -> float:
    return float(np.nansum(reader.numbers(name)))


def _unclear_count(reader: Reader) -> InputError:
    return InputError(
        f"It is not clear which column of {reader.sheet.name} counts arrivals. "
        f"Choose with --count among: {', '.join(reader.numeric) or 'none holds numbers'}. "
        "A+B adds columns. If the columns are sites, list them with --sites; for a visit log, "
        "give --count none."
    )
