"""One word for how a phase of play ended, and the reason. It judges every seat."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.games.outcome import Strategies
from ....core.games.strategies import pure_strategies
from ....core.games.ties import Tie
from ....envs.match import Match
from ....envs.rules import DISTRIBUTOR
from .checkpoints import Checkpoints
from .final_play import SPLIT_TOLERANCE, FinalPlay
from .nearness import is_equilibrium, likeliest, misfit, mixed_nearby, moved, without_exploration
from .patterns import EXPLORATION, frequencies

Verdict = Literal["equilibrium", "moving", "cycling", "cooperating", "elsewhere"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

_FEWEST_ROUNDS = 20  # in fewer, a coin can pass for a choice
_NEAR_MIXED = 0.05  # of probability
_FEWEST_FOR_MIXED = 400  # rounds, from which that is at least two standard errors
_CLEARLY_MORE = 0.01  # of a hospital's payoff range
_COST_TIE = 1e-9  # of the distributor's reward
_STILL_EXPLORING = 0.01  # of rounds
_CATCHING_UP = 0.01  # of the lead over a better threshold, lost in the last quarter
_SHIFT = 0.005  # of a share


class Ruling(NamedTuple):
    """A verdict, its reason in a sentence, and the seats that would gain by changing."""

    verdict: Verdict
    reason: str
    would_gain: tuple[str, ...] = ()


class Judge:
    """Rules on one phase. It reads the solved game, which no learner ever sees.

    Attributes:
        strategies: Those of the final play.
        split_errors: For each row of the final play, its distance from the exact reply.
        equilibrium: The one that the hospitals play, without their exploration, or None.
    """

    def __init__(
        self, match: Match, final: FinalPlay, checkpoints: Checkpoints, ties: Sequence[Tie]
    ) -> None:
        self._match, self._final, self._ties = match, final, ties
        self._game = game = match.rules.game
        self._checkpoints, self._rounds = checkpoints, int(checkpoints.rounds[-1])
        self.strategies = final.plays.strategies(game.capacities)
        self._meant = self._without_exploration(self.strategies)
        self._replies = game.splits(final.plays.cells)
        self.split_errors = np.abs(final.plays.splits - self._replies).max(axis=1)
        self.equilibrium = self._pure_equilibrium() or self._mixed_equilibrium()

    def rule(self, averages: Strategies) -> Ruling:
        """The verdict, given the hospitals' frequencies over the whole phase."""
        if reason := self._too_early():
            return Ruling("moving", reason)
        if self.equilibrium and self._distributor_replies():
            return Ruling("equilibrium", "Every seat plays its part of an equilibrium.")
        if reason := self._experiments_echo():
            return Ruling("moving", reason)
        if not self._final.cycles and (reason := self._drift()):
            return Ruling("moving", reason)
        if self._beats_every_equilibrium():
            how = "goes round a cycle that pays" if self._final.cycles else "rests where it pays"
            return Ruling("cooperating", f"Play {how} every hospital more than any equilibrium.")
        if self._final.cycles:
            near = "near a" if self._near_mixed(averages) else "not near any"
            reason = f"Play keeps going round. Its time average is {near} mixed equilibrium."
            return Ruling("cycling", reason)
        gains = self._gains()
        return Ruling("elsewhere", f"Play is at rest. {' '.join(gains.values())}", tuple(gains))

    def _too_early(self) -> str | None:
        agents = self._match.agents
        for seat, agent in agents.items():
            if agent.learning and (reason := agent.why_untrained()):
                return f"{self._name(seat)} {reason}"
        known = self._final.sampled is None and not any(map(self._match.learns, agents))
        if self._rounds < _FEWEST_ROUNDS and not (known or self._match.stationary):
            return f"It takes {_FEWEST_ROUNDS} rounds or more to judge play."
        return None

    def _pure_equilibrium(self) -> Strategies | None:
        """The pure one, or mixture of tied ones, that was played all through the last quarter."""
        game, rounds = self._game, self._final.rounds
        played = self._without_exploration(tuple(map(frequencies, rounds.T, game.capacities)))
        stood = [own[self._checkpoints.last_quarter] for own in self._checkpoints.strategies]
        visited = set(zip(*(own.argmax(axis=1) + 1 for own in stood), strict=True))
        profiles = [self._meant, played]
        profiles += [pure_strategies(cell, game.capacities) for cell in visited]
        if not all(is_equilibrium(game, each) for each in profiles):
            return None
        # Play may have left it in the very last rounds.
        latest = zip(played, rounds[-_FEWEST_ROUNDS:].T, strict=True)
        stayed = all((own[last - 1] > 0).mean() > 0.5 for own, last in latest)
        return self._meant if stayed else None

    def _mixed_equilibrium(self) -> Strategies | None:
        final = self._final
        if final.cycles or not final.steady:
            return None
        mixes = max(own.max() < 1 for own in self.strategies)
        if final.sampled is None and mixes and is_equilibrium(self._game, self.strategies):
            return self.strategies
        enough_rounds = final.sampled is None or final.sampled >= _FEWEST_FOR_MIXED
        nearest, off_by = self._nearest_mixed
        return nearest if enough_rounds and off_by <= _NEAR_MIXED else None

    @cached_property
    def _nearest_mixed(self) -> tuple[Strategies | None, float]:
        """The mixed equilibrium that best fits the final play, and its `misfit`."""
        nearby = mixed_nearby(self._game, self.strategies, self._ties)
        fits = [(each, misfit(self.strategies, each, self._final.sampled)) for each in nearby]
        return min(fits, key=lambda fit: fit[1], default=(None, math.inf))

    def _without_exploration(self, strategies: Strategies) -> Strategies:
        """A departure that is made like clockwork is no exploration."""
        pairs = zip(strategies, self._final.clockwork, strict=True)
        return tuple(own if exact else without_exploration(own) for own, exact in pairs)

    def _distributor_replies(self) -> bool:
        """Whether it gives its exact reply, or one as good, to the thresholds that are meant."""
        plays, meant = self._final.plays, self._rows_meant()
        close = self.split_errors <= SPLIT_TOLERANCE
        if not close[meant].all():
            earned = self._match.rules.score(plays.cells, plays.splits)[0][:, -1]
            best = self._match.rules.score(plays.cells, self._replies)[0][:, -1]
            close |= earned >= best - _COST_TIE
        return bool(plays.chances[meant & ~close].sum() <= EXPLORATION * plays.chances[meant].sum())

    def _rows_meant(self) -> Flags:
        """The rows of the final play in which no hospital is experimenting."""
        pairs = zip(self._meant, self._final.plays.cells.T, strict=True)
        return np.asarray(np.all([own[played - 1] > 0 for own, played in pairs], axis=0))

    def _experiments_echo(self) -> str | None:
        """Players who answer each other's experiments go round, but that is no cycle of theirs."""
        final, match = self._final, self._match
        if any(final.clockwork):
            return None
        for hospital in range(match.rules.hospitals):
            states = match.learns(hospital) and match.strategy(hospital) is not None
            explores = states and final.exploring[hospital] > EXPLORATION
            if explores and (match.rules.memory or (final.cycles and self._is_young(hospital))):
                return f"{self._name(hospital)} is still exploring."
        return None

    def _is_young(self, seat: int) -> bool:
        """Whether an agent has had fewer rounds than it asks for."""
        agent = self._match.agents[seat]
        return self._rounds < agent.rounds_in(agent.seat)

    def _drift(self) -> str | None:
        """Why more rounds may change the end, if they may."""
        final, match = self._final, self._match
        only_just = not self.equilibrium and is_equilibrium(self._game, self._meant)
        if only_just or not final.steady:
            return "Play was still changing in the last quarter of the rounds."
        mixes = min(own.max() for own in self.strategies) < 1
        if mixes and final.sampled and not self.equilibrium:
            three_standard_errors = 1.5 / math.sqrt(final.sampled)
            if self._nearest_mixed[1] <= max(three_standard_errors, _NEAR_MIXED):
                return "There are too few rounds to tell this play from a mixed equilibrium."
        for seat in match.agents:
            early = self._is_young(seat) or not final.long_steady
            if match.learns(seat) and early and final.exploring[seat] > _STILL_EXPLORING:
                return f"{self._name(seat)} is still exploring."
        for hospital in range(match.rules.hospitals):
            if match.learns(hospital) and (better := self._catching_up(hospital)):
                return f"{self._name(hospital)} is coming round to threshold {better}."
        said = self._checkpoints.said.part(self._checkpoints.last_quarter)
        answers = said.answers[(said.cells == said.cells[-1]).all(axis=1)]
        shifting = match.learns(match.rules.hospitals) and np.ptp(answers, axis=0).max() > _SHIFT
        if shifting and not self._distributor_replies():
            return "The distributor is still changing its split."
        return None

    def _catching_up(self, hospital: int) -> int | None:
        """A threshold that pays more, and that is gaining in the hospital's own beliefs."""
        before, now = self._checkpoints.beliefs[0], self._checkpoints.beliefs[-1]
        old, new = before.scores[hospital], now.scores[hospital]
        if old is None or new is None or before.past != now.past:
            return None
        game, strategy = self._game, self.strategies[hospital]
        cells = game.deviations(hospital, np.array([likeliest(self.strategies)]))
        own, shares = cells[:, hospital], self._match.answers(now.past, cells)[:, hospital]
        payoffs = game.payoffs(hospital, own, game.rows(hospital, own, shares))
        better = payoffs > payoffs @ self._meant[hospital] + game.tolerances[hospital]
        with np.errstate(invalid="ignore"):  # a threshold never tried has no finite score
            old_lead, new_lead = _lead(old, strategy), _lead(new, strategy)
            gaining = better & (old_lead - new_lead > _CATCHING_UP * np.abs(old_lead))
        return int(np.where(gaining, payoffs, -np.inf).argmax()) + 1 if gaining.any() else None

    def _beats_every_equilibrium(self) -> bool:
        rules, final = self._match.rules, self._final
        by_row = rules.score(final.plays.cells, final.plays.splits)[0][:, :-1]
        payoffs, margin = final.plays.chances @ by_row, _CLEARLY_MORE * self._game.payoff_ranges
        if final.sampled and not any(final.clockwork):  # three standard errors of random play
            margin += 3 * np.sqrt(final.plays.chances @ (by_row - payoffs) ** 2 / final.sampled)
        best = np.max([each.payoffs for each in rules.solution.equilibria], axis=0)
        return bool((payoffs > best + margin).all())

    def _near_mixed(self, averages: Strategies) -> bool:
        nearby = mixed_nearby(self._game, averages, self._ties)
        return any(moved(averages, each) < _NEAR_MIXED for each in nearby)

    def _gains(self) -> dict[str, str]:
        """A sentence for each seat that would gain by changing."""
        game, gains = self._game, {}
        others = self._meant
        if not game.fits_in_table:
            others = pure_strategies(likeliest(others), game.capacities)
        for hospital, own in enumerate(() if self.equilibrium else self._meant):
            payoffs = game.expected_payoffs(hospital, others)
            if own @ (payoffs.max() - payoffs) > game.tolerances[hospital]:
                words = f"{self._name(hospital)} would gain by playing {payoffs.argmax() + 1}."
                gains[self._match.rules.seats[hospital]] = words
        if not self._distributor_replies():
            error = self._final.plays.chances @ self.split_errors
            gains[DISTRIBUTOR] = f"The distributor is {error:.3f} from its exact reply."
        return gains

    def _name(self, seat: int) -> str:
        return (*self._game.scenario.names, "The distributor")[seat]


def _lead(scores: Floats, strategy: Floats) -> Floats:
    """How far the thresholds in use are ahead of each threshold, by an agent's own scores."""
    used = strategy > 0
    return np.asarray(strategy[used] @ scores[used] - scores)
