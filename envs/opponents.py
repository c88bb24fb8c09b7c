"""The agents that play inside an environment, episode after episode."""

import copy
import warnings
from collections.abc import Collection, Mapping
from weakref import WeakValueDictionary

from ..core import InputError
from .agent import Action, Agent
from .match import Match, is_learner
from .rules import Round, Rules, Thresholds

# By the id of each agent in an open environment. A match keeps its agents, and so their ids.
_PLAYING_IN: WeakValueDictionary[int, "EpisodicMatch"] = WeakValueDictionary()


class EpisodicMatch(Match):
    """An environment's match, which lasts until it is closed and shares no agent with another.

    An agent learns in place in the first open environment that is given it. Others play a copy.
    """

    def __init__(
        self, rules: Rules, agents: Mapping[str, Agent] | None, outside: Collection[int]
    ) -> None:
        super().__init__(rules, agents, outside)
        self._originals: dict[str, Agent] = {}  # of the copies that have yet to play, by seat
        self._seat_agents()

    def new_episode(self, seed: int | None) -> None:
        """Clear the memory, and tell the agents. They keep what they have learned."""
        self._keep_seats()
        if seed is not None:
            self.seed(seed)
        self.pasts = [self.rules.no_past]
        for seat, agent in self.agents.items():
            try:
                agent.new_episode(seed is not None)
            except Exception as error:
                raise self.fault(seat, error) from error

    def choose_thresholds(self, given: Mapping[int, Action] | None = None) -> list[Thresholds]:
        self._keep_seats()
        return super().choose_thresholds(given)

    def finish(self, cells: list[Thresholds], given: Action = None) -> list[Round]:
        self._keep_seats()
        return super().finish(cells, given)

    def close(self) -> None:
        """Let the agents release what they hold, and leave them free for another environment."""
        moved_on = self._moved_on()
        for seat, agent in self.agents.items():
            if _PLAYING_IN.get(id(agent)) is self:
                del _PLAYING_IN[id(agent)]
            if seat not in moved_on:
                agent.close()

    def _seat_agents(self) -> None:
        self._given = {name: self._claim(name, agent) for name, agent in self._given.items()}
        self.begin()
        self._seats = {at: getattr(agent, "seat", None) for at, agent in self.agents.items()}

    def _moved_on(self) -> list[int]:
        """The seats whose agents have since sat down elsewhere, as in a `run`."""
        agents = self.agents.items()
        return [at for at, agent in agents if getattr(agent, "seat", None) is not self._seats[at]]

    def _keep_seats(self) -> None:
        if self._given and self._moved_on():
            self._seat_agents()
        if self._originals:
            self._keep_or_drop_copies()

    def _keep_or_drop_copies(self) -> None:
        """A loop over `env = make(...)` drops each environment only after making the next."""
        originals, self._originals = self._originals, {}
        freed = {name: agent for name, agent in originals.items() if id(agent) not in _PLAYING_IN}
        for name, agent in originals.items():
            if name in freed:
                _PLAYING_IN.pop(id(self._given[name]), None)
                self._given[name].close()
            elif is_learner(agent):
                warnings.warn(f"{_taken(name, agent)}, so a copy of it learns here.", stacklevel=2)
        if freed:
            self._given |= freed
            self._seat_agents()

    def _claim(self, name: str, agent: Agent) -> Agent:
        """The agent itself if it is free, and otherwise a copy."""
        if _PLAYING_IN.get(id(agent), self) is not self:
            self._originals[name] = agent
            try:
                agent = copy.deepcopy(agent)
            except Exception as error:
                raise InputError(
                    f"{_taken(name, agent)}, and cannot be copied ({error}). Give each its own."
                ) from error
        _PLAYING_IN[id(agent)] = self
        return agent


def _taken(seat: str, agent: Agent) -> str:
    return f"{type(agent).__name__} ({seat}) is playing in another open environment"
