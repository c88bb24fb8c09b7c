"""What stretch of time each cell in a table of counts stands for."""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from ....core import InputError
from ....core.arrays import Floats
from .cells import fold, labels
from .dates import (
    DAY,
    HOUR,
    Times,
    clock_seconds,
    looks_like_date,
    looks_like_period,
    spans_two_years,
)
from .headings import periods_named, words_of
from .options import PERIODS
from .reader import Reader

_SECONDS = {"hour": HOUR, "day": DAY, "week": 7 * DAY}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_ASK = f"Give --period, one of {', '.join(PERIODS)}."
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NAMED_PERIOD = re.compile(
    r"(?:\w+ )?(week|month|quarter|year)( (end|start|begin|commenc|no|num)\w*)?"
)


def wide_columns(reader: Reader) -> tuple[str, dict[str, Any]] | None:
    """Headings that are periods: what kind they are, and what each stands for."""
    names = [
        name
        for name in reader.sheet.columns
        if name not in reader.dates and name not in reader.used
    ]
    keys = {name: fold(name).rstrip(".") for name in names}
    weekdays = {
        name: at
        for name in names
        for at, day in enumerate(_WEEKDAYS)
        if len(keys[name]) > 1 and day.startswith(keys[name])
    }
    hours = {
        name: clock_seconds(
            re.sub(r"^h?(\d\d?)h?$", r"\1:00", re.split(r" ?[-\u2013] ?", keys[name])[0])
        )
        for name in names
    }
    hours = {name: hour for name, hour in hours.items() if hour >= 0}
    dates = {name: name for name in names if looks_like_date(name) or looks_like_period(name)}
    for kind, found, least in (
        ("weekdays", weekdays, 5),
        ("dates", dates, 2),
        ("hours", hours, 24),
    ):
        if len(found) >= least and "count" not in reader.options:
            return kind, found
    return None


def cell_periods(
    reader: Reader, time: str | None, wide: tuple[str, dict[str, Any]] | None, values: Floats
) -> tuple[Floats, Floats, bool]:
    """When the period of each of `values` starts and ends, and whether those are real dates."""
    kind, headings = wide or ("", {})
    period = reader.options.get("period")
    if kind == "dates" or (kind and time is None):
        reader.kept &= ~np.isnan(values).all(axis=1)
    if kind == "dates":
        times = reader.parse({"the headings": pa.array(list(headings))})["the headings"]
        starts, ends = _periods_of(reader, times, "the headings", np.isfinite(times.wall))
        return starts[None], ends[None], True
    if time is None and period and not kind:
        return *_undated_periods(reader, period), False
    if time is None and kind == "weekdays":
        weeks = _numbered(reader, reader.matching(reader.sheet.columns, "week|year"))
        weeks = np.arange(len(values)) if weeks is None else weeks
        times = Times((7.0 * weeks + 4) * DAY)  # 1970 began on a Thursday
    else:
        times = reader.times({"time": reader.require_dates(time)})["time"]
        reader.drop_undated(np.isnan(times.wall))
    if not kind:
        starts, ends = _periods_of(reader, times, time or "", reader.kept)
        if times.covers == "month" and not period:
            _note_a_possible_year(reader, time or "")
        return starts[:, None], ends[:, None], True
    reader.refuse(f"a column for each of the {kind}", "period")
    steps, day = np.array(list(headings.values()), float), times.wall[:, None] // DAY
    if kind == "hours":
        starts, length = day * DAY + steps - steps.min(), np.diff(np.unique(steps)).min()
    else:
        day -= 6 * bool(re.search(r"\bend", words_of(time or "")))
        starts, length = (day + (steps - day - 3) % 7) * DAY, DAY
    reader.sheet.chosen["period"] = "day" if length == DAY else f"{length / HOUR:g} hour"
    return starts, starts + length, time is not None


def check_the_period_of_the_count(reader: Reader, headings: list[str]) -> None:
    """A count "per day" on a row for each month may be a mean, and not the month's total."""
    period = reader.sheet.chosen["period"]
    for heading in headings:
        if (named := periods_named(heading)) and period not in named:
            doubt = f"{heading} says that it counts by the {min(named)}, but the period is {period}"
            if "period" not in reader.options:
                raise InputError(
                    f"{doubt}, going by the dates. Say what one count covers, as in "
                    f"--period {min(named)}."
                )
            reader.sheet.notes.append(f"{doubt}, as --period asks.")


def _note_a_possible_year(reader: Reader, time: str) -> None:
    """A lone 2008-09 is a month in the standard's spelling, and a financial year in the NHS's."""
    label, *others = set(reader.samples.get(time, [""]))
    if not others and spans_two_years(label) and "month" not in words_of(time):
        reader.sheet.notes.append(
            f"{label} is taken as a month. If it is a financial year, rates are twelve times too "
            "high: give --period year."
        )


def _numbered(reader: Reader, names: list[str]) -> Any:
    """A number for each row's period, which these columns name; None if there are none."""
    reader.refuse("having no dates", "since", "until")
    codes = [labels(reader.sheet.columns[name]).codes for name in names]
    return np.unique(codes, axis=1, return_inverse=True)[1].ravel() if codes else None


def _undated_periods(reader: Reader, period: str) -> tuple[Floats, Floats]:
    """Periods of the usual length, told apart by columns such as Week, if there are any."""
    pattern = rf"^(\w+ )?({'|'.join(PERIODS)}|period)( (no|number|name))?$"
    names = reader.matching(reader.sheet.columns, pattern)
    words = " ".join(map(words_of, names)).split()
    if (shortest := next((each for each in PERIODS if each in words), period)) != period:
        raise InputError(f"The rows of {reader.sheet.name} are by the {shortest}. Check --period.")
    length = _SECONDS.get(period) or _MONTHS[period] * 365 * DAY / 12
    reader.sheet.chosen["period"] = period
    if period in _MONTHS:
        reader.sheet.notes.append(f"With no dates, a {period} is taken as {length / DAY:.4g} days.")
    numbers = _numbered(reader, names)
    starts = np.zeros((1, 1)) if numbers is None else numbers[:, None] * float(length)
    return starts, starts + length


def _periods_of(reader: Reader, times: Times, heading: str, rows: Any) -> tuple[Floats, Floats]:
    """The start and end of each row's period, from --period or from the spacing of the dates."""
    dates = np.unique(times.wall[rows]).astype(np.int64)
    period = reader.options.get("period") or _period_shown(dates, times.covers, heading)
    reader.sheet.chosen["period"] = (
        period if isinstance(period, str) else f"{period / 60:g} minutes"
    )
    wall, closing = times.wall, bool(re.search(r"\bend|ending", words_of(heading)))
    if period in _MONTHS:
        months = (
            np.nan_to_num(wall).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
        )
        closing |= bool(len(dates)) and _last_of_month(dates)
        if times.covers == "month":  # March, June, September and December close their quarters
            closing |= bool((months[rows].astype(np.int64) % 3 == 2).all())
        elif times.covers == period:
            closing = False
        months -= closing * (_MONTHS[period] - 1)
        starts, ends = (
            (months + more).astype("datetime64[s]").astype(float) + 0 * wall
            for more in (0, _MONTHS[period])
        )
    else:
        length = int(_SECONDS.get(period, period))
        starts = wall - closing * (length - DAY if length >= DAY else length)
        if times.offsets is not None:  # the hour that the clocks repeat is two periods
            starts = starts + (length < DAY) * (np.nanmax(times.offsets) - times.offsets) / HOUR
        ends = starts + length
    first, places = np.unique(starts[rows] // 60, return_index=True)
    if len(first) < len(dates) or (first[1:] < ends[rows][places][:-1] // 60).any():
        raise InputError(
            f"Some dates in {heading} are less than one {reader.sheet.chosen['period']} apart. "
            f"Check --period."
        )
    return starts, ends


def _last_of_month(dates: Any) -> bool:
    days = dates.astype("datetime64[s]").astype("datetime64[D]")
    return bool((days.astype("datetime64[M]") != (days + 1).astype("datetime64[M]")).all())


def _period_shown(dates: Any, covers: str | None, heading: str) -> Any:
    """The period on which the form of the dates, their spacing and their heading agree."""
    match = _NAMED_PERIOD.fullmatch(words_of(heading))
    named, period = match and match[1], covers or _spacing(dates, heading)
    if covers and (step := _even_step(dates, covers)) > 1:
        longer = {3: "quarter", 12: "year"}.get(step) if covers == "month" else None
        if longer and (longer == named or (step == 3 and not named and len(dates) > 2)):
            return longer
        if covers != "year" and (len(dates) > 2 or (longer and named != covers)):
            raise InputError(
                f"The labels in {heading} name a {covers}, but are {step} {covers}s apart, so it "
                f"is not clear what a count covers. {_ASK}"
            )
    if named == "week" and covers == "month":
        raise InputError(
            f"The labels in {heading} read as months. Write a week as 2024-W01. {_ASK}"
        )
    if words_of(heading) == "day" and period in ("week", *_MONTHS):
        named = "day"
    if named and named != period:
        raise InputError(f"The dates in {heading} do not look one {named} apart. {_ASK}")
    return period


def _even_step(dates: Any, unit: str) -> int:
    """How many units apart the nearest dates are, if every gap is a multiple of that; else 1."""
    months = dates.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
    gaps = np.diff(months) // _MONTHS[unit] if unit in _MONTHS else np.diff(dates) // _SECONDS[unit]
    return int(gaps.min()) if len(gaps) and gaps.min() == np.gcd.reduce(gaps) else 1


def _spacing(dates: Any, heading: str) -> Any:
    if len(dates) < 2:
        raise InputError(
            f"{heading} has a lone date, which does not show what period a count covers. {_ASK}"
        )
    moments = dates.astype("datetime64[s]")
    months = moments.astype("datetime64[M]")
    monthly = _last_of_month(dates) or not np.ptp((moments - months).astype(np.int64))
    gaps = np.diff(months.astype(np.int64) if monthly else dates)
    step = int(gaps.min())
    if step and not (gaps % step).any() and (gaps == step).mean() >= 0.3:
        names = {length: name for name, length in (_MONTHS if monthly else _SECONDS).items()}
        if step in names or (not monthly and not DAY % step):
            return names.get(step, step)
        apart = f"{step} months" if monthly else f"{step / DAY:g} days"
        raise InputError(
            f"The dates in {heading} are {apart} apart, which is no usual period. {_ASK}"
        )
    raise InputError(
        f"The dates in {heading} are not evenly spaced, so they do not show what period a count "
        f"covers. {_ASK}"
    )
