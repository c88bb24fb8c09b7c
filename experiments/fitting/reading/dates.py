"""Dates and times in their usual spellings, as seconds since 1970."""

import contextlib
import datetime as dt
import math
import re
import zoneinfo
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....core import InputError
from ....core.arrays import Floats
from .cells import distinct, fold, sample, tidy

HOUR, DAY = 3600, 86_400
ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = (
    "jan|feb fév|mar mär mrt|apr avr abr|may mai maj mei|jun juin|jul juil|aug aoû ago|sep|"
    "oct okt|nov|dec dez déc dic"
)
_MONTHS = {
    name: at for at, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()
}
_ZONES = {
    "": math.nan,
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
}
_ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONES |= {"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_STAMP = (
    r"(?i)^\s*(?P<day>.*?\d.*?)(?:[T\s,_:]+(?:at\s)?(?P<clock>\d{1,2}[:.h]\d\d(?:[:.]\d\d)?)"
    r"(?:[.,]\d+)?\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>[a-z]{0,4}\s?(?:[+-]\d\d?:?(?:\d\d)?)?)"
    r"(?P<year>\s\d{4})?)?\s*$"
)
_STAMP_IN_PYTHON = re.compile(_STAMP)
_CLOCK = re.compile(r"(?i)(\d\d?)[:.h](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b|\bof\b")
_COMPACT = re.compile(r"((?:19|20)\d{6})[T ]?\d\d(\d\d)(\d\d)?(Z|[+-][\d:]+)?")
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_TWO_YEARS = re.compile(r"(?i)(?:fy ?)?((?:19|20)\d\d) ?[-/\u2013] ?(?:19|20)?(\d\d)")
_QUARTER = re.compile(r"(?i)(\d{4})[ -]?q([1-4])|q([1-4])[ -](\d{4})")
_TAGGED_MONTH = re.compile(r"(?i)([a-z]+)[-_]([a-z]+[-_]\d{4})")
_EPOCH = dt.datetime(1970, 1, 1)
_Reading = tuple[dict[str, float], str | None]


class Times(NamedTuple):
    """Seconds on the wall clock, with NaN where there is no date.

    `offsets` lead back to UTC, where every time has a zone. `covers` is the week, month,
    quarter or year, if the dates are written as those.
    """

    wall: Floats
    offsets: Floats | None = None
    covers: str | None = None

    @property
    def clocked(self) -> bool:
        """Whether any has a time of day."""
        return bool((time_of_day(self.wall) > 0).any())

    def since(self, earlier: "Times") -> Floats:
        """Hours elapsed, allowing for clock changes where both have zones."""
        if self.offsets is None or earlier.offsets is None:
            return (self.wall - earlier.wall) / HOUR
        return np.asarray((self.wall - earlier.wall - self.offsets + earlier.offsets) / HOUR)


def looks_like_date(cell: str, serial: bool = False) -> bool:
    """Whether a cell is a date. With `serial`, so is a spreadsheet's or Unix's count of time."""
    if re.fullmatch(r"[\d.,]+[eE][+-]?\d+", cell):  # 2.1E+01 has the digits of a date
        return False
    if compact := _COMPACT.fullmatch(cell):
        return bool(_readings(compact[1])[0]) and (serial or not cell.isdecimal())
    match = _STAMP_IN_PYTHON.fullmatch(tidy(cell)[:80])
    text = match["day"] + (match["year"] or "") if match else ""
    if (
        re.fullmatch(r"[\d.,]+", text)
        and not re.fullmatch(r"\d{8}|\d+\.\d+\.\d+\.?", text)
        and not serial
    ):
        return False
    return bool(_readings(text)[0])


def looks_like_period(cell: str) -> bool:
    """Whether a cell is a label such as 2021/22 or 2023-Q1, which can stand in for a date."""
    return bool(_period_reading(tidy(cell))[0])


def spans_two_years(cell: str) -> bool:
    """Whether a cell can be a financial year. So can 2008/09, which is also a month."""
    match = _TWO_YEARS.fullmatch(tidy(cell))
    return match is not None and (int(match[1]) + 1) % 100 == int(match[2])


def duration_hours(cell: str, in_minutes: bool = False) -> float:
    """A length of time such as 3:25, 27:00:00 or "1 day, 3:00:00", or NaN.

    With `in_minutes`, a time of just two parts is minutes and seconds.
    """
    if not (match := _DURATION.fullmatch(tidy(cell))):
        return math.nan
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    total = 24 * days + hours + minutes / 60 + seconds / HOUR
    return total / 60 if in_minutes and not (match[1] or match[4]) else total


def clock_seconds(cell: str) -> float:
    """A time of day, or NaN."""
    if not (match := _CLOCK.fullmatch(cell.strip())):
        return math.nan
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if match[4] and hour <= 12:
        hour = hour % 12 + 12 * (match[4] in "pP")
    seconds = hour * HOUR + minute * 60 + second
    return seconds if minute < 60 and second <= 60 and seconds <= DAY else math.nan


def with_colons(column: Any) -> Any:
    """A column of times such as 1430, 905 or 143000, as 14:30. Any other column is left alone."""
    cells = list(map(fold, sample(column)))
    digits = sorted((cell for cell in cells if re.fullmatch("[0-9]{1,6}", cell)), key=int)
    if len(digits) <= 0.9 * len(cells) or all(looks_like_date(cell, True) for cell in digits):
        return column
    late = int(digits[len(digits) * 9 // 10])  # not the largest, which may be a code such as 9999
    pairs = 2 if late <= 2400 else 3
    clocks = [":".join(re.findall("..", cell.zfill(2 * pairs))) for cell in digits]
    # Hours stop at 24, and a count of minutes has many such as 75.
    if late < 100 or sum(clock_seconds(clock) >= 0 for clock in clocks) < 0.95 * len(clocks):
        return column
    padded = pc.replace_substring_regex(column, r"^\s*(\d+)([.,]0+)?\s*$", r"00000\1")
    spelling = r"\1:\2" if pairs == 2 else r"\1:\2:\3"
    return pc.replace_substring_regex(padded, "^0*" + r"(\d\d)" * pairs + "$", spelling)


def minute_of(cell: str) -> int | None:
    """The minute of the hour in a date or a time, if it has one."""
    if compact := _COMPACT.fullmatch(cell):
        return int(compact[2])
    match = _STAMP_IN_PYTHON.fullmatch(cell[:80])
    if match and match["clock"]:
        seconds = clock_seconds(match["clock"])
    elif readings := _readings(cell)[0]:
        seconds = readings.get("", 0) % DAY or math.nan
    else:
        seconds = clock_seconds(cell)
    return None if math.isnan(seconds) else int(seconds // 60 % 60)


def parse_times(
    columns: Mapping[str, Any], order: str | None, timezone: str | None = None, yearly: bool = False
) -> tuple[dict[str, Times], str | None]:
    """Read columns that share one order of day and month, and give that order if it mattered.

    With `yearly`, even a lone 2008/09 is a financial year.
    """
    parts = {name: _split(column) for name, column in columns.items()}
    every = {cell for _, cells, _, _ in parts.values() for cell in cells}  # columns share most
    known = {
        cell: each if (each := _readings(cell))[0] else _period_reading(cell) for cell in every
    }
    readings = {
        name: _years_or_months(name, cells, [known[cell] for cell in cells], yearly)
        for name, (_, cells, _, _) in parts.items()
    }
    unclear = [
        each for column in readings.values() for each, _ in column if each and "" not in each
    ]
    if unclear and order is None:
        order = _order_of(unclear, ", ".join(columns))
    found = {}
    for name, (codes, _, clock, offsets) in parts.items():
        days = [each.get("", each.get(order or "", math.nan)) for each, _ in readings[name]]
        covers = {covers for each, covers in readings[name] if each}
        wall = np.array(days, float)[codes] + clock
        zoned = np.isfinite(wall).any() and np.isfinite(offsets[np.isfinite(wall)]).all()
        times = Times(wall, offsets if zoned else None, covers.pop() if len(covers) == 1 else None)
        found[name] = times if timezone is None else _moved_to(timezone, times)
    return found, order if unclear else None


def day_number(seconds: Floats) -> Floats:
    """Whole days since 1970. On floats this is several times quicker than `//`."""
    return np.floor(seconds / DAY)


def time_of_day(seconds: Floats) -> Floats:
    """Seconds since midnight."""
    return seconds - DAY * day_number(seconds)


def day_of(seconds: float) -> str:
    """The date at a time."""
    return str(np.datetime64(int(seconds), "s").astype("datetime64[D]"))


def _split(column: Any) -> tuple[Any, list[str], Floats, Floats]:
    """Each row's index among the distinct dates, those dates, its time of day, and its zone."""
    try:  # clean ISO times need no pattern
        filled = pc.if_else(pc.equal(column, ""), None, column)
        seconds = (
            filled.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy(zero_copy_only=False) // 10**6
        )
    except pa.ArrowInvalid:
        pass
    else:
        codes, days = pd.factorize(seconds // DAY, use_na_sentinel=False)
        cells = ["" if math.isnan(day) else day_of(day * DAY) for day in days]
        return codes, cells, seconds % DAY, np.full(len(codes), np.nan)
    if not pc.all(pc.string_is_ascii(column)).as_py():
        column = pc.replace_substring_regex(column, r"[\x{a0}\x{202f}\x{2009}]", " ")
    column = pc.replace_substring_regex(
        column, r"^\s*((?:19|20)\d{6})[T ]?(\d\d)(\d\d)(?:(\d\d)|(Z?\s*$))", r"\1 \2:\3:\4\5"
    )
    stamps = pc.extract_regex(pc.replace_substring_regex(column, r":(Z?)\s*$", r"\1"), _STAMP)

    def joined(*names: str) -> tuple[Any, list[str]]:
        return distinct(
            pc.binary_join_element_wise(*(pc.struct_field(stamps, name) for name in names), "")
        )

    (clock_codes, clocks), (zone_codes, zones) = joined("clock", "half"), joined("zone")
    clock = np.array([clock_seconds(cell) if cell else 0.0 for cell in clocks])[clock_codes]
    return *joined("day", "year"), clock, np.array(list(map(_offset, zones)))[zone_codes]


def _offset(zone: str) -> float:
    if match := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone):
        return int(f"{match[1]}1") * (int(match[2]) * HOUR + int(match[3] or 0) * 60)
    return _ZONES.get(zone.strip().upper(), math.nan) * HOUR


def _moved_to(timezone: str, times: Times) -> Times:
    """The same moments on a local clock. Times with no zone are taken to be on it already."""
    try:
        zone = zoneinfo.ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"--timezone is {timezone!r}, but must be a name like Europe/London."
        ) from None
    if times.offsets is None:
        return times
    utc = times.wall - times.offsets
    local = pd.to_datetime(utc, unit="s", utc=True).tz_convert(zone).tz_localize(None)
    wall = np.asarray((local - _EPOCH).total_seconds())
    return Times(wall, wall - utc, times.covers)


def _years_or_months(
    name: str, cells: list[str], readings: list[_Reading], yearly: bool
) -> list[_Reading]:
    """The readings of a column's distinct dates, which together tell a year from a month."""
    dated = [cell for cell, (each, _) in zip(cells, readings, strict=True) if each]
    if not all(map(spans_two_years, dated)) or re.search("(?i)month", name):
        return readings
    in_years = yearly or len(dated) > 1 or re.search(r"(?i)year|\bfy\b", name)
    return list(map(_period_reading, cells)) if in_years else readings


def _period_reading(cell: str) -> _Reading:
    """As `_readings`, for a financial year from April, a quarter, or a month after a tag."""
    cell = tidy(cell)
    if spans_two_years(cell):
        return _dated({"": (re.findall(r"\d{4}", cell)[0], "4", "1")}), "year"
    if match := _QUARTER.fullmatch(cell):
        month = 3 * int(match[2] or match[3]) - 2
        return _dated({"": (match[1] or match[4], str(month), "1")}), "quarter"
    if (match := _TAGGED_MONTH.fullmatch(cell)) and match[1][:3].lower() not in _MONTHS:
        return _readings(match[2])
    return {}, None


def _readings(cell: str) -> _Reading:
    """The seconds that a date means under each order ("" where all agree), and what it covers."""
    text = _WEEKDAY.sub(" ", tidy(cell).lower()).strip(" ,")
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # a spreadsheet counts days from 1900
        days = float(text.replace(",", "."))
        return {"": round((days - 25_569) * DAY)} if 30_000 < days < 70_000 else {}, None
    if re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", text):
        return {"": int(text[:10])}, None
    if match := re.fullmatch(r"(\d{4})-?w(\d\d?)", text):
        first = _dated({"": (match[1], "1", "4")}).get("")
        monday = first and first - (first // DAY + 3) % 7 * DAY
        return {"": monday + (int(match[2]) - 1) * 7 * DAY} if monday else {}, "week"
    if match := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)?(\.0)?", text):
        text = "-".join(filter(None, match.groups()[:3]))
    parts, words = re.findall(r"\d+", text), re.findall(r"[^\W\d]{2,}", text)
    if len(words) > 1 or any(len(part) > 4 for part in parts):
        return {}, None
    if words:
        month = str(_MONTHS.get(words[0][:4], _MONTHS.get(words[0][:3], 0)))
        if len(parts) != 2:
            return _dated({"": (parts[0], month, "1")}) if len(parts) == 1 else {}, "month"
        day, year = parts[::-1] if len(parts[0]) == 4 else parts
        return _dated({"": (year, month, day)}), None
    if len(parts) == 2 and re.fullmatch(r"\d{4}[-/m]\d\d?|\d\d?[-/]\d{4}", text):
        month, year = sorted(parts, key=len)
        return _dated({"": (year, month, "1")}), "month"
    if len(parts) != 3:
        return {}, None
    first, second, third = parts
    if len(first) == 4:
        return _dated({"": (first, second, third)}), None
    orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    if len(third) == 2 and len(first) == 2 and "-" in text:
        orders["ymd"] = first, second, third
    return _dated(orders), None


def _dated(orders: Mapping[str, tuple[str, str, str]]) -> dict[str, float]:
    found = {}
    for order, (year, month, day) in orders.items():
        century = (2000 if int(year) < 69 else 1900) if len(year) == 2 else 0
        with contextlib.suppress(ValueError):
            if len(year) in (2, 4):
                found[order] = (
                    dt.datetime(century + int(year), int(month), int(day)) - _EPOCH
                ).total_seconds()
    return found


def _order_of(readings: list[dict[str, float]], names: str) -> str:
    possible = [order for order in ORDERS if all(order in each for each in readings)]
    if possible and all(
        each[order] == each[possible[0]] for each in readings for order in possible
    ):
        return possible[0]
    cause = "could be in more than one order" if possible else "do not all follow one order"
    flags = " or ".join(f"--date-order {order}" for order in possible or ORDERS[:2])
    raise InputError(f"Day and month in {names} {cause}. Give {flags}.")
