"""Agents at the table: asks them to act, scores each round by the rules, and tells them of it."""

import copy
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from functools import partial

import numpy as np

from ..core import InputError
from ..core.arrays import Floats, Ints
from ..core.errors import check_choice
from ..core.games.outcome import check_strategies
from .actions import to_splits, to_threshold
from .agent import Action, Agent, AgentError, Feedback, blame
from .backward import BackwardInduction
from .rules import Memo, Past, Round, Rules, Thresholds, seat_called


class Match:
    """One or more games played side by side by the same agents.

    The caller plays the `outside` seats. Any other seat without an agent plays backward induction.
    """

    def __init__(
        self,
        rules: Rules,
        agents: Mapping[str, Agent] | None,
        outside: Collection[int] = (),
        *,
        games: int = 1,
        rounds: int | None = None,
        changing: bool = False,
    ) -> None:
        self._given = _checked(rules, agents or {}, outside)
        self._outside = outside
        self._rounds, self._changing = rounds, changing
        self.played = 0
        self.last_seed: int | None = None
        self.pasts = [rules.no_past] * games
        self.agents: dict[int, Agent] = {}
        self._rngs = [np.random.default_rng() for _ in range(len(rules.seats) + 1)]
        self.rules = rules

    def seed(self, seed: int | None) -> None:
        """Give every seat, and the simulated noise, a generator of its own."""
        self.last_seed = seed
        self._rngs = np.random.default_rng(seed).spawn(len(self._rngs))
        for index, agent in self.agents.items():
            agent.rng = self._rngs[index]

    def begin(self, rules: Rules | None = None) -> None:
        """Seat the agents, under new rules if they are given. They keep what they have learned."""
        self.rules = rules = rules or self.rules
        self._alternatives: Memo[tuple[int | None, Floats]] = Memo()
        self._views: Memo[Ints] = Memo()
        limits = rules.capacities * rules.memory
        self.pasts = [tuple(map(min, past, limits)) for past in self.pasts]
        for index, name in enumerate(rules.seats):
            if index not in self._outside:
                self.agents[index] = agent = self._given.get(name) or BackwardInduction(rules)
                try:
                    agent.sit(rules.seat(index, self._rounds, self._changing), self._rngs[index])
                except Exception as error:
                    raise blame(agent, name, "on taking its seat", error) from error
        self._learners = [(at, agent) for at, agent in self.agents.items() if self.learns(at)]

    def learns(self, seat: int) -> bool:
        """Whether the agent in a seat takes in the results of rounds."""
        return is_learner(self.agents[seat])

    def close(self) -> None:
        """Let every agent release what it holds."""
        with ExitStack() as stack:
            for agent in self.agents.values():
                stack.callback(agent.close)

    @property
    def stationary(self) -> bool:
        """Whether a round follows from the outside actions alone, so that it can be looked up."""
        return self.rules.period is None and all(each.stationary for each in self.agents.values())

    @property
    def states_answers(self) -> bool:
        """Whether the distributor says what it would do without exploring."""
        return type(self.agents[self.rules.hospitals]).answers is not Agent.answers

    def choose_thresholds(self, given: Mapping[int, Action] | None = None) -> list[Thresholds]:
        """The hospitals move, none seeing another's choice. `given` holds the outside actions."""
        self._hospital_views = views = list(map(self._view, self.pasts))
        columns = []
        for index, capacity in enumerate(self.rules.capacities):
            try:
                agent = self.agents.get(index)
                actions = agent.act_all(views) if agent else [(given or {})[index]]
                columns.append([to_threshold(action, capacity) for action in actions])
            except Exception as error:
                raise self.fault(index, error) from error
        return list(zip(*columns, strict=True))

    def finish(self, cells: list[Thresholds], given: Action = None) -> list[Round]:
        """The distributor moves, the round is scored, and the learners hear of it."""
        rules, pasts = self.rules, self.pasts
        last, alternatives = rules.hospitals, self.alternatives
        views = list(map(self._view, pasts, cells))
        try:
            agent = self.agents.get(last)
            actions = agent.act_all(views) if agent else [given]
            if len(cells) == 1:
                splits = [rules.split_of(actions[0])]
            else:
                splits = list(map(tuple, to_splits(actions, last).tolist()))
        except Exception as error:
            raise self.fault(last, error) from error
        if len(cells) == 1 or rules.period:
            rounds = [
                rules.play(cell, split, rules.draw_noise(self._rngs[-1]))
                for cell, split in zip(cells, splits, strict=True)
            ]
        else:
            rounds = rules.play_all(cells, splits)
        if rules.memory:
            self.pasts = list(map(rules.remember, pasts, cells))

        for game, (cell, split, _, rewards, noise) in enumerate(rounds):
            past, number = pasts[game], self.played + 1
            before = self._hospital_views[game]
            after = self._view(self.pasts[game]) if rules.memory else before
            for index, learner in self._learners:
                what_if = partial(alternatives, index, past, noise)
                if index < last:
                    seen, action, following = before, cell[index] - 1, after
                else:
                    seen, action, following = views[game], actions[game], None
                feedback = Feedback(
                    seen, action, rewards[index], following, number, cell, split, what_if
                )
                try:
                    learner.learn(feedback)
                except Exception as error:
                    raise self.fault(index, error) from error
            self.played = number
        return rounds

    def strategy(self, hospital: int, past: Past | None = None) -> Floats | None:
        """The strategy that a hospital says it has now, or after `past`, if it says."""
        agent, capacity = self.agents[hospital], self.rules.capacities[hospital]
        view = self._view(self.pasts[0] if past is None else past)
        try:
            strategy = agent.strategy(view)
            if strategy is None and agent.stationary:
                strategy = np.eye(1, capacity, to_threshold(agent.act(view), capacity) - 1)[0]
            return None if strategy is None else check_strategies([strategy], [capacity])[0].copy()
        except Exception as error:
            raise self.fault(hospital, error) from error

    def beliefs(self, hospital: int) -> Floats | None:
        """A hospital's own scores for its thresholds now, if it gives them."""
        try:
            scores = self.agents[hospital].belief_scores(self._view(self.pasts[0]))
            capacity = self.rules.capacities[hospital]
            return None if scores is None else np.array(scores, float).reshape(capacity)
        except Exception as error:
            raise self.fault(hospital, error) from error

    def answers(self, past: Past | Ints, cells: Ints) -> Floats:
        """The present answer of the distributor that is playing, to each row of thresholds.

        `past` is the memory for them all, or has a row for each.
        """
        rules = self.rules
        if rules.hospitals not in self.agents:
            raise InputError(
                "it asked what other thresholds would have earned, which the environment cannot "
                "know while you play the distributor. Use opponents that learn from rewards "
                "alone, such as QLearning, or train with ambugym.experiments.run."
            )
        pasts = np.full((len(cells), len(rules.no_past)), past, np.int64)
        views = rules.distributor_views(pasts, cells)
        try:
            return to_splits(self.agents[rules.hospitals].answers(views), rules.hospitals)
        except Exception as error:
            raise self.fault(rules.hospitals, error) from error

    def alternatives(
        self, seat: int, past: Past, noise: int | None, cell: Thresholds, splits: Floats | None
    ) -> Floats:
        """What a seat's other actions would have earned; see `Feedback.alternatives`."""
        rules, hospital = self.rules, seat < self.rules.hospitals
        if hospital == (splits is not None):
            raise InputError("alternatives takes splits from the distributor, and from it alone.")
        if splits is None:
            key: object = (seat, cell[:seat], cell[seat + 1 :], past, noise)
            revision = getattr(self.agents.get(rules.hospitals), "revision", None)
        else:
            splits = np.asarray(splits, float)
            key, revision = (cell, noise, splits.tobytes()), 0
        known = self._alternatives.get(key)
        if known is not None and revision is not None and known[0] == revision:
            return known[1]
        if splits is None:
            cells = rules.game.deviations(seat, np.array([cell]))
            shares = self.answers(past, cells)[:, seat]
            rewards = rules.hospital_rewards(seat, cells[:, seat], shares, noise)
        else:
            splits = to_splits(splits, rules.hospitals)
            rewards = rules.score(np.tile(cell, (len(splits), 1)), splits, noise)[1][:, -1].copy()
        rewards.flags.writeable = False
        return self._alternatives.keep(key, (revision, rewards))[1]

    def fault(self, seat: int, error: Exception) -> AgentError:
        """An error that names the player in `seat` and the round."""
        if isinstance(error, AgentError):  # another agent's, met while answering this one
            return AgentError(str(error))
        name, when = self.rules.seats[seat], f"in round {self.played + 1}"
        if seat in self.agents:
            return blame(self.agents[seat], name, when, error)
        return AgentError(f"{name} failed {when}: {error}")

    def _view(self, past: Past, cell: Thresholds | None = None) -> Ints:
        """A read-only observation: a hospital's, or the distributor's if `cell` is given."""
        if (view := self._views.get((past, cell))) is None:
            rules = self.rules
            view = rules.hospital_view(past) if cell is None else rules.distributor_view(past, cell)
            view.flags.writeable = False
            self._views.keep((past, cell), view)
        return view


def is_learner(agent: Agent) -> bool:
    """Whether an agent takes in the results of rounds."""
    return agent.learning and type(agent).learn is not Agent.learn


def _checked(
    rules: Rules, agents: Mapping[str, Agent], outside: Collection[int]
) -> dict[str, Agent]:
    if not isinstance(agents, Mapping):
        raise InputError(f"Agents must be given as {{seat: agent}}, not as {agents!r}.")
    free: Sequence[str] = [name for index, name in enumerate(rules.seats) if index not in outside]
    seated: dict[str, Agent] = {}
    for typed, agent in agents.items():
        check_choice("The seat", name := seat_called(typed, rules.scenario), free)
        if name in seated:
            raise InputError(f"The seat {name} is given twice, by its own name and its hospital's.")
        if not isinstance(agent, Agent):
            raise InputError(f"{name} is {agent!r}, but must be an instance of an Agent class.")
        if any(agent is other for other in seated.values()):
            if not agent.stationary:
                raise InputError(f"{name} has the same agent as another seat. Give each its own.")
            agent = copy.deepcopy(agent)
        seated[name] = agent
    return seated
