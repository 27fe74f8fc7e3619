"""One trial's world with the clock running: demand moves and tanks fill while the crew works."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from harness.errors import InputError, InvalidTrial
from harness.hydraulics.engine import State
from harness.hydraulics.extended import ExtendedRun
from harness.network.model import NodeKind
from harness.records import TOWN_FAILED, TrueLeak
from harness.scenario.crew import Crew
from harness.sources.draws import Draws
from harness.truth.leaks import Leak, require_delivery
from harness.truth.meters import Flowmeters
from harness.truth.world import Truth, planted
from lgp_core import Telemetry

_CUT_SHORT = f"{TOWN_FAILED} before the search ended"


class LivingWorld:
    """What happens in it depends on the seed, the trial and the time, never on what is read.

    Making one and `next_round` raise InvalidTrial if the town fails.

    Attributes:
        time, rounds: The present instant (s in the extended run), and the rounds ended so far.
        telemetry: What the control room has at that instant.
        history: Each leak's flow at the start and at each round.
    """

    def __init__(
        self, truth: Truth, crew: Crew, run: ExtendedRun, draws: Draws, leaks: list[Leak]
    ) -> None:
        self.crew, self._run, self.draws, self._leaks = crew, run, draws, leaks
        self._baseline, self._true = truth.baseline, truth.true_network
        self._portable = Flowmeters(self._true.meter_faults, draws, crew.meters)
        self._sensors = Flowmeters(self._true.sensor_faults, draws)
        self._conditions = conditions = truth.conditions(leaks, run.emitter_exponent, draws)
        self._systematic = 1.0 if conditions.demand_factor is None else conditions.demand_factor
        # Nobody knows of a pipe that is shut against the model, but a pump that is off shows.
        self._forgotten = [link for link in conditions.closed if run.network.is_pipe[link]]
        self.time = self._start = truth.scenario.time
        self.rounds = 0
        self.history: list[list[float]] = []
        run.begin(conditions)
        state = self._advance(self.time)
        if state.failure:
            raise InvalidTrial(str(state.failure), state.detail or None)
        self._observe(state)
        require_delivery(leaks, self.history[0], truth.scenario.leak.least_delivered)

    @property
    def leaks(self) -> tuple[TrueLeak, ...]:
        """With their mean flow over the rounds, or their first if there has been none."""
        flows = np.mean(self.history[1:] or self.history, axis=0).tolist()
        return tuple(map(planted, self._leaks, flows))

    @property
    def hours(self) -> float:
        return (self.time - self._start) / 3600

    def next_round(self) -> None:
        """Go on to the end of the crew's next round. While it waits, demand goes on moving."""
        crew, start = self.crew, self._start
        end = start + crew.seconds_for(self.rounds + 1, round(self._baseline.time_of_day(start)))
        next_on_grid = self.time + crew.round - (self.time - start) % crew.round
        for time in (*range(next_on_grid, end, crew.round), end):
            try:
                state = self._advance(time)
            except InputError as error:
                raise InvalidTrial(f"{_CUT_SHORT}: the run is too long", str(error)) from None
            if state.failure:
                raise InvalidTrial(f"{_CUT_SHORT}: {state.failure}", state.detail or None)
        self.time, self.rounds = end, self.rounds + 1
        self._observe(state)

    def true_flow(self, link: str, position: float) -> float:
        index = self._run.network.link_index[link]
        return self._true.flow_at(index, position, self._state, self._conditions, self.draws)

    def has_sensor(self, link: str, position: float) -> bool:
        return self._true.has_sensor(self._run.network.link_index[link], position)

    def read(self, places: Sequence[tuple[str, float]]) -> list[tuple[float | None, float]]:
        """What a meter shows at each (link, position) at this instant, and the true flow.

        Each place but a sensor's takes one of the crew's meters.
        """
        network, readings, instrument = self._run.network, [], 0
        for link, position in places:
            index = network.link_index[link]
            flow = self.true_flow(link, position)
            if self._true.has_sensor(index, position):
                shown = self.telemetry.flows.get(link)
            else:
                area = float(network.bore_area[index])
                shown = self._portable.read(link, position, area, flow, instrument)
                instrument += 1
            readings.append((shown, flow))
        return readings

    def _advance(self, time: int) -> State:
        if not self._true.demand_errors:
            return self._run.advance(time)
        expected = self._baseline.expected_demands(time) * self._systematic
        return self._run.advance(time, self._true.demand_factors(expected, (time,), self.draws))

    def _observe(self, state: State) -> None:
        network, self._state = self._run.network, state
        self.history.append(state.leak_flows.tolist())
        outflows = self._true.metered(state.outflow, self.draws).tolist()
        tanks = np.flatnonzero(network.node_kind == NodeKind.TANK).tolist()
        shut = np.setdiff1d(np.flatnonzero(state.shut), self._forgotten).tolist()
        flows = {}
        for link in np.flatnonzero(self._true.sensors).tolist():
            name, area = network.link_ids[link], float(network.bore_area[link])
            flow = self.true_flow(name, self._true.sensor_position(link))
            if (shown := self._sensors.read(name, 0.0, area, flow)) is not None:
                flows[name] = shown
        by_node = zip(network.node_ids, outflows, strict=True)
        self.telemetry = Telemetry(
            time=self.time,
            outflows=dict(compress(by_node, (~self._true.unmetered).tolist())),
            levels={network.node_ids[tank]: float(state.levels[tank]) for tank in tanks},
            closed=tuple(network.link_ids[link] for link in shut),
            flows=flows,
        )
