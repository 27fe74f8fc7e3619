"""The protocol with statistical thresholds. It needs no hydraulic model."""

from collections.abc import Sequence
from typing import ClassVar

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.balances import Balances
from lgp_core.inference.fit import Fit
from lgp_core.inference.several_leaks import SeveralLeaks
from lgp_core.measurement.actions import Step
from lgp_core.policies import proving, tactics
from lgp_core.policies.balance_in_rounds import BalanceInRounds
from lgp_core.policies.policy import Choice, GiveUp, Policy, Situation


class Balance(Policy):
    """Before each step it weighs every zone against every reading so far, and cuts the likeliest.

    So it goes back up by itself when later readings contradict an earlier choice.
    """

    with_clock: ClassVar[type[Policy] | None] = BalanceInRounds
    needs_model = False

    def choose(self, now: Situation) -> Choice:
        ruling = tactics.ruling_of(now)
        if ruling.screened.recheck is not None:
            return now.if_afforded([ruling.screened.recheck])
        if isinstance(case := ruling.case, SeveralLeaks):
            return self.pursue_several(now, case)
        if case.is_cornered:
            return proving.confirm(now, case)
        fit = self.weigh(now, ruling.fit)
        choice = self.narrow(now, fit)
        if isinstance(choice, GiveUp):
            return proving.rule_out_rivals(now, case, fit, choice.obstacle)
        return choice or proving.rule_out_rivals(now, case, fit, None)

    def pursue_several(self, now: Situation, case: SeveralLeaks) -> Choice:
        return proving.pursue_several(now, case, lambda fit: self.narrow(now, fit))

    def weigh(self, now: Situation, fit: Fit[Balances]) -> Fit[Balances]:
        """Return the estimate that chooses the next reading.

        It is never used in a test, so it cannot affect the stated confidence.
        """
        return fit

    def narrow(self, now: Situation, fit: Fit[Balances]) -> Choice:
        """Cut the leading zone, or first make surer of it. There are no steps if it is small."""
        if fit.balances.candidates[fit.leader] <= now.settings.resolution:
            return []
        cut = list(self.explore(now, fit.balances.zoning.volumes(fit.leader)))
        if not cut or not now.affords(cut):
            return now.why_not(cut)
        faint = tactics.too_faint(now, cut, tactics.sought(fit))
        return faint or tactics.repeat_instead(now, fit, cut) or cut

    def explore(self, now: Situation, zone: Ints) -> Sequence[Step]:
        """The steps that cut a zone that loses water; none if nothing in reach does."""
        return self.cut(now, zone)

    def cut(self, now: Situation, zone: Ints, weights: Floats | None = None) -> Sequence[Step]:
        """The plan's cut, or one that halves other weights than the prior."""
        ruling = tactics.ruling_of(now)
        balances, leaky = ruling.evidence.balances(), ruling.screened.leaky
        leak, losing = balances.whole[0], []
        if len(leaky) > 1:
            leak = balances.imbalance[balances.zoning.zone_of[zone[0]]]
            losing = [balances.zoning.volumes(other) for other in leaky]
        leak = max(leak, now.settings.smallest_leak or 0)
        # A closure could bring a faint leak down, so nothing read after it rules one out.
        return self.setup.cutter.cut(
            ruling.evidence, now.prices, zone, leak, losing, weights, may_close=ruling.loss_is_shown
        )

    def chances(self, now: Situation) -> Floats:
        return now.ruling.chances
