"""From what was typed to the points of a sweep."""

import math
import re
import sys
from pathlib import Path
from typing import Any

from ...core import InputError
from ...core.counts import parse_count
from ...core.text import parse_value, printable, split_outside_brackets
from ..sweeps.draws import DRAWS, Draws
from ..sweeps.grids import Span
from ..sweeps.range_files import load_ranges
from ..sweeps.ranges import Range
from .parsing import fields, pairs

_NUMBER = r"-?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_OTHER_RANGE = re.compile(rf"({_NUMBER})\s*(?:\.\.\.?|-|\N{{EN DASH}}|to)\s*({_NUMBER})")
_VARY, _RANGE = "KEY=A,B,C or KEY=START:STOP:COUNT", "KEY=LOW:HIGH or KEY=LOW:HIGH:bell"
_SUGGESTED_COUNT, _MOST_SUGGESTED = 5, 50


def points(
    vary: list[str] | None,
    file: Path | None,
    ranges: list[str] | None,
    count: int | None,
    seed: int | None,
) -> dict[str, Any] | Draws:
    """A grid from each --vary, or draws. A --range replaces the file's range for its key."""
    if vary and (file or ranges or count is not None or seed is not None):
        raise InputError(
            "--vary makes a grid, so it cannot go with --range, --ranges, --draws or --seed. To "
            "draw a field, give --range KEY=LOW:HIGH; to fix one, --set KEY=VALUE."
        )
    if vary:
        return {key: _axis(key, text) for key, text in pairs("--vary", vary, _VARY).items()}
    if not (file or ranges):
        raise InputError(
            f"Nothing is varied. For a grid, give --vary {_VARY}. For draws, give --range "
            "KEY=LOW:HIGH or --ranges FILE."
        )
    typed = {key: _range(key, text) for key, text in pairs("--range", ranges, _RANGE).items()}
    stored = load_ranges(file) if file else {}
    return Draws(stored | typed, DRAWS if count is None else count, seed or 0)


def incentive(texts: list[str] | None) -> str | dict[str, Any] | None:
    """A lever to design, or the changes of each --incentive."""
    if texts and len(texts) == 1 and "=" not in texts[0]:
        return texts[0].strip()
    return fields("--incentive", texts) or None


def _axis(key: str, text: str) -> Span | list[Any]:
    if ":" in text:
        return _span(key, text)
    values = list(map(parse_value, split_outside_brackets(text)))
    for value in () if key.endswith(".name") else values:
        if isinstance(value, str) and (ends := _OTHER_RANGE.fullmatch(value)):
            raise InputError(
                f"--vary is '{key}={text}', but a range is written START:STOP:COUNT, such as "
                f"{key}={ends[1]}:{ends[2]}:{_likely_count(float(ends[1]), float(ends[2]))}."
            )
    if not key.endswith(".name") and re.search(r"(?<![.\d])\d{1,3},0\d\d(?![.\d])", text):
        _warn(f"--vary {key}={text} gives {len(values)} values: here a comma ends a number.")
    return values


def _warn(text: str) -> None:
    print("Warning:", printable(text), file=sys.stderr)


def _span(key: str, text: str) -> Span:
    if text.count(":") != 2:
        raise InputError(f"--vary is '{key}={text}', but must be {_VARY}.")
    first, last, third = text.split(":")
    start, stop = parse_value(first), parse_value(last)
    count: Any = parse_count(third) or parse_value(third)
    if isinstance(count, float) and count.is_integer():  # as in 2:6:1.0
        count = int(count)
    try:
        ends = Span(start, stop, 2)
        if isinstance(count, float) and count > 0:
            raise InputError(_is_a_count(ends, count))
        span = Span(start, stop, count)
    except InputError as error:
        raise InputError(f"--vary {key}={text}: {error}") from None
    if count == 1 and start != stop:
        _warn(f"--vary {key}={text} gives one point: {_is_a_count(ends, 1)}")
    return span


def _is_a_count(ends: Span, step: float) -> str:
    words = "the last number is a count of points, not a step."
    steps = abs(ends.stop - ends.start) / step
    if not (1 <= steps < math.inf and math.isclose(steps, round(steps))):
        return words
    return f"{words} For steps of {step:g}, write {ends.start}:{ends.stop}:{round(steps) + 1}."


def _likely_count(start: float, stop: float) -> int:
    """Every whole number between whole ends, unless they are many."""
    if start % 1 == 0 and stop % 1 == 0 and abs(stop - start) < _MOST_SUGGESTED:
        return int(abs(stop - start)) + 1
    return _SUGGESTED_COUNT


def _range(key: str, text: str) -> Range:
    parts = list(map(parse_value, text.split(":")))
    has_shape = len(parts) == 3 and isinstance(parts[2], str)
    if len(parts) != 2 and not has_shape:
        raise InputError(f"--range is '{key}={text}', but must be {_RANGE}.")
    try:
        return Range(*parts)
    except InputError as error:
        raise InputError(f"--range {key}={text}: {error}") from None
