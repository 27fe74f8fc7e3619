"""The model steers, and a balance decides."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import entr

from lgp_core.arrays import Floats, Ints, Mask, sum_by
from lgp_core.cutter import Step
from lgp_core.guidance.belief import Belief, Distrust
from lgp_core.guidance.guide import BOUNDARY_BONUS, Guide
from lgp_core.inference.fit import Fit
from lgp_core.model import FlowModel
from lgp_core.searches import tactics
from lgp_core.searches.balance import BalanceSearch
from lgp_core.verdict import Obstacle

if TYPE_CHECKING:
    from lgp_core.locator import Locator

# In nats a reading. Above the first no cut is likely to do better; below the second, nothing is
# left for the model to tell.
_PLAINLY_WORTH, _WORTHLESS = 0.3, 0.05
_PRIOR_SHARE = 0.05  # of the weights by which a zone is halved, so that no place has none
_RULED_OUT = 1e-6  # the model is not followed into a zone to which the balances give this chance


class GuidedSearch(BalanceSearch):
    """`balance`, with each reading chosen for what it would say against the model's prediction.

    Its tests are those of `balance`, so a bad model costs readings and never correctness. When
    the readings contradict the model, single readings lose their worth, and it halves instead.
    """

    DISTRUST: Distrust = (
        (0.5, 0.25), (1, 0.4), (2, 0.2), (4, 0.08), (10, 0.04), (40, 0.02), (1000, 0.01),
    )  # fmt: skip
    _belief: Belief | None = None  # None while the model has nothing to say

    def __init__(self, locator: Locator, outflows: Floats, model: FlowModel | None = None) -> None:
        if model is None or not locator.sources.any():
            raise ValueError("guided needs a hydraulic model and its sources; balance does not")
        super().__init__(locator, outflows, model)
        self._model = model

    def weigh(self, fit: Fit) -> Fit:
        self._belief = None
        if self._guide is None or self.evidence.closed:  # the model has every valve as it was
            return fit
        balances = fit.balances
        if self.seeks_several:
            others = [(balances.zones[zone], balances.imbalance[zone]) for zone in fit.given]
            self._belief = self._guide.believe(balances.zones[fit.leader], others)
            return fit
        belief = self._guide.believe()
        steered = fit.steered(sum_by(self.evidence.zone_of, belief.by_cell, len(fit.flow)))
        if fit.posterior[steered.leader] < _RULED_OUT:
            return fit
        self._belief = belief
        return steered

    def narrow(self, fit: Fit) -> tuple[Sequence[Step], Obstacle | None]:
        gate, worth = self._best_reading()
        if worth * self._usual_cost >= _PLAINLY_WORTH:
            return [gate], None
        steps, obstacle = super().narrow(fit)
        to_beat = _WORTHLESS / self._usual_cost
        if steps:
            to_beat = fit.posterior[fit.leader] * math.log(2) / max(self.cost_of(steps), 1e-9)
        return ([gate], None) if worth > to_beat else (steps, obstacle)

    def explore(self, zone: Ints) -> Sequence[Step]:
        if self._belief is None:
            return self.cut(zone)
        chances, prior = self._belief.by_cell, self.sites.prior
        weights = chances / chances[zone].sum() + _PRIOR_SHARE * prior / prior[zone].sum()
        return self.cut(zone, weights)

    def chances(self) -> Floats:
        if not self.seeks_several:
            self.weigh(Fit(self.evidence.balances()))
            if self._belief is not None:
                return self._belief.by_cell
        return super().chances()

    def cost_to_go(self) -> float:
        chances = self.chances()
        closing = self.evidence.cost[tactics.cheapest_enclosure(self, chances)[1]].sum()
        steering = entr(chances).sum() / BOUNDARY_BONUS * self._usual_cost
        return float(max(steering, closing))

    def _best_reading(self) -> tuple[int, float]:
        """The gate that the model would read, and its worth for its cost: zero if there is none."""
        costs = np.where(self.evidence.cost <= self.budget_left, self.evidence.cost, np.inf)
        costs[list(self.evidence.flows)] = np.inf
        if self._belief is None or self._guide is None or np.isinf(costs).all():
            return 0, 0.0
        return self._guide.best_reading(self._belief, self._boundary(self._belief), costs)

    def _boundary(self, belief: Belief) -> Floats:
        """Each gate's chance of being needed to close a balance around the leak."""
        chances = belief.by_cell
        boundary = chances[self.sites.start] + chances[self.sites.end]
        cells, gates = tactics.cheapest_enclosure(self, chances)
        boundary[self.sites.within(cells)[0]] = 0
        boundary[gates] = np.maximum(boundary[gates], chances[cells].sum())
        return boundary

    @cached_property
    def _guide(self) -> Guide | None:
        leak = max(self.evidence.balances().whole)  # the loss, or its error if that is more
        prediction = self._model.predict(leak)
        return prediction and Guide(
            self.evidence, self._observed_sources, prediction, leak, self.DISTRUST
        )

    @property
    def _observed_sources(self) -> Mask:
        return self.locator.sources

    @cached_property
    def _usual_cost(self) -> float:
        costs = self.sites.cost[(self.sites.cost > 0) & np.isfinite(self.sites.cost)]
        return float(np.median(costs)) if len(costs) else 1.0
