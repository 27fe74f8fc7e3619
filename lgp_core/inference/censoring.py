"""A meter that shows zero below a cut-off gives a censored reading: a bound, and not an error.

The balances take such a flow as normal, with the variance c²/3 of one that is even over ±c. Unlike
a normal flow, it cannot lie beyond c, which rules out the places that would need it to.
"""

import math

import numpy as np

from lgp_core.arrays import Floats
from lgp_core.inference.balances import Balances
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit
from lgp_core.lazy import cached_property

# The even density over the normal one, where that ratio is largest: at the cut-off.
_EVEN_OVER_NORMAL = math.sqrt(2 * math.pi / 3) / 2 * math.exp(1.5)


def fit_of(evidence: Evidence, least: float = 0.0) -> Fit[Balances]:
    """One leak, fitted to each zone, with the bounds that the censored readings set."""
    balances = evidence.balances()
    if balances.cutoff is not None:
        return CensoredFit(balances, balances.cutoff, least)
    return Fit(balances, least=least)


class CensoredFit(Fit[Balances]):
    """`cutoff` is by the balances' points, and zero where the flow was shown."""

    def __init__(self, balances: Balances, cutoff: Floats, least: float = 0.0) -> None:
        super().__init__(balances, least=least)
        self._cutoff, self._normal = cutoff, Fit(balances)

    @cached_property
    def misfit(self) -> Floats:
        """As for normal errors, plus a lower bound on what the most violated cut-off adds.

        A zone's likelihood is at most the normal one, times the ratio of the densities, times the
        chance that the flow which its leak implies lies within the cut-off.
        """
        balances, at = self.balances, np.flatnonzero(self._cutoff)
        cutoff, variance = self._cutoff[at, None], balances.flow_variance[at, None]
        effects = self.effects @ balances.incidence[:, at]
        overlap = effects.T @ self.effects
        implied = variance * ((self.observed @ effects)[:, None] - overlap * self.flow)
        seen = np.add.reduce(effects * effects)[:, None] - (overlap * self.error) ** 2
        of_meter = variance - cutoff**2 / 3  # noise can take a flow below the cut-off
        blur = (variance - variance**2 * seen).clip(0) + of_meter + 1e-9 * variance
        beyond = (np.abs(implied) - cutoff).clip(0) ** 2 / blur - 2 * math.log(_EVEN_OVER_NORMAL)
        return self._normal.misfit + beyond.max(axis=0).clip(0)
