"""Fit the demand model to a record."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from harness.inflows.swings import Swings
from harness.sheets.dates import DAY, HOUR
from lgp_core.arrays import Floats


@dataclass(frozen=True)
class DemandFit:
    """Each figure is the median over the districts, and NaN where the record cannot give it.

    Attributes
    ----------
    swing : float
        The standard deviation of the factor, for `demand.swing`.
    memory : float
        For `demand.memory`, in seconds: the AR(1) process with this memory has the record's
        correlation after one step.
    after_an_hour, after_a_day : float
        The correlation of a district's factor with itself. An AR(1) process has
        exp(-lag / memory), so more after a day shows slow changes that the model lacks.
    between_districts : float
        The correlation of two districts at the same time; the median is over the pairs.
    kurtosis : float
        The fourth standardised moment, which is 3 for a Gaussian.
    """

    swing: float
    memory: float
    after_an_hour: float
    after_a_day: float
    between_districts: float
    kurtosis: float


def fit(swings: Swings) -> DemandFit:
    """Estimate the demand model's figures from a record, passing over its gaps.

    The memory is -step / ln(r), where r is the correlation after one step: the Yule-Walker
    estimate for an AR(1) process.

    Parameters
    ----------
    swings : Swings
        As `read_swings` returns them. Their usual inflow is itself a mean of four weeks, which
        adds about an eighth to the standard deviation of a swing with a short memory.

    Returns
    -------
    DemandFit

    Examples
    --------
    >>> hours = np.arange(2400)
    >>> factors = 1 + 0.1 * np.sin(2 * np.pi * hours / 48)[:, None]
    >>> found = fit(Swings(("A",), 3600, hours % 24 * 3600, factors))
    >>> round(found.swing, 3), round(found.after_a_day, 3), round(found.kurtosis, 3)
    (0.071, -1.0, 1.5)
    """
    districts = list(swings.factors.T)
    deviations = [factors[~np.isnan(factors)] - np.nanmean(factors) for factors in districts]

    def after(seconds: int) -> float:
        lag, rest = divmod(seconds, swings.step)
        return math.nan if rest else _median([_correlation(x[lag:], x[:-lag]) for x in districts])

    recalled = after(swings.step)
    memory = -swings.step / math.log(recalled) if 0 < recalled < 1 else math.nan
    return DemandFit(
        swing=_median([each.std() for each in deviations]),
        memory=0.0 if recalled <= 0 else memory,
        after_an_hour=after(HOUR),
        after_a_day=after(DAY),
        between_districts=_median([_correlation(*pair) for pair in combinations(districts, 2)]),
        kurtosis=_median([np.mean(x**4) / x.var() ** 2 for x in deviations if np.ptp(x)]),
    )


def _correlation(one: Floats, other: Floats) -> float:
    both = ~np.isnan(one + other)
    if both.sum() < 3 or not (np.ptp(one[both]) and np.ptp(other[both])):
        return math.nan
    return float(np.corrcoef(one[both], other[both])[0, 1])


def _median(values: list[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return float(np.median(known)) if known else math.nan
