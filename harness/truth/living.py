"""One trial's world with the clock running: demand moves and tanks fill while the crew works."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np

from harness.errors import InputError, InvalidTrial
from harness.hydraulics.engine import State
from harness.hydraulics.extended import ExtendedRun
from harness.hydraulics.validity import NO_FLOW
from harness.network.model import NodeKind
from harness.records import TOWN_FAILED, TrueLeak
from harness.scenario.crew import Crew
from harness.sources.draws import Draws
from harness.truth.interruptions import Interruptions
from harness.truth.leaks import Leak, require_delivery
from harness.truth.meters import Flowmeters
from harness.truth.world import Truth, planted
from lgp_core import Telemetry
from lgp_core.arrays import Mask
from lgp_core.measurement.timetable import Whereabouts

_CUT_SHORT = f"{TOWN_FAILED} before the search ended"


class LivingWorld:
    """Demand at any instant depends on the seed and the trial alone, never on what is read.

    Making one, and each kind of round, raise InvalidTrial if the town fails.

    Attributes:
        time, rounds: The present instant (s in the extended run), and the rounds ended so far.
        telemetry: What the control room had at its last report.
        interruptions: The valves that the crew holds shut, and who has gone without water.
        history: Each leak's flow at the start and at each report, unless water was cut off.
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
        self._state: State
        self.history: list[list[float]] = []
        self._truth, self._timetable = truth, truth.timetable
        self._at = int(run.network.is_junction.argmin())  # the crew sets out from the first source
        self._soundings: Counter[str] = Counter()
        self._factors, self._lost = np.ones(len(run.network.node_ids)), 0.0
        self.interruptions = Interruptions(
            run.network, self._true.town.customers, conditions.closed
        )
        run.begin(conditions)
        state = self._solve(self.time)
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

    @property
    def water_lost(self) -> float:
        """The m³ that the leaks have lost since the start."""
        return self._lost + float(self._state.leak_flows.sum()) * (self.time - self._run.time)

    def next_round(self, places: Sequence[tuple[str, float]] = ()) -> None:
        """Go on to the end of a round at these places. While the crew waits, demand moves on."""
        ends = self._ends("reading", places)
        self._go_to(ends[-1] if ends else round(self._timetable.after_a_round(self.time)))
        self._observe(self._advance(self.time))

    def sound(self, links: Sequence[str], *, reporting: bool = True) -> list[tuple[bool, int]]:
        """Walk along some pipes. For each, whether there was an alarm, and when it ended.

        If the control room is `reporting`, there is new telemetry once a round's time has passed.
        """
        hearing = self._truth.scenario.sounding
        assert hearing
        flows = zip(self._leaks, self._state.leak_flows, strict=True)
        leaking = {leak.id for leak, flow in flows if leak.position is not None and flow > NO_FLOW}
        ends, alarms = self._ends("sounding", [(link, 0.0) for link in links]), []
        for link in links:
            chance = hearing.detection if link in leaking else hearing.false_alarms
            alarms.append(self.draws.uniform("sounding", link, self._soundings[link]) < chance)
            self._soundings[link] += 1
        self._go_to(ends[-1])
        if reporting and self.time - self.telemetry.time >= self.crew.round:
            self._observe(self._advance(self.time))
        return list(zip(alarms, ends, strict=True))

    def turn(self, kind: str, links: Sequence[str]) -> list[tuple[bool, int]]:
        """Shut or open some valves in turn. For each, whether it stays so, and when it was done.

        The flows change with the last. If that takes the pressure from customers who still have
        water, the crew opens them all again at once.
        """
        network, valves, began = self._run.network, self.interruptions, self.time
        ends, held = self._ends(kind, [(link, 0.0) for link in links]), valves.held
        dry = valves.dry
        for link, end in zip(links, ends, strict=True):
            valves.count(dry, end - began)
            turned = {network.link_index[link]}
            held, began = held | turned if kind == "closure" else held - turned, end
            dry = valves.left_dry(held, self._state.shut)
        self._go_to(ends[-1], counted=True)
        before = self._advance(self.time)
        state = self._hold(held, dry)
        stays = kind != "closure" or (
            not state.failure and self._truth.keeps_pressure(before.pressure, state.pressure, ~dry)
        )
        if stays:
            valves.held, valves.dry = held, dry
        else:
            state = self._hold(valves.held, valves.dry)
        self._observe(_going_on(state))
        return [(stays, end) for end in ends]

    def _hold(self, held: frozenset[int], dry: Mask) -> State:
        shutting, opening = self.interruptions.seal(held, dry, self._state.shut)
        state = self._run.turn_valves(shutting, opening, self._factors * ~dry)
        return self.interruptions.unsealed(state)

    def _ends(self, kind: str, places: Sequence[tuple[str, float]]) -> list[int]:
        """Send the crew on a round, and return when each part of it ends."""
        index, crew = self._run.network.link_index, Whereabouts(self.time, self._at)
        ends = self._timetable.ends(crew, kind, [(index[link], at) for link, at in places])
        self._at = ends[-1].node if ends else self._at
        return [round(end.time) for end in ends]

    def _go_to(self, end: int, *, counted: bool = False) -> None:
        """End a round. Until then, demand takes a new value every `crew.round` from the start."""
        step, reached = self.crew.round, self._run.time
        for time in range(reached + step - (reached - self._start) % step, end, step):
            self._advance(time)
        if not counted:
            self.interruptions.count(self.interruptions.dry, end - self.time)
        self.time, self.rounds = end, self.rounds + 1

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
        self._lost += float(self._state.leak_flows.sum()) * (time - self._run.time)
        try:
            self._state = _going_on(self.interruptions.unsealed(self._solve(time)))
        except InputError as error:
            raise InvalidTrial(f"{_CUT_SHORT}: the run is too long", str(error)) from None
        return self._state

    def _solve(self, time: int) -> State:
        if self._true.demand_errors:
            expected = self._baseline.expected_demands(time) * self._systematic
            self._factors = self._true.demand_factors(expected, (time,), self.draws)
        elif not self.interruptions.held:
            return self._run.advance(time)
        return self._run.advance(time, self._factors * ~self.interruptions.dry)

    def _observe(self, state: State) -> None:
        network, self._state = self._run.network, state
        if not self.interruptions.dry.any():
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
        loggers = [network.node_ids[node] for node in self._true.loggers.tolist()]
        pressures = self._true.logged(state.pressure, self.time, self.draws)
        by_node = zip(network.node_ids, outflows, strict=True)
        self.telemetry = Telemetry(
            time=self.time,
            outflows=dict(compress(by_node, (~self._true.unmetered).tolist())),
            levels={network.node_ids[tank]: float(state.levels[tank]) for tank in tanks},
            closed=tuple(network.link_ids[link] for link in shut),
            flows=flows,
            pressures=dict(zip(loggers, pressures.tolist(), strict=True)),
        )


def _going_on(state: State) -> State:
    if state.failure:
        raise InvalidTrial(f"{_CUT_SHORT}: {state.failure}", state.detail or None)
    return state
