"""The true network and its meters: what the scenario's sources of error make of the model."""

import numpy as np

from harness import plugins
from harness.errors import citing
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import Conditions, State
from harness.scenario.places import sensor_mask
from harness.scenario.schema import Scenario
from harness.sources.draws import Draws, Key
from harness.sources.own import own_sources
from harness.sources.registry import sources_of
from harness.sources.source import (
    DemandError,
    DrawOff,
    NetworkError,
    OutflowError,
    PressureError,
    ReadingError,
)
from harness.sources.tables import Meter, Sensors, Table
from harness.sources.visit import MeterFault
from lgp_core.arrays import Floats


class TrueNetwork:
    """Raises InputError for an id, an amount or a plug-in that cannot be used."""

    def __init__(self, scenario: Scenario, baseline: Baseline) -> None:
        self.town = scenario.town(baseline)
        self.unmetered = self.town.unmetered  # now, so that an unknown id is refused
        sources = sources_of(scenario, self.town)
        sources += own_sources(scenario, self.town, scenario.files)
        self._network_errors = [each for _, each in sources if isinstance(each, NetworkError)]
        self._outflow_errors = [each for _, each in sources if isinstance(each, OutflowError)]
        self._pressure_errors = [each for _, each in sources if isinstance(each, PressureError)]
        self.demand_errors = [each for _, each in sources if isinstance(each, DemandError)]
        self._draw_offs = [each for _, each in sources if isinstance(each, DrawOff)]

        def faults_in(wanted: type[Table]) -> list[MeterFault]:
            in_table = (each for table, each in sources if table is wanted)
            return [each for each in in_table if isinstance(each, ReadingError)]

        self.sensor_faults, self.meter_faults = faults_in(Sensors), faults_in(Meter)
        with citing("meter.faults"):
            for fault in scenario.meter.faults:
                found = plugins.find(fault.name, {}, scenario.files, "apply")
                self.meter_faults.append(plugins.build(found, fault.options))
        self.sensors = sensor_mask(scenario, baseline)
        with citing("pressure_sensors.nodes"):
            self.loggers = baseline.junctions(scenario.pressure_sensors.nodes)
        self._may_leak = baseline.network.is_pipe & (scenario.search.leaks != "node")

    def draw(self, draws: Draws) -> Conditions:
        """How one trial's network differs from the model, apart from the leaks that are sought."""
        conditions = Conditions()
        for error in self._network_errors:
            conditions = error.alter(conditions, draws)
        return conditions

    def demand_factors(self, demand: Floats, moment: tuple[Key, ...], draws: Draws) -> Floats:
        """By node, what multiplies the expected demand at a moment."""
        factors = np.ones(len(demand))
        for error in self.demand_errors:
            factors = factors * error.factors(demand * factors, moment, draws)
        return factors

    def metered(self, outflows: Floats, draws: Draws) -> Floats:
        """What the supply meters and the customers' meters show."""
        for error in self._outflow_errors:
            outflows = error.apply(outflows, draws)
        return outflows

    def flow_at(
        self, link: int, position: float, state: State, conditions: Conditions, draws: Draws
    ) -> float:
        """The true flow past a point, with what the customers along its pipe draw."""
        flow = state.flow_at(link, position)
        for source in self._draw_offs:
            unmetered = 0.0 if conditions.extra_outflow is None else conditions.extra_outflow
            flow += source.beyond_middle(link, position, state.outflow + unmetered, draws)
        return flow

    def sensor_position(self, link: int) -> float:
        """Where a search takes a permanent sensor to sit, if the place makes a difference."""
        return 0.5 if self._draw_offs and not self._may_leak[link] else 0.0

    def logged(self, pressures: Floats, time: int, draws: Draws) -> Floats:
        """What each pressure logger shows."""
        for error in self._pressure_errors:
            pressures = error.apply(pressures, time, draws)
        return pressures[self.loggers]

    def has_sensor(self, link: int, position: float) -> bool:
        """A permanent sensor reads one place: on a pipe that may leak, its start."""
        return bool(self.sensors[link] and (position == 0 or not self._may_leak[link]))
