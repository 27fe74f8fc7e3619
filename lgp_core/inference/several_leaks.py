"""Several leaks in steady flows. Each must show in a balance of its own, whatever the rest do."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from lgp_core.arrays import Mask
from lgp_core.inference.balances import Balances
from lgp_core.inference.certificate import certify
from lgp_core.inference.clearing import NAMING_SHARE, Clearing
from lgp_core.inference.confidence import lone_threshold, quantile
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit
from lgp_core.inference.gross_errors import each_reading_left_out
from lgp_core.inference.ruling import Standard
from lgp_core.lazy import cached_property
from lgp_core.verdict import Location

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
    """The case for leaks among the zones `leaky`, and for none that matters elsewhere."""

    standard: Standard
    evidence: Evidence
    leaky: list[int]
    alpha: float

    @property
    def naming_alpha(self) -> float:
        """For one zone. A plan has fewer zones than twice the candidates, and all share alike."""
        return NAMING_SHARE * self.alpha / (2 * self.standard.candidates)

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
    def proved(self) -> list[int]:
        """The zones that are small enough to name, and whose own balance shows a loss."""
        zoning, resolution = self.evidence.balances().zoning, self.standard.settings.resolution
        small = (zone for zone in self.leaky if zoning.candidates[zone] <= resolution)
        return [zone for zone in small if not self.unproved(zoning.only(zone))]

    @cached_property
    def allowed(self) -> float:
        """The flow from which on a further leak must be ruled out."""
        imbalances = self.evidence.balances().imbalance[self.proved]
        return self.standard.may_overlook(imbalances.min() if self.proved else 0.0)

    def clearing(self, balances: Balances, named: list[Mask] | None = None) -> Clearing[Balances]:
        """What could be lost outside the zones named, which by default are those proved."""
        named = self._proved_places if named is None else named
        given = np.flatnonzero(np.any(named, axis=0)).tolist() if named else []
        return Clearing(Fit(balances, given), self.alpha, len(named))

    def _bounds(self, named: list[Mask]) -> Iterator[tuple[Version, float]]:
        """Each version of the balances, with the largest further leak that it leaves open."""
        balances = self.evidence.balances()
        left_out = each_reading_left_out(self.evidence, np.arange(len(balances.points)))
        for version in chain([(None, balances)], left_out):
            yield version, float(self.clearing(version[1], named).bounds.max())

    @cached_property
    def uncleared(self) -> Version | None:
        """The first version of the balances in which a further leak may be too large to allow."""
        bounds = self._bounds(self._proved_places)
        return next((version for version, bound in bounds if bound > self.allowed), None)

    @property
    def is_proved(self) -> bool:
        """With a smallest leak stated, a zone that loses less than that need not be named."""
        settings, count = self.standard.settings, len(self._proved_places)
        if not 0 < count <= settings.max_leaks:
            return False
        if len(self.proved) == len(self.leaky):
            return count == settings.max_leaks or self.uncleared is None
        return settings.smallest_leak is not None and self.uncleared is None

    @cached_property
    def _proved_places(self) -> list[Mask]:
        return self._merged([*map(self.evidence.balances().zoning.only, self.proved)])

    def _named(self, *, finished: bool) -> list[Mask]:
        if finished:
            return self._proved_places
        zoning = self.evidence.balances().zoning
        return self._merged([self._widened(zoning.only(zone)) for zone in self.leaky])

    def locations(self, *, finished: bool) -> list[Location]:
        """The leaks proved or, if the search is not finished, zones that surely hold one."""
        named = self._named(finished=finished)
        return [self._locate(zones, len(named)) for zones in named]

    def hidden(self, *, finished: bool) -> float | None:
        """The largest leak that may be left outside the zones named. None if none can be."""
        named = self._named(finished=finished)
        full = len(named) == self.standard.settings.max_leaks and self.proved == self.leaky
        return None if finished and full else self.most_hidden(named)

    def most_hidden(self, named: list[Mask]) -> float:
        return max(bound for _, bound in self._bounds(named))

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

    def _locate(self, zones: Mask, count: int) -> Location:
        balances = self.evidence.balances()
        repeats = balances.repeats[balances.around(zones)]
        deviations = lone_threshold(repeats, self.alpha / (2 * count))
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
