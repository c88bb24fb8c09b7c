"""Keys that reach the same field of a scenario, of which only the last would count."""

from collections.abc import Iterable, Sequence

from ...core import InputError, Scenario
from ...core.scenarios.keys import HOSPITALS, steps_of


def check_each_counts(scenario: Scenario, keys: Sequence[str]) -> None:
    """Refuse a key that later ones undo. One hospital's may follow one for all, as an exception."""
    for place, key in enumerate(keys):
        later = {path: other for other in keys[place + 1 :] for path in _paths(scenario, other)}
        undone_by = [
            next((other for over, other in later.items() if path.startswith(over)), None)
            for path in _paths(scenario, key)
        ]
        if all(undone_by):
            raise InputError(f"{key} would have no effect, since {undone_by[0]} sets it again.")


def check_apart(scenario: Scenario, keys: Iterable[str], problem: str) -> None:
    """Refuse keys that reach one field, however they spell it, since only the last would count."""
    seen: dict[str, str] = {}
    for key in keys:
        paths = _paths(scenario, key)
        for path in paths:
            for other_path, other in seen.items():
                if path.startswith(other_path) or other_path.startswith(path):
                    raise InputError(f"{other} and {key} set the same field. {problem}")
        seen |= dict.fromkeys(paths, key)


def _paths(scenario: Scenario, key: str) -> list[str]:
    """What a key sets, with hospitals by number and a dot after every step."""
    steps = steps_of(key, [hospital.name for hospital in scenario.hospitals])
    if steps[:2] != [HOSPITALS, "*"]:
        return [".".join([*steps, ""])]
    return [".".join([HOSPITALS, str(at), *steps[2:], ""]) for at in range(len(scenario.hospitals))]
