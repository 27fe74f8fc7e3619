"""Check what a caller hands to a search, and turn its ids into indices."""

import math
from collections.abc import Hashable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lgp_core.arrays import Floats, Mask
from lgp_core.lazy import cached_property
from lgp_core.measurement.actions import Action, Step, action_of
from lgp_core.measurement.log import Metered
from lgp_core.measurement.telemetry import Telemetry
from lgp_core.policies.setup import Setup

Outflows = Mapping[Any, float] | ArrayLike


class Intake(Setup):
    """The set-up, with the checks of a caller's values. Every refusal is a ValueError."""

    @cached_property
    def has_clock(self) -> bool:
        return self.settings.meters is not None

    def outflow_array(self, outflows: Outflows) -> Floats:
        """The outflows by node index. A node that is left out has none."""
        nodes = self.graph.nodes
        if isinstance(outflows, Mapping):
            if unknown := [node for node in outflows if node not in self.graph.node_index]:
                raise ValueError(f"outflows: {unknown[0]!r} is not a node of the network")
            outflows = [outflows.get(node, 0.0) for node in nodes]
        values = np.array(outflows, dtype=float)
        if values.shape != (len(nodes),):
            raise ValueError(f"outflows must be a mapping by node id, or {len(nodes)} values")
        if not (finite := np.isfinite(values)).all():
            raise ValueError(f"outflows: the flow at node {nodes[finite.argmin()]!r} is not finite")
        return values

    def metered(self, given: Telemetry | Outflows) -> Metered:
        """One moment's telemetry, or the outflows of a town that holds still."""
        if not self.has_clock:
            outflows = given.outflows if isinstance(given, Telemetry) else given
            return Metered(self.outflow_array(outflows))
        if not isinstance(given, Telemetry):
            raise ValueError("the clock runs, so a search needs Telemetry, with its time")
        if not (_is_number(given.time) and 0 <= given.time < math.inf):
            raise ValueError(f"time: {given.time!r} is not a finite number of seconds, from zero")
        graph, time = self.graph, float(given.time)
        outflows = _by_index("outflows", given.outflows, graph.node_index, "node")
        levels = _by_index("levels", given.levels, graph.node_index, "node")
        pressures = _by_index("pressures", given.pressures, graph.node_index, "node")
        expected = np.zeros(len(outflows))
        if self.survey.demand is not None:
            expected = np.asarray(self.survey.demand(time), dtype=float)
        left_out = np.isnan(outflows)
        if (missing := left_out & (self.layout.sources | (expected < 0))).any():
            raise ValueError(
                f"outflows: the supply {graph.nodes[missing.argmax()]!r} is missing; every "
                "reservoir, tank and inflow needs a flow, even if it is 0"
            )
        stated = self.stated_outflows(np.where(left_out, expected, outflows), ~left_out)
        unmetered, closed = left_out & (expected > 0), self._closed(given.closed)
        logged = None if np.isnan(pressures).all() else pressures
        return Metered(stated, time, unmetered, levels, closed, logged)

    def stated_outflows(self, outflows: Floats, is_metered: Mask) -> Floats:
        """The outflows of a round, less any errors whose mean is known."""
        return outflows

    def sensor_flows(self, telemetry: Telemetry) -> dict[int, float]:
        """By metering point, what the permanent sensors show."""
        flows, layout = {}, self.layout
        by_link = _by_index("flows", telemetry.flows, self.graph.link_index, "link")
        for link in np.flatnonzero(~np.isnan(by_link)).tolist():
            if not layout.sensor[point := layout.points_of(link)[0]]:
                raise ValueError(
                    f"flows: link {self.graph.links[link]!r} has no permanent sensor; list it "
                    "among the sensors, so that its errors are known"
                )
            flows[point] = float(by_link[link])
        return flows

    def action(self, step: Step) -> Action:
        """What a policy asks for. A point counted from the end would enter a balance twice."""
        point, count = step.point if isinstance(step, Action) else step, len(self.layout.link)
        if not ((type(point) is int or isinstance(point, Integral)) and 0 <= int(point) < count):
            raise ValueError(f"{point!r} is not a metering point; they run from 0 to {count - 1}")
        return action_of(step)

    def link_number(self, link: Any) -> int:
        if not isinstance(link, Hashable) or link not in self.graph.link_index:
            raise ValueError(f"{link!r} is not a link of the network")
        return self.graph.link_index[link]

    def point_at(self, link: Any, position: float) -> int:
        points = self.layout.points_of(self.link_number(link))
        positions = self.layout.position[points].tolist()
        one_flow = len(points) == 1 and not self.error_model.has_customers(self.link_number(link))
        if one_flow and 0 <= position <= 1:
            return points[0]
        if position not in positions:
            allowed = " or ".join(f"{at:g}" for at in positions) if not one_flow else "0 to 1"
            raise ValueError(f"link {link!r} is read at position {allowed}, not {position!r}")
        return points[positions.index(position)]

    def _closed(self, links: Any) -> tuple[int, ...]:
        if isinstance(links, str | Mapping) or not hasattr(links, "__iter__"):
            raise ValueError(f"closed: {links!r} is not a list of link ids")
        try:
            return tuple(sorted({self.link_number(link) for link in links}))
        except ValueError as error:
            raise ValueError(f"closed: {error}") from None


def _is_number(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, bool))


def _by_index(name: str, values: Any, index: Mapping[Hashable, int], kind: str) -> Floats:
    """An array with NaN wherever the mapping has no value."""
    array = np.full(len(index), np.nan)
    if values is None:
        return array
    if not hasattr(values, "items"):
        raise ValueError(f"{name} must be a mapping by {kind} id")
    given = {}
    for key, value in values.items():
        if (at := index.get(key)) is None:
            raise ValueError(f"{name}: {key!r} is not a {kind} of the network")
        if not (_is_number(value) and math.isfinite(value)):
            raise ValueError(f"{name}: {value!r} at {key!r} is not a finite number")
        if at in given:
            raise ValueError(f"{name}: {key!r} is given twice")
        given[at] = value
    array[list(given)] = list(given.values())
    return array
