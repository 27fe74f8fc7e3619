"""How well a leak in each zone explains all the balances at once: generalised least squares."""

from collections.abc import Sequence
from copy import copy
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
from scipy.special import log_ndtr

from lgp_core.arrays import Floats, total
from lgp_core.lazy import cached_property
from lgp_core.topology.zoning import Zoning


class ClosedBalances(Protocol):
    """What a fit needs of the balances, be they of one steady state or of many rounds."""

    @property
    def zoning(self) -> Zoning:
        """The zones that the balances can tell apart."""

    @property
    def whitened(self) -> tuple[Floats, Floats]:
        """A column for a unit leak in each zone, and the imbalances, in independent errors."""

    @property
    def unseen(self) -> Floats:
        """In the same errors, a column for each flow shown as zero, were it at its cut-off."""

    @property
    def whole(self) -> tuple[float, float]:
        """The whole network's imbalance at the start, and its standard deviation."""

    @property
    def scale(self) -> float:
        """The error of a leak's flow before any reading."""


_Balances = TypeVar("_Balances", bound=ClosedBalances, covariant=True)


class Fit(Generic[_Balances]):
    """One more leak, fitted to each zone in turn, beside leaks of any size in the zones `given`.

    Attributes
    ----------
    flow, error : by zone, the leak that fits best, and its standard deviation.
    eligible : the zones that can hold the leak.
    least : the smallest leak to which `posterior` gives a chance.
    """

    def __init__(self, balances: _Balances, given: Sequence[int] = (), least: float = 0.0) -> None:
        self.balances, self.given, self.least = balances, given, least
        self.eligible = balances.zoning.can_leak
        self.effects, self.observed = balances.whitened
        if given:
            basis = np.linalg.qr(self.effects[:, given])[0]
            self.effects = self.effects - basis @ (basis.T @ self.effects)
            self.observed = self.observed - basis @ (basis.T @ self.observed)
            self.effects[:, given] = 0
            self.eligible = self.eligible.copy()
            self.eligible[list(given)] = False
        information = np.vecdot(self.effects.T, self.effects.T)
        if 0 in information.tolist():
            information[information == 0] = 1  # the given zones: they fit no more flow
        self.flow: Floats = self.observed.dot(self.effects) / information
        self.error: Floats = information**-0.5

    @cached_property
    def score(self) -> Floats:
        """Each zone's leak, in standard deviations."""
        return self.flow / self.error

    @cached_property
    def misfit(self) -> Floats:
        """The χ² that each zone's leak leaves: minus twice its log-likelihood, plus a constant."""
        left = self.observed - (self.effects * self.flow).T
        return np.vecdot(left, left)

    @cached_property
    def posterior(self) -> Floats:
        """The chance of each zone, with every leak size alike. It steers, and proves nothing."""
        log_odds = log_ndtr((self.flow - self.least) / self.error if self.least else self.score)
        log_odds += np.log(self.error) - 0.5 * self.misfit + self.balances.zoning.log_prior
        if self.given:
            log_odds[~self.eligible] = -np.inf
        odds = np.exp(log_odds - log_odds[log_odds.argmax()])
        return odds / total(odds)

    @cached_property
    def leader(self) -> int:
        return int(self.posterior.argmax())

    @cached_property
    def best(self) -> int:
        """The zone whose leak explains most, whatever its prior."""
        closest = int(self.misfit.argmin())
        if self.eligible[closest] and self.flow[closest] > 0:
            return closest
        if (losing := self.eligible & (self.flow > 0)).any():
            return int(np.where(losing, self.misfit, np.inf).argmin())
        return int(np.where(self.eligible, self.score, -np.inf).argmax())

    def steered(self, posterior: Floats, leader: int | None = None) -> Self:
        """The same fit, led by other chances or another zone than its own."""
        fit = copy(self)
        fit.posterior = posterior
        fit.leader = int(posterior.argmax()) if leader is None else leader
        return fit

    def separation(self, zone: int, flow: float) -> Floats:
        """The log-likelihood by which a leak of this flow in `zone` should beat each other zone."""
        effect = self.effects[:, zone] * flow
        mimic = np.maximum(effect @ self.effects, 0) * self.error**2
        left = effect[:, None] - self.effects * mimic
        return np.add.reduce(left * left) / 2

    def by_volume(self, prior: Floats) -> Floats:
        """The posterior, shared within each zone by the control volumes' prior."""
        zoning = self.balances.zoning
        return (
            prior * (self.posterior / np.where(zoning.prior > 0, zoning.prior, 1))[zoning.zone_of]
        )
