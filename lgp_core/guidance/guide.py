"""One search's use of the model: where the leak seems to be, and where to read next."""

from collections.abc import Sequence

import numpy as np

from lgp_core.arrays import Floats, Ints, Mask, sum_by
from lgp_core.guidance.belief import Background, Belief, Distrust
from lgp_core.guidance.information import best_gate, representatives
from lgp_core.guidance.signatures import Points, Signatures
from lgp_core.inference.evidence import Evidence
from lgp_core.model import Linearised

_REPRESENTATIVES = 40
_PROBES = 10
# A gate on the leak's own boundary has to be read in the end, which saves a reading later.
# This is about what a reading is worth, in nats.
BOUNDARY_BONUS = 1.0


class Guide:
    """`sources` are the nodes whose meters show how the supply is shared."""

    def __init__(
        self,
        evidence: Evidence,
        sources: Mask,
        prediction: tuple[Floats, Linearised],
        leak: float,
        distrust: Distrust,
    ) -> None:
        self._evidence, self._sites = evidence, evidence.sites
        flows, self._network = prediction
        self._points = Points.of(self._sites)
        self._signatures = Signatures(self._sites, self._points, sources, flows, self._network)
        self._meter_variance = np.add(*evidence.variances.expected(flows[self._sites.link]))
        self._demand_variance = ~sources * (evidence.outflow_variance + evidence.common**2)
        # Fixed draws: a search is a function of its readings alone.
        shape = (len(sources) + len(flows), _PROBES)
        self._probes = np.random.default_rng(0).integers(2, size=shape) * 2.0 - 1
        self._leak, self._distrust = leak, distrust

    def believe(
        self, zone: Ints | None = None, others: Sequence[tuple[Ints, float]] = ()
    ) -> Belief:
        """Where one leak is, in `zone` if given, beside `others` of known zone and flow."""
        points, nodes = self._points, len(self._demand_variance)
        mean, variance = np.zeros(nodes), self._demand_variance.copy()
        for cells, flow in others:
            weight = np.isin(points.cell, cells) * points.prior
            share = sum_by(points.near, weight, nodes) + sum_by(points.far, weight, nodes)
            share /= share.sum()
            mean += flow * share
            variance += flow**2 * (share * (1 - share) + 0.1 * share)
        prior = points.prior if zone is None else np.isin(points.cell, zone) * points.prior
        leak = max(self._leak - sum(flow for _, flow in others), 0.05 * self._leak)
        background = Background(mean, variance)
        return Belief(
            self._evidence, self._signatures, self._network, prior, background, leak, self._distrust
        )

    def best_reading(self, belief: Belief, boundary: Floats, costs: Floats) -> tuple[int, float]:
        """The gate to read, and its worth in nats for its cost.

        `boundary` is each gate's chance of being on the boundary of the zone that is named.
        """
        sites, points = self._sites, self._points
        chosen, shares = representatives(belief.chances, _REPRESENTATIVES)
        by_link, leaks, variance = belief.predict(chosen, self._probes)
        flows = by_link[sites.link]
        for column in np.flatnonzero(points.link[chosen] >= 0):
            gates = sites.gates_of(points.link[chosen[column]])
            passing = points.passing(chosen[[column]], sites.position[gates])
            flows[gates, column] += leaks[column] * passing
        variance = variance[sites.link] + self._meter_variance
        return best_gate(flows, shares, variance, BOUNDARY_BONUS * boundary, costs)
