"""The exact interval for a share, which both runs and fits report."""

from scipy.special import betaincinv

_TAIL = 0.025


def binomial_interval(hits: float, misses: float) -> tuple[float, float]:
    """The 95% interval of Clopper and Pearson (1934). The counts need not be whole."""
    low = betaincinv(hits, misses + 1, _TAIL) if hits else 0.0
    high = betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1.0
    return float(low), float(high)
