"""Turn "cut this zone" into things for a crew to do, minding noise, reach and valves."""

import math
from collections.abc import Sequence

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.evidence import Evidence
from lgp_core.measurement.actions import Close, Step
from lgp_core.measurement.error_model import ErrorModel
from lgp_core.measurement.prices import Prices
from lgp_core.partition.contract import Partitioner
from lgp_core.topology.layout import Layout
from lgp_core.topology.plan import Plan, Split
from lgp_core.topology.valves import Valves

_CLEAR = 3.0  # a leak of this many standard deviations is seen at the first reading
_DEAREST = 1000.0  # times its own cost, for a metering point that is all noise
_NEGLIGIBLE = 1.1
_RULED_OUT = 1e-3  # of its prior, the weight of a place that cannot hold the leak


class Cutter:
    """Holds the plans of one network: one for each size of leak, in powers of two.

    The smaller the leak, the more repeats a noisy metering point needs, and the further a cut
    goes to avoid it.
    """

    def __init__(
        self,
        layout: Layout,
        partitioner: Partitioner,
        resolution: int,
        errors: ErrorModel,
        valves: Valves,
    ) -> None:
        self._layout, self._valves = layout, valves
        self.plain = Plan(layout, partitioner, resolution)
        self._random, self._systematic = errors.of_every_point(errors.usual_flow)
        self.usual_variance = float(np.median(self._random)) if len(self._random) else 0.0
        self._plans: dict[int, tuple[Plan, Floats | float]] = {}

    def cut(
        self,
        evidence: Evidence,
        prices: Prices,
        zone: Ints,
        leak: float | None = None,
        losing: Sequence[Ints] = (),
        weights: Floats | None = None,
        *,
        may_close: bool = True,
    ) -> list[Step]:
        """The steps that cut a zone; none if nothing in reach does.

        `leak` is the flow sought, to choose cuts for their noise too. `losing` is every zone that
        loses water: a closure means reading their boundaries anew. `weights` are the chances of
        the leak by control volume, in place of the prior.
        """
        plan, repeats = self._plan_and_repeats(leak)
        costs = plan.costs
        if evidence.closed and (evidence.layout.prior[zone] != self._layout.prior[zone]).any():
            # Some of the zone's places were ruled out before a closure.
            weights = evidence.layout.prior + _RULED_OUT * self._layout.prior
        read_inside = len(evidence.flows) > len(evidence.balances().points)
        if weights is not None or prices.unreadable or read_inside:
            costs = prices.reading * repeats
            costs[list(evidence.flows)] = 0
            inside = self._layout.within(zone)[0]
            if weights is not None or not np.array_equal(costs[inside], plan.costs[inside]):
                plan = self._one_off(costs, weights)
        split = plan.split(zone)
        may_close = may_close and self._layout.has_valves and evidence.metered.time is None
        if may_close and (steps := self._by_valves(evidence, prices, zone, losing, costs, split)):
            return steps
        return list(evidence.unread(split.points)) if split else []

    def plan(self, leak: float | None, prices: Prices | None = None) -> Plan:
        """The plan for a leak of this flow, which keeps off the points that `prices` bars."""
        plan, repeats = self._plan_and_repeats(leak)
        return self._one_off(prices.reading * repeats) if prices and prices.unreadable else plan

    def _plan_and_repeats(self, leak: float | None) -> tuple[Plan, Floats | float]:
        if leak is None or leak <= 0:
            return self.plain, 1.0
        size = round(math.log2(leak))
        if size not in self._plans:
            scale = (_CLEAR / 2.0**size) ** 2
            # No repeat helps against a systematic error, so it weighs far more once it matters.
            repeats = 1 + scale * self._random + (2 * scale * self._systematic) ** 2
            repeats = np.minimum(repeats, _DEAREST)
            if repeats.max(initial=1) < _NEGLIGIBLE:
                self._plans[size] = self.plain, 1.0
            else:
                self._plans[size] = self._one_off(self._layout.cost * repeats), repeats
        return self._plans[size]

    def _one_off(self, costs: Floats, weights: Floats | None = None) -> Plan:
        return Plan(self._layout, self.plain.partitioner, self.plain.resolution, costs, weights)

    def _by_valves(
        self,
        evidence: Evidence,
        prices: Prices,
        zone: Ints,
        losing: Sequence[Ints],
        costs: Floats,
        by_readings: Split | None,
    ) -> list[Step]:
        """A cut with closures, if it is cheaper than `by_readings` with all it must read again."""
        closures = np.where(prices.closure < costs, prices.closure, np.inf)
        closures = np.maximum(closures, 1e-6)  # a plan takes a free point as already read
        while split := self._one_off(np.minimum(costs, closures)).split(zone):
            closing = [point for point in split.points.tolist() if np.isfinite(closures[point])]
            unsafe = self._valves.unsafe(closing, evidence.closed, evidence.metered.outflows)
            if not unsafe:
                break
            closures[unsafe] = np.inf
        if split is None or not closing:
            return []
        edges = np.concatenate([self._layout.around(each) for each in [*losing, *split.pieces]])
        again = np.setdiff1d(edges, [*closing, *evidence.closed])
        cost = closures[closing].sum() + np.maximum(costs, prices.reading)[again].sum()
        to_beat = np.inf
        if by_readings is not None:
            to_beat = costs[by_readings.points].sum() / self._entropy(by_readings)
        worthwhile = cost / self._entropy(split) < to_beat
        return [*map(Close, closing), *again.tolist()] if worthwhile else []

    def _entropy(self, split: Split) -> float:
        shares = np.array([self._layout.prior[piece].sum() for piece in split.pieces])
        shares = shares[shares > 0] / shares.sum()
        return float(-shares @ np.log(shares))
