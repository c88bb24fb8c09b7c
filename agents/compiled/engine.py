"""Playing a match in the compiled loop, where its line-up allows."""

import numpy as np

from ...core.arrays import Ints, Records
from ...envs.agent import Agent, AgentError
from ...envs.backward import BackwardInduction
from ...envs.match import Match
from ...envs.recording import Play, PythonLoop, Statements
from ...envs.rules import Rules
from ..fixed import Fixed
from . import loop
from .learner import Tabular
from .state import MIND
from .store import point_to

_PLAY = ("act", "act_all", "learn", "answers", "strategy")


def is_compiled(agent: Agent) -> bool:
    """Whether the compiled loop would do all that this agent's own methods do."""
    kind = type(agent)
    if any(name in vars(agent) for name in _PLAY) or agent.games_at_once != 1:
        return False
    if not isinstance(agent, Tabular):
        return kind in (Fixed, BackwardInduction)
    return "rule" in vars(kind) and all(getattr(kind, at) is getattr(Tabular, at) for at in _PLAY)


def can_tabulate(rules: Rules) -> bool:
    """Whether every round's rewards can be looked up."""
    return rules.period is None and rules.game.fits_in_table


def can_play(match: Match) -> bool:
    """Whether a match that has begun can go on in the compiled loop."""
    agents = match.agents.values()
    if not (can_tabulate(match.rules) and all(map(is_compiled, agents))):
        return False
    return all(each.store().in_thousandths() for each in agents if isinstance(each, Tabular))


def loop_for(match: Match) -> "Engine | PythonLoop":
    """The fastest loop that can play a match that has begun."""
    return Engine(match) if can_play(match) else PythonLoop(match)


class Engine:
    """Plays the rounds of one phase, and leaves the match and its agents as `Match` would."""

    def __init__(self, match: Match) -> None:
        self._match, rules = match, match.rules
        hospitals = rules.hospitals
        self._learners = {
            seat: agent for seat, agent in match.agents.items() if isinstance(agent, Tabular)
        }
        self._others = np.zeros(hospitals + 1, MIND)
        self._strategies = np.zeros((hospitals, max(rules.capacities)))
        self._tables = np.zeros(1, loop.TABLE)
        table = self._tables[0]
        table["hospitals"], table["blind"] = hospitals, rules.blind
        table["capacities"][:hospitals], table["largest"] = rules.capacities, max(rules.capacities)
        table["minds"][: hospitals + 1] = [self._mind_of(seat) for seat in range(hospitals + 1)]
        past = match.pasts[0]
        table["remembered"], table["past"][: len(past)] = len(past), past
        table["shown"][hospitals : hospitals + len(past)] = past
        self._look_ups = _look_ups(rules, match.agents[hospitals]) | {
            "shelves": np.zeros((hospitals, loop.SHELVES, max(rules.capacities))),
            "labels": np.zeros((hospitals, loop.SHELVES), loop.LABEL),
        }
        for name, array in self._look_ups.items():
            table[name] = array.ctypes.data

    def play(self, out: Play, marks: Ints, said: Statements) -> None:
        """Fill `out` with rounds, and a row of `said` after as many as each of `marks`."""
        match, done = self._match, 0
        while done < len(out.rewards):
            for agent in self._learners.values():
                agent.store().make_room()
            try:
                done = loop.play(self._tables.ctypes.data, out, done, match.played, marks, said)
            except ValueError as error:
                names = ", ".join({type(each).__name__ for each in self._learners.values()})
                raise AgentError(f"One of {names} failed: {error}") from None
        match.played += done
        match.pasts = [tuple(self._tables[0]["past"][: len(match.pasts[0])].tolist())]
        for agent in self._learners.values():
            agent.revision = int(agent.store().mind["revision"])

    def _mind_of(self, seat: int) -> int:
        if seat in self._learners:
            return self._learners[seat].store().address
        mind, strategies = self._others[seat : seat + 1], self._strategies
        if seat < len(strategies) and (strategy := self._match.strategy(seat)) is not None:
            strategies[seat, : len(strategy)] = strategy
            mind["chances"], mind["opening"] = strategies[seat].ctypes.data, strategy.argmax()
            mind["count"] = len(strategy)
            mind["mixes"] = not self._match.agents[seat].stationary
            point_to(self._match.agents[seat].rng, mind)
        return mind.ctypes.data


def _look_ups(rules: Rules, distributor: Agent) -> dict[str, Records]:
    """The tables that score this distributor's rounds, by their names in `loop.TABLE`."""
    if not isinstance(distributor, Tabular):
        constant = rules.blind or isinstance(distributor, Fixed)
        unseen = rules.distributor_view(rules.no_past, None)
        return {"by_cell": rules.cell_table(tuple(distributor.act(unseen)) if constant else None)}
    tables = {"by_share": rules.share_table.entries}
    if rules.scenario.distributor_objective == "mean":
        tables["even_costs"] = rules.share_table.even_costs
    return tables
