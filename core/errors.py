"""The error for a user's mistake, and the checks that raise it."""

import difflib
import importlib
import math
import numbers
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word and lists them all."""
    known = list(known)
    nearest = difflib.get_close_matches(word, known, n=1)
    offer = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{offer}Allowed: {', '.join(known)}."


def check_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, above: bool = False
) -> float:
    """`value` as a finite float from `low` (or strictly `above` it) to `high`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high and not (above and number == low):
            return number
    allowed = f"above {low:g}" if above else f"of at least {low:g}"
    if high < math.inf:
        allowed += f" and at most {high:g}"
    raise InputError(f"{name} is {_shown(value)}, but must be a finite number {allowed}.")


def check_count(name: str, value: object, low: int = 1, high: int = 10**9) -> int:
    """`value` as a whole number from `low` to `high`."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if whole and low <= (count := int(value)) <= high:  # type: ignore[call-overload]
        return int(count)
    raise InputError(
        f"{name} is {_shown(value)}, but must be a whole number from {low:,} to {high:,}."
    )


def check_choice(name: str, value: object, allowed: Iterable[str]) -> None:
    """Refuse a word that is not one of `allowed`."""
    allowed = list(allowed)
    if value not in allowed:
        raise InputError(f"{name} is {value!r}, which is unknown. {suggest(str(value), allowed)}")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module}, which comes with the {extra!r} extra. "
            f'In the ambugym checkout, run: pip install ".[{extra}]"'
        ) from error


def _shown(value: object) -> str:
    return str(value) if isinstance(value, numbers.Number) else repr(value)
