"""Where a chain is after a given time.

Small chains square a short step, rescaling each row to add up to 1. Nothing is subtracted and
errors do not compound, so a time of 1e30 is as accurate as a time of 1.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import linalg

from ..arrays import Floats
from ..errors import InputError

MAX_DENSE = 1_200
_TERMS = 18  # of the series over one short step
_MAX_SPARSE_WORK = 2e10  # jumps x entries, a few minutes


def check_times(times: ArrayLike) -> Floats:
    """`times` as an array of finite numbers of at least 0."""
    try:
        array = np.asarray(times, float)
        if np.all((array >= 0) & (array < 1e250)):
            return array
    except (TypeError, ValueError):
        pass
    raise InputError(f"time is {times!r}, but must be finite and at least 0, or a list of such.")


def evolve(rates: Any, starts: Floats, times: Floats) -> Floats:
    """Row k is the distribution `times[k]` after `starts[k]`. `rates` has an empty diagonal."""
    if not rates.sum() or not times.any():
        return starts.copy()
    if rates.shape[0] > MAX_DENSE:
        return _evolve_sparse(rates, starts, times)
    jumps, pace = _uniformised(rates)
    step = _short_step(pace, len(jumps))
    counts, rests = np.divmod(times, step)
    one_step = _series(np.eye(len(jumps)), jumps, np.full(len(jumps), pace * step))
    return repeat(one_step, _series(starts, jumps, pace * rests), counts)


def repeat(transition: Floats, starts: Floats, counts: Floats) -> Floats:
    """Row k is `starts[k]` after `counts[k]` steps of a stochastic matrix."""
    starts = starts.copy()
    for _ in range(math.frexp(counts.max(initial=0))[1]):
        counts, odd = np.divmod(counts, 2)
        starts[odd > 0] = starts[odd > 0] @ transition
        transition = _stochastic(transition @ transition)
    return starts


def accumulate(rates: Any, reward: Floats, time: float) -> tuple[Floats, Floats]:
    """The transition matrix over `time`, and the integral of `reward` from each state."""
    from scipy.special import gammainc

    jumps, pace = _uniformised(rates)
    doublings = max(math.ceil(math.log2(time / _short_step(pace, len(jumps)))), 0)
    mean_jumps = pace * time / 2**doublings
    transition = _series(np.eye(len(jumps)), jumps, np.full(len(jumps), mean_jumps))
    total = np.zeros(len(jumps))
    for term in range(_TERMS):
        total, reward = total + reward * gammainc(term + 1, mean_jumps) / pace, jumps @ reward
    for _ in range(doublings):
        total, transition = total + transition @ total, _stochastic(transition @ transition)
    return transition, total


def _uniformised(rates: Any) -> tuple[Floats, float]:
    """The chain as seen at the ticks of a Poisson clock, and that clock's rate."""
    rates = sparse.csr_array(rates).toarray()
    leaving = rates.sum(axis=1)
    pace = 2 * float(leaving.max()) or 1.0  # doubled, so the diagonal loses no digits
    return (rates + np.diag(pace - leaving)) / pace, pace


def _short_step(pace: float, size: int) -> float:
    """A power of two so short that even a path through every state spreads over many steps."""
    return 2.0 ** math.floor(math.log2(1 / (pace * size)))


def _series(starts: Floats, jumps: Floats, mean_jumps: Floats) -> Floats:
    total = term = starts
    for count in range(1, _TERMS):
        term = term @ jumps * (mean_jumps[:, None] / count)
        total = total + term
    return _stochastic(total)


def _stochastic(matrix: Floats) -> Floats:
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))


def _evolve_sparse(rates: Any, starts: Floats, times: Floats) -> Floats:
    leaving = rates.sum(axis=1)
    if times.max() > (longest := _MAX_SPARSE_WORK / (leaving.max() * rates.nnz)):
        raise InputError(
            f"time is {times.max():g}, but a chain of {len(leaving):,} states with these rates "
            f"can be followed only up to time {longest:.3g}."
        )
    flow = sparse.csc_array((rates - sparse.diags_array(leaving)).T)
    ends, last = np.empty_like(starts), None
    for row in np.argsort(times):
        state, time = starts[row], times[row]
        if last is not None and np.array_equal(starts[last], state):
            state, time = ends[last], time - times[last]
        ends[row], last = np.maximum(linalg.expm_multiply(flow * time, state), 0), row
    return ends
