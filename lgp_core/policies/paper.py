"""Protocols 1 and 2 as published: cut the zone, read the cut, follow the imbalance."""

from functools import cached_property
from typing import Any, cast

import numpy as np

from lgp_core.arrays import Mask
from lgp_core.inference.balances import Balances
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit
from lgp_core.inference.ruling import Ruling, Standard
from lgp_core.measurement.log import Log
from lgp_core.policies.policy import Choice, GiveUp, Policy, Situation
from lgp_core.policies.setup import Setup
from lgp_core.verdict import Obstacle, Status, Verdict

_TOLERANCE = 5  # times the solver's residual


class PublishedRuling(Ruling):
    """The paper's own stopping rule, which states no confidence.

    It takes every meter as exact and every reading as still true, so it shows what noise and time
    do. Where more zones lose water than `max_leaks` allows, it follows those that lose most.
    """

    def __init__(self, standard: Standard, log: Log, followed: Mask | None) -> None:
        super().__init__(standard, log)
        self._followed = followed  # by control volume
        self.evidence = Evidence.of(standard.layout, standard.errors, log)

    @cached_property
    def fit(self) -> Fit[Balances]:
        return Fit(self.evidence.balances())

    @cached_property
    def losing(self) -> list[int]:
        balances = self.evidence.balances()
        zones = np.flatnonzero(balances.zoning.prior > 0)
        if self._followed is not None:
            zones = np.intersect1d(zones, balances.zoning.zone_of[self._followed])
        zones = zones[np.argsort(-balances.imbalance[zones], kind="stable")]
        losing = zones[balances.imbalance[zones] > _TOLERANCE * self.evidence.residual]
        if self._followed is not None and len(losing) == 0:
            losing = zones[:1]  # the loss has been seen, so it must be on some side
        return losing[: self.standard.settings.max_leaks].tolist()

    @cached_property
    def too_large(self) -> list[int]:
        candidates, most = self.evidence.balances().candidates, self.standard.settings.resolution
        return [zone for zone in self.losing if candidates[zone] > most]

    @property
    def verdict(self) -> Verdict | None:
        return None if self.too_large else self.giving_up(None)

    def giving_up(self, obstacle: Obstacle | None) -> Verdict:
        balances = self.evidence.balances()
        leaks = tuple(
            self.standard.locate(balances.zoning.volumes(zone), balances.imbalance[zone])
            for zone in self.losing
        )
        status: Status = "inconclusive" if obstacle else "found" if leaks else "no-leak"
        return Verdict(status, leaks, self.log.cost, obstacle)


class PublishedRule:
    """It never goes back, so it remembers which zones it has followed."""

    followed: Mask | None = None

    def __call__(self, standard: Standard, log: Log) -> PublishedRuling:
        return PublishedRuling(standard, log, self.followed)


class Paper(Policy):
    """Cuts by the plan alone, and brings its own stopping rule."""

    needs_model = False

    def __init__(self, setup: Setup, model: Any = None) -> None:
        super().__init__(setup, model)
        self.rule = self._published = PublishedRule()

    def choose(self, now: Situation) -> Choice:
        ruling = cast(PublishedRuling, now.ruling)
        zoning = ruling.evidence.balances().zoning
        self._published.followed = np.isin(zoning.zone_of, ruling.losing)
        losing = [zoning.volumes(zone) for zone in ruling.losing]
        for zone in ruling.too_large:
            cut = self.setup.cutter.cut(
                ruling.evidence, now.prices, zoning.volumes(zone), None, losing
            )
            if not isinstance(choice := now.if_afforded(cut), GiveUp):
                break
        return choice
