"""Ranges as TOML files, and as the plain data that a manifest holds."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from ...core import InputError
from ...core.atomic import atomic_file
from ...core.errors import suggest
from ...core.scenarios.files import check_format_version
from ...core.text import printable, read_toml
from .ranges import Alternatives, Range, Ranges, check_ranges

FORMAT_VERSION = 1
_MAX_FILE_BYTES = 50_000_000


def load_ranges(path: str | os.PathLike[str]) -> dict[str, Range | Alternatives]:
    """The ranges in a TOML file, which may be UTF-8, UTF-16 or in a Windows code page."""
    data = read_toml(Path(path), _MAX_FILE_BYTES)
    with _within(str(path)):
        return ranges_from_dict(data)


def save_ranges(
    ranges: Ranges, path: str | os.PathLike[str], *, overwrite: bool = False, comment: str = ""
) -> None:
    """Write a file that `load_ranges` reads, with the lines of `comment` at its top."""
    text = ranges_to_toml(ranges, comment)
    with atomic_file(Path(path), overwrite=overwrite) as file:
        file.write(text.encode())


def ranges_to_toml(ranges: Ranges, comment: str = "") -> str:
    """The text of a file, with a line for each range and for each row of alternatives."""
    data = ranges_to_dict(check_ranges(ranges))
    lines = [f"# {printable(line)}".rstrip() for line in comment.splitlines()]
    lines.append(f"format_version = {FORMAT_VERSION}")
    if data["ranges"]:
        lines += ["", "[ranges]", *map(_assignment, data["ranges"].items())]
    for name, table in data["alternatives"].items():
        lines += ["", f"[alternatives.{_key(name)}]", f"keys = {inline(table['keys'])}"]
        lines += ["rows = [", *(f"    {inline(row)}," for row in table["rows"]), "]"]
        if "weights" in table:
            lines.append(f"weights = {inline(table['weights'])}")
    return "\n".join(lines) + "\n"


def ranges_to_dict(ranges: Ranges) -> dict[str, Any]:
    """Plain data with the keys of a file. Defaults are left out."""
    data: dict[str, Any] = {"format_version": FORMAT_VERSION, "ranges": {}, "alternatives": {}}
    for name, entry in ranges.items():
        if isinstance(entry, Range):
            shape = {} if entry.shape == "flat" else {"shape": entry.shape}
            data["ranges"][name] = {"low": entry.low, "high": entry.high, **shape}
        else:
            rows = [[row[key] for key in entry.keys] for row in entry.rows]
            weights = {} if entry.weights is None else {"weights": list(entry.weights)}
            data["alternatives"][name] = {"keys": entry.keys, "rows": rows, **weights}
    return data


def ranges_from_dict(data: Mapping[str, Any]) -> dict[str, Range | Alternatives]:
    """The ranges that a file's content describes. With no `format_version` it has version 1."""
    check_format_version(data.get("format_version", 1), FORMAT_VERSION, "ranges")
    _check_table(data, optional=("format_version", "ranges", "alternatives"))
    for section in ("ranges", "alternatives"):
        if not isinstance(data.get(section, {}), dict):
            raise InputError(f"{section} must be a table, with one pair of brackets in its header.")
    entries: list[tuple[str, Range | Alternatives]] = []
    for key, table in _by_dotted_key(data.get("ranges", {})):
        with _within(key):
            _check_table(table, ("low", "high"), ("shape",))
            entries.append((key, Range(**table)))
    for name, table in data.get("alternatives", {}).items():
        with _within(f"alternatives.{name}"):
            _check_table(table, ("keys", "rows"), ("weights",))
            entries.append((name, _alternatives(**table)))
    ranges = {}
    for name, entry in entries:
        if name in ranges:
            raise InputError(f"{name} is given twice.")
        ranges[name] = entry
    return check_ranges(ranges)


def _by_dotted_key(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key that has no quotes as tables within tables."""
    for step, table in tables.items():
        parts = table.values() if isinstance(table, dict) else ()
        if parts and all(isinstance(part, dict | list) for part in parts):
            yield from _by_dotted_key(table, f"{prefix}{step}.")
        else:
            yield prefix + step, table


def _alternatives(keys: Any, rows: Any, weights: Any = None) -> Alternatives:
    named = isinstance(keys, list) and all(isinstance(key, str) for key in keys)
    if not (named and keys and len(set(keys)) == len(keys)):
        raise InputError('keys must list different fields, such as ["hospitals.0.servers"].')
    if not (isinstance(rows, list) and rows):
        raise InputError("rows must be a list of one or more lists of values.")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(keys):
            raise InputError(
                f"row {number} is {row!r}, but must be a list with a value for each of "
                f"{', '.join(keys)}."
            )
    return Alternatives([dict(zip(keys, row, strict=True)) for row in rows], weights)


def _check_table(table: Any, needed: tuple[str, ...] = (), optional: tuple[str, ...] = ()) -> None:
    if not isinstance(table, Mapping):
        form = ", ".join(f"{key} = ..." for key in needed)
        raise InputError(f"{table!r} must be a table: {{ {form} }}.")
    for key in table:
        if key not in needed + optional:
            raise InputError(f"{key} is not a known key. {suggest(key, needed + optional)}")
    for key in needed:
        if key not in table:
            raise InputError(f"{key} is missing.")


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def inline(value: Any) -> str:
    """A value as TOML on one line, as it could be typed. tomli-w gives each number a line."""
    if value is None:
        return "none"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(map(_assignment, value.items()))} }}"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").rstrip("\n")


def _assignment(pair: tuple[str, Any]) -> str:
    return f"{_key(pair[0])} = {inline(pair[1])}"


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")
