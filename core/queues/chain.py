"""Continuous-time Markov chains on finitely many states."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Floats, Ints
from ..errors import InputError, check_count, check_number
from . import elimination
from .evolution import check_times, evolve

MAX_STATES = 2_000_000


class Chain:
    """A Markov chain, from its generator (dense or sparse) and, optionally, its states' names.

    Without names, states count from 0. Arrays of results follow the order of `states`.
    """

    def __init__(self, generator: Any, states: Sequence[Hashable] | None = None) -> None:
        self._rates = _checked_rates(generator)
        size = self._rates.shape[0]
        self.states: Sequence[Any] = range(size) if states is None else tuple(states)
        if not len(self._places) == len(self.states) == size:
            raise InputError(f"states must be {size} different names, one for each row.")

    @classmethod
    def from_moves(
        cls,
        start: Hashable,
        moves: Callable[[Any], Iterable[tuple[Any, float]] | Mapping[Any, float]],
        max_states: int = 500_000,
    ) -> "Chain":
        """The states reachable from `start`, where `moves(state)` gives (next state, rate)."""
        check_count("max_states", max_states, high=MAX_STATES)
        states, places = [start], {start: 0}
        sources, targets, rates = [], [], []
        for place, state in enumerate(states):
            found = moves(state)
            for target, rate in found.items() if isinstance(found, Mapping) else found:
                if type(rate) is not float or not 0 <= rate < math.inf:
                    rate = check_number(f"The rate from {state!r} to {target!r}", rate)
                if rate and target != state:
                    if places.setdefault(target, len(states)) == len(states):
                        states.append(target)
                    sources.append(place)
                    targets.append(places[target])
                    rates.append(rate)
            if len(states) > max_states:
                raise InputError(
                    f"More than {max_states:,} states can be reached. Bound the queue in moves, "
                    "or raise max_states."
                )
        matrix = sparse.csr_array((rates, (sources, targets)), (len(states),) * 2, float)
        return cls(generator_of(matrix), states)

    @property
    def generator(self) -> Any:
        """The generator, as a SciPy sparse array."""
        return generator_of(self._rates)

    def stationary(self) -> Floats:
        """The long-run probability of each state. The chain must have one closed class."""
        labels, closed = self._classes
        if len(closed) > 1:
            first, second = (self.states[int(np.argmax(labels == label))] for label in closed[:2])
            raise InputError(
                f"The chain has {len(closed)} closed classes (states {first!r} and {second!r} "
                "never reach each other), so its long run depends on the start. Use transient "
                "or absorption, or keep one class."
            )
        members = np.flatnonzero(labels == closed[0])
        probabilities = np.zeros(len(labels))
        probabilities[members] = elimination.stationary(self._rates[members][:, members])
        return probabilities

    def transient(self, start: Any, time: ArrayLike) -> Floats:
        """The distribution at `time`, or one row for each of several times.

        `start` is a state, or a list of probabilities.
        """
        times, first = check_times(time), self._distribution(start)
        ends = evolve(self._rates, np.tile(first, (times.size, 1)), times.ravel())
        return ends.reshape(*times.shape, len(first))

    def absorption(self, start: Any, into: Iterable[Any] | None = None) -> "Absorption":
        """The time from `start` until a state with no moves is reached, or any state of `into`."""
        first, chain = self._distribution(start), self
        if into is None:
            ends = self._rates.sum(axis=1) == 0
        else:
            ends = np.isin(np.arange(len(first)), [self._place(state) for state in into])
            chain = Chain(generator_of(sparse.diags_array(1.0 * ~ends) @ self._rates), self.states)
        rates, (labels, closed) = chain._rates, chain._classes
        reached = np.isfinite(csgraph.dijkstra(rates, indices=first.nonzero()[0], min_only=True))
        settled = np.isin(labels, closed)
        passing = np.flatnonzero(reached & ~settled)
        mean, variance, arrivals = 0.0, 0.0, first
        if len(passing):
            rows = rates[passing]
            factors = elimination.Factors(rows[:, passing], rows @ (1.0 * settled))
            occupancy = factors.occupancy(first[passing])
            mean = float(occupancy.sum())
            if mean > 1e300:
                raise InputError("The mean time is above 1e300, beyond floating point.")
            variance = mean * (2 * float(factors.occupancy(occupancy / mean).sum()) - mean)
            arrivals = first + occupancy @ rows
        if (reached & settled & ~ends).any():
            mean = variance = math.inf
        chances = {
            self.states[place]: float(arrivals[place]) for place in np.flatnonzero(ends).tolist()
        }
        return Absorption(mean, variance, chances, chain, first, ends)

    def is_reversible(self) -> bool:
        """Whether, in the long run, the flow between every two states is the same both ways."""
        flows = sparse.diags_array(self.stationary()) @ self._rates
        excess = abs(flows - flows.T) - 1e-9 * (flows + flows.T)
        return bool(excess.max() <= 1e-290)

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {state: place for place, state in enumerate(self.states)}

    @cached_property
    def _classes(self) -> tuple[Ints, Ints]:
        """Each state's communicating class, and the classes that cannot be left."""
        labels = csgraph.connected_components(self._rates, connection="strong")[1]
        sources, targets = (labels[places] for places in self._rates.nonzero())
        return labels, np.setdiff1d(labels, sources[sources != targets])

    def _place(self, state: Any) -> int:
        if not isinstance(state, Hashable) or state not in self._places:
            raise InputError(f"{state!r} is not one of the states, such as {self.states[0]!r}.")
        return self._places[state]

    def _distribution(self, start: Any) -> Floats:
        size = len(self.states)
        if not isinstance(start, list | np.ndarray):
            return np.eye(1, size, self._place(start)).ravel()
        first = np.array(start, float)
        if first.shape != (size,) or not (first.min() >= 0 and abs(first.sum() - 1) < 1e-9):
            raise InputError(f"start must be a state, or {size} probabilities that add up to 1.")
        return first


@dataclass(frozen=True, eq=False)
class Absorption:
    """The time until a chain is absorbed. Its mean is infinite if that may never happen.

    `probabilities` maps each absorbing state to the chance of ending there.
    """

    mean_time: float
    variance: float
    probabilities: dict[Any, float]
    _chain: Chain = field(repr=False)
    _start: Floats = field(repr=False)
    _ends: Any = field(repr=False)

    def cdf(self, time: ArrayLike) -> Any:
        """The chance of absorption by `time`, which may be an array."""
        return np.minimum(self._chain.transient(self._start, time) @ self._ends, 1)

    def density(self, time: ArrayLike) -> Any:
        """The derivative of `cdf`."""
        return self._chain.transient(self._start, time) @ (self._chain._rates @ self._ends)


def generator_of(rates: Any) -> Any:
    """The generator with these rates between states."""
    return sparse.csr_array(rates - sparse.diags_array(np.asarray(rates.sum(axis=1), float)))


def _checked_rates(generator: Any) -> Any:
    """The off-diagonal part of a generator."""
    try:
        matrix = sparse.coo_array(
            generator if sparse.issparse(generator) else np.array(generator, float), dtype=float
        )
    except (TypeError, ValueError):
        raise InputError("generator must be a square matrix of numbers.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(f"generator has shape {matrix.shape}, but must be square.")
    matrix.sum_duplicates()
    between = (matrix.row != matrix.col) & (matrix.data != 0)
    for entry in np.flatnonzero(~np.isfinite(matrix.data) | (between & (matrix.data < 0)))[:1]:
        raise InputError(
            f"generator[{matrix.row[entry]}, {matrix.col[entry]}] is {matrix.data[entry]:g}, but "
            "entries must be finite, and at least 0 off the diagonal."
        )
    places = matrix.row[between], matrix.col[between]
    rates = sparse.csr_array((matrix.data[between], places), matrix.shape)
    leaving, diagonal = rates.sum(axis=1), matrix.diagonal()
    for row in np.flatnonzero(np.abs(leaving + diagonal) > 1e-9 * leaving)[:1]:
        raise InputError(
            f"Row {row} of the generator adds up to {leaving[row] + diagonal[row]:g}, not 0. "
            f"A diagonal entry of {-leaving[row]:.12g} would make it right."
        )
    return rates
