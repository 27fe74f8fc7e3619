"""Protocols 1 and 2 as published: cut the zone, read the cut, follow the imbalance."""

from collections.abc import Sequence

import numpy as np

from lgp_core.arrays import Mask
from lgp_core.cutter import Step
from lgp_core.search import Search
from lgp_core.verdict import Obstacle, Verdict

_TOLERANCE = 5  # times the solver's residual


class PaperSearch(Search):
    """It takes every meter as exact and never goes back, so it shows what noise does.

    Where more zones lose water than `max_leaks` allows, it follows those that lose most.
    """

    _followed: Mask | None = None  # by cell

    def decide(self) -> Verdict | Sequence[Step]:
        balances = self.evidence.balances()
        losing = self._losing_zones()
        if not losing:
            return Verdict("no-leak", (), self.cost)
        self._followed = np.isin(self.evidence.zone_of, losing)
        zones = [balances.zones[zone] for zone in losing]
        obstacle: Obstacle | None = None
        for zone, cells in zip(losing, zones, strict=True):
            if balances.candidates[zone] > self.settings.resolution:
                steps = self.locator.cutter.cut(self.evidence, cells, zones)
                if steps and self.affords(steps):
                    return steps
                obstacle = "budget" if steps else "out of reach"
        leaks = tuple(map(self.locate, zones, balances.imbalance[losing]))
        return Verdict("inconclusive" if obstacle else "found", leaks, self.cost, obstacle)

    def _losing_zones(self) -> list[int]:
        balances = self.evidence.balances()
        zones = np.flatnonzero(balances.prior > 0)
        if self._followed is not None:
            zones = np.intersect1d(zones, self.evidence.zone_of[self._followed])
        zones = zones[np.argsort(-balances.imbalance[zones], kind="stable")]
        losing = zones[balances.imbalance[zones] > _TOLERANCE * self.evidence.residual]
        if self._followed is not None and len(losing) == 0:
            losing = zones[:1]  # the loss has been seen, so it must be on some side
        return losing[: self.settings.max_leaks].tolist()
