"""The protocol with statistical thresholds. It needs no hydraulic model."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.cutter import Step
from lgp_core.inference.confidence import detectable, shows_loss
from lgp_core.inference.fit import Fit
from lgp_core.search import Search
from lgp_core.searches import tactics
from lgp_core.searches.one_leak import pursue_one
from lgp_core.searches.screening import Screening
from lgp_core.searches.several_leaks import losing_zones, pursue_several
from lgp_core.verdict import Location, Obstacle, Verdict


class BalanceSearch(Search):
    """Before each step it weighs every zone against every reading so far, and cuts the likeliest.

    So it goes back up by itself when later readings contradict an earlier choice. A subclass
    that overrides `explore` chooses its own cuts, and keeps the promise of confidence.
    """

    _leaky: Sequence[int] = ()  # the zones that seem to lose water

    def explore(self, zone: Ints) -> Sequence[Step]:
        """The gates that cut a zone that loses water; none if nothing in reach does."""
        return self.cut(zone)

    def cut(self, zone: Ints, weights: Floats | None = None) -> Sequence[Step]:
        """The plan's cut, or one that balances other weights than the prior."""
        balances = self.evidence.balances()
        leak, losing = balances.whole[0], []
        if len(self._leaky) > 1:
            leak = balances.imbalance[self.evidence.zone_of[zone[0]]]
            losing = [balances.zones[other] for other in self._leaky]
        return self.locator.cutter.cut(self.evidence, zone, losing, leak, weights)

    def weigh(self, fit: Fit) -> Fit:
        """The fit to steer by. No choice of leader can break the promise."""
        return fit

    def decide(self) -> Verdict | Sequence[Step]:
        if steps := self._screening.compare_repeats(self):
            return steps
        fit = Fit(self.evidence.balances())
        leaky = []
        # Zones that sensors part for free are tested too, and then the two tests share the risk.
        whole_risk = self.risk / 2 if self.locator.free_zones > 1 else self.risk
        if shows_loss(fit, whole_risk, self.risk / 2):
            leaky = losing_zones(fit, self.settings.max_leaks, self.risk)
        while (finding := self._screening.reconcile(self, fit, leaky)).extra_leak is not None:
            leaky.append(finding.extra_leak)
        if finding.changed:
            return self.decide()
        if finding.steps:
            return finding.steps
        if finding.unreconciled:
            return self.conclude([self._anywhere()] if leaky else [], "gross error")
        if not leaky:
            return self._no_leak()
        self._leaky = leaky
        if self.seeks_several:
            return pursue_several(self, leaky)
        return pursue_one(self, fit)

    def narrow(self, fit: Fit) -> tuple[Sequence[Step], Obstacle | None]:
        """Cut the leading zone, or first make surer of it. Else say what forbids the cut."""
        if self.is_small(fit.leader):
            return [], None
        cut = list(self.explore(fit.balances.zones[fit.leader]))
        if not cut or not self.affords(cut):
            return [], self.why_not(cut)
        if obstacle := tactics.too_faint(self, cut, fit.flow[fit.leader]):
            return [], obstacle
        return tactics.repeat_instead(self, fit, cut) or cut, None

    def why_not(self, steps: Sequence[Step]) -> Obstacle:
        return "budget" if steps and self.cost_of(steps) < np.inf else "out of reach"

    def is_small(self, zone: int) -> bool:
        return bool(self.evidence.balances().candidates[zone] <= self.settings.resolution)

    @property
    def seeks_several(self) -> bool:
        return max(len(self._leaky), self.settings.max_leaks) > 1

    @property
    def risk(self) -> float:
        """The chance of a wrong verdict that the readings of the present flows may spend."""
        risk = 1 - self.settings.confidence
        if self.locator.cutter.has_valves:  # each closure starts the evidence afresh
            closures = len(self.evidence.closed)
            risk /= (closures + 1) * (closures + 2)
        return risk

    def conclude(
        self, leaks: Sequence[Location], obstacle: Obstacle | None, smallest: float | None = None
    ) -> Verdict:
        """A loss that was only just worth a look, and could not be placed, counts as none."""
        unplaced, half = leaks and obstacle not in (None, "gross error"), self.risk / 2
        if unplaced and not shows_loss(Fit(self.evidence.balances()), half, half):
            return self._no_leak()
        if any(map(self._could_be_theft, leaks)):
            leaks, obstacle = [self._anywhere()], obstacle or "customer meters"
        return Verdict(
            status="inconclusive" if obstacle else "found" if leaks else "no-leak",
            leaks=tuple(leaks),
            cost=self.cost,
            obstacle=obstacle,
            detectable=smallest,
            gross_errors=tuple(self._screening.rejected),
            suspect_meters=self._screening.meters if obstacle == "gross error" else (),
        )

    def _no_leak(self) -> Verdict:
        smallest = detectable(self.evidence.balances(), self.risk / 2, self.risk)
        return self.conclude([], None, smallest)

    def _could_be_theft(self, leak: Location) -> bool:
        """Only its size tells a leak from a thief at the same place."""
        nodes = [self.sites.graph.node_index[node] for node in leak.nodes]
        theft = self.locator.theft[nodes].max(initial=0)
        return bool(theft and leak.flow_interval and leak.flow_interval[0] <= theft)

    def _anywhere(self) -> Location:
        return self.locate(np.arange(self.sites.size), self.evidence.balances().whole[0])

    @cached_property
    def _screening(self) -> Screening:
        return Screening()
