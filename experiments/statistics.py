"""Summaries over seeds, with 95% percentile bootstrap intervals (Agarwal and others, 2021)."""

from collections.abc import Callable, Sequence

import numpy as np

from ..core.arrays import Floats

_RESAMPLES = 2000

Interval = tuple[float, float, float]  # the estimate, then the low and high ends


def interquartile_mean(values: Sequence[float] | Floats) -> Interval:
    """The mean of the middle half. One value gives no interval."""

    def middle(samples: Floats) -> Floats:
        cut = samples.shape[1] // 4
        return np.asarray(np.sort(samples)[:, cut : samples.shape[1] - cut].mean(axis=1))

    return _bootstrap(np.asarray(values, float), middle)


def share(hits: Sequence[bool]) -> Interval:
    """The share of hits.

    Where all agree, resampling would claim certainty, so the exact binomial bound is used.
    """
    bound = 0.025 ** (1 / len(hits))
    if all(hits):
        return 1.0, bound, 1.0
    if not any(hits):
        return 0.0, 0.0, 1 - bound
    return _bootstrap(np.asarray(hits, float), lambda samples: samples.mean(axis=1))


def _bootstrap(values: Floats, statistic: Callable[[Floats], Floats]) -> Interval:
    estimate = float(statistic(values[None])[0])
    if len(values) == 1:
        return estimate, np.nan, np.nan
    if (values == values[0]).all():
        return estimate, estimate, estimate
    samples = np.random.default_rng(0).choice(values, (_RESAMPLES, len(values)))
    low, high = np.quantile(statistic(samples), [0.025, 0.975], method="nearest").tolist()
    return estimate, low, high
