"""One leak in steady flows: it is found when every other place is ruled out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lgp_core.arrays import Floats, Mask
from lgp_core.inference.accounts import Accounts
from lgp_core.inference.balances import Balances
from lgp_core.inference.certificate import certify
from lgp_core.inference.confidence import flow_interval, lone_threshold, quantile
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import ClosedBalances, Fit
from lgp_core.inference.gross_errors import each_single_reading_left_out
from lgp_core.inference.ruling import Standard
from lgp_core.lazy import cached_property
from lgp_core.verdict import Certificate, Location

_FLOW_RIVAL = 0.1  # of α: an account that is this likely widens the flow's interval
_ALONE_SHARE = 0.05  # of α, with customers along the pipes: for naming a zone by its own balance


@dataclass(frozen=True, eq=False)
class OneLeak:
    """The case for a single leak, at the level `alpha`.

    The evidence and the fit are those of the best of the `accounts`, if there are any.
    """

    standard: Standard
    evidence: Evidence
    fit: Fit[Balances]
    alpha: float
    accounts: Accounts | None = None

    def shortfall(self, fit: Fit[Balances]) -> Floats:
        """By zone, the evidence still needed against it, when this fit's leader is bet on."""
        share = 1 if self.standard.errors.connections is None else 1 - _ALONE_SHARE
        return self.standard.shortfall(fit, share * self.alpha)

    def threshold_alone(self, zone: int) -> float:
        """The deviations at which a zone's own balance proves the leak, whichever zone it is."""
        balances = self.fit.balances
        repeats = balances.repeats[balances.around(balances.zoning.only(zone))]
        return lone_threshold(repeats, _ALONE_SHARE * self.alpha / (2 * self.standard.layout.size))

    @property
    def may_prove_alone(self) -> bool:
        """A fit gives the split of the customers along the pipes long tails, though it is bounded.

        So a zone that loses more than all its customers could draw may yet have rivals standing.
        """
        faultless = not self.standard.errors.has_faults
        return faultless and self.fit.balances.shared_demand is not None

    @cached_property
    def _proved_alone(self) -> Mask | None:
        if not self.may_prove_alone:
            return None
        balances = self.fit.balances
        small = self.fit.eligible & (balances.candidates <= self.standard.settings.resolution)
        for zone in np.flatnonzero(small & (balances.imbalance > 0)).tolist():
            least, error = balances.at_least(balances.zoning.only(zone))
            if least >= self.threshold_alone(zone) * error:
                return balances.zoning.only(zone)
        return None

    def is_narrow(self, zones: Mask) -> bool:
        zoning, most = self.fit.balances.zoning, self.standard.settings.resolution
        count = zoning.candidates[zones].sum()  # the two halves of a pipe may count twice
        return count <= most or (count <= 2 * most and self.standard.is_small(zoning.union(zones)))

    def _standing(self, fit: Fit[Balances], *, with_faults: bool = False) -> Mask:
        """Any zone may be bet on, as each bet is a part of the same martingale."""
        zones = self._beside(fit, with_faults)
        if fit.best != fit.leader:
            by_best = self._beside(fit.steered(fit.posterior, fit.best), with_faults)
            zones = by_best if by_best.sum() < zones.sum() else zones
        return zones

    def _beside(self, fit: Fit[Balances], with_faults: bool) -> Mask:
        """A zone's likelihood is the sum over the accounts, so their shares of α add up."""
        needed = self.shortfall(fit)
        if not (with_faults and self.accounts):
            return needed > 0
        by_faults = self.accounts.against(fit.leader, self.standard).sum(axis=0)
        return np.exp(needed.clip(max=1)) + by_faults / self.alpha > 1

    @cached_property
    def suspects(self) -> Mask:
        """The zones that are not ruled out, if every reading is believed."""
        return self._standing(self.fit) if self._proved_alone is None else self._proved_alone

    @cached_property
    def is_cornered(self) -> bool:
        """Whether those are few enough to name."""
        if self._proved_alone is not None:
            return True
        fit = self.fit
        candidates = fit.balances.zoning.candidates
        small = min(candidates[fit.leader], candidates[fit.best])
        return small <= self.standard.settings.resolution and self.is_narrow(self.suspects)

    @cached_property
    def _without_one(self) -> list[tuple[int, Fit[Balances], Mask]]:
        every_point = np.arange(len(self.fit.balances.points))
        left_out = each_single_reading_left_out(self.evidence, every_point)
        fits = ((point, Fit(balances)) for point, balances in left_out)
        return [(point, fit, self._standing(fit)) for point, fit in fits]

    @cached_property
    def zones(self) -> Mask:
        """The zones that are not ruled out, allowing for the faults that were stated."""
        return np.any([self._by_accounts, *(zones for _, _, zones in self._without_one)], axis=0)

    @cached_property
    def _by_accounts(self) -> Mask:
        return self._standing(self.fit, with_faults=True) if self.accounts else self.suspects

    def rivals_by_faults(self) -> list[int]:
        """The zones that stand only as the meter may have been at fault, the largest first."""
        if self.is_narrow(self._by_accounts):
            return []
        zones = np.flatnonzero(self._by_accounts & ~self.suspects)
        return zones[np.argsort(-self.fit.balances.candidates[zones], kind="stable")].tolist()

    def fragile_points(self) -> list[int]:
        """The points at which one reading alone keeps the zone from growing too large."""
        zones, points = self.suspects, []
        for point, _, standing in self._without_one:
            if self.is_narrow(wider := zones | standing):
                zones = wider
            elif not np.array_equal(wider, zones):
                points.append(point)
        return points

    @property
    def threshold(self) -> float:
        return quantile(self.alpha / 2)

    @cached_property
    def certificate(self) -> Certificate | None:
        """Around the zones, or else around their neighbours too, where a point says too little."""
        evidence, balances, zones = self.evidence, self.fit.balances, self.zones.copy()
        while not (certificate := certify(evidence, zones, self.threshold)):
            edge = balances.around(zones)
            is_censored = balances.cutoff is not None and balances.cutoff[edge] > 0
            edge = edge[is_censored | np.isin(balances.points[edge], evidence.distrusted)]
            if len(edge) == 0:
                break
            worst = edge[balances.flow_variance[edge].argmax()]
            zones[[balances.tail[worst], balances.head[worst]]] = True
        return certificate

    @property
    def is_proved(self) -> bool:
        return self.is_cornered and self.is_narrow(self.zones) and self.certificate is not None

    def _interval(self) -> tuple[float, float]:
        """For the leak's flow, whichever reading is left out and whichever account is right."""
        fits = [self.fit, *(fit for _, fit, _ in self._without_one)]
        intervals = [widest_interval(fits, self.zones, self.alpha)]
        if accounts := self.accounts:
            weight, scale = accounts.weight * self.zones, self.fit.balances.scale
            likely = weight >= max(_FLOW_RIVAL * self.alpha * weight.sum(), 1e-200)
            fitted = zip(accounts.flow[likely], accounts.error[likely], strict=True)
            intervals += [flow_interval(float(q), float(sd), scale, self.alpha) for q, sd in fitted]
        return min(low for low, _ in intervals), max(high for _, high in intervals)

    def location(self) -> Location:
        zones = np.flatnonzero(self.zones)
        return self.standard.locate(
            self.fit.balances.zoning.union(self.zones),
            self.fit.flow[zones[self.fit.posterior[zones].argmax()]],
            flow_interval=self._interval(),
            confidence=self.standard.settings.confidence,
            certificate=self.certificate,
        )


def widest_interval(
    fits: Sequence[Fit[ClosedBalances]], zones: Mask, alpha: float
) -> tuple[float, float]:
    """An interval for the leak's flow that holds whichever of the zones and fits is right."""
    intervals = [
        flow_interval(float(fit.flow[zone]), float(fit.error[zone]), fit.balances.scale, alpha)
        for fit in fits
        for zone in np.flatnonzero(zones)
    ]
    return min(low for low, _ in intervals), max(high for _, high in intervals)
