"""A sheet's columns and times, as the user's options say, or as is safe to guess."""

import copy
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ....core import InputError
from ....core.arrays import Floats
from ....core.errors import check_choice, check_number
from .cells import TOTAL, distinct, fold, is_number, numbers, sample
from .dates import (
    DAY,
    HOUR,
    ORDERS,
    Times,
    clock_seconds,
    looks_like_date,
    looks_like_period,
    minute_of,
    parse_times,
    with_colons,
)
from .headings import words_of
from .options import COLUMNS, DURATION_UNITS, PERIODS, Options, flag, several
from .sheets import read_sheet

_TIME_OF_DAY = r"^((arr|dep|exit|discharg|seen|start|end)\w* ?)?time$|^time of |hhmm"
_CHOICES: dict[str, Any] = {
    "period": PERIODS,
    "date_order": ORDERS,
    "decimal": ".,",
    "duration_unit": DURATION_UNITS,
}


class Reader:
    """A sheet and its options. `kept` marks the rows that are still in use."""

    def __init__(self, source: Any, options: Options, for_ambulances: bool = False) -> None:
        self.for_ambulances = for_ambulances  # its other arrivals are not wanted
        for name in options:
            check_choice("The option", name, Options.__annotations__)
        given: dict[str, Any] = {
            key: value for key, value in options.items() if value is not None and value is not False
        }
        self.options = given
        for name, allowed in _CHOICES.items():
            if name in given:
                check_choice(flag(name), given[name], allowed)
        if "longest_stay" in given:
            check_number("--longest-stay", given["longest_stay"], above=True)
        named = [str(given[option]) for option in COLUMNS if option in given]
        wanted = {fold(part) for name in named for part in (name, *name.split("+"))}
        self.sheet = sheet = read_sheet(source, given.get("encoding"), given.get("sheet"), wanted)
        self._punctuate_clocks()
        self.samples = {name: sample(column) for name, column in sheet.columns.items()}
        self.kept = np.ones(len(sheet), bool)
        self.where = {
            sheet.find("--where", name): several(values)
            for name, values in given.get("where", {}).items()
        }
        self.used: set[str] = set()
        self.dates = [name for name in sheet.columns if self._holds_dates(name)] or [
            name for name in sheet.columns if self._mostly(name, looks_like_period)
        ]
        self.clocks = [
            name
            for name in sheet.columns
            if self._mostly(name, lambda cell: ":" in cell and clock_seconds(cell) >= 0)
        ]
        self.numeric = [
            name
            for name in sheet.columns
            if name not in self.dates and self._mostly(name, is_number, 0.5)
        ]
        self.since, self.until = self._bound("since", -np.inf), self._bound("until", np.inf)
        if self.since >= self.until:
            raise InputError("--since is after --until.")
        for name in COLUMNS:
            if given.get(name, "none") != "none":
                self.used.update(self.parts(name, given[name]))

    def column(self, option: str, candidates: Iterable[str], *patterns: str) -> str | None:
        """The column that the user named, or the only candidate that fits the earliest pattern."""
        if option in self.options:
            given = self.options[option]
            found = None if given == "none" else "+".join(self.parts(option, given))
        else:
            if len(matches := self.matching(candidates, *patterns)) > 1:
                raise InputError(
                    f"In {self.sheet.name}, any of {', '.join(matches)} could be the {option} "
                    f"column. Choose with {flag(option)}, which also takes none."
                )
            found = next(iter(matches), None)
        if found is not None:
            self.used.add(found)
            self.sheet.chosen[option] = found
        return found

    def matching(self, candidates: Iterable[str], *patterns: str) -> list[str]:
        """The unused candidates whose words fit the earliest pattern that any of them fits."""
        words = {
            name: words_of(name)
            for name in candidates
            if name not in self.used and self.samples[name]
        }
        fitting = ([name for name in words if re.search(each, words[name])] for each in patterns)
        return next(filter(None, fitting), [])

    def selecting(self, column: str, label: str) -> "Reader":
        """A copy that keeps other rows of a column of --where, and has its own account."""
        other = copy.copy(self)
        other.sheet = replace(self.sheet, chosen={}, left_out=Counter(), notes=[])
        other.kept, other.used = self.kept.copy(), set(self.used)
        other.where = self.where | {column: [label]}
        return other

    def require_dates(self, time: str | None) -> str:
        """`time`, the column of dates, for a reading that cannot do without one."""
        if time is None:
            raise InputError(
                f"No column of {self.sheet.name} holds dates. Name one with --time, or for totals "
                "say what each covers with --period."
            )
        return time

    def refuse(self, kind: str, *options: str) -> None:
        """No option is silently ignored."""
        for option in options:
            if self.options.get(option, "none") != "none":
                raise InputError(
                    f"{flag(option)} has no meaning for {self.sheet.name}, which was read as "
                    f"{kind}."
                )

    def off_the_quarter_hours(self, time: str) -> bool:
        """Whether a column's times fall at odd minutes, as arrivals do and periods do not."""
        name, *clock = self.parts("time", time)
        names = [name, *(clock or self._clock_of(name, "time"))]
        cells = [cell for each in names for cell in self.samples[each]]
        minutes = [found for found in map(minute_of, cells) if found is not None]
        return len(set(minutes)) > 1 and sum(bool(each % 15) for each in minutes) > 0.3 * len(
            minutes
        )

    def times(self, columns: Mapping[str, str]) -> dict[str, Times]:
        """The times in each option's column, joined to a column of clock times where it has one."""
        sheet, parts = (
            self.sheet,
            {option: self.parts(option, name) for option, name in columns.items()},
        )
        dated = {
            names[0]: sheet.columns[names[0]]
            for names in parts.values()
            if names[0] not in self.clocks
        }
        parsed = self.parse(dated)
        found: dict[str, Times] = {}
        for option, (name, *clock) in parts.items():
            if name in self.clocks:
                if "time" not in found:
                    raise InputError(
                        f"{name} has times but no dates. Give {flag(option)} 'DATE+{name}'."
                    )
                arrival = found["time"].wall
                found[option] = Times(arrival + (self._clock(name) - arrival) % DAY)
                sheet.notes.append(
                    f"{name} has no dates, so each is taken within a day of arrival."
                )
                continue
            found[option] = times = parsed[name]
            if not np.isfinite(times.wall).any():
                raise InputError(
                    f"No cell of {name} reads as a date. Name another column with {flag(option)}."
                )
            if not times.clocked:
                clock = clock or self._clock_of(name, option)
            if clock:
                found[option] = Times(times.wall // DAY * DAY + self._clock(clock[0]))
                self.used.add(clock[0])
                sheet.chosen[option] = f"{name}+{clock[0]}"
        return found

    def parse(self, columns: Mapping[str, Any]) -> dict[str, Times]:
        """Columns of dates, under the user's options."""
        yearly = self.options.get("period") == "year"
        parsed, order = parse_times(
            columns, self.options.get("date_order"), self.options.get("timezone"), yearly
        )
        if order:
            self.sheet.chosen["date_order"] = order
        return parsed

    def numbers(self, name: str, whole: bool = True) -> Floats:
        """A column's numbers, or the sum of the columns that --count joins with +."""
        if name not in self.sheet.columns:
            return np.asarray(sum(self.numbers(part) for part in self.parts("count", name)))
        decimal = self.options.get("decimal", self.sheet.decimal)
        return numbers(self.sheet.columns[name], name, decimal, self.sheet.delimiter, whole)

    def drop(self, bad: Any, reason: str) -> None:
        """Stop using some rows, and count them."""
        self.sheet.leave_out(self.kept, bad, reason)

    def drop_undated(self, undated: Any) -> None:
        """Stop using rows with no date, saying which of them are blank, totals or headings."""
        rows, sheet = np.flatnonzero(undated & self.kept), self.sheet
        if not len(rows):
            return
        blank, total, heading = np.ones(len(rows), bool), *np.zeros((2, len(rows)), bool)
        for name, column in sheet.columns.items():
            codes, cells = distinct(column.take(rows))
            cells = list(map(fold, cells))
            blank &= np.array([not cell for cell in cells])[codes]
            total |= np.array([bool(TOTAL.fullmatch(cell)) for cell in cells])[codes]
            heading |= np.array([cell == fold(name) for cell in cells])[codes]
        self.kept[rows[blank]] = False
        for reason, flagged in (
            ("repeated headings", heading),
            ("a total", total),
            ("no readable date", ~blank),
        ):
            self.drop(np.isin(np.arange(len(sheet)), rows[flagged]), reason)
        if sheet.left_out["no readable date"] > max(self.kept.sum() / 4, 10):
            raise InputError(
                f"{sheet.left_out['no readable date']:,} of {len(sheet):,} rows of {sheet.name} "
                "have no readable date, too many to leave out. Check --time and --date-order."
            )

    def parts(self, option: str, name: str) -> list[str]:
        """The columns that an option names: a date and a time, or counts, may be joined by +."""
        whole = fold(str(name)) in map(fold, self.sheet.columns)
        joins = 0 if whole else {"time": 1, "start": 1, "end": 1, "count": -1}.get(option, 0)
        return [self.sheet.find(flag(option), part) for part in str(name).split("+", joins)]

    def _punctuate_clocks(self) -> None:
        """Rewrite times of day such as 1430, where the user or a heading says that they are."""
        typed = [str(self.options.get(option, "")) for option in ("time", "start", "end")]
        named = {fold(each.split("+")[-1]) for each in typed}
        headings = set(map(words_of, self.sheet.columns))
        for name, column in self.sheet.columns.items():
            words = words_of(name)
            has_a_date = "time" in words and words.replace("time", "date") in headings
            if fold(name) in named or has_a_date or re.search(_TIME_OF_DAY, words):
                self.sheet.columns[name] = with_colons(column)

    def _clock_of(self, name: str, option: str) -> list[str]:
        """The column of clock times, or of hours, that goes with a column of dates."""
        free = [each for each in self.clocks + self.numeric if each not in self.used]
        twins = {words_of(name).replace("date", word) for word in ("time", "hour")}
        twins |= (
            {"time", "hour", "hour of day", "time of day", "arrival time"}
            if option == "time"
            else set()
        )
        return [
            each
            for each in free
            if words_of(each) in twins and (each in self.clocks or "hour" in words_of(each))
        ][:1]

    def _clock(self, name: str) -> Floats:
        if name in self.numeric and name not in self.clocks:
            hours = self.numbers(name)
            if np.nanmax(hours) > 24:
                raise InputError(f"{name} must hold hours from 0 to 23, or times such as 1430.")
            return (hours - bool(np.nanmin(hours) == 1 and np.nanmax(hours) == 24)) * HOUR
        codes, cells = distinct(self.sheet.columns[name])
        return np.array(list(map(clock_seconds, cells)), float).take(codes)

    def _mostly(self, name: str, test: Callable[[str], bool], share: float = 0.6) -> bool:
        cells = [cell for cell in self.samples[name] if not TOTAL.fullmatch(cell.lower())]
        return bool(cells) and sum(map(test, cells)) >= share * len(cells)

    def _holds_dates(self, name: str) -> bool:
        words = words_of(name)
        if re.search(r"birth|\bdob\b|\bid\b|number|\bno\b", words):
            return False
        serial = bool(
            re.search(
                r"date|time|^day$|month|period|week|^arrival( at.*)?$|arrived|depart|exit|start|"
                r"\b(end|stop|begin|finish)\b",
                words,
            )
        )
        return self._mostly(name, lambda cell: looks_like_date(cell, serial))

    def _bound(self, option: str, default: float) -> float:
        if option not in self.options:
            return default
        try:
            day = np.datetime64(str(self.options[option]).removesuffix(" 00:00:00"))
            if (
                np.isnat(day)
                or np.datetime_data(day.dtype)[0] not in "YMD"
                or day > np.datetime64("9999")
            ):
                raise ValueError
        except ValueError:
            raise InputError(
                f"{flag(option)} is {self.options[option]!r}, but must be a date like 2019-01-31."
            ) from None
        return float((day + (option == "until")).astype("datetime64[s]").astype(np.int64))
