"""The chance of a leak at each site, from the readings set against the model's predictions.

A reading is the nominal flow + the leak's flow × its signature + model error + meter error.
Model error is a wrong head loss in each link, and a wrong demand where none is metered. Its size
is not taken on trust: the belief mixes over many multiples of the stated size, which gives it heavy
tails. At the largest, only the closed balances of metered zones are left.
"""

import numpy as np
from scipy.linalg import lapack

from lgp_core.arrays import Floats

Distrust = tuple[tuple[float, float], ...]  # multiples of the stated error, each with its prior


class Belief:
    """The posterior over sites, given every reading.

    Parameters
    ----------
    surprise : each observed flow less its nominal value.
    by_site : rows by sites, each site's signature.
    trusted, distrusted : the covariance of the meters' errors, and of the model's as stated.
    size : the mean and the standard deviation of the prior on the leak's flow.

    Attributes
    ----------
    chances, flows : by site, its probability, and the leak's flow if it is there.
    distrust : the median multiple of the model's stated error.
    """

    def __init__(
        self,
        surprise: Floats,
        by_site: Floats,
        trusted: Floats,
        distrusted: Floats,
        prior: Floats,
        size: tuple[float, float],
        distrust: Distrust,
    ) -> None:
        self.surprise, self.by_site = surprise, by_site
        multiples, multiples_prior = np.transpose(distrust)
        # In this basis the errors are independent, whatever the multiple of the model's error.
        whitener = lapack.dtrtri(root_of(trusted), lower=True)[0]
        variances, rotation, _ = lapack.dsyevd(whitener @ distrusted @ whitener.T, lower=True)
        self._basis = rotation.T @ whitener
        precisions = 1 / (1 + multiples[:, None] ** 2 * np.maximum(variances, 0))

        surprise, effects = self._basis @ surprise, self._basis @ by_site
        variance = 1 / (precisions @ (effects * effects) + size[1] ** -2)
        pull = (precisions * surprise) @ effects + size[0] / size[1] ** 2
        flows = np.maximum(pull * variance, 0)
        log_odds = 0.5 * flows * pull
        log_odds += 0.5 * (np.log(precisions).sum(axis=1) - precisions @ surprise**2)[:, None]
        if not prior.all():
            log_odds[:, prior == 0] = -np.inf
        log_odds -= log_odds.max()
        odds = np.exp(np.maximum(log_odds, -200, out=log_odds), out=log_odds)
        odds *= np.sqrt(variance, out=variance)
        totals = (odds @ prior * multiples_prior).cumsum()
        self.chances: Floats = (multiples_prior / totals[-1]) @ odds * prior
        multiple = int(totals.searchsorted(totals[-1] / 2))
        self.distrust = float(multiples[multiple])
        self._precision, self.flows = precisions[multiple], flows[multiple]

    def blame(self, deviations: Floats) -> Floats:
        """The inverse of the errors' covariance, at the median multiple, times these columns."""
        return self._basis.T @ (self._precision[:, None] * (self._basis @ deviations))


def root_of(covariance: Floats) -> Floats:
    """The lower Cholesky factor, with a little added to each variance against rounding."""
    steadied = covariance.copy()
    steadied.flat[:: len(steadied) + 1] *= 1 + 1e-10
    root, failed = lapack.dpotrf(steadied, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return root
