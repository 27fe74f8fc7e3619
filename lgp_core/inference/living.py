"""The stopping rule for flows that move between rounds."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from lgp_core.arrays import Ints, Mask
from lgp_core.inference.by_model import Model, further_leak
from lgp_core.inference.clearing import Clearing, FurtherLeak, most_lost_alone
from lgp_core.inference.confidence import detectable, most_lost, quantile, share_of
from lgp_core.inference.fit import Fit
from lgp_core.inference.looks import ELIMINATION_SHARE, Looks
from lgp_core.inference.one_leak import widest_interval
from lgp_core.inference.rounds import LEAK_VARIATION, RoundBalance, RoundBalances, balances_of
from lgp_core.inference.ruling import Ruling, Standard
from lgp_core.inference.second_boundary import SecondBoundaries
from lgp_core.measurement.log import Log
from lgp_core.measurement.prices import Prices
from lgp_core.verdict import Certificate, Location, Obstacle, Verdict

_MODEL_SHARE = 0.8  # of the α for a further leak, where the model may rule it out too


class LivingRuling(Ruling):
    """A place whose own boundary can be read at one moment is named by that balance alone.

    Any other place is named by elimination, which rests on the stated demand.
    """

    def __init__(self, standard: Standard, log: Log, model: Model | None = None) -> None:
        super().__init__(standard, log)
        self._model = model

    @cached_property
    def balances(self) -> RoundBalances:
        return RoundBalances.of(self.standard, self.log)

    @cached_property
    def fit(self) -> Fit[RoundBalances]:
        """For one more leak, beside those that are proved."""
        zoning = self.balances.zoning
        named = {zone for looks in self.proved for zone in zoning.zone_of[looks.volumes].tolist()}
        given = sorted(zone for zone in named if zoning.prior[zone] > 0)
        if self.standard.settings.max_leaks == 1 or len(given) == np.count_nonzero(zoning.prior):
            given = []
        smallest = self.standard.settings.smallest_leak or 0.0
        return Fit(self.balances, given, 0.0 if self.loss_is_shown and not given else smallest)

    @cached_property
    def loss_is_shown(self) -> bool:
        """By the telemetry from which the search started. No later round takes that back."""
        return self._first_test(self.standard.alpha)

    def _first_test(self, alpha: float) -> bool:
        memo, standard = self.log.moments[0].memo, self.standard
        if (key := (standard, "shows loss", alpha)) not in memo:
            first = RoundBalances(standard, balances_of(standard, self.log.moments[:1]))
            memo[key] = standard.shows_loss(Fit(first), alpha)
        return memo[key]

    @property
    def _later_round_shows_loss(self) -> bool:
        """By the whole network's balance. The rounds share α, as there may be any number."""
        standard, moments = self.standard, self.log.moments
        for number in range(1, len(moments)):
            whole = balances_of(standard, moments[: number + 1])[0]
            if whole.imbalance > 0:
                imbalance, error = RoundBalances(standard, [whole]).whole
                if imbalance >= quantile(standard.alpha * share_of(number + 1)) * error:
                    return True
        return False

    @cached_property
    def _prices(self) -> Prices:
        return Prices.after(self.standard.layout, self.log)

    def can_read_at_once(self, volumes: Ints) -> bool:
        costs = self._prices.reading[self.standard.layout.around(volumes)]
        meters = self.standard.settings.meters or 0
        return bool(np.count_nonzero(costs) <= meters and np.isfinite(costs).all())

    def can_prove_alone(self, volumes: Ints) -> bool:
        """Whether any of these candidates has a boundary that the crew can read at one moment."""
        layout = self.standard.layout
        candidates = volumes[layout.prior[volumes] > 0].tolist()
        return any(self.can_read_at_once(layout.whole_place(each)) for each in candidates)

    def _is_tried(self, balance: RoundBalance) -> bool:
        """Whether this balance is a look. A pipe that can do without the demand must do so."""
        if not (0 < balance.candidates <= self._resolution and balance.is_simultaneous):
            return False
        nodes = len(self.standard.layout.graph.nodes)
        pipes = nodes + np.flatnonzero(balance.inside[nodes:])
        return not (balance.has_unmetered and self.can_prove_alone(pipes))

    @property
    def _resolution(self) -> int:
        return self.standard.settings.resolution

    @cached_property
    def tried(self) -> list[Looks]:
        """The zones small enough to name that have had a look, in the order of their first."""
        tried = self._by_zone(filter(self._is_tried, self.balances.rows))
        return [looks.screened() for looks in tried]

    def _by_zone(self, balances: Iterable[RoundBalance]) -> list[Looks]:
        zones: dict[bytes, list[RoundBalance]] = {}
        for balance in balances:
            zones.setdefault(balance.key, []).append(balance)
        return [Looks(self.standard, each, rank) for rank, each in enumerate(zones.values(), 1)]

    @cached_property
    def proved(self) -> list[Looks]:
        """The zones whose own balance proves a leak. No two share a candidate."""
        layout, proved = self.standard.layout, []
        named: set[int] = set()
        promising = (each for each in self.tried if any(b.imbalance > 0 for b in each.balances))
        for looks in sorted(promising, key=lambda each: len(each.volumes)):
            places = set(layout.place[looks.volumes[layout.prior[looks.volumes] > 0]].tolist())
            if not places & named and looks.proof and self._checked[looks].agree:
                proved.append(looks)
                named |= places
        return sorted(proved, key=lambda each: -each.flow)

    @cached_property
    def _checked(self) -> dict[Looks, SecondBoundaries]:
        return {looks: SecondBoundaries(looks, self.balances.rows) for looks in self.tried}

    @cached_property
    def unbelieved(self) -> list[SecondBoundaries]:
        """The zones whose own balance shows a loss that could come of a wrong place."""
        if not self.standard.errors.faults.wrong.any():
            return []
        return [each for each in self._checked.values() if each.looks.proof and not each.agree]

    @property
    def in_doubt(self) -> list[SecondBoundaries]:
        """Those of them that a second boundary may yet confirm."""
        return [each for each in self.unbelieved if not each.contradicted]

    @property
    def abandoned(self) -> Sequence[int]:
        return [point for each in self.unbelieved for point in each.contradicted]

    def _concluding(
        self, leaks: Sequence[Location], obstacle: Obstacle | None, **more: Any
    ) -> Verdict:
        more["suspect_links"] = self.standard.layout.links_at(self.abandoned)
        return super()._concluding(leaks, obstacle, **more)

    @cached_property
    def suspects(self) -> Mask:
        """The zones that are not ruled out as the place of a single leak."""
        alpha = ELIMINATION_SHARE * self.standard.alpha
        if self.standard.errors.has_faults:  # no closed balance here is checked against a repeat
            return self.fit.eligible
        return (
            self.standard.shortfall(self.fit, self.standard.without_first_test(alpha) or alpha) > 0
        )

    def _around_suspects(self) -> Certificate | None:
        """The smallest closed balance that holds all the suspects, and shows a loss."""
        volumes = self.balances.zoning.union(self.suspects)
        volumes = volumes[self.standard.layout.prior[volumes] > 0]
        holding = self._by_zone(row for row in self.balances.rows if row.inside[volumes].all())
        threshold = quantile(self.standard.alpha / 2)
        for looks in sorted(holding, key=lambda each: len(each.volumes)):
            if certificate := looks.certificate(threshold):
                return certificate
        return None

    def _by_elimination(self) -> Location:
        return self.standard.locate(
            self.balances.zoning.union(self.suspects),
            self.fit.flow[self.fit.leader],
            flow_interval=widest_interval([self.fit], self.suspects, self.standard.alpha),
            confidence=self.standard.settings.confidence,
            certificate=self._around_suspects(),
        )

    @property
    def most_hidden(self) -> float:
        """The flow from which on a leak is ruled out anywhere but in the zones proved."""
        fit = self.fit
        if self.proved and not fit.given:
            return 0.0  # every place that can leak is named
        several = self.standard.settings.max_leaks > 1
        alpha = self.clearing.alpha if several else self.standard.alpha
        if self.standard.errors.has_faults:  # only the fixed meters are free of them
            imbalance, error = self.balances.whole
            named = sum(looks.flow_interval[0] for looks in self.proved)
            error = math.hypot(error, LEAK_VARIATION * named)  # they were measured later
            return float(most_lost(imbalance - named, error, alpha))
        if several:
            return float(self.clearing.bounds.max())
        return most_lost_alone(fit, alpha)

    @cached_property
    def clearing(self) -> Clearing[RoundBalances]:
        share = 1 - _MODEL_SHARE * self._may_use_model
        return Clearing(self.fit, share * self.standard.alpha, len(self.proved))

    @property
    def _may_use_model(self) -> bool:
        settings = self.standard.settings
        wanted = settings.max_leaks > 1 and settings.clear_by_model and self._rests_on_demand
        return bool(self._model and wanted) and not self.standard.errors.has_faults

    @cached_property
    def by_model(self) -> FurtherLeak | None:
        """By site, the model's test against a further leak, where that may be used."""
        if not (self._model and self._may_use_model):
            return None
        residuals, named = self._model(self.log), [looks.volumes for looks in self.proved]
        return residuals and further_leak(residuals, named, _MODEL_SHARE * self.standard.alpha)

    def _if_cleared(self, leaks: Sequence[Location], allowed: float) -> Verdict | None:
        """The verdict, if no further leak can be as large as this. The balances are tried first."""
        if self.most_hidden <= allowed:
            return self._verdict(leaks, None, self.most_hidden)
        if self.by_model and (hidden := float(self.by_model.bounds.max())) <= allowed:
            return replace(self._verdict(leaks, None, hidden), rests_on_model=True)
        return None

    @cached_property
    def verdict(self) -> Verdict | None:
        standard, settings = self.standard, self.standard.settings
        if self.proved:
            return self._with_proved()
        if not self.loss_is_shown:
            if not settings.smallest_leak:
                false_alarm = standard.first_alpha(standard.alpha)
                seen = detectable(self.balances.whole[1], false_alarm, standard.alpha)
                return self._verdict([], None, seen)
            cleared = self._if_cleared([], settings.smallest_leak)
            if cleared and not self._later_round_shows_loss:
                return cleared
        return self._if_eliminated() if settings.max_leaks == 1 else None

    def _with_proved(self) -> Verdict | None:
        most, leaks = self.standard.settings.max_leaks, [each.location() for each in self.proved]
        if len(leaks) >= most:
            rests = any(looks.rests_on_demand for looks in self.proved)
            obstacle: Obstacle | None = "more leaks" if len(leaks) > most else None
            return self._concluding(leaks, obstacle, rests_on_demand=rests)
        return self._if_cleared(leaks, self.allowed)

    @property
    def allowed(self) -> float:
        """The flow from which on a further leak must be ruled out."""
        return self.standard.may_overlook(self.proved[-1].flow if self.proved else 0.0)

    def _if_eliminated(self) -> Verdict | None:
        standard, zoning = self.standard, self.balances.zoning
        if zoning.candidates[self.fit.leader] > self._resolution:
            return None
        volumes = zoning.union(self.suspects)
        if not standard.is_small(volumes) or self.can_prove_alone(volumes):
            return None
        if not (self.loss_is_shown or standard.without_first_test(standard.alpha)):
            return None
        leak = self._by_elimination()
        return self._concluding([leak], None, rests_on_demand=True) if leak.certificate else None

    @property
    def _most_are_ruled_out(self) -> bool:
        """Places are ruled out only against a leak elsewhere, so that too shows a loss.

        It takes many of them: with no leak, each has its own chance of being ruled out.
        """
        left = self.standard.layout.candidates(self.balances.zoning.union(self.suspects))
        return 2 * left <= self.standard.candidates

    def giving_up(self, obstacle: Obstacle) -> Verdict:
        if self.proved:
            return self._verdict(
                [each.location() for each in self.proved], obstacle, self.most_hidden
            )
        several = self.standard.settings.max_leaks > 1
        alpha = self.standard.alpha
        if self.standard.settings.smallest_leak and not several:  # two tests may show the loss
            alpha *= 1 - 2 * ELIMINATION_SHARE
        if not (self._first_test(alpha) or (not several and self._most_are_ruled_out)):
            return self._verdict([], obstacle, self.most_hidden)
        anywhere = self.standard.anywhere(self.balances.whole[0])
        return self._verdict([anywhere if several else self._by_elimination()], obstacle, None)

    def _verdict(
        self, leaks: Sequence[Location], obstacle: Obstacle | None, hidden: float | None
    ) -> Verdict:
        rests = self._rests_on_demand
        return self._concluding(leaks, obstacle, detectable=hidden, rests_on_demand=rests)

    @property
    def _rests_on_demand(self) -> bool:
        return any(row.has_unmetered or not row.is_simultaneous for row in self.balances.rows)
