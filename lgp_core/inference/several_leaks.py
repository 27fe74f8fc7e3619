"""Several leaks in steady flows. Each must show in a balance of its own, whatever the rest do."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lgp_core.arrays import Mask
from lgp_core.inference.balances import Balances
from lgp_core.inference.certificate import certify
from lgp_core.inference.confidence import lone_threshold, most_lost, quantile
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit
from lgp_core.inference.gross_errors import each_reading_left_out
from lgp_core.inference.ruling import Standard
from lgp_core.verdict import Location

NAMING_SHARE = 0.1  # of α, for naming a sound place; the rest is for overlooking a leak

Version = tuple[int | None, Balances]  # the point whose reading is left out, if any is


def losing_zones(fit: Fit[Balances], most: int, alpha: float) -> list[int]:
    """The zones that seem to lose water, by stepwise selection. It steers, and proves nothing."""
    balances, zones = fit.balances, [fit.best]
    if most == 1:
        return zones
    threshold = quantile(alpha / 5 / len(balances.zoning))
    while len(zones) < min(most, int(fit.eligible.sum())):
        further = Fit(balances, zones)
        if further.score[further.best] < threshold:
            break
        zones.append(further.best)
    for zone in list(zones):
        zones.remove(zone)
        again = Fit(balances, zones)
        if again.score[again.best] >= threshold or not zones:
            zones.append(again.best)
    return sorted(zones, key=lambda zone: -balances.imbalance[zone])


@dataclass(frozen=True, eq=False)
class SeveralLeaks:
    """The case for a leak in each of the zones `leaky`, and for none of a like size elsewhere."""

    standard: Standard
    evidence: Evidence
    leaky: list[int]
    alpha: float

    @property
    def naming_alpha(self) -> float:
        """For one zone. A plan has fewer zones than twice the candidates, and all share alike."""
        return NAMING_SHARE * self.alpha / (2 * self.standard.candidates)

    @property
    def clearing_alpha(self) -> float:
        return (1 - NAMING_SHARE) * self.alpha

    def threshold(self, balances: Balances, zones: Mask) -> float:
        return lone_threshold(balances.repeats[balances.around(zones)], self.naming_alpha)

    def _versions(self, zones: Mask) -> Iterator[Version]:
        """The balances, then, if gross errors may happen, the same without each reading around."""
        balances = self.evidence.balances()
        yield None, balances
        yield from each_reading_left_out(self.evidence, balances.around(zones))

    def unproved(self, zones: Mask) -> Version | None:
        """The first version of the balances in which these zones do not show a loss."""
        for point, balances in self._versions(zones):
            imbalance, error = balances.at_least(zones)
            if imbalance < self.threshold(balances, zones) * error:
                return point, balances
        return None

    @cached_property
    def rest(self) -> Mask:
        return ~np.isin(np.arange(len(self.evidence.balances().zoning)), self.leaky)

    @cached_property
    def allowed(self) -> float:
        """The most that the rest of the network may lose."""
        return self.standard.may_overlook(self.evidence.balances().imbalance[self.leaky].min())

    def most_lost(self, balances: Balances, zones: Mask) -> float:
        """The upper confidence bound on all that these zones lose."""
        if not balances.zoning.prior[zones].any():
            return 0.0
        return float(most_lost(*balances.at_most(zones), self.clearing_alpha))

    def uncleared(self) -> Version | None:
        """The first version of the balances in which the rest may lose more than is allowed."""
        for point, balances in self._versions(self.rest):
            if self.most_lost(balances, self.rest) > self.allowed:
                return point, balances
        return None

    @property
    def is_proved(self) -> bool:
        settings, zoning = self.standard.settings, self.evidence.balances().zoning
        return (
            len(self.leaky) <= settings.max_leaks
            and zoning.candidates[self.leaky].max() <= settings.resolution
            and not any(self.unproved(zoning.only(zone)) for zone in self.leaky)
            and (len(self._named) == settings.max_leaks or self.uncleared() is None)
        )

    @cached_property
    def _named(self) -> list[Mask]:
        zoning = self.evidence.balances().zoning
        return self._merged([self._widened(zoning.only(zone)) for zone in self.leaky])

    def locations(self) -> list[Location]:
        return [self._locate(zones) for zones in self._named]

    def hidden(self, *, finished: bool) -> float | None:
        """The most that may be lost outside the zones named. None if no leak can be left."""
        if finished and len(self._named) == self.standard.settings.max_leaks:
            return None
        rest = ~np.any(self._named, axis=0)
        return max(self.most_lost(balances, rest) for _, balances in self._versions(rest))

    def _widened(self, zones: Mask) -> Mask:
        """Take in neighbours, across the noisiest point first, until the balance shows the loss."""
        while unproved := self.unproved(zones):
            version = unproved[1]
            if len(edge := version.around(zones)) == 0:
                return np.ones_like(zones)  # only the first test, of the whole network, stands
            noisiest = edge[version.flow_variance[edge].argmax()]
            zones[[version.tail[noisiest], version.head[noisiest]]] = True
        return zones

    def _merged(self, named: list[Mask]) -> list[Mask]:
        """Name no place twice: drop a zone that holds another, and join the halves of a pipe."""
        balances = self.evidence.balances()
        kept: dict[object, Mask] = {}
        for zones in sorted(named, key=np.count_nonzero):
            if not any(zones[other].all() for other in kept.values()):
                names = self.standard.layout.names(balances.zoning.union(zones))
                kept[names] = zones | kept.get(names, zones)
        return sorted(kept.values(), key=lambda zones: -balances.of(zones)[0])

    def _locate(self, zones: Mask) -> Location:
        balances = self.evidence.balances()
        repeats = balances.repeats[balances.around(zones)]
        deviations = lone_threshold(repeats, self.alpha / len(self._named))
        versions = [each for _, each in self._versions(zones)]
        extremes = [side(zones) for each in versions for side in (each.at_least, each.at_most)]
        flows, errors = np.transpose(extremes)
        low, high = (flows - deviations * errors).min(), (flows + deviations * errors).max()
        return self.standard.locate(
            balances.zoning.union(zones),
            balances.of(zones)[0],
            flow_interval=(max(float(low), 0.0), float(high)),
            confidence=self.standard.settings.confidence,
            certificate=certify(self.evidence, zones, self.threshold(balances, zones)),
        )
