"""Scenario files, and the built-in scenarios."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ..errors import InputError, check_count, suggest
from ..text import read_toml
from .scenario import Scenario

FORMAT_VERSION = 1
BUILT_IN = ("busy", "calm", "city", "region", "dilemma")
_MAX_FILE_BYTES = 20_000_000

ScenarioLike = Scenario | str | os.PathLike[str]


def load_scenario(source: ScenarioLike) -> Scenario:
    """A scenario from a built-in name (busy, calm, city, region, dilemma) or a TOML file's path.

    A `Scenario` is returned as it is. Files may be UTF-8, UTF-16 or a Windows code page
    that their words make clear.
    """
    if isinstance(source, Scenario):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"scenario is {source!r}, but must be a Scenario, a name or a path.")
    if source in BUILT_IN:
        source = Path(__file__).with_name(f"{source}.toml")
    path = Path(source)
    if not path.exists():
        raise InputError(
            f"scenario {str(source)!r} is neither a file nor a built-in name. "
            + suggest(str(source), BUILT_IN)
        )
    data = read_toml(path, _MAX_FILE_BYTES)
    try:
        return from_dict(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def from_dict(data: Mapping[str, Any]) -> Scenario:
    """A scenario from the content of a file. A file with no `format_version` has version 1."""
    fields = dict(data)
    check_format_version(fields.pop("format_version", 1), FORMAT_VERSION, "scenario")
    return Scenario(**fields)


def check_format_version(found: object, supported: int, kind: str) -> None:
    """Refuse stored data that a later release wrote."""
    if check_count("format_version", found) > supported:
        raise InputError(
            f"format_version is {found!r}, but this release reads {kind} files up to version "
            f"{supported}. Upgrade ambugym."
        )


def to_toml(scenario: Scenario) -> str:
    """The text of a file that loads as `scenario`."""
    return tomli_w.dumps({"format_version": FORMAT_VERSION, **scenario.to_dict()})
