"""The model steers, and a balance decides."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import entr

from lgp_core.arrays import Floats
from lgp_core.cutter import Step
from lgp_core.guidance.belief import Belief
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


class GuidedSearch(BalanceSearch):
    """`balance`, with each reading chosen for what it would say against the model's prediction.

    Its tests are those of `balance`, so a bad model costs readings and never correctness. When
    the readings contradict the model, single readings lose their worth, and it halves instead.
    """

    _belief: Belief | None = None

    def __init__(self, locator: Locator, outflows: Floats, model: FlowModel | None = None) -> None:
        if model is None or not locator.sources.any():
            raise ValueError(
                "guided needs a hydraulic model and its sources; balance needs neither"
            )
        super().__init__(locator, outflows, model)

    def weigh(self, fit: Fit, leaky: list[int]) -> Fit:
        self._belief = self._believe(fit, leaky)
        if self._belief is None or self._guide is None or len(leaky) > 1:
            return fit
        chances = self._guide.by_cell(self._belief)
        return fit.steered(np.bincount(self.evidence.zone_of, chances, len(fit.flow)))

    def narrow(self, fit: Fit, leaky: list[int]) -> tuple[Sequence[Step], Obstacle | None]:
        if self._belief is None or self._guide is None:
            return super().narrow(fit, leaky)
        costs = np.where(self.evidence.cost <= self.budget_left, self.evidence.cost, np.inf)
        costs[list(self.evidence.flows)] = np.inf
        if np.isinf(costs).all():
            return super().narrow(fit, leaky)
        boundary = self._boundary(self._guide.by_cell(self._belief))
        gate, worth = self._guide.best_reading(self._belief, boundary, costs)
        if worth * self._usual_cost >= _PLAINLY_WORTH:
            return [gate], None
        steps, obstacle = super().narrow(fit, leaky)
        to_beat = _WORTHLESS / self._usual_cost
        if steps:
            to_beat = fit.posterior[fit.leader] * math.log(2) / max(self.cost_of(steps), 1e-9)
        return ([gate], None) if worth > to_beat else (steps, obstacle)

    def explore(self, fit: Fit, leaky: list[int]) -> Sequence[Step]:
        if self._belief is None or self._guide is None:
            return super().explore(fit, leaky)
        zones, cells = fit.balances.zones, fit.balances.zones[fit.leader]
        chances, prior = self._guide.by_cell(self._belief), self.sites.prior
        weights = (
            chances + _PRIOR_SHARE * prior * max(chances[cells].sum(), 1e-9) / prior[cells].sum()
        )
        losing = [zones[zone] for zone in leaky]
        return self.locator.cutter.cut(self.evidence, cells, losing, fit.flow[fit.leader], weights)

    def chances(self) -> Floats:
        single = self.settings.max_leaks == 1 and not self.evidence.closed
        if single and self._guide is not None:
            return self._guide.by_cell(self._guide.believe())
        return super().chances()

    def cost_to_go(self) -> float:
        chances = self.chances()
        closing = self.evidence.cost[tactics.cheapest_enclosure(self, chances)[1]].sum()
        steering = entr(chances).sum() / BOUNDARY_BONUS * self._usual_cost
        return min(float(max(steering, closing)), super().cost_to_go())

    def _believe(self, fit: Fit, leaky: list[int]) -> Belief | None:
        if self._guide is None or self.evidence.closed:  # the model has every valve as it was
            return None
        if len(leaky) == 1:
            return self._guide.believe()
        balances = fit.balances
        others = [(balances.zones[z], balances.imbalance[z]) for z in leaky if z != fit.leader]
        return self._guide.believe(balances.zones[fit.leader], others)

    def _boundary(self, chances: Floats) -> Floats:
        """Each gate's chance of being needed to close a balance around the leak."""
        boundary = chances[self.sites.start] + chances[self.sites.end]
        cells, gates = tactics.cheapest_enclosure(self, chances)
        boundary[self.sites.within(cells)[0]] = 0
        boundary[gates] = np.maximum(boundary[gates], chances[cells].sum())
        return boundary

    @cached_property
    def _guide(self) -> Guide | None:
        loss, error = self.evidence.balances().whole
        leak = max(loss, error)
        if self.model is None or (prediction := self.model.predict(leak)) is None:
            return None
        return Guide(self.evidence, self.locator.sources, prediction, leak)

    @cached_property
    def _usual_cost(self) -> float:
        costs = self.sites.cost[(self.sites.cost > 0) & np.isfinite(self.sites.cost)]
        return float(np.median(costs)) if len(costs) else 1.0
