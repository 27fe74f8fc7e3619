"""The log: all that a search has been told, in order. It only ever grows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, takewhile
from typing import Any

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.lazy import cached_property
from lgp_core.measurement.actions import Action, Open, Read, Sound
from lgp_core.measurement.timetable import Whereabouts
from lgp_core.verdict import Reading

Flows = dict[int, tuple[float, ...]]
_AT_THE_START = Whereabouts(0.0, 0)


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
    pressures : by node, what a logger shows in metres, and NaN elsewhere. None without loggers.
    memo : the errors of these outflows, by the error model that worked them out.
    """

    outflows: Floats
    time: float | None = None
    unmetered: Mask | None = None
    levels: Floats | None = None
    closed: tuple[int, ...] = ()
    pressures: Floats | None = None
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
class Errand:
    """Work with the clock running that closes no balance: a walk, or valves shut or opened.

    Attributes
    ----------
    after : the number of the moment that it follows.
    metered : any telemetry that came with it and is not a moment. While a part of the network is
        cut off, its leak stops, so the stopping rule must not see that telemetry.
    """

    after: int
    observations: tuple[Observation, ...]
    metered: Metered | None = None


@dataclass(frozen=True, eq=False)
class Log:
    """A value: adding to a log gives a longer one, and leaves this one as it is.

    Attributes
    ----------
    moments : the first holds the outflows from which the search started.
    skipped : the metering points that turned out to be out of reach.
    cost : of all the observations.
    errands : what was done between the moments.
    crew : with a clock, the time and the crew's place after the last round.
    """

    moments: tuple[Moment, ...]
    skipped: frozenset[int] = frozenset()
    cost: float = 0.0
    errands: tuple[Errand, ...] = ()
    crew: Whereabouts = _AT_THE_START

    @property
    def now(self) -> Moment:
        return self.moments[-1]

    def observations(self) -> Iterator[Observation]:
        """In the order in which they were made."""
        if len(self.moments) == 1 and not self.errands:
            return iter(self.moments[0].observations)
        rounds: list[tuple[int, Moment | Errand]] = list(enumerate(self.moments))
        if self.errands:
            rounds += [(errand.after, errand) for errand in self.errands]
            rounds.sort(key=lambda each: each[0])
        return chain.from_iterable([done.observations for _, done in rounds])

    @property
    def is_plain(self) -> bool:
        """Whether all that has happened is that some points were each read once, and answered."""
        now = self.moments[-1]
        once = len(now.flows) == len(now.observations)
        return once and len(self.moments) == 1 and not (self.errands or self.skipped)

    @cached_property
    def soundings(self) -> dict[int, list[Reading]]:
        """By metering point, in the order in which the pipes were first asked for."""
        soundings: dict[int, list[Reading]] = {}
        for each in (each for errand in self.errands for each in errand.observations):
            if type(each.action) is Sound:
                answers = soundings.setdefault(each.action.point, [])
                answers += [each.reading] * (each.reading.flow is not None)
        return soundings

    @property
    def last_telemetry(self) -> Metered:
        since = takewhile(lambda each: each.after == len(self.moments) - 1, reversed(self.errands))
        return next((each.metered for each in since if each.metered), self.now.metered)

    @cached_property
    def closed(self) -> tuple[int, ...]:
        """The metering points whose valves the search has closed, and not opened again."""
        closed: dict[int, None] = {}
        for each in self.observations() if self.errands or len(self.moments) > 1 else ():
            if each.action.changes_flows and each.reading.flow is not None:
                closed[each.action.point] = None
                if type(each.action) is Open:
                    del closed[each.action.point]
        return tuple(closed)

    def observing(self, *observations: Observation) -> "Log":
        """With more observations of the present flows."""
        now = self.now.observing(observations)
        cost = self.cost + sum([each.reading.cost for each in observations])
        return Log((*self.moments[:-1], now), self.skipped, cost, self.errands, self.crew)

    def running(self, observations: Sequence[Observation], metered: Metered | None = None) -> "Log":
        """With one more errand."""
        errand = Errand(len(self.moments) - 1, tuple(observations), metered)
        cost = self.cost + sum(each.reading.cost for each in observations)
        return replace(self, errands=(*self.errands, errand), cost=cost)

    def moving_on(self, metered: Metered) -> "Log":
        """With a new moment, in which the flows are others."""
        return replace(self, moments=(*self.moments, Moment(metered)))

    def skipping(self, points: range) -> "Log":
        return replace(self, skipped=self.skipped | set(points))
