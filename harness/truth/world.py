"""One trial's world: its leaks, its true flows, and the meters through which they are seen."""

from dataclasses import replace
from functools import cached_property

from harness import plugins
from harness.errors import InvalidTrial, citing
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import Conditions, Engine, State
from harness.records import TrueLeak
from harness.scenario.schema import Scenario
from harness.scenario.timetable import pace_of
from harness.sources.draws import Draws
from harness.truth.leaks import Leak, LeakModel, emitter_for, require_delivery
from harness.truth.meters import Flowmeters
from harness.truth.placement import Placement
from harness.truth.true_network import TrueNetwork
from lgp_core import Graph
from lgp_core.arrays import Floats, Mask
from lgp_core.measurement.timetable import Timetable
from lgp_core.topology.mains import Mains

_SERVICE_PRESSURE = 5  # m; below it a junction has too little pressure to lose


class Truth:
    """What the worlds of one cell share. Raises InputError for anything wrong in the scenario."""

    def __init__(self, scenario: Scenario, baseline: Baseline) -> None:
        self.scenario, self.baseline = scenario, baseline
        self.trials = scenario.trials
        self.leak_model: LeakModel | None = None
        if model := scenario.leak.model:
            with citing("leak.model"):
                found = plugins.find(model.name, {}, scenario.files, "draw")
                self.leak_model = plugins.build(found, model.options)
        elif scenario.leak.kind != "none":
            self.leak_model = placement = Placement(scenario, baseline)
            if scenario.leak.at == "all":
                self.trials = len(placement.places)
        self.true_network = TrueNetwork(scenario, baseline)

    @cached_property
    def timetable(self) -> Timetable:
        network = self.baseline.network
        graph = Graph(network.node_ids, network.link_ids, network.start, network.end)
        return Timetable(Mains(graph, network.length), pace_of(self.scenario, self.baseline))

    def keeps_pressure(self, before: Floats, after: Floats, supplied: Mask | bool = True) -> bool:
        """Whether a closure leaves the junctions that it does not cut off enough pressure."""
        served = self.baseline.network.is_junction & (before > _SERVICE_PRESSURE) & supplied
        return not (after < self.scenario.valves.pressure_kept * before)[served].any()

    def leaks(self, draws: Draws) -> list[Leak]:
        if self.leak_model is None or self.scenario.leak.kind == "none":
            return []
        return list(self.leak_model.draw(self.baseline, draws.trial, draws.generator("leaks")))

    def conditions(self, leaks: list[Leak], exponent: float, draws: Draws) -> Conditions:
        """One trial's true network, with its leaks as emitters of this exponent."""
        discharge = self.scenario.leak.discharge_coefficient
        emitters = tuple(emitter_for(leak, self.baseline, exponent, discharge) for leak in leaks)
        return replace(self.true_network.draw(draws), emitters=emitters)


class World:
    """A town that holds still. Any method may raise InvalidTrial."""

    def __init__(self, truth: Truth, engine: Engine, draws: Draws, leaks: list[Leak]) -> None:
        self._truth, self._engine, self.draws = truth, engine, draws
        self._network = truth.baseline.network
        self._portable = Flowmeters(truth.true_network.meter_faults, draws)
        self._sensors = Flowmeters(truth.true_network.sensor_faults, draws)
        self._conditions = truth.conditions(leaks, engine.emitter_exponent, draws)
        self._state = self._solve(self._conditions)
        self._first_pressure = self._state.pressure
        flows = self._state.leak_flows.tolist()
        require_delivery(leaks, flows, truth.scenario.leak.least_delivered)
        self.leaks = tuple(map(planted, leaks, flows))

    def _solve(self, conditions: Conditions) -> State:
        state = self._engine.solve(conditions)
        if state.failure:
            raise InvalidTrial(str(state.failure))
        return state

    def outflows(self) -> Floats:
        """By node, as metered."""
        return self._truth.true_network.metered(self._state.outflow.copy(), self.draws)

    def true_flow(self, link: str, position: float) -> float:
        return self._flow_at(self._network.link_index[link], position, self._state)

    def _flow_at(self, link: int, position: float, state: State) -> float:
        return self._truth.true_network.flow_at(link, position, state, self._conditions, self.draws)

    def read(self, link: str, position: float) -> tuple[float | None, float]:
        """What the meter shows there, and the true flow."""
        index, state = self._network.link_index[link], self._state
        true_network = self._truth.true_network
        meter = self._sensors if true_network.has_sensor(index, position) else self._portable
        if true_network.demand_errors:
            moment = link, position, meter.repeats(link, position)
            factors = true_network.demand_factors(state.outflow, moment, self.draws)
            if self._conditions.demand_factor is not None:
                factors *= self._conditions.demand_factor
            state = self._solve(replace(self._conditions, demand_factor=factors))
        flow = self._flow_at(index, position, state)
        return meter.read(link, position, float(self._network.bore_area[index]), flow), flow

    def close(self, link: str) -> bool:
        """Shut a valve for the rest of the trial, which changes every flow.

        If that takes the pressure away, the crew opens it again at once, and this returns False.
        """
        closed = (*self._conditions.closed, self._network.link_index[link])
        conditions = replace(self._conditions, closed=closed)
        state = self._engine.solve(conditions)
        if state.failure or not self._truth.keeps_pressure(self._first_pressure, state.pressure):
            return False
        self._conditions, self._state = conditions, state
        return True


def planted(leak: Leak, flow: float) -> TrueLeak:
    return TrueLeak("node" if leak.position is None else "pipe", leak.id, leak.position, flow)
