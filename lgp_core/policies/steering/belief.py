"""The chance of a leak at each site, from the readings set against the model's predictions.

A reading is the nominal flow + the leak's flow × its signature + model error + meter error.
Model error is a wrong head loss in each link, and a wrong demand where none is metered. Its size
is not taken on trust: the belief mixes over many multiples of the stated size, which gives it heavy
tails. At the largest, only the closed balances of metered zones are left.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from lgp_core.arrays import Floats, Ints
from lgp_core.policies.steering.information import representatives

Distrust = tuple[tuple[float, float], ...]  # multiples of the stated error, each with its prior


class Hypotheses(NamedTuple):
    """Some sets of leaks that stand for a whole belief, and the probability of each.

    `sites` and `flows` have a row for each set. A flow of zero stands for no leak.
    """

    sites: Ints
    flows: Floats
    shares: Floats


class Belief(ABC):
    """A posterior over where the leaks are, given every reading.

    Parameters
    ----------
    surprise : each observed flow less its nominal value.
    by_site : rows by sites, each site's signature.
    trusted, distrusted : the covariance of the meters' errors, and of the model's as stated.

    Attributes
    ----------
    chances, flows : by site, the probability of a leak there, and its flow if there is one.
    """

    chances: Floats
    flows: Floats
    _multiple: int

    def __init__(
        self,
        surprise: Floats,
        by_site: Floats,
        trusted: Floats,
        distrusted: Floats,
        distrust: Distrust,
    ) -> None:
        self.surprise, self.by_site = surprise, by_site
        self._multiples, self._multiples_prior = np.transpose(distrust)
        # In this basis the errors are independent, whatever the multiple of the model's error.
        variances, self._basis = surprise, trusted  # both empty, which LAPACK refuses
        if len(surprise):
            whitener = lapack.dtrtri(root_of(trusted), lower=True)[0]
            variances, rotation, _ = lapack.dsyevd(whitener @ distrusted @ whitener.T, lower=True)
            self._basis = rotation.T @ whitener
        self._precisions = 1 / (1 + self._multiples[:, None] ** 2 * np.maximum(variances, 0))

    @property
    def distrust(self) -> float:
        """The median multiple of the model's stated error."""
        return float(self._multiples[self._multiple])

    def blame(self, deviations: Floats) -> Floats:
        """The inverse of the errors' covariance, at the median multiple, times these columns."""
        precision = self._precisions[self._multiple]
        return self._basis.T @ (precision[:, None] * (self._basis @ deviations))

    @abstractmethod
    def hypotheses(self, count: int) -> Hypotheses:
        """About this many sets of leaks, spread as the belief is."""


class OneLeakBelief(Belief):
    """There is one leak. `size` is the mean and the standard deviation of its flow's prior.

    That prior is cut off below `least`.
    """

    def __init__(
        self, *evidence: Any, prior: Floats, size: tuple[float, float], least: float = 0.0
    ) -> None:
        super().__init__(*evidence)
        precisions = self._precisions
        surprise, effects = self._basis @ self.surprise, self._basis @ self.by_site
        variance = 1 / (precisions @ (effects * effects) + size[1] ** -2)
        pull = (precisions * surprise) @ effects + size[0] / size[1] ** 2
        flows = np.maximum(pull * variance, least)
        log_odds = flows * (pull - 0.5 * flows / variance) if least else 0.5 * flows * pull
        log_odds += 0.5 * (np.log(precisions).sum(axis=1) - precisions @ surprise**2)[:, None]
        if not prior.all():
            log_odds[:, prior == 0] = -np.inf
        log_odds -= log_odds.max()
        odds = np.exp(np.maximum(log_odds, -200, out=log_odds), out=log_odds)
        odds *= np.sqrt(variance, out=variance)
        totals = odds @ prior * self._multiples_prior
        self.chances = (self._multiples_prior / totals.sum()) @ odds * prior
        self._multiple = median_of(totals)
        self.flows = flows[self._multiple]

    def hypotheses(self, count: int) -> Hypotheses:
        chosen, shares = representatives(self.chances, count)
        return Hypotheses(chosen[:, None], self.flows[chosen, None], shares)


def median_of(weights: Floats) -> int:
    return int(weights.cumsum().searchsorted(weights.sum() / 2))


def root_of(covariance: Floats) -> Floats:
    """The lower Cholesky factor, with a little added to each variance against rounding."""
    steadied = covariance.copy()
    steadied.flat[:: len(steadied) + 1] *= 1 + 1e-10
    root, failed = lapack.dpotrf(steadied, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return root
