"""The log: all that a search has been told, in order. It only ever grows."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.lazy import cached_property
from lgp_core.measurement.actions import Action, Read
from lgp_core.verdict import Reading

Flows = dict[int, tuple[float, ...]]


@dataclass(frozen=True, eq=False)
class Metered:
    """The town's own meters at one moment, by index.

    Attributes
    ----------
    outflows : by node. Supply is negative, and an unmetered customer has the expected demand.
    time : in seconds, or None where no clock runs.
    unmetered : by node, whether its outflow is only expected.
    levels : by node, a tank's level, and NaN elsewhere.
    closed : the links that are shut.
    memo : the errors of these outflows, by the error model that worked them out.
    """

    outflows: Floats
    time: float | None = None
    unmetered: Mask | None = None
    levels: Floats | None = None
    closed: tuple[int, ...] = ()
    memo: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def has_unmetered(self, zone: Ints) -> bool:
        """Whether these control volumes hold a customer whose demand is only expected."""
        nodes = zone[zone < len(self.outflows)]
        return self.unmetered is not None and bool(self.unmetered[nodes].any())


@dataclass(frozen=True, eq=False)
class Observation:
    """An action that was carried out. `reading` has what it showed, its cost and its time."""

    action: Action
    reading: Reading
    was_paid: bool = True  # False for a sensor's flow that came with the telemetry


@dataclass(frozen=True, eq=False)
class Moment:
    """One state of the flows, and all that was observed in it.

    With a clock, each round is a moment. Without one, only a closure begins another. `memo` has
    what was worked out from the log up to here, by the standard of proof that it was judged by.
    """

    metered: Metered
    observations: tuple[Observation, ...] = ()
    memo: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def flows(self) -> Flows:
        """The flows that were read, by metering point."""
        return _with_flows({}, self.observations)

    def observing(self, observations: tuple[Observation, ...]) -> "Moment":
        longer = Moment(self.metered, self.observations + observations)
        vars(longer)["flows"] = _with_flows(self.flows.copy(), observations)
        return longer


def _with_flows(flows: Flows, observations: tuple[Observation, ...]) -> Flows:
    for each in observations:
        if type(each.action) is Read and each.reading.flow is not None:
            flows[each.action.point] = (*flows.get(each.action.point, ()), each.reading.flow)
    return flows


@dataclass(frozen=True, eq=False)
class Log:
    """A value: adding to a log gives a longer one, and leaves this one as it is.

    Attributes
    ----------
    moments : the first holds the outflows from which the search started.
    skipped : the metering points that turned out to be out of reach.
    cost : of all the observations.
    """

    moments: tuple[Moment, ...]
    skipped: frozenset[int] = frozenset()
    cost: float = 0.0

    @property
    def now(self) -> Moment:
        return self.moments[-1]

    def observations(self) -> Iterator[Observation]:
        return chain.from_iterable([moment.observations for moment in self.moments])

    @cached_property
    def closed(self) -> tuple[int, ...]:
        """The metering points whose valves the search has closed."""
        if len(self.moments) == 1:
            return ()
        return tuple(
            each.action.point
            for moment in self.moments[:-1]
            for each in moment.observations
            if each.action.changes_flows and each.reading.flow is not None
        )

    def observing(self, *observations: Observation) -> "Log":
        """With more observations of the present flows."""
        now = self.now.observing(observations)
        cost = self.cost + sum(each.reading.cost for each in observations)
        return Log((*self.moments[:-1], now), self.skipped, cost)

    def moving_on(self, metered: Metered) -> "Log":
        """With a new moment, in which the flows are others."""
        return Log((*self.moments, Moment(metered)), self.skipped, self.cost)

    def skipping(self, points: range) -> "Log":
        return Log(self.moments, self.skipped | set(points), self.cost)
