"""Which column is which, and whether a file is a visit log or a table of counts."""

import re
from typing import NamedTuple

from .headings import words_of
from .layout import UPPER_HEADING
from .measures import count_column, named_as_sites
from .periods import wide_columns
from .reader import Reader

ARRIVAL = (
    r"^arrival( date)?( ?time)?$",
    r"^(?!.*(doctor|ward)).*arriv",
    r"regist|check ?in|\bin ?time|attend|present",
)
END = r"exit|depart(?!ment)|discharg|leav|left|out ?time|\b(out|end|ended|stop)\b|finish"
START = rf"^(?!.*({END})).*(start|seen|doctor|physician|clinician|provider|treat|beg[ai]n)"
_SITE = (
    r"^(site|hospital|org|organi[sz]ation|trust|facility|unit)( ?(code|id))?$|"
    r"^treatment ?location$",
    r"^(site|hospital|org|organi[sz]ation|trust|facility|unit) ?name$",
    r"^(location|department|ed|clinic|cent(re|er))( ?(code|id|name))?$",
)
_SITE_OF_COUNTS = ("^(provider )?code$", "^provider( name)?$|^name$", f"^{UPPER_HEADING}$")
_MODE = r"^(arrival ?)?mode( of arrival)?$|transport|arriv\w* (by|method|means)$|^mode of"
_AMBULANCE_FLAG = r"^(is |by |arrived by )?(ambulance|ems)( arrival| flag)?$"
_OF_A_PATIENT = r"\bid\b|patient(?!s)|\bage\b|priority|triage|exit|depart(ure|ed)|discharg"


class Roles(NamedTuple):
    """The columns that every reading starts from. Counts are of all arrivals, or the user's."""

    time: str | None
    site: str | None
    count_column: str | None
    is_log: bool


def roles_of(reader: Reader) -> Roles:
    """The columns that the user named, or that their headings do."""
    neutral = [name for name in reader.dates if not re.search(f"{START}|{END}", words_of(name))]
    time = (
        reader.column("time", reader.dates, *ARRIVAL)
        or reader.column("time", neutral, "^(date|period)$", ".")
        or reader.column("time", reader.dates, "start|begin", ".")
    )
    of_a_log = {"start", "end", "stay", "wait", "visit"} & reader.options.keys()
    count = None
    if wide_columns(reader):
        is_log = False
    elif "count" in reader.options:
        is_log = (count := reader.column("count", ())) is None
    elif of_a_log or (time and reader.off_the_quarter_hours(time)):
        is_log = True
    else:
        count = count_column(reader)
        is_log = count is None and time is not None and _only_patients_fit(reader, time)
    labelled = [name for name in reader.sheet.columns if name not in reader.dates]
    site = reader.column("site", labelled, *_SITE, *() if is_log else _SITE_OF_COUNTS)
    return Roles(time, site, count, is_log)


def mode_column(reader: Reader, is_log: bool) -> str | None:
    """The column that says how patients came."""
    labelled = [name for name in reader.sheet.columns if name not in reader.dates + reader.clocks]
    flags = [name for name in labelled if is_log and len(set(reader.samples[name])) <= 12]
    return reader.column("mode", labelled, _MODE) or reader.column("mode", flags, _AMBULANCE_FLAG)


def _only_patients_fit(reader: Reader, time: str) -> bool:
    """Whether rows at round times, with no heading that says "count", must be patients."""
    if reader.matching(reader.numeric, "walk|ambulances") or named_as_sites(reader):
        return False
    headings = [words_of(name) for name in reader.sheet.columns if name != time]
    return not reader.numeric or any(re.search(_OF_A_PATIENT, each) for each in headings)
