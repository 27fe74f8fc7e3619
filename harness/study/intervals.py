"""The 95% intervals that go with every share, mean and paired difference."""

from functools import lru_cache
from math import sqrt

from scipy.special import ndtri, stdtrit

from lgp_core.arrays import Floats

Interval = tuple[float, float]

_UPPER_TAIL = 0.975
_Z = float(ndtri(_UPPER_TAIL))


@lru_cache(maxsize=4096)
def share_interval(count: int, total: int) -> Interval:
    """Wilson's score interval, which keeps its width at 0% and at 100%.

    >>> [round(end, 4) for end in share_interval(200, 200)]
    [0.9812, 1.0]
    """
    from scipy.stats import binomtest  # slow to import, and not needed until the trials are over

    low, high = binomtest(count, total).proportion_ci(method="wilson")
    return float(low), float(high)


def paired_share_interval(gained: int, lost: int, pairs: int) -> Interval:
    """Bonett and Price's (2012) interval for the difference of two shares on the same trials.

    `gained` trials succeed only in the one, `lost` only in the other. Adding one to each keeps
    the interval honest when few trials disagree, where the plain Wald interval shrinks to nothing.

    >>> [round(end, 3) for end in paired_share_interval(0, 0, 100)]
    [-0.027, 0.027]
    """
    up, down = (gained + 1) / (pairs + 2), (lost + 1) / (pairs + 2)
    half = _Z * sqrt((up + down - (up - down) ** 2) / (pairs + 2))
    return max(up - down - half, -1.0), min(up - down + half, 1.0)


def mean_interval(values: Floats) -> Interval | None:
    """Student's interval for a mean; None for a single value, which gives no standard deviation."""
    if len(values) < 2:
        return None
    half = stdtrit(len(values) - 1, _UPPER_TAIL) * values.std(ddof=1) / sqrt(len(values))
    return float(values.mean() - half), float(values.mean() + half)
