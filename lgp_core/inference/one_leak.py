"""One leak in steady flows: it is found when every other place is ruled out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lgp_core.arrays import Floats, Mask
from lgp_core.inference.balances import Balances
from lgp_core.inference.certificate import certify
from lgp_core.inference.confidence import flow_interval, quantile
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import ClosedBalances, Fit
from lgp_core.inference.gross_errors import each_reading_left_out
from lgp_core.inference.ruling import Standard
from lgp_core.lazy import cached_property
from lgp_core.verdict import Certificate, Location


@dataclass(frozen=True, eq=False)
class OneLeak:
    """The case for a single leak, at the level `alpha`."""

    standard: Standard
    evidence: Evidence
    fit: Fit[Balances]
    alpha: float

    def shortfall(self, fit: Fit[Balances]) -> Floats:
        """By zone, the evidence still needed against it, when this fit's leader is bet on."""
        return self.standard.shortfall(fit, self.alpha)

    def is_narrow(self, zones: Mask) -> bool:
        zoning, most = self.fit.balances.zoning, self.standard.settings.resolution
        count = zoning.candidates[zones].sum()  # the two halves of a pipe may count twice
        return count <= most or (count <= 2 * most and self.standard.is_small(zoning.union(zones)))

    def _standing(self, fit: Fit[Balances]) -> Mask:
        """Any zone may be bet on, as each bet is a part of the same martingale."""
        zones = self.shortfall(fit) > 0
        if fit.best != fit.leader:
            by_best = self.shortfall(fit.steered(fit.posterior, fit.best)) > 0
            zones = by_best if by_best.sum() < zones.sum() else zones
        return zones

    @cached_property
    def suspects(self) -> Mask:
        """The zones that are not ruled out, if every reading is believed."""
        return self._standing(self.fit)

    @cached_property
    def is_cornered(self) -> bool:
        """Whether those are few enough to name."""
        fit = self.fit
        candidates = fit.balances.zoning.candidates
        small = min(candidates[fit.leader], candidates[fit.best])
        return small <= self.standard.settings.resolution and self.is_narrow(self.suspects)

    @cached_property
    def _without_one(self) -> list[tuple[int, Fit[Balances], Mask]]:
        every_point = np.arange(len(self.fit.balances.points))
        left_out = each_reading_left_out(self.evidence, every_point)
        fits = ((point, Fit(balances)) for point, balances in left_out)
        return [(point, fit, self._standing(fit)) for point, fit in fits]

    @cached_property
    def zones(self) -> Mask:
        """The zones that are not ruled out, if any one reading may be a gross error."""
        return np.any([self.suspects, *(zones for _, _, zones in self._without_one)], axis=0)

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
        return certify(self.evidence, self.zones, self.threshold)

    @property
    def is_proved(self) -> bool:
        return self.is_cornered and self.is_narrow(self.zones) and self.certificate is not None

    def location(self) -> Location:
        fits = [self.fit, *(fit for _, fit, _ in self._without_one)]
        zones = np.flatnonzero(self.zones)
        return self.standard.locate(
            self.fit.balances.zoning.union(self.zones),
            self.fit.flow[zones[self.fit.posterior[zones].argmax()]],
            flow_interval=widest_interval(fits, self.zones, self.alpha),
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
