"""Who sits where: agents given as instances, classes or names."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from ...agents import Agent, make_agent
from ...agents.catalogue import name_of
from ...agents.importing import import_object, own_traceback
from ...core import InputError, Measures, Scenario
from ...core.errors import check_choice
from ...envs.rules import seat_called, seat_names

Player = Agent | Callable[[], Agent] | str
Lineup = Player | Mapping[str, Player]
ALL_HOSPITALS = "hospitals"
UNFILLED = "backward-induction"


def by_seat(lineup: Lineup | None, scenario: Scenario) -> dict[str, Player]:
    """A player for each filled seat. An instance that must fill several is copied."""
    seats = seat_names(len(scenario.hospitals))
    if lineup is not None and not isinstance(lineup, Mapping):
        lineup = {ALL_HOSPITALS: lineup, seats[-1]: copy.deepcopy(lineup)}
    given: dict[str, Player] = {}
    typed: dict[str, str] = {}
    for name, player in (lineup or {}).items():
        if (seat := _seat_called(name, scenario)) in given:
            raise InputError(f"The seat {seat} is given twice, as {typed[seat]} and as {name}.")
        given[seat], typed[seat] = player, name
    if (shared := given.pop(ALL_HOSPITALS, None)) is not None:
        given = {seat: copy.deepcopy(shared) for seat in seats[:-1]} | given
    return {seat: given[seat] for seat in seats if given.get(seat, UNFILLED) != UNFILLED}


def _seat_called(name: str, scenario: Scenario) -> str:
    """A seat, from its own name or its hospital's."""
    seats = [*seat_names(len(scenario.hospitals)), ALL_HOSPITALS]
    seat = name if name == ALL_HOSPITALS else seat_called(name, scenario)
    check_choice("The seat", seat, [*seats, *scenario.names])
    return seat


def build(player: Player) -> Agent:
    """The agent itself, or a new one from its name or class."""
    if isinstance(player, str):
        return make_agent(player)
    agent = player if isinstance(player, Agent) or not callable(player) else player()
    if not isinstance(agent, Agent):
        raise InputError(f"{player!r} must be an Agent, a subclass of Agent, or an agent's name.")
    return agent


def names_of(players: Mapping[str, Player], seats: Sequence[str]) -> dict[str, str]:
    """The name of the player in every seat."""
    named = {
        seat: each if isinstance(each, str) else name_of(build(each))
        for seat, each in players.items()
    }
    return {seat: named.get(seat, UNFILLED) for seat in seats}


def label_of(names: Mapping[str, str]) -> str:
    """A line-up in a few words."""
    *hospitals, distributor = names.values()
    label = hospitals[0] if len(set(hospitals)) == 1 else " vs ".join(hospitals)
    return label if distributor in (label, UNFILLED) else f"{label} + {distributor}"


class Entry(NamedTuple):
    """A line-up: the name and the player in each seat."""

    names: dict[str, str]
    players: dict[str, Player]


def labelled(agents: Sequence[Lineup] | Lineup, scenario: Scenario) -> dict[str, Entry]:
    """Each line-up under a label of its own. An unknown agent is refused here, before play."""
    listed = agents if isinstance(agents, Sequence) and not isinstance(agents, str) else [agents]
    if not listed:
        raise InputError("agents is empty, so there is nothing to compare.")
    seats = seat_names(len(scenario.hospitals))
    entries: dict[str, Entry] = {}
    for lineup in listed:
        players = by_seat(lineup, scenario)
        for player in players.values():
            build(player)
        label = label_of(names := names_of(players, seats))
        entries[f"{label} ({len(entries) + 1})" if label in entries else label] = Entry(
            names, players
        )
    return entries


class NamedModel:
    """A user's hospital model by its "file.py:function" name, which other processes can load."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    @cached_property
    def _function(self) -> Any:
        return import_object(self.__name__)

    def __call__(
        self, scenario: Scenario, hospital: int, threshold: int, ambulance_rate: float
    ) -> Measures:
        function = self._function
        try:
            measures: Measures = function(scenario, hospital, threshold, ambulance_rate)
        except Exception as error:
            raise InputError(
                f"The model {self.__name__} failed:\n{own_traceback(error, 1)}"
            ) from error
        return measures

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedModel, (self.__name__,)
