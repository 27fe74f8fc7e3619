"""While the flows move: whether a zone's loss could be a wrong place instead.

A wrong place gives the same false loss at every look. A *second boundary* is another balance that
would show its error: one around the zone that does not use the place, or one just beyond it. A
wrong place gets past that only by a coincidence, if the leak elsewhere is as large as its error.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lgp_core.inference.gross_errors import GROSS
from lgp_core.inference.looks import WRONG_PLACE_SHARE, Looks
from lgp_core.inference.rounds import LEAK_VARIATION, Flow, RoundBalance
from lgp_core.lazy import cached_property

_CONTRADICTS = 4.0  # standard deviations
_ONE_END = 0.25


class Gap(NamedTuple):
    """What a second boundary loses beyond what the leak explains, and the error of that."""

    excess: float
    error: float
    encloses: bool  # whether it lies around the zone, or else beyond it


@dataclass(frozen=True, eq=False)
class SecondBoundaries:
    """What all the balances, `rows`, say of the links around a zone that seems to lose water."""

    looks: Looks
    rows: Sequence[RoundBalance]

    @cached_property
    def _links(self) -> dict[int, list[Flow]]:
        """The flows of the first look that a wrong place could have spoilt, by link."""
        standard, links = self.looks.standard, dict[int, list[Flow]]()
        for flow, _ in self.looks.balances[0].terms:
            if standard.errors.faults.wrong[flow.point] and not flow.is_shut:
                links.setdefault(int(standard.layout.link[flow.point]), []).append(flow)
        return links

    @cached_property
    def _zones(self) -> list[Looks]:
        """The other zones with a balance. Where one was closed beside a look, only those count."""
        zones: dict[bytes, list[RoundBalance]] = {}
        for row in self.rows:
            if row.key != self.looks.balances[0].key:
                zones.setdefault(row.key, []).append(row)
        beside = (
            [row for row in each if row.number in self._rounds] or each for each in zones.values()
        )
        return [replace(self.looks, balances=each, outvoted=()) for each in beside]

    @cached_property
    def _rounds(self) -> set[int]:
        return {balance.number for balance in self.looks.balances}

    def _gaps(self, link: int) -> Iterator[Gap]:
        looks, link_of = self.looks, self.looks.standard.layout.link
        own = {flow.point for flow in self._links[link]}
        for zone in self._zones:
            first, error = zone.balances[0], math.hypot(*zone.deviations)
            on_link = {flow.point for flow, _ in first.terms if link_of[flow.point] == link}
            if not on_link and first.inside[looks.volumes].all():
                change = 0 if first.number in self._rounds else LEAK_VARIATION * looks.flow
                yield Gap(
                    zone.flow - looks.flow, math.hypot(error, *looks.deviations, change), True
                )
            elif len(on_link & own) == len(on_link) == 1 and not first.inside[looks.volumes].any():
                yield Gap(zone.flow, error, False)

    def _contradict(self, link: int) -> bool:
        """Only a further leak can make a second boundary lose more, and nothing makes it gain."""
        scores = [gap.excess / gap.error for gap in self._gaps(link)]
        is_alone = self.looks.standard.settings.max_leaks == 1
        return any(score < -_CONTRADICTS or (is_alone and score > _CONTRADICTS) for score in scores)

    def chance(self, link: int) -> float:
        """The chance that this link is wrong, and yet agrees as it does with its best check.

        A wrong pipe has an error at each end, so it needs two coincidences to pass both a boundary
        around it and one beyond it. One is credited only in part, as just one end may be wrong.
        """
        faults, flows = self.looks.standard.errors.faults, self._links[link]
        points = np.array([flow.point for flow in flows])
        values, ratios = np.array([flow.value for flow in flows]), dict[bool, float]()
        for excess, error, encloses in self._gaps(link):
            density = faults.density_in_balance(points, values, self.looks.flow, error)
            misfit = min(abs(excess) / error, GROSS) ** 2
            ratio = density * error * math.sqrt(2 * math.pi) * math.exp(misfit / 2)
            ratios[encloses] = min(ratio, ratios.get(encloses, math.inf))
        best, *other = sorted(ratios.values()) or [1.0]
        second = np.clip(other[0], _ONE_END, 1) if other and len(flows) > 1 else 1
        return float(faults.wrong[points[0]] * best * second)

    @cached_property
    def contradicted(self) -> list[int]:
        """The metering points on the links that a second boundary shows to be wrong."""
        wrong = (link for link in self._links if self._contradict(link))
        return [flow.point for link in wrong for flow in self._links[link]]

    @cached_property
    def unconfirmed(self) -> list[int]:
        """The points that still need a second boundary, likeliest to be wrong first.

        Each zone that was tried before had about the same chance to mislead. One that the search
        had read already may have been chosen for its error, so it counts twice.
        """
        looks, layout = self.looks, self.looks.standard.layout
        before = (row for row in self.rows if row.number < looks.balances[0].number)
        was_read = any(
            layout.link[flow.point] in self._links for r in before for flow, _ in r.terms
        )
        allowed = WRONG_PLACE_SHARE * looks.standard.alpha / (looks.rank + was_read)
        chances = {link: self.chance(link) for link in self._links}
        if sum(chances.values()) <= allowed:
            return []
        order = sorted(chances, key=lambda link: -chances[link])
        doubted = (link for link in order if chances[link] > allowed / len(chances))
        return [flow.point for link in doubted for flow in self._links[link]]

    @property
    def agree(self) -> bool:
        return not self._links or not (self.contradicted or self.unconfirmed)
