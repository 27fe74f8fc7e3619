"""How large a further leak could be in each zone, however many others there are."""

import math
from typing import Generic, TypeVar

import numpy as np

from lgp_core.arrays import Floats, Mask
from lgp_core.inference.confidence import most_lost
from lgp_core.inference.fit import ClosedBalances, Fit

NAMING_SHARE = 0.2  # of α, for naming a sound place; the rest is for overlooking a leak
_ROUNDING = 1e-7  # a correlation this far below zero is none

_Balances = TypeVar("_Balances", bound=ClosedBalances, covariant=True)


class FurtherLeak:
    """Wald's test against a further leak, at each of some places.

    Parameters
    ----------
    weights : a column for each place, which weighs the whitened observations `observed`.
    eligible : the places that can hold such a leak.
    alpha : that of the whole verdict.
    named : how many leaks are named.

    Attributes
    ----------
    flow, error : by place, the estimate of its leak and the standard deviation of that.
    """

    def __init__(
        self, weights: Floats, observed: Floats, eligible: Mask, alpha: float, named: int
    ) -> None:
        self.weights, self.eligible = weights, eligible
        self.alpha = clearing_level((1 - NAMING_SHARE) * alpha, named)
        information = np.add.reduce(weights * weights).clip(1e-100)
        self.flow: Floats = observed @ weights / information
        self.error: Floats = information**-0.5

    @property
    def bounds(self) -> Floats:
        """By place, the flow from which on a leak there is ruled out."""
        return np.where(self.eligible, most_lost(self.flow, self.error, self.alpha), 0)

    def shortfall(self, flow: float) -> Floats:
        """By place, the log-evidence still needed against a leak of this flow."""
        evidence = flow * (flow / 2 - self.flow) / self.error**2
        return np.where(self.eligible, -math.log(self.alpha) - evidence, 0).clip(0)


class Clearing(FurtherLeak, Generic[_Balances]):
    """That test for each zone, by the sharpest estimate that no leak elsewhere can bring down.

    A plain fit will not do. Where zones share an error, it reads a loss in one as a sign of that
    error, and so takes some of it off the other. Each zone is therefore tested together with the
    leaks elsewhere that would hide it best, which non-negative least squares finds. The `fit` is
    given the zones that are named, whose leaks may have any size.
    """

    def __init__(self, fit: Fit[_Balances], alpha: float, named: int) -> None:
        self.fit = fit
        weights = _hidden_best(fit.effects, np.flatnonzero(fit.eligible).tolist())
        super().__init__(weights, fit.observed, fit.eligible, alpha, named)
        self.flow = self.flow + _below_cutoffs(fit, weights, self.error)


def most_lost_alone(fit: Fit[ClosedBalances], alpha: float) -> float:
    """The flow from which on a single leak is ruled out, wherever it is."""
    flow = fit.flow + _below_cutoffs(fit, fit.effects, fit.error)
    return float(most_lost(flow, fit.error, alpha)[fit.eligible].max())


def _below_cutoffs(fit: Fit[ClosedBalances], weights: Floats, error: Floats) -> Floats:
    """By zone, the most that flows shown as zero could add to the estimate of its leak."""
    return np.abs(fit.balances.unseen.T @ weights).sum(axis=0) * error**2


def clearing_level(alpha: float, named: int) -> float:
    """The α of each zone's test, so that any leak at all is overlooked with a chance of `alpha`.

    With m leaks named, the j that are overlooked can be chosen in at most (m + 1)ʲ ways, and their
    likelihood ratios multiply. So the chances add up to at most a + a² + ..., for a level of
    a / (m + 1).

    >>> round(clearing_level(0.25, 3), 3)
    0.05
    """
    return alpha / (1 + alpha) / (named + 1)


def _hidden_best(effects: Floats, zones: list[int]) -> Floats:
    """To each zone's effect, add the leaks in the other zones that cancel most of it."""
    lengths = np.linalg.norm(effects[:, zones], axis=0).clip(1e-100)
    units = effects[:, zones] / lengths
    weights = effects.copy()
    for at in np.flatnonzero((units.T @ units < -_ROUNDING).any(axis=0)).tolist():
        from scipy.optimize import nnls  # slow to import, and seldom needed

        others = np.delete(units, at, axis=1)
        leaks = nnls(others, -units[:, at], maxiter=30 * len(zones))[0]
        weights[:, zones[at]] += lengths[at] * (others @ leaks)
    return weights
