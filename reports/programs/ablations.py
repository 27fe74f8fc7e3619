"""The guided search with one ingredient taken out. They exist to be measured, not to be used."""

from collections.abc import Sequence

import numpy as np

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.cutter import Step
from lgp_core.guidance.belief import Belief
from lgp_core.inference.fit import Fit
from lgp_core.searches.guided import GuidedSearch
from lgp_core.verdict import Obstacle, Verdict


class NoCertificate(GuidedSearch):
    """Stops on its own probabilities, with no closed balance."""

    def decide(self) -> Verdict | Sequence[Step]:
        chances = self.chances()
        if chances.max() < self.settings.confidence:
            return super().decide()
        loss = self.evidence.balances().whole[0]
        return self.conclude([self.locate(np.array([chances.argmax()]), loss)], None)


class FixedTrust(GuidedSearch):
    """Takes the model's stated error at its word, so its likelihood has no heavy tails."""

    DISTRUST = ((1.0, 1.0),)


class NoHalving(GuidedSearch):
    """Follows the model's single readings, however little they are worth."""

    def explore(self, zone: Ints) -> Sequence[Step]:
        return []

    def narrow(self, fit: Fit) -> tuple[Sequence[Step], Obstacle | None]:
        steps, obstacle = super().narrow(fit)
        if steps or obstacle is None:
            return steps, obstacle
        gate, worth = self._best_reading()
        return ([gate], None) if worth > 0 else ([], obstacle)


class NoBoundaryBonus(GuidedSearch):
    """Reads for information alone, blind to the readings that the certificate will need."""

    def _boundary(self, belief: Belief) -> Floats:
        return np.zeros(len(self.sites.link))


class NoSupplyMeters(GuidedSearch):
    """Steers without the supply meters, which give the leak's size and each source's share."""

    @property
    def _observed_sources(self) -> Mask:
        return np.zeros_like(self.locator.sources)
