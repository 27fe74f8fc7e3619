"""From the values that a control room logged to the telemetry of one round."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from harness.campaign.clock import span_text, time_text
from harness.campaign.history import History
from harness.errors import InputError
from harness.hydraulics.baseline import Baseline
from harness.labels import listed
from harness.locator.locator import Locator
from harness.network.model import LinkKind, NodeKind
from harness.sheets.dates import DAY
from lgp_core import Telemetry

# Seconds by which a value may be stamped after the end of a logging, or before a valve moved.
_LATE, _EARLY = 30, 5
_CONTROLS = re.compile(r"^\[(?:CONTROLS|RULES)\]\n(.*?)(?=^\[)", re.MULTILINE | re.DOTALL)


class ControlRoom:
    """Lines the crew's clock up with the model's, and averages the telemetry as a meter does.

    The campaign begins at the first moment, from the scenario's `time` on, at which the model's
    clock shows the same time of day as the crew's.
    """

    def __init__(self, locator: Locator, baseline: Baseline, logging: int, began: int) -> None:
        self.locator, self.baseline, self.network = locator, baseline, baseline.network
        self.logging, self.began = logging, began
        start = baseline.options.time
        self._ahead = began - start - (began - baseline.time_of_day(start)) % DAY

    def model_time(self, time: float) -> float:
        return max(time - self._ahead, 0.0)

    def local_time(self, model_time: float) -> int:
        return round(model_time + self._ahead)

    @cached_property
    def supplies(self) -> list[str]:
        return [self.network.node_ids[at] for at in np.flatnonzero(self.baseline.suppliers)]

    def telemetry(self, history: History, time: int, shut: Collection[str] = ()) -> Telemetry:
        """The means over the logging that ended at `time`, with `shut` closed by the crew.

        Raises InputError, saying what it lacks.
        """
        late = min(_LATE, self.logging / 2)
        period = history.during(time - self.logging + late, time + late)
        span = f"after {time_text(time - self.logging)} and up to {time_text(time)}"
        telemetry = self._means(period, span, shut)
        if self._stops_short(history, time):
            raise InputError(f"the telemetry stops at {time_text(int(period.times[-1]))}")
        return replace(telemetry, time=min(telemetry.time, self.model_time(time)))

    def after(self, history: History, time: int, shut: Collection[str]) -> Telemetry:
        """The first value of each tag from the time on at which a valve was moved."""
        period = history.during(time - _EARLY, time + self.logging - 1).firsts()
        span = f"in the {span_text(self.logging)} from {time_text(time)}"
        return replace(self._means(period, span, shut), time=self.model_time(time))

    def unmetered(self, history: History) -> int:
        """How many customers have never had a value."""
        customers = compress(self.network.node_ids, self.baseline.customers)
        return len(set(customers) - set(history.means("outflow")))

    def _means(self, period: History, span: str, shut: Collection[str]) -> Telemetry:
        outflows, levels = period.means("outflow"), period.means("level")
        lacking = [f"the flow at {node}" for node in self.supplies if node not in outflows]
        if self.locator.strategy.needs_model:
            lacking += [f"the level of {tank}" for tank in self._tanks if tank not in levels]
        if lacking:
            more = f" and {len(lacking) - 3} more" * (len(lacking) > 3)
            what = ", ".join(lacking[:3]) + more if outflows else "all flows"
            raise InputError(f"the telemetry lacks {what} {span}")
        logged = np.any([~np.isnan(period.values["outflow", node]) for node in self.supplies], 0)
        # A balance takes a shut link's flow for zero, so it must be shut for all of the period.
        closed = [link for link, states in period.each("open") if (states[logged] == 0).all()]
        closed += sorted(set(self._always_shut) - set(period.means("open")))
        return Telemetry(
            time=self.model_time(float(period.times[logged].mean())),
            outflows=outflows,
            levels=levels,
            closed=tuple(dict.fromkeys([*closed, *shut])),
            flows=period.means("flow"),
            pressures=period.means("pressure"),
        )

    def gaps(self, history: History) -> Iterator[str]:
        """What the search has to do without, and must then assume."""
        network = self.network
        may_shut = (network.link_kind == LinkKind.PUMP) | ~self.baseline.is_open
        may_shut &= network.link_kind != LinkKind.CV
        known = {*history.means("open"), *self._always_shut}
        if links := [n for at, n in enumerate(network.link_ids) if may_shut[at] and n not in known]:
            yield (
                f"the telemetry has no status for {listed(links)}, which the search takes to be "
                f"running or open; a tag such as '{links[0]} status' would save rounds"
            )

    def _stops_short(self, history: History, time: int) -> bool:
        """Whether the supply has a further value due by then, so that its mean is not final."""
        times = history.times[~np.isnan(history.values["outflow", self.supplies[-1]])]
        return len(times) > 1 and bool(times[-1] + np.median(np.diff(times)) <= time)

    @cached_property
    def _tanks(self) -> list[str]:
        is_tank = self.network.node_kind == NodeKind.TANK
        return [self.network.node_ids[at] for at in np.flatnonzero(is_tank)]

    @cached_property
    def _always_shut(self) -> list[str]:
        """The pipes that the model has closed, and that neither a control nor a tank can open."""
        network = self.network
        named = set(" ".join(_CONTROLS.findall(network.inp)).replace('"', " ").split())
        at_tank = (network.node_kind == NodeKind.TANK)[[network.start, network.end]].any(axis=0)
        shut = (network.link_kind == LinkKind.PIPE) & ~self.baseline.is_open & ~at_tank
        links = (network.link_ids[at] for at in np.flatnonzero(shut))
        return [link for link in links if not named.issuperset(link.split())]
