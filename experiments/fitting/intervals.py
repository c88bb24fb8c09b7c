"""95% intervals for rates, shares and means."""

import math
from typing import Any

import numpy as np
from scipy import special

from ...core.arrays import Floats, Ints
from ..binomial import binomial_interval

Interval = tuple[float, float]
_BATCHES = 10  # enough to measure their spread, and so long that they are nearly independent


def rate_interval(counts: Any, hours: Any) -> Interval:
    """Garwood's exact Poisson interval, on counts deflated by their overdispersion."""
    total, spread = counts.sum(), 1.0
    if total:
        expected = total * hours / hours.sum()
        spread = _overdispersion(counts - expected, expected)
    low = special.gammaincinv(total / spread, 0.025) if total else 0.0
    high = special.gammaincinv(total / spread + 1, 0.975)
    return float(low * spread / hours.sum()), float(high * spread / hours.sum())


def share_interval(parts: Any, wholes: Any) -> Interval:
    """Clopper and Pearson's interval, on counts deflated by their overdispersion."""
    parts, wholes = parts[wholes > 0], wholes[wholes > 0]
    share, spread = parts.sum() / wholes.sum(), 1.0
    if 0 < share < 1:
        spread = _overdispersion(parts - share * wholes, share * (1 - share) * wholes)
    return binomial_interval(parts.sum() / spread, (wholes - parts).sum() / spread)


def mean_interval(times: Floats) -> Interval:
    """Student's interval for a mean of independent positive times."""
    return ratio_interval(times, np.ones(len(times)))


def ratio_interval(totals: Any, sizes: Any) -> Interval:
    """Student's interval for a ratio of sums over two or more batches, on a scale of logarithms."""
    ratio, batches = float(totals.sum() / sizes.sum()), len(sizes)
    if not ratio:
        return 0.0, 0.0
    error = (totals - ratio * sizes).std(ddof=1) / math.sqrt(batches) / sizes.mean()
    reach = special.stdtrit(batches - 1, 0.975) * error / ratio
    return ratio * math.exp(-reach), ratio * math.exp(reach)


def batches_of(starts: Floats) -> Ints:
    """The batch of each period, given its start in seconds. A batch is a run of whole days."""
    days, day = np.unique(starts // 86_400, return_inverse=True)
    return np.asarray(day * min(_BATCHES, len(days)) // len(days))


def _overdispersion(errors: Floats, variances: Floats) -> float:
    """How many times more the counts vary than chance allows, raised for being an estimate."""
    freedom = len(errors) - 1
    spread = float((errors**2 / variances).sum()) / freedom if freedom else 1.0
    return spread * float(special.stdtrit(freedom, 0.975) / 1.96) ** 2 if spread > 1 else 1.0
