"""Turn "cut this zone" into things for a crew to do, minding noise, reach and valves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.evidence import Evidence
from lgp_core.partition.contract import Partitioner
from lgp_core.plan import Plan, Split
from lgp_core.sites import Sites
from lgp_core.valves import Valves

_CLEAR = 3.0  # a leak of this many deviations is seen at the first reading
_DEAREST = 1000.0  # times its own cost, for a gate that is all noise
_NEGLIGIBLE = 1.1


@dataclass(frozen=True)
class Close:
    """Close the valve at this gate."""

    gate: int


Step = int | Close  # a plain number is a gate to read


class Cutter:
    """Holds the plans of one network: one for each size of leak, in powers of two.

    The smaller the leak, the more repeats a noisy gate needs, and the further a cut goes to
    avoid it.
    """

    def __init__(
        self,
        sites: Sites,
        partitioner: Partitioner,
        resolution: int,
        variances: tuple[Floats, Floats],
        valves: Valves,
    ) -> None:
        self._sites = sites
        self.plain = Plan(sites, partitioner, resolution)
        self._fresh, self._lasting = variances
        self._valves = valves
        self.has_valves = bool(np.isfinite(sites.closure_cost).any())
        self._plans: dict[int, tuple[Plan, Floats]] = {}

    def cut(
        self,
        evidence: Evidence,
        zone: Ints,
        leaky: Sequence[Ints],
        leak: float | None = None,
        weights: Floats | None = None,
    ) -> list[Step]:
        """The steps that cut a zone; none if nothing in reach does.

        Args:
            leaky: Every zone that is losing water. A closure means reading their boundaries anew.
            leak: The flow sought, to choose cuts for their noise too.
            weights: The chance of a leak by cell, in place of the prior.
        """
        plan, repeats = self._plan_for(leak)
        costs = plan.costs
        if weights is not None or evidence.has_surprises():
            costs = evidence.cost * repeats
            costs[list(evidence.flows)] = 0
            inside = self._sites.within(zone)[0]
            if weights is not None or not np.array_equal(costs[inside], plan.costs[inside]):
                plan = self._one_off(costs, weights)
        split = plan.split(zone)
        if self.has_valves and (steps := self._by_valves(evidence, zone, leaky, costs, split)):
            return steps
        if split is None:
            return []
        evidence.expect(zone, split.gates, split.pieces)
        return list(evidence.unread(split.gates))

    def _plan_for(self, leak: float | None) -> tuple[Plan, Floats]:
        if leak is None or leak <= 0:
            return self.plain, np.ones(len(self._fresh))
        size = round(math.log2(leak))
        if size not in self._plans:
            scale = (_CLEAR / 2.0**size) ** 2
            # No repeat helps against a lasting error, so it weighs far more once it matters.
            repeats = 1 + scale * self._fresh + (2 * scale * self._lasting) ** 2
            repeats = np.minimum(repeats, _DEAREST)
            if repeats.max(initial=1) < _NEGLIGIBLE:
                self._plans[size] = self._plan_for(None)
            else:
                self._plans[size] = self._one_off(self._sites.cost * repeats), repeats
        return self._plans[size]

    def _one_off(self, costs: Floats, weights: Floats | None = None) -> Plan:
        return Plan(self._sites, self.plain.partitioner, self.plain.resolution, costs, weights)

    def _by_valves(
        self,
        evidence: Evidence,
        zone: Ints,
        leaky: Sequence[Ints],
        costs: Floats,
        by_readings: Split | None,
    ) -> list[Step]:
        """A cut with closures, if it is cheaper than `by_readings` with all it must read again."""
        prices = np.where(evidence.closure_cost < costs, evidence.closure_cost, np.inf)
        prices = np.maximum(prices, 1e-6)  # a plan takes a free gate as already read
        while split := self._one_off(np.minimum(costs, prices)).split(zone):
            closing = [gate for gate in split.gates.tolist() if np.isfinite(prices[gate])]
            if not (unsafe := self._valves.unsafe(closing, evidence.closed, evidence.outflows)):
                break
            prices[unsafe] = np.inf
        if split is None or not closing:
            return []
        edges = np.concatenate([self._sites.around(cells) for cells in [*leaky, *split.pieces]])
        again = np.setdiff1d(edges, [*closing, *evidence.closed])
        cost = prices[closing].sum() + np.maximum(costs, evidence.cost)[again].sum()
        to_beat = np.inf
        if by_readings is not None:
            to_beat = costs[by_readings.gates].sum() / self._entropy(by_readings)
        worthwhile = cost / self._entropy(split) < to_beat
        return [*map(Close, closing), *again.tolist()] if worthwhile else []

    def _entropy(self, split: Split) -> float:
        shares = np.array([self._sites.prior[piece].sum() for piece in split.pieces])
        shares = shares[shares > 0] / shares.sum()
        return float(-shares @ np.log(shares))
