"""The model steers under each round's telemetry, and a balance at one moment decides."""

import math
import weakref
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.by_model import Residuals
from lgp_core.inference.stopping import judge
from lgp_core.measurement.actions import Step
from lgp_core.measurement.log import Log, Metered, Moment
from lgp_core.policies.along_pipes import provable, provable_parts
from lgp_core.policies.balance_in_rounds import (
    BalanceInRounds,
    can_prove,
    errors_around,
    looks_at,
    ruling_of,
    to_read,
)
from lgp_core.policies.checks_in_rounds import check
from lgp_core.policies.policy import Choice, GiveUp, Situation
from lgp_core.policies.setup import Setup
from lgp_core.policies.steering.belief import Distrust, Hypotheses
from lgp_core.policies.steering.guide import Guide, Seen
from lgp_core.policies.steering.information import Forecast, representatives
from lgp_core.policies.steering.leak_sets import SetBelief, sets_before_reading
from lgp_core.policies.steering.reweighing import held_in_doubt, reweighed
from lgp_core.policies.steering.signatures import Signatures
from lgp_core.policies.steering.sites import Sites

_REPRESENTATIVES = 64
_PROOF_WORTH = 2.5  # nats: about what a round tells, which a proof of the right place saves
_LEAST_WORTH = 0.03  # nats, for one more reading
_LEAK_VARIATION = 0.05  # of its flow, from round to round
_USUAL_THRESHOLD = 2.8  # standard deviations, for a proof
_SURE = 0.99
_AT_LARGE = 0.5  # leaks expected beside those proved, above which the search looks for them
_MOST_NEEDED = 8.0  # nats
_MOST_ROWS = 240  # of observed flows; older rounds are then kept only through the prior
_CARRIED = 0.5  # the power to which such a prior is raised, as its errors are not forgotten


class GuidedInRounds(BalanceInRounds):
    """Each round reads the points that tell most together, or the boundary of a likely place.

    The systematic errors of the model are the same in every round, so all rounds share one
    covariance, and later readings cancel them.
    """

    needs_model = True
    DISTRUST: Distrust = (
        (0.6, 0.15), (1, 0.45), (1.7, 0.2), (3, 0.1), (6, 0.06), (15, 0.03), (100, 0.01),
    )  # fmt: skip

    def __init__(self, setup: Setup, model: Any = None) -> None:
        if model is None or not setup.layout.sources.any():
            raise ValueError("guided needs a hydraulic model and its sources; balance does not")
        super().__init__(setup, model)
        self._sites = Sites.of(setup.layout)
        self._prior = self._sites.prior
        self._seen: list[Seen] = []
        self._moments_seen = 0
        self._guide: Guide | None = None
        if setup.settings.max_leaks > 1:
            policy = weakref.proxy(self)  # so that a finished search is freed at once
            self.rule = partial(judge, model=lambda log: policy._residuals(log))

    def _residuals(self, log: Log) -> Residuals | None:
        guide = self._guided(Situation(self.setup, log, judge))
        return guide.flow_residuals if guide else None

    def choose(self, now: Situation) -> Choice:
        if (guide := self._guided(now)) and not check(now, ruling_of(now)):
            doubted = (each.looks.volumes for each in ruling_of(now).unbelieved)
            if guide.sets is None and any(guide.chances[zone].sum() > _SURE for zone in doubted):
                return GiveUp("gross error")  # the leak seems to be in a pipe that reads wrong
            forecast = _against_one_more(now, guide) or guide.forecast(_REPRESENTATIVES)
            proofs = sorted(self._proofs(now, guide), reverse=True)
            rounds = [_fill(now, forecast, proofs, first) for first in {0, min(len(proofs), 1)}]
            worth, points = max(rounds, key=lambda each: each[0] - _LEAST_WORTH * len(each[1]))
            if points and worth >= _LEAST_WORTH * len(points):
                return list[Step](points)
        return super().choose(now)

    def chances(self, now: Situation) -> Floats:
        guide = self._guided(now)
        named = [looks.volumes for looks in ruling_of(now).proved]
        by_balances = super().chances(now)
        return guide.shown(named, by_balances) if guide else by_balances

    def _proofs(self, now: Situation, guide: Guide) -> Iterator[tuple[float, list[int]]]:
        """The likeliest places that a round could prove, each with its chance and its points."""
        layout = now.layout
        chances = np.bincount(layout.place, guide.chances)
        for named in (*ruling_of(now).proved, *(each.looks for each in ruling_of(now).unbelieved)):
            chances[layout.place[named.volumes]] = 0
        for place in np.argsort(-chances)[: max(now.settings.meters or 0, 3)].tolist():
            volumes = layout.whole_place(int(layout.place.searchsorted(place)))
            proofs = [_proof(now, guide, part) for part in provable_parts(now, volumes)]
            if any(proofs):
                yield max(filter(None, proofs))

    def _guided(self, now: Situation) -> Guide | None:
        """The belief after every round. Each is built on the last, so none is skipped."""
        for moment in now.log.moments[self._moments_seen :]:
            self._moments_seen += 1
            if seen := self._see(now, moment):
                self._guide = self._believe(now, seen)
        return self._guide

    def _size(self, now: Situation) -> tuple[float, float]:
        """The prior on the leak's flow: twice the smallest sought, unless the loss is plain."""
        loss, error = ruling_of(now).balances.whole
        smallest = now.settings.smallest_leak or 0.0
        leak = max(loss - 2 * error * bool(smallest), 2 * smallest or error)
        return leak, max(leak / 2, min(error, leak))

    def _see(self, now: Situation, moment: Moment) -> Seen | None:
        metered, layout = moment.metered, now.layout
        added = self._unaccounted(now, metered)
        model = self.model.at(
            metered.outflows + added,
            time=metered.time,
            levels=metered.levels,
            closed=metered.closed,
        )
        count = max(self._guide.chances.sum(), 1) if self._guide else 1
        if (prediction := model.predict(self._size(now)[0] / count)) is None:
            return None
        errors, sources = (
            self.setup.error_model.of_outflows(metered),
            np.flatnonzero(layout.sources),
        )
        known = layout, self._sites, metered, errors, prediction, sources, added
        signatures = Signatures(*known, connections=self.setup.error_model.connections)
        read = moment.flows.values()
        flows, repeats = (np.array([*map(each, read)], dtype=float) for each in (np.mean, len))
        return Seen(signatures, [*moment.flows], flows, repeats)

    def _unaccounted(self, now: Situation, metered: Metered) -> Floats:
        """Where the water that no meter saw most likely went: the leak, and the unmetered demand.

        The model is linearised with that water drawn, which is nearer to the true flows.
        """
        added = self._guide.drawn if self._guide else np.zeros(len(metered.outflows))
        if metered.unmetered is not None and metered.unmetered.any():
            expected = metered.outflows * metered.unmetered
            rest = -metered.outflows.sum() - (added.sum() or self._size(now)[0])
            added += expected * np.clip(rest / expected.sum(), -0.5, 0.5)
        return added * ~now.layout.sources

    def _believe(self, now: Situation, latest: Seen) -> Guide:
        sites, last = self._sites, self._guide
        rows = sum(len(each.points) + len(each.signatures.supplies) for each in self._seen)
        if last and rows > _MOST_ROWS:
            carried = (last.belief.chances / sites.prior) ** _CARRIED * sites.prior
            self._prior, self._seen = carried / carried.sum() + 1e-6 * sites.prior, []
        has_faults = self.setup.error_model.faults.are_stated
        self._seen = [
            *self._seen,
            held_in_doubt(latest, self._size(now)[0]) if has_faults else latest,
        ]
        sets = last.belief.sets if last and isinstance(last.belief, SetBelief) else None
        if sets is None and now.settings.max_leaks > 1:
            sets = sets_before_reading(now.settings, sites.prior, *ruling_of(now).balances.whole)
        variation = _LEAK_VARIATION, last.belief.chances if last else self._prior
        beliefs = self._size(now), self._prior, self.DISTRUST, sets, variation
        guide = Guide(self.setup, sites, self._seen, *beliefs)
        if has_faults:
            guide = reweighed(replace(guide, prior=guide.prior * _left_open(now, sites)))
            self._seen = list(guide.seen)
        return guide


def _left_open(now: Situation, sites: Sites) -> Floats:
    """By site, a factor that keeps the belief out of the zones that no choice of signs can open."""
    fit = ruling_of(now).fit
    if not now.setup.error_model.directionless or now.settings.max_leaks > 1:
        return np.ones(len(sites.prior))
    likelihood = np.exp((fit.misfit[fit.eligible].min() - fit.misfit).clip(max=0) / 2)
    return (likelihood + 1e-9)[fit.balances.zoning.zone_of[sites.volume]]


def _against_one_more(now: Situation, guide: Guide) -> Forecast | None:
    """Once no further leak is likely, what would tell one from none, where it is not ruled out."""
    ruling, sites = ruling_of(now), guide.sites
    if not ((test := ruling.by_model) and ruling.allowed):
        return None
    chances, flows = guide.belief.chances, guide.belief.flows
    needed = test.shortfall(ruling.allowed)
    if chances @ (test.eligible & (flows > ruling.allowed / 2)) > _AT_LARGE or not needed.any():
        return None
    named = [
        int((chances * np.isin(sites.volume, each.volumes)).argmax()) for each in ruling.proved
    ]
    # The verdict waits for the last place, so the hardest count most.
    further, shares = representatives(np.expm1(needed.clip(max=_MOST_NEEDED)), _REPRESENTATIVES)
    chosen = np.array([[*named, site] for site in [further[0], *further]])
    leaks = np.tile([*flows[named], ruling.allowed], (len(chosen), 1))
    leaks[0, -1] = 0
    return guide.forecast_under(Hypotheses(chosen, leaks, np.append(1, shares) / 2))


def _proof(now: Situation, guide: Guide, volumes: Ints) -> tuple[float, list[int]] | None:
    """The chance that one look proves a leak in these volumes, and its points; None if hopeless."""
    layout = now.layout
    points = to_read(now, layout.around(volumes))
    if not (points and ruling_of(now).can_read_at_once(volumes)):
        return None
    random, systematic = errors_around(now, volumes, guide.seen[-1].signatures.flows[layout.link])
    looks, leak = looks_at(now, volumes), provable(now, volumes, _flow_at(guide, volumes))
    if not can_prove(now, leak, (random, systematic), looks, now.prices.of(points)):
        return None
    needed = _USUAL_THRESHOLD * math.sqrt(random / (looks + 1) + systematic)
    return float(guide.chances[volumes].sum()) * min(leak / needed / 1.3, 1) ** 2, points


def _flow_at(guide: Guide, volumes: Ints) -> float:
    return float(guide.belief.flows[np.isin(guide.sites.volume, volumes)].max(initial=0))


def _fill(
    now: Situation, forecast: Forecast, proofs: list[tuple[float, list[int]]], first: int
) -> tuple[float, list[int]]:
    """A round and its worth: `first` of the proofs, then the most telling points, then proofs."""
    meters, usual_cost = now.settings.meters or 1, now.layout.usual_cost
    points: list[int] = []
    waiting, proved = list(proofs), 0.0

    def fits(more: list[int]) -> bool:
        together = list(dict.fromkeys(points + more))
        return len(together) <= meters and now.affords(together)

    while True:
        costs = np.where(now.prices.reading > 0, now.prices.reading / usual_cost, np.inf)
        costs[now.prices.reading > now.budget_left - now.prices.of(points)] = np.inf
        costs[points] = np.inf
        point, worth = 0, 0.0
        if len(points) < meters and np.isfinite(costs).any():
            point, worth = forecast.best(np.zeros(len(costs)), costs, points)
        chance, around = next((proof for proof in waiting if fits(proof[1])), (0.0, []))
        by_proof = _PROOF_WORTH * chance / max(len(set(around) - set(points)), 0.5)
        if around and (first > 0 or (points and by_proof >= max(worth, _LEAST_WORTH))):
            points += [each for each in around if each not in points]
            waiting.remove((chance, around))
            proved, first = proved + chance, first - 1
        elif worth >= _LEAST_WORTH:
            points.append(point)
        else:
            return (forecast.information(points) if points else 0.0) + _PROOF_WORTH * proved, points
