"""The stopping rule for flows that hold still."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lgp_core.inference import closures
from lgp_core.inference.balances import Balances
from lgp_core.inference.censoring import fit_of
from lgp_core.inference.clearing import most_lost_alone
from lgp_core.inference.confidence import detectable, quantile, share_of, shows_loss
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit
from lgp_core.inference.gross_errors import each_reading_left_out
from lgp_core.inference.one_leak import OneLeak
from lgp_core.inference.ruling import Ruling, Standard
from lgp_core.inference.screening import Screened, screen
from lgp_core.inference.several_leaks import SeveralLeaks, losing_zones
from lgp_core.lazy import cached_property
from lgp_core.measurement.actions import Read
from lgp_core.measurement.log import Log, Moment
from lgp_core.measurement.prices import Prices
from lgp_core.verdict import Location, Obstacle, Reading, Verdict

_FIRST_SHARE = 0.8  # of the α for naming a zone where there is no leak; later readings get the rest


class StillRuling(Ruling):
    """With `final`, nothing more will be read, so a reading in doubt is set aside at once."""

    def __init__(self, standard: Standard, log: Log, *, final: bool = False) -> None:
        super().__init__(standard, log)
        self._final, self._stated = final, standard
        self.alpha = self._alpha_after(len(log.closed))
        self._before: StillRuling | None = None
        if len(log.moments) > 1:
            self._before = self._before_closure()
            self.standard = self._before._carried

    def _before_closure(self) -> "StillRuling":
        """The ruling on the flows as they were before the last closure."""
        memo, key = self.log.moments[-2].memo, (self._stated, "ruling")
        if key not in memo:
            *earlier, then, _ = self.log.moments
            read = tuple(each for each in then.observations if not each.action.changes_flows)
            log = replace(self.log, moments=(*earlier, Moment(then.metered, read)))
            memo[key] = StillRuling(self._stated, log, final=True)
        return memo[key]

    @cached_property
    def _carried(self) -> Standard:
        """For the next state of the flows, without the places that are ruled out by now."""
        screened = self.screened
        if not (screened.leaky and screened.reconciled and isinstance(self.case, OneLeak)):
            return self.standard
        return closures.among(self.standard, self.case.zones[self.fit.balances.zoning.zone_of])

    @property
    def _first(self) -> "StillRuling":
        return self._before._first if self._before else self

    def _alpha_after(self, closed: int) -> float:
        """A closure changes every flow, so each state has its own balances and share of α."""
        standard = self.standard
        return standard.alpha * (share_of(closed + 1) if standard.layout.has_valves else 1)

    @cached_property
    def screened(self) -> Screened:
        standard = self.standard

        def leaky(fit: Fit[Balances]) -> list[int]:
            worth_a_look = self._shows_loss(fit) or standard.settings.smallest_leak
            most = standard.settings.max_leaks
            return losing_zones(fit, most, self.alpha) if worth_a_look else []

        def can_repeat(point: int) -> bool:
            unreadable = Prices.after(standard.layout, self.log).reading[point] == np.inf
            return not (self._final or unreadable)

        evidence = Evidence.of(standard.layout, standard.errors, self.log)
        return screen(standard, evidence, leaky, can_repeat, self.alpha / 2)

    def _shows_loss(self, fit: Fit[Balances]) -> bool:
        """A loss that was seen before a valve was closed is not forgotten."""
        if self._before is None:  # valves do not make the first test stricter
            return self.standard.shows_loss(fit, self.standard.alpha)
        return self._before.loss_is_shown or self.standard.shows_loss(fit, self.alpha)

    @property
    def _may_name(self) -> bool:
        """Whether the case, once proved, also shows that there is a leak at all."""
        standard, fit = self.standard, self.fit
        if not standard.settings.smallest_leak or standard.without_first_test(self.alpha):
            return True
        # There is no other place to rule out, and the loss is tested again after each reading.
        alpha = self.alpha * share_of(len(self.log.now.observations) + 1)
        return bool(fit.score[fit.eligible].max() >= quantile(alpha / fit.eligible.sum()))

    @cached_property
    def loss_is_shown(self) -> bool:
        if not self.standard.settings.smallest_leak:
            return bool(self.screened.leaky)
        return self._shows_loss(self.screened.fit)

    @property
    def _is_sure_of_loss(self) -> bool:
        """Whether to name a zone. A search that goes looking tests after each reading, and pays."""
        standard = self.standard
        if not (standard.settings.smallest_leak and self.loss_is_shown):
            return self.loss_is_shown
        whole = _FIRST_SHARE * standard.first_alpha(self.alpha if self._before else standard.alpha)
        zones = (1 - _FIRST_SHARE) * self.alpha * share_of(len(self.log.now.observations) + 1)
        was_sure = self._before is not None and self._before._is_sure_of_loss
        return was_sure or shows_loss(self.screened.fit, whole, zones)

    @property
    def evidence(self) -> Evidence:
        return self.screened.evidence

    @cached_property
    def fit(self) -> Fit[Balances]:
        fit, smallest = self.screened.fit, self.standard.settings.smallest_leak
        return fit_of(self.evidence, smallest) if smallest and not self.loss_is_shown else fit

    @property
    def abandoned(self) -> Sequence[int]:
        return self.screened.abandoned

    @cached_property
    def case(self) -> OneLeak | SeveralLeaks:
        """What there is to prove, where some zone seems to lose water."""
        standard, leaky, alpha = self.standard, self.screened.leaky, self.alpha
        if max(len(leaky), standard.settings.max_leaks) > 1:
            # Where the meter has faults, half of α goes on the accounts that were dismissed.
            alpha /= 2 if standard.errors.faults.are_stated else 1
            return SeveralLeaks(standard, self.evidence, leaky, alpha)
        if standard.settings.smallest_leak:
            alpha = standard.without_first_test(alpha) or alpha
        return OneLeak(standard, self.evidence, self.fit, alpha, self.screened.accounts)

    def _most_hidden(self) -> float:
        """The flow from which on a single leak is ruled out, wherever it is."""
        if self._before:  # a closure may have brought the leak down
            return self._first._most_hidden()
        if self.standard.settings.max_leaks > 1:
            return SeveralLeaks(self.standard, self.evidence, [], self.alpha).most_hidden([])
        every_point = np.arange(len(self.fit.balances.points))
        left_out = each_reading_left_out(self.evidence, every_point)
        fits = [self.fit, *(Fit(balances) for _, balances in left_out)]
        return max(most_lost_alone(fit, self.alpha) for fit in fits)

    @cached_property
    def verdict(self) -> Verdict | None:
        screened, standard = self.screened, self.standard
        if screened.recheck is not None:
            return None
        if not screened.reconciled:
            leaks = [standard.anywhere(self.fit.balances.whole[0])] if self.loss_is_shown else []
            return self._verdict(leaks, "gross error")
        if not screened.leaky:
            error, false_alarm = self.fit.balances.whole[1], standard.first_alpha(standard.alpha)
            return self._verdict([], None, detectable(error, false_alarm, standard.alpha))
        if not self.loss_is_shown:
            hidden = self._most_hidden()
            if hidden <= (standard.settings.smallest_leak or 0):
                return self._verdict([], None, hidden)
        return self._naming(None) if self._may_name and self.case.is_proved else None

    def giving_up(self, obstacle: Obstacle) -> Verdict:
        if self.screened.recheck is not None:
            last = StillRuling(self._stated, self.log, final=True)
            return last.verdict or last.giving_up(obstacle)
        if not (
            self._is_sure_of_loss or (isinstance(self.case, SeveralLeaks) and self.case.proved)
        ):
            return self._verdict([], obstacle, self._most_hidden())
        return self._naming(obstacle)

    def _naming(self, obstacle: Obstacle | None) -> Verdict:
        if isinstance(case := self.case, OneLeak):
            leak = case.location()
            if self._before:
                leak = closures.with_usual_flow(leak, self._first.evidence, self._first.alpha)
            return self._verdict([leak], obstacle)
        finished = obstacle is None
        leaks, hidden = case.locations(finished=finished), case.hidden(finished=finished)
        if self._before:
            first = self._first
            leaks = closures.with_usual_flows(leaks, first.evidence, first.alpha, hidden or 0)
        return self._verdict(leaks, obstacle, hidden)

    def _verdict(
        self, leaks: Sequence[Location], obstacle: Obstacle | None, hidden: float | None = None
    ) -> Verdict:
        return self._concluding(
            leaks,
            obstacle,
            detectable=hidden,
            gross_errors=self._set_aside(),
            suspect_meters=self.screened.suspect_meters,
            suspect_links=self.standard.layout.links_at(self.screened.suspect_points),
        )

    def _set_aside(self) -> tuple[Reading, ...]:
        return (self._before._set_aside() if self._before else ()) + tuple(
            each.reading
            for each in self.log.now.observations
            if type(each.action) is Read and each.reading.flow is not None
            if self.screened.sets_aside(each.action.point, each.reading.flow)
        )
