"""The guided search with one ingredient taken out. They exist to be measured, not to be used."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lgp_core import GiveUp, Search, Verdict
from lgp_core.arrays import Floats, Ints
from lgp_core.inference.balances import Balances
from lgp_core.inference.fit import Fit
from lgp_core.measurement.actions import Step
from lgp_core.policies.guided import Guided
from lgp_core.policies.policy import Choice, Situation
from lgp_core.search.intake import Intake


class NoCertificate(Search):
    """Stops on its own probabilities, with no closed balance."""

    def __init__(self, locator: Intake, outflows: Floats, model: Any = None) -> None:
        super().__init__(locator, outflows, model, policy=Guided(locator, model))

    def decide(self) -> Verdict | Choice:
        chances = self.policy.chances(self._now)
        if chances.max() < self.settings.confidence:
            return super().decide()
        loss = self.evidence.balances().whole[0]
        return Verdict("found", (self.locate(np.array([chances.argmax()]), loss),), self.cost)


class FixedTrust(Guided):
    """Takes the model's stated error at its word, so its likelihood has no heavy tails."""

    DISTRUST = ((1.0, 1.0),)


class NoHalving(Guided):
    """Follows the model's single readings, however little they are worth."""

    def explore(self, now: Situation, zone: Ints) -> Sequence[Step]:
        return []

    def narrow(self, now: Situation, fit: Fit[Balances]) -> Choice:
        if not isinstance(choice := super().narrow(now, fit), GiveUp):
            return choice
        point, worth = self._best_reading(now)
        return [point] if worth > 0 else choice


class NoBoundaryBonus(Guided):
    """Reads for information alone, blind to the readings that the certificate will need."""

    def _boundary(self, now: Situation, chances: Floats) -> Floats:
        return np.zeros(len(now.layout.link))


class NoSupplyMeters(Guided):
    """Steers without the supply meters, which give the leak's size and each source's share."""

    @property
    def _sources(self) -> Ints:
        return np.empty(0, dtype=np.int64)
