"""From what was typed to what the Python interface takes."""

import itertools
import re
import shlex
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ...core import Game, InputError, Scenario, load_scenario
from ...core.counts import parse_count
from ...core.text import parse_value

if TYPE_CHECKING:
    from ...envs.rules import Options


def pairs(flag: str, texts: Iterable[str] | None, form: str = "KEY=VALUE") -> dict[str, str]:
    """Each KEY=VALUE of a repeated option."""
    found: dict[str, str] = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise InputError(f"{flag} is {text!r}, but must be {form}.")
        if key in found:
            raise InputError(f"{flag} gives {key} twice.")
        found[key] = value
    return found


def fields(flag: str, texts: Iterable[str] | None, form: str = "KEY=VALUE") -> dict[str, Any]:
    """The same, with values read as a scenario's are. A name stays text."""
    given = pairs(flag, texts, form)
    return {
        key: text if key.endswith(".name") else parse_value(text) for key, text in given.items()
    }


def scenario_of(source: str, settings: list[str] | None) -> Scenario:
    """The scenario after each --set."""
    return load_scenario(source).changed(fields("--set", settings))


def game_of(source: str, settings: list[str] | None, model: str | None) -> Game | Scenario:
    """The same, joined to the --model if there is one."""
    if model is None:
        return scenario_of(source, settings)
    from ..runs.lineups import NamedModel

    return Game(scenario_of(source, settings), NamedModel(model))


def numbers(flag: str, text: str | None) -> list[Any] | None:
    """A list of numbers separated by commas."""
    if text is None:
        return None
    values = [parse_value(part) for part in text.strip("()[] ").split(",")]
    if not all(type(value) in (int, float) for value in values):
        raise InputError(f"{flag} is {text!r}, but must be numbers separated by commas.")
    return values


def schedule(texts: list[str] | None) -> dict[int, dict[str, Any]]:
    """Each --change, by its round."""
    grouped: dict[int, list[str]] = {}
    for text in texts or ():
        # A round is one number, so its digits may be grouped in any way, as in 1,00,000.
        match = re.fullmatch(r"\s*(\d[\d_,]*|[^:,]+)\s*:(.+=.+)", text)
        if not match or (at := parse_count(re.sub("[_,]", "", match[1]))) is None:
            raise InputError(
                f"--change is {text!r}, but must be ROUND:KEY=VALUE, such as 5000:target_time=3."
            )
        grouped.setdefault(at, []).append(match[2])
    return {at: fields("--change", changes) for at, changes in grouped.items()}


def lineups(
    agents: list[str] | None,
    hospitals: list[str] | None,
    distributor: list[str] | None,
    seats: list[str] | None,
) -> list[dict[str, str]]:
    """Every combination of the learners named. The more specific option wins a seat."""
    if agents and hospitals and distributor:
        raise InputError("--hospitals and --distributor fill every seat, so --agents has none.")
    choices = [
        [dict.fromkeys(("hospitals", "distributor"), name) for name in agents or ()],
        [{"hospitals": name} for name in hospitals or ()],
        [{"distributor": name} for name in distributor or ()],
        [pairs("--seat", seats, "SEAT=NAME")] if seats else [],
    ]
    combinations = itertools.product(*filter(None, choices)) if any(choices) else ()
    return [{seat: name for part in parts for seat, name in part.items()} for parts in combinations]


def rule_options(memory: int, blind: bool, period: float | None) -> "Options":
    """The options of the rules that differ from their defaults."""
    options: Options = {"memory": memory} if memory else {}
    if blind:
        options["blind"] = True
    if period is not None:
        options["period"] = period
    return options


def command_line() -> str:
    """The command as it was typed."""
    return shlex.join(["ambugym", *sys.argv[1:]])
