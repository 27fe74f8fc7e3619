"""The stated errors, turned into the variance of each reading and of each metered outflow."""

import math
from typing import Any, overload

import numpy as np

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.inputs import Errors, spread
from lgp_core.sites import Sites

# Even exact flows are rounded, to this share of all the water that is metered.
_ROUNDING = 1e-9
# A leak changes no flow by more than its own. This allows for its error and the model's.
_TURN_MARGIN = 1.5
_NEAR = 2.5  # deviations


def _of_measured(share: Floats) -> Floats:
    """Widen a share of the true flow for use on a measured one, which may have come out low."""
    return share * (1 + 2 * share)


class Variances:
    """The error model of one network. `fresh` errors average away on repeats; `lasting` do not."""

    def __init__(self, sites: Sites, errors: Errors, sources: Mask, usual_flow: Floats) -> None:
        def by_gate(name: str) -> Floats:
            values = spread(name, getattr(errors, name), len(sites.graph.links))[sites.link]
            if errors.sensor_noise is None:
                return values
            own = getattr(errors, f"sensor_{name}", 0.0)
            own = spread(name, own, len(sites.graph.links))[sites.link]
            return np.where(sites.sensor, own, values)

        def by_node(name: str) -> Floats:
            return spread(name, getattr(errors, name), len(sites.graph.nodes))

        self._noise, self._bias = _of_measured(by_gate("noise")), _of_measured(by_gate("bias"))
        self._floor, self._offset = by_gate("floor"), by_gate("offset")
        self._cutoff = by_gate("cutoff")
        self._supply = _of_measured(by_node("supply"))
        self._customers = _of_measured(by_node("customers"))
        self._outflow_floor = by_node("outflow_floor")
        self._common = _of_measured(by_node("common"))
        self._residual = float(spread("residual", errors.residual, 1)[0])
        self._sources = sources
        self._unsigned = errors.directionless & (sites.cost > 0)  # sensors know the direction
        self._usual_flow = usual_flow

    def signed(self, gate: int, flow: float) -> float:
        """The reading, with the usual flow's sign if the meter gives none."""
        return math.copysign(flow, self._usual_flow[gate]) if self._unsigned[gate] else flow

    def of_sign(self, gate: int, flow: float, loss: float) -> float:
        """The lasting variance that comes of a borrowed sign, with a leak of this flow about."""
        if not self._unsigned[gate]:
            return 0.0
        could_have_turned = abs(flow) + abs(self._usual_flow[gate]) <= _TURN_MARGIN * loss
        # Without its sign, the noise on a still pipe does not average to zero.
        rectified = abs(flow) < _NEAR * self._floor[gate]
        return 2 * flow**2 * could_have_turned + self._floor[gate] ** 2 * rectified

    @overload
    def of_reading(self, gate: int, flow: float) -> tuple[float, float]: ...

    @overload
    def of_reading(self, gate: Ints, flow: Floats) -> tuple[Floats, Floats]: ...

    def of_reading(self, gate: int | Ints, flow: float | Floats) -> tuple[Any, Any]:
        """The fresh and the lasting variance of one reading, or of one at each of some gates."""
        fresh = (self._noise[gate] * flow) ** 2 + self._floor[gate] ** 2
        lasting = (self._bias[gate] * flow) ** 2 + self._offset[gate] ** 2
        # Just above the cut-off some repeats read zero, which pulls their mean down.
        cutoff = self._cutoff[gate]
        return fresh, lasting + cutoff**2 * (abs(flow) < cutoff + _NEAR * fresh**0.5)

    def expected(self, flows: Floats) -> tuple[Floats, Floats]:
        """The same for every gate, were it to carry these flows."""
        return self.of_reading(np.arange(len(flows)), flows)

    def with_leak(self, gates: Ints, leak: float) -> tuple[Floats, Floats]:
        """The same for gates not yet read, where a leak may lift a flow clear of the cut-off."""
        usual = np.abs(self._usual_flow[gates])
        fresh, lasting = self.of_reading(gates, usual)
        return fresh, np.minimum(lasting, self.of_reading(gates, usual + leak)[1])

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
