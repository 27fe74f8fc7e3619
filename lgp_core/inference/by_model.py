"""Rule out a further leak by the hydraulic model, where unmetered demand hides it from a balance.

To a balance, a steady leak looks like a busy day. The model tells them apart, since a busy day
raises every flow, and a leak only those that lead to it. This is the one test that rests on the
model, so it never names a leak, and it is used only while the readings bear the model out.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, orth

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.clearing import FurtherLeak
from lgp_core.measurement.log import Log

# Multiples of the model's stated error. It is never taken to be better than stated, and it is not
# used at all if the last cannot be ruled out.
_MULTIPLES = np.array([0.5, 0.7, 1, 1.2, 1.5, 2, 2.5, 3])
_PLAUSIBLE = 1.35  # of log-likelihood below the best: a one-sided interval of 95%
_RIDGE = 1e-10


class Residuals(NamedTuple):
    """The flows that were observed, set against the model. There is a row for each.

    Attributes
    ----------
    surprise : the flow less the model's with no leak.
    by_site : its change for a unit leak at each site, and `volume` each site's control volume.
    of_meters, of_model : the covariance of the meters' errors, and of the model's as stated.
    """

    surprise: Floats
    by_site: Floats
    volume: Ints
    of_meters: Floats
    of_model: Floats


Model = Callable[[Log], Residuals | None]


def further_leak(residuals: Residuals, named: Sequence[Ints], alpha: float) -> FurtherLeak | None:
    """Fit one more leak at each site, beside leaks of any size anywhere in the zones named.

    The model's error is taken as the largest multiple of the stated one that fits the readings.
    The result is None if that may be three times what was stated.
    """
    of_meters = residuals.of_meters + np.diag(_RIDGE * residuals.of_meters.diagonal())
    variances, basis = eigh(residuals.of_model, of_meters)
    is_named = np.isin(residuals.volume, np.concatenate([[], *named]))
    known = basis.T @ orth(residuals.by_site[:, is_named]) if named else basis.T[:, :0]
    scales = (1 + _MULTIPLES[:, None] ** 2 * variances.clip(0)) ** -0.5
    surprise = basis.T @ residuals.surprise
    likelihoods = np.array([_restricted_likelihood(surprise, known, each) for each in scales])
    largest = np.flatnonzero(likelihoods >= likelihoods.max() - _PLAUSIBLE)[-1]
    if largest == len(_MULTIPLES) - 1:
        return None
    scale = scales[max(largest, _MULTIPLES.searchsorted(1))]
    span, effects = np.linalg.qr(scale[:, None] * known)[0], (basis * scale).T @ residuals.by_site
    effects -= span @ (span.T @ effects)
    return FurtherLeak(effects, scale * surprise, ~is_named, alpha, len(named))


def _restricted_likelihood(surprise: Floats, known: Floats, scale: Floats) -> float:
    """The log-likelihood of what the named leaks leave unexplained (Patterson and Thompson's)."""
    span, triangle = np.linalg.qr(scale[:, None] * known)
    left = scale * surprise - span @ (span.T @ (scale * surprise))
    return float(np.log(scale).sum() - np.log(abs(triangle.diagonal())).sum() - left @ left / 2)
