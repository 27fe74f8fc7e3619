"""The stated errors, turned into the variance of each reading and of each metered outflow."""

import math

import numpy as np

from lgp_core.arrays import Floats, Mask
from lgp_core.inputs import Errors, spread
from lgp_core.sites import Sites

# Even exact flows are rounded, to this share of all the water that is metered.
_ROUNDING = 1e-9
# A leak changes no flow by more than its own. This allows for its error and the model's.
_TURN_MARGIN = 1.5


def _of_measured(share: Floats) -> Floats:
    """Widen a share of the true flow for use on a measured one, which may have come out low."""
    return share * (1 + 2 * share)


class Variances:
    """The error model of one network. `fresh` errors average away on repeats; `lasting` do not."""

    def __init__(self, sites: Sites, errors: Errors, sources: Mask, usual_flow: Floats) -> None:
        def by_gate(name: str) -> Floats:
            return spread(name, getattr(errors, name), len(sites.graph.links))[sites.link]

        def by_node(name: str) -> Floats:
            return spread(name, getattr(errors, name), len(sites.graph.nodes))

        self._noise, self._bias = _of_measured(by_gate("noise")), _of_measured(by_gate("bias"))
        self._floor, self._offset = by_gate("floor"), by_gate("offset")
        self._cutoff = by_gate("cutoff")
        self._supply = _of_measured(by_node("supply"))
        self._customers = _of_measured(by_node("customers"))
        self._outflow_floor, self._common = by_node("outflow_floor"), by_node("common")
        self._residual = float(spread("residual", errors.residual, 1)[0])
        self._sources = sources
        self._unsigned = errors.directionless & (sites.cost > 0)  # sensors know the direction
        self._usual_flow = usual_flow

    def signed(self, gate: int, flow: float) -> float:
        """The reading, with the usual flow's sign if the meter gives none."""
        return math.copysign(flow, self._usual_flow[gate]) if self._unsigned[gate] else flow

    def of_sign(self, gate: int, flow: float, loss: float) -> float:
        """The lasting variance of a borrowed sign, if a leak of this flow could have turned it."""
        turn = abs(flow) + abs(self._usual_flow[gate])
        return 2 * flow**2 if self._unsigned[gate] and turn <= _TURN_MARGIN * loss else 0.0

    def of_reading(self, gate: int, flow: float) -> tuple[float, float]:
        """The fresh and the lasting variance of one reading."""
        fresh = (self._noise[gate] * flow) ** 2 + self._floor[gate] ** 2
        lasting = (self._bias[gate] * flow) ** 2 + self._offset[gate] ** 2
        return fresh, lasting + (self._cutoff[gate] ** 2 if abs(flow) < self._cutoff[gate] else 0)

    def expected(self, flows: Floats) -> tuple[Floats, Floats]:
        """The same for every gate at once, were it to carry these flows."""
        fresh = (self._noise * flows) ** 2 + self._floor**2
        lasting = (self._bias * flows) ** 2 + self._offset**2
        return fresh, lasting + np.where(np.abs(flows) < self._cutoff, self._cutoff**2, 0)

    def is_supply(self, outflows: Floats) -> Mask:
        return self._sources | (outflows < 0)

    def of_outflows(self, outflows: Floats) -> tuple[Floats, Floats]:
        """By node: its own variance, and its part of the one error that all customers share."""
        supply = self.is_supply(outflows)
        share = np.where(supply, self._supply, self._customers)
        own = (share * outflows) ** 2 + self._outflow_floor**2
        return own, np.where(supply, 0, self._common * outflows)

    def residual(self, outflows: Floats) -> float:
        """The error of any closed balance when every meter is exact. Never zero."""
        throughput = float(np.abs(outflows).sum()) or 1.0
        return math.hypot(self._residual, _ROUNDING * throughput)
