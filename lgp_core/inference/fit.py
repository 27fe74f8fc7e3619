"""How well a leak in each zone explains all the balances at once: generalised least squares."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from lgp_core.arrays import Floats
from lgp_core.inference.balances import Balances


class Fit:
    """One more leak, fitted to each zone in turn, beside leaks of any size in the zones `given`.

    Attributes:
        flow, error: By zone: the leak that fits best, and its standard deviation.
        eligible: The zones that can hold the leak.
    """

    def __init__(self, balances: Balances, given: Sequence[int] = ()) -> None:
        self.balances, self.given = balances, given
        self.eligible = balances.prior > 0
        self._effects = balances.whitener  # column z: what a unit leak in zone z does
        self._observed = self._effects @ balances.imbalance
        if given:
            basis = np.linalg.qr(self._effects[:, given])[0]
            self._effects = self._effects - basis @ (basis.T @ self._effects)
            self._observed = self._observed - basis @ (basis.T @ self._observed)
            self._effects[:, given] = 0
            self.eligible[list(given)] = False
        information = np.einsum("iz,iz->z", self._effects, self._effects)
        information[information == 0] = 1  # the given zones: they fit no more flow
        self.flow: Floats = self._observed @ self._effects / information
        self.error: Floats = information**-0.5

    @cached_property
    def score(self) -> Floats:
        """Each zone's leak, in standard deviations."""
        return self.flow / self.error

    @cached_property
    def misfit(self) -> Floats:
        """The χ² that each zone's leak leaves: minus twice its log-likelihood, plus a constant."""
        left = self._observed[:, None] - self._effects * self.flow
        return np.einsum("iz,iz->z", left, left)

    @cached_property
    def posterior(self) -> Floats:
        """The chance of each zone, with every leak size alike. It steers, and proves nothing."""
        prior = np.where(self.eligible, self.balances.prior, 1)
        log_odds = np.log(prior * self.error) - self.misfit / 2 + log_ndtr(self.score)
        log_odds[~self.eligible] = -np.inf
        odds = np.exp(log_odds - log_odds.max())
        return odds / odds.sum()

    @cached_property
    def leader(self) -> int:
        return int(self.posterior.argmax())

    @cached_property
    def best(self) -> int:
        """The zone whose leak explains most, whatever its prior."""
        if (losing := self.eligible & (self.flow > 0)).any():
            return int(np.where(losing, self.misfit, np.inf).argmin())
        return int(np.where(self.eligible, self.score, -np.inf).argmax())

    def steered(self, posterior: Floats, leader: int | None = None) -> "Fit":
        """The same fit, led by other chances or another zone than its own."""
        fit = copy(self)
        fit.posterior = posterior
        fit.leader = int(posterior.argmax()) if leader is None else leader
        return fit

    def separation(self, zone: int, flow: float) -> Floats:
        """The log-likelihood by which a leak of this flow in `zone` should beat each other zone."""
        effect = self._effects[:, zone] * flow
        mimic = np.maximum(effect @ self._effects, 0) * self.error**2
        left = effect[:, None] - self._effects * mimic
        return np.einsum("iz,iz->z", left, left) / 2

    def repeat_signals(self) -> Floats:
        """Gates by zones: where each zone's leak would put one more reading, in its own errors.

        A leak in a zone implies an error in each gate's mean, and a repeat would show it.
        """
        balances = self.balances
        effects = self._effects @ balances.incidence
        averaged = balances.fresh / balances.repeats
        unexplained = averaged - averaged**2 * np.einsum("ig,ig->g", effects, effects)
        spread = np.sqrt(balances.fresh + np.maximum(unexplained, 0))
        shift = (effects.T @ self._effects) * np.maximum(self.flow, 0)
        return (
            shift
            * np.divide(averaged, spread, out=np.zeros_like(spread), where=spread > 0)[:, None]
        )

    def gate_scores(self) -> Floats:
        """The error that each gate's mean would need to explain the balances, in deviations."""
        effects = self._effects @ self.balances.incidence
        lengths = np.linalg.norm(effects, axis=0)
        # A gate between two given zones moves water from one leak to the other, unseen.
        visible = lengths > 1e-9 * np.linalg.norm(self.balances.whitener, axis=0).min()
        return np.where(visible, self._observed @ effects, 0) / np.where(visible, lengths, 1)
