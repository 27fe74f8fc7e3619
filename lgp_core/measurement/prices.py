"""What each action costs now, given what the log has shown to be out of reach."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.lazy import cached_property
from lgp_core.measurement.actions import Action, Close, Open, Read, Sound, Step, action_of
from lgp_core.measurement.log import Log
from lgp_core.topology.layout import Layout

MOST_FAILURES = 3  # in a row at one metering point, before the search plans around it
# Of one metering point, so that a search ends whatever its budget. Sensors are free, but not
# endlessly so.
_MOST_REPEATS, _MOST_FREE_REPEATS = 200, 16


@dataclass(frozen=True, eq=False)
class Prices:
    """`unreadable` are metering points, and `failed` are actions other than readings."""

    layout: Layout
    unreadable: frozenset[int]
    skipped: frozenset[int]
    failed: frozenset[Action]

    @classmethod
    def after(cls, layout: Layout, log: Log) -> "Prices":
        unreadable, failed = set(log.closed), set()
        failures: dict[int, int] = {}
        has_failed = None in [each.reading.flow for each in log.observations()]
        for each in log.observations() if has_failed else ():
            point = each.action.point
            if each.reading.flow is not None:
                failures.pop(point, None)
            elif type(each.action) is not Read:
                failed.add(each.action)
            else:
                failures[point] = failures.get(point, 0) + 1
                unreadable |= {point} if failures[point] >= MOST_FAILURES else set()
        skipped = log.skipped | unreadable
        often = max(map(len, log.now.flows.values()), default=0) >= _MOST_FREE_REPEATS
        for point, flows in log.now.flows.items() if often else ():
            if len(flows) >= _MOST_FREE_REPEATS and len(flows) >= most_repeats(layout, point):
                unreadable.add(point)
        return cls(layout, skipped | unreadable, skipped, frozenset(failed))

    def without(self, points: Collection[int]) -> "Prices":
        """The same, with some more metering points that are not to be read."""
        return replace(self, unreadable=self.unreadable.union(points)) if points else self

    @cached_property
    def reading(self) -> Floats:
        """By metering point. It is infinite where no reading can be had."""
        return _barred(self.layout.cost, self.unreadable)

    @cached_property
    def closure(self) -> Floats:
        stuck = {action.point for action in self.failed if type(action) is Close}
        return _barred(self.layout.closure_cost, self.skipped | stuck)

    def of(self, steps: Iterable[Step]) -> float:
        return float(sum(map(self._of_one, steps)))

    def _of_one(self, step: Step) -> float:
        if not isinstance(step, Action):
            return self.reading.item(step)
        if type(step) is Read:
            return self.reading.item(step.point)
        # A pipe that takes no meter can still be listened to, and a shut valve must be opened.
        is_skipped = step.point in self.skipped and type(step) not in (Sound, Open)
        barred = is_skipped or step in self.failed
        return math.inf if barred else action_of(step).cost(self.layout)


def most_repeats(layout: Layout, points: int | Ints) -> Ints:
    return np.where(layout.cost[points] > 0, _MOST_REPEATS, _MOST_FREE_REPEATS)


def _barred(costs: Floats, points: frozenset[int]) -> Floats:
    if points:
        costs = costs.copy()
        costs[list(points)] = np.inf
    return costs
