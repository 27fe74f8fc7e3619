"""How long a crew's work takes. A search plans by it, and a simulated crew keeps to it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.settings import DAY, Pace
from lgp_core.topology.mains import Mains

VALVE_KINDS = ("closure", "opening")


class Whereabouts(NamedTuple):
    """A time in seconds, and the node at which the crew then is."""

    time: float
    node: int


class Timetable:
    """Times for rounds, travel, soundings and valves, with the waits between shifts.

    >>> from lgp_core.topology.graph import Graph
    >>> graph = Graph(("a", "b", "c"), ("p", "q"), np.array([0, 1]), np.array([1, 2]))
    >>> mains = Mains(graph, np.array([1000.0, 50.0]))
    >>> timetable = Timetable(mains, Pace(travel=10.0, sounding=0.1))
    >>> timetable.ends(Whereabouts(0, 0), "sounding", [(1, 0.0), (1, 0.0)])
    [Whereabouts(time=600, node=2), Whereabouts(time=1100, node=1)]
    """

    def __init__(self, mains: Mains, pace: Pace) -> None:
        self.mains, self.pace = mains, pace
        self.listening: Floats = mains.length / (pace.sounding or math.inf)  # seconds, by link
        self._nowhere = np.zeros(len(mains.graph.nodes))

    def drives(self, node: int) -> Floats:
        """The seconds from one node to each."""
        if self.pace.travel == math.inf:
            return self._nowhere
        return self.mains.distances(node) / self.pace.travel

    def approaches(self, node: int, links: Ints) -> Floats:
        """The seconds from a node to the nearer end of each of some links."""
        drives, graph = self.drives(node), self.mains.graph
        return np.minimum(drives[graph.start[links]], drives[graph.end[links]])

    def along(self, node: int, link: int) -> tuple[float, int]:
        """The seconds to a pipe's nearer end and then listening along it, and its other end."""
        drives, graph = self.drives(node), self.mains.graph
        near, far = int(graph.start[link]), int(graph.end[link])
        if drives[far] < drives[near]:
            near, far = far, near
        return float(drives[near] + self.listening[link]), far

    def to(self, node: int, link: int, position: float) -> tuple[float, int]:
        """The seconds to a position on a link, taken as at its nearest end, and that end."""
        end = int((self.mains.graph.end if position > 0.5 else self.mains.graph.start)[link])
        return float(self.drives(node)[end]), end

    def drive(self, node: int, places: Sequence[tuple[int, float]]) -> float:
        """The seconds of driving to each of some places in turn."""
        total = 0.0
        for place in places:
            seconds, node = self.to(node, *place)
            total += seconds
        return total

    def ends(
        self, crew: Whereabouts, kind: str, places: Sequence[tuple[int, float]]
    ) -> list[Whereabouts]:
        """When and where each action of one round ends. A place is a link and a position on it.

        Soundings and valves are done in turn. Anything else takes a whole round inside one shift,
        once the crew has driven to each place, and all of it ends at the same instant.
        """
        (time, node), ends = crew, []
        for link, position in places:
            if kind == "sounding":
                seconds, node = self.along(node, link)
            else:
                seconds, node = self.to(node, link, position)
                seconds += self.pace.valve * (kind in VALVE_KINDS)
            ends.append(Whereabouts(time := self.after(time, round(seconds)), node))
        if kind == "sounding" or kind in VALVE_KINDS:
            return ends
        return [Whereabouts(self.after_a_round(time), node)] * len(places)

    def after(self, time: float, seconds: float) -> float:
        """When work ends that may be broken off with the shift, and taken up in the next."""
        left, wait, length = self._shift_at(time)
        if seconds <= left:
            return time + seconds
        whole_shifts = math.ceil((seconds - left) / length) - 1
        return time + wait + whole_shifts * (DAY - length) + seconds - left

    def after_a_round(self, time: float) -> float:
        """When a round ends that may begin at this time."""
        left, wait, _ = self._shift_at(time)
        return time + self.pace.round + (wait if left < self.pace.round else 0)

    def shift_left(self, time: float) -> float:
        """The seconds until the crew stops work. It is zero between shifts."""
        return self._shift_at(time)[0]

    def _shift_at(self, time: float) -> tuple[float, float, float]:
        """What is left of the shift, the time until the next one starts, and its length."""
        if self.pace.shift is None or not (
            length := (self.pace.shift[1] - self.pace.shift[0]) % DAY
        ):
            return math.inf, 0, DAY
        into = (self.pace.time_of_day(time) - self.pace.shift[0]) % DAY
        return max(length - into, 0), DAY - into, length
