"""Summaries over seeds, with 95% intervals that assume nothing about the distribution."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from ...core.arrays import Flags, Floats
from ..binomial import binomial_interval

_TAIL = 0.025


class Interval(NamedTuple):
    """An estimate and its 95% interval, whose ends are NaN if there are too few seeds for one."""

    value: float
    low: float
    high: float


def share(hits: Sequence[bool] | Flags) -> Interval:
    """The share of hits, with the exact interval of Clopper and Pearson (1934)."""
    count, total = int(np.sum(hits)), len(hits)
    return Interval(count / total, *binomial_interval(count, total - count))


def interquartile_mean(values: Sequence[float] | Floats) -> Interval:
    """The mean of the middle half. It takes 13 values to give an interval.

    It is an average of quantiles, and an order statistic bounds each quantile exactly, so the
    interval averages those bounds. A bootstrap covers far too seldom with few or tied values.
    """
    ordered = np.sort(np.asarray(values, float))
    cut = len(ordered) // 4
    estimate = float(ordered[cut : len(ordered) - cut].mean())
    weights = _lower_bound_weights(len(ordered))
    if weights is None:
        return Interval(estimate, math.nan, math.nan)
    used = weights > 0
    low, high = ordered[used] @ weights[used], ordered[::-1][used] @ weights[used]
    return Interval(estimate, min(float(low), estimate), max(float(high), estimate))


@functools.lru_cache(16)
def _lower_bound_weights(count: int) -> Floats | None:
    """For each order statistic, the part of the middle half whose quantiles it bounds best."""
    ranks = np.arange(1, count + 1)
    bounds_from = betaincinv(ranks, count - ranks + 1, 1 - _TAIL)
    if bounds_from[0] > 0.25:  # even the least value may lie above the lower quartile
        return None
    return np.asarray(2 * np.diff(bounds_from.clip(0.25, 0.75), append=0.75))
