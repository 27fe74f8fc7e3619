"""The model steers, and a balance decides."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import entr

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.balances import Balances
from lgp_core.inference.fit import Fit
from lgp_core.inference.several_leaks import SeveralLeaks
from lgp_core.measurement.actions import Action, Step
from lgp_core.policies import proving, tactics
from lgp_core.policies.balance import Balance
from lgp_core.policies.listening.guided import GuidedListening
from lgp_core.policies.policy import Choice, GiveUp, Situation
from lgp_core.policies.setup import Setup
from lgp_core.policies.steering.belief import Distrust
from lgp_core.policies.steering.guide import Guide, Seen
from lgp_core.policies.steering.leak_sets import LeakSets, SetBelief, sets_before_reading
from lgp_core.policies.steering.signatures import Signatures
from lgp_core.policies.steering.sites import Sites

# In nats a reading. Above the first no cut is likely to do better; below the second, nothing is
# left for the model to tell.
_PLAINLY_WORTH, _WORTHLESS = 0.3, 0.05
# A point on the leak's own boundary has to be read in the end, which saves a reading later.
# This is about what a reading is worth, in nats.
_BOUNDARY_BONUS = 1.0
_REPRESENTATIVES = 40
# Where a reading tells little, a few representatives would pick it by luck as much as by right.
_MANY_REPRESENTATIVES = 160
_MOST_LINKS_FOR_MANY = 10_000  # in a city, so many forecasts would take most of the search's time
_LEAST_AT_LARGE = 0.3  # leaks expected outside the small zones, for the model to go on steering
_RULED_OUT = 1e-6  # the model is not followed into a zone to which the balances give this chance
_PRIOR_SHARE = 0.05  # of the weights by which a zone is halved, so that no place has none
# Control volumes. A larger zone is cut along the plan that all searches share, as partitioning it
# anew for every reading would take longer than the rest of the search.
_LARGEST_CUT_AFRESH = 500
_LEAST_PIECE = 0.15  # of the belief, for a piece of the plan to count as a half


class Guided(Balance):
    """`balance`, with each reading chosen for what it would say against the model's prediction.

    A bad model costs readings and never correctness. When the readings contradict the model,
    single readings lose their worth, and the search halves instead.
    """

    with_clock = GuidedListening
    needs_model = True
    DISTRUST: Distrust = (
        (0.5, 0.25), (1, 0.4), (2, 0.2), (4, 0.08), (10, 0.04), (40, 0.02), (1000, 0.01),
    )  # fmt: skip

    def __init__(self, setup: Setup, model: Any = None) -> None:
        if model is None or not setup.layout.sources.any():
            raise ValueError("guided needs a hydraulic model and its sources; balance does not")
        super().__init__(setup, model)
        self._signatures: list[Signatures | None] = []  # one, once the model has been solved
        self._sets: LeakSets | None = None
        self._drawn: Floats | None = None  # by node, what those sets draw on average
        self._is_faint = False  # the leak could be in many places, and no reading tells much
        self.guide: Guide | None = None  # None while the model has nothing to say

    def pursue_several(self, now: Situation, case: SeveralLeaks) -> Choice:
        """While a leak that matters may be at large, read what tells most about all of them."""
        if steps := proving.prove_small_zones(now, case):
            return steps
        self.guide = self._guide(now, self._sets or self._no_sets(now))
        if self.guide and isinstance(belief := self.guide.belief, SetBelief):
            self._sets, self._drawn = belief.sets, self.guide.drawn
            zoning = case.evidence.balances().zoning
            at_large = (
                zoning.candidates[zoning.zone_of[self._sites.volume]] > now.settings.resolution
            )
            if belief.chances @ (at_large & (belief.flows > case.allowed / 2)) > _LEAST_AT_LARGE:
                point, worth = self._best_reading(now)
                if worth * now.layout.usual_cost >= _PLAINLY_WORTH:
                    return [point]
        return super().pursue_several(now, case)

    def weigh(self, now: Situation, fit: Fit[Balances]) -> Fit[Balances]:
        self.guide = None
        if (guide := self._guide(now)) is None:
            return fit
        steered = fit.steered(fit.balances.zoning.total(guide.chances))
        if fit.posterior[steered.leader] < _RULED_OUT:
            return fit
        self.guide = guide
        return steered

    def narrow(self, now: Situation, fit: Fit[Balances]) -> Choice:
        point, worth = self._best_reading(now)
        usual_cost = now.layout.usual_cost
        if worth * usual_cost >= _PLAINLY_WORTH:
            return [point]
        choice, to_beat = super().narrow(now, fit), _WORTHLESS / usual_cost
        if not isinstance(choice, GiveUp) and len(choice):
            to_beat = self._worth(now, fit, choice) / max(now.prices.of(choice), 1e-9)
        return [point] if worth > to_beat else choice

    def _worth(self, now: Situation, fit: Fit[Balances], steps: Sequence[Step]) -> float:
        """In nats, of the steps that `balance` would take. A cut is worth what its noise allows."""
        if not (self.guide and self._is_faint) or any(isinstance(s, Action) for s in steps):
            return fit.posterior[fit.leader] * math.log(2)
        if not (cut := tactics.ruling_of(now).evidence.unread(np.array(steps))):
            return _WORTHLESS / 2  # the model's forecast has weighed the repeats
        return tactics.worth_of_cut(now, fit, cut, self.guide.chances, self.guide.size[0])

    def explore(self, now: Situation, zone: Ints) -> Sequence[Step]:
        if self.guide is None:
            return self.cut(now, zone)
        chances, prior = np.zeros(now.layout.size), now.layout.prior
        chances[zone] = self.guide.chances[zone] + 1e-100 * prior[zone]
        chances /= chances.sum()
        if len(zone) > _LARGEST_CUT_AFRESH:
            return self._cut_by_plan(now, zone, chances, self.guide.size[0]) or self.cut(now, zone)
        return self.cut(now, zone, chances + _PRIOR_SHARE * prior / prior[zone].sum())

    def _cut_by_plan(self, now: Situation, zone: Ints, chances: Floats, leak: float) -> list[int]:
        """Around the piece of the plan that halves the chances most cheaply."""
        evidence, best = tactics.ruling_of(now).evidence, (0.0, list[int]())
        plan, inside = self.setup.cutter.plan(leak), np.zeros(len(now.layout.link), dtype=bool)
        inside[now.layout.within(zone)[0]] = True
        for piece, _, chance in plan.branches(chances, _LEAST_PIECE):
            boundary = now.layout.around(piece)
            if unread := evidence.unread(boundary[inside[boundary]]):
                entropy = entr([chance, max(1 - chance, 0)]).sum()
                cost = np.maximum(plan.costs[unread], now.prices.reading[unread]).sum()
                best = max(best, (entropy / max(cost, 1e-9), unread))
        return best[1] if best[0] > 0 else []

    def chances(self, now: Situation) -> Floats:
        self.guide = None
        ruling, named = tactics.ruling_of(now), []
        if now.settings.max_leaks == 1:
            self.weigh(now, ruling.fit)
        elif isinstance(case := ruling.case, SeveralLeaks):
            self.guide = self._guide(now, self._sets or self._no_sets(now))
            named = [*map(case.evidence.balances().zoning.volumes, case.proved)]
        by_balances = super().chances(now)
        return self.guide.shown(named, by_balances) if self.guide else by_balances

    def cost_to_go(self, now: Situation) -> float:
        chances = self.chances(now)
        closing = now.prices.reading[tactics.cheapest_enclosure(now, chances)[1]].sum()
        steering = entr(chances).sum() / _BOUNDARY_BONUS * now.layout.usual_cost
        return float(max(steering, closing))

    def _no_sets(self, now: Situation) -> LeakSets:
        loss, error = tactics.balances_of(now).whole
        return sets_before_reading(now.settings, self._sites.prior, loss, error)

    def _guide(self, now: Situation, sets: LeakSets | None = None) -> Guide | None:
        """About one leak or, from the sets that were last believed in, about several."""
        evidence, sites = tactics.ruling_of(now).evidence, self._sites
        if evidence.closed:  # the model has every valve as it was
            return None
        (whole, error), smallest = evidence.balances().whole, now.settings.smallest_leak or 0
        loss, least = max(whole, error, smallest), min(smallest, max(whole + 2 * error, 0))
        if not self._signatures:
            self._signatures.append(self._linearise(now, loss))
        signatures = self._signatures[0]
        if sets is not None and self._drawn is not None and hasattr(self.model, "drawing"):
            leak = loss / max(sets.chances.sum(), 1)
            signatures = self._linearise(now, leak, self._drawn) or signatures
        if signatures is None:
            return None
        means = evidence.means
        # Any variance beyond a plain reading's comes of a suspected fault.
        further = means.systematic - evidence.errors.of_readings(means.points, means.flow)[1]
        row = {point: at for at, point in enumerate(means.points.tolist())}
        order = [row[point] for point in evidence.flows]
        seen = Seen(
            signatures, [*evidence.flows], means.flow[order], means.repeats[order], further[order]
        )
        size = loss, loss
        if smallest and sets is None:  # a loss that the supply meters overstate clears too much
            leak = max(whole - 2 * error, 2 * smallest)
            size = leak, leak / 2
        beliefs = size, sites.prior, self.DISTRUST, sets
        return Guide(self.setup, sites, [seen], *beliefs, least=least)

    def _linearise(
        self, now: Situation, leak: float, drawn: Floats | None = None
    ) -> Signatures | None:
        """Many leaks change the flows too much for one line, so the believed ones are drawn."""
        metered, model = now.log.now.metered, self.model
        if (prediction := (model if drawn is None else model.drawing(drawn)).predict(leak)) is None:
            return None
        errors = self.setup.error_model.of_outflows(metered)
        known = now.layout, self._sites, metered, errors, prediction, self._sources
        connections, is_alone = self.setup.error_model.connections, now.settings.max_leaks == 1
        return Signatures(*known, drawn, connections, bold=is_alone)

    def _best_reading(self, now: Situation) -> tuple[int, float]:
        """The point that the model would read, and its worth for its cost: zero if none."""
        prices, means = now.prices.reading, tactics.ruling_of(now).evidence.means
        costs = np.where(prices <= now.budget_left, prices, np.inf)
        of_repeats, costs[means.points], self._is_faint = costs[means.points], np.inf, False
        if (guide := self.guide) is None or np.isinf(costs).all():
            return 0, 0.0
        bonus = _BOUNDARY_BONUS * self._boundary(now, guide.chances)
        forecast = guide.forecast(_REPRESENTATIVES)
        point, worth = forecast.best(bonus, costs)
        if worth * now.layout.usual_cost >= _PLAINLY_WORTH or guide.sets is not None:
            return point, worth
        self._is_faint = entr(guide.chances).sum() > math.log(_REPRESENTATIVES)
        if not self._is_faint:
            return point, worth
        averages = (means.random / means.repeats > means.systematic) & (of_repeats > 0)
        costs[means.points], bonus[means.points] = np.where(averages, of_repeats, np.inf), 0
        if len(now.layout.graph.links) <= _MOST_LINKS_FOR_MANY:
            forecast = guide.forecast(_MANY_REPRESENTATIVES)
        return forecast.best(bonus, costs)

    def _boundary(self, now: Situation, chances: Floats) -> Floats:
        """Each point's chance of being needed to close a balance around the leak."""
        layout = now.layout
        boundary = chances.take(layout.start) + chances.take(layout.end)
        volumes, points = tactics.cheapest_enclosure(now, chances)
        if len(volumes) > 1:
            boundary[layout.within(volumes)[0]] = 0
        boundary[points] = np.maximum(boundary[points], chances[volumes].sum())
        return boundary

    @property
    def _sources(self) -> Ints:
        """The nodes whose meters show how the supply is shared."""
        return np.flatnonzero(self.setup.layout.sources)

    @cached_property
    def _sites(self) -> Sites:
        return Sites.of(self.setup.layout)
