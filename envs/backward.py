"""The player of a seat that nobody fills."""

import numpy as np

from ..core.arrays import Floats, Ints
from .agent import Action, Agent
from .rules import Rules


class BackwardInduction(Agent):
    """A hospital plays its part of the first equilibrium; the distributor plays its exact reply.

    A blind distributor plays the split of that equilibrium.
    """

    learning = False
    rounds_needed = 1
    revision = 0

    def __init__(self, rules: Rules) -> None:
        self._rules = rules

    def start(self) -> None:
        hospital = self.seat.hospital
        if hospital is not None:
            self._strategy = self._rules.solution.equilibria[0].strategies[hospital]
            self._likeliest = int(self._strategy.argmax())
            running_total = self._strategy.cumsum()
            self._cumulative = running_total / running_total[-1]
        self.stationary = hospital is None or bool(self._strategy.max() == 1)

    def act(self, observation: Ints) -> Action:
        if self.seat.hospital is None:
            return tuple(self.answers(observation[None])[0].tolist())
        if self.stationary:
            return self._likeliest
        # This is the draw that `rng.choice` makes, without its checks on every round.
        return int(self._cumulative.searchsorted(self.rng.random(), "right"))

    def strategy(self, observation: Ints) -> Floats:
        return self._strategy

    def answers(self, observations: Ints) -> Floats:
        rules = self._rules
        if rules.blind:
            return np.tile(rules.solution.equilibria[0].split, (len(observations), 1))
        return rules.game.splits(observations[:, : rules.hospitals])
