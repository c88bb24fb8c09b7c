"""A player that never changes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core import InputError
from ..core.arrays import Floats, Ints
from ..core.errors import check_count, check_number
from ..envs.agent import Action, Agent


class Fixed(Agent):
    """Always plays `threshold` as a hospital, or `split` (shares that add up to 1) as distributor."""

    learning = False
    stationary = True
    rounds_needed = 1_000
    revision = 0

    def __init__(self, threshold: int | None = None, split: Sequence[float] | None = None) -> None:
        if threshold is None and split is None:
            raise InputError("Fixed needs a threshold, such as 3, or a split, such as [0.9, 0.1].")
        self.threshold = None if threshold is None else check_count("threshold", threshold)
        self.split = None
        if split is not None:
            self.split = tuple(check_number("A share", part, high=1) for part in np.ravel(split))
            if not math.isclose(sum(self.split), 1, abs_tol=1e-6):
                raise InputError(f"split adds up to {sum(self.split):g}, but must add up to 1.")

    def start(self) -> None:
        capacities, hospital = self.seat.scenario.capacities, self.seat.hospital
        if hospital is not None:
            self._action: Action = check_count("threshold", self.threshold, 1, capacities[hospital]) - 1
        elif self.split is None or len(self.split) != len(capacities):
            raise InputError(f"split is {self.split}, but needs {len(capacities)} shares.")
        else:
            self._action = self.split

    def act(self, observation: Ints) -> Action:
        return self._action

    def answers(self, observations: Ints) -> Floats:
        return np.tile(self._action, (len(observations), 1))

    def state(self) -> dict[str, Any]:
        return {}

    def restore(self, state: Mapping[str, Any]) -> None:
        """There is nothing learned to take back."""
