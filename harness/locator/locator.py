"""The wall: a search is built from what the scenario tells it, and keeps nothing else."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

import lgp_core
from harness.errors import InputError, citing, suggest
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.linear import NominalModel
from harness.hydraulics.simulation import Simulation
from harness.locator.settings import settings_of
from harness.locator.stated import stated_by
from harness.locator.survey import survey_of
from harness.network.model import Network, NodeKind
from harness.scenario.engine import engine_options
from harness.scenario.load import load_study
from harness.scenario.schema import Scenario
from harness.scenario.source import ScenarioSource
from lgp_core.arrays import Floats, Mask
from lgp_core.measurement.log import Metered
from lgp_core.measurement.telemetry import Telemetry
from lgp_core.search.intake import Outflows

_STRAY_LEVEL = 0.1, 0.5  # how far past a limit a level may lie: of the tank's range, or in metres


class Locator(lgp_core.Locator):
    """The costly set-up for one network, from which any number of searches start.

    Make one with `from_scenario`, and begin each search with `start`.

    Attributes
    ----------
    network : Network
        Its `node_ids` and `link_ids` are the ids that the searches use.

    Examples
    --------
    >>> locator = Locator.from_scenario({"network": "net1", "search": {"strategy": "balance"}})
    >>> outflows = dict.fromkeys(locator.network.node_ids, 0.01) | {"9": -0.1}
    >>> search = locator.start(outflows)
    >>> search.ask_round(), search.verdict.status
    ([], 'no-leak')
    """

    def __init__(self, scenario: Scenario, network: Network) -> None:
        self.network = network
        self._baseline = baseline = Baseline.solve(network, engine_options(scenario))
        stated = stated_by(scenario, baseline)
        self._correct, self._model_errors = stated.correction, stated.model_errors
        graph = lgp_core.Graph(network.node_ids, network.link_ids, network.start, network.end)
        settings, survey = settings_of(scenario, baseline), survey_of(scenario, baseline)
        with _as_input_error():
            super().__init__(graph, settings, stated.errors, survey)

    @classmethod
    def from_scenario(cls, source: ScenarioSource, *, network: object = None) -> Self:
        """Set up from a scenario. Its [leak], [sweep] and [expect] are ignored.

        Parameters
        ----------
        source : str, path or mapping
            A file, the name of a shipped scenario, or a mapping with a file's keys.
        network : optional
            Replaces the scenario's own: a name, a path, a WNTR model or an open EPyT model.

        Returns
        -------
        Locator

        Raises
        ------
        InputError
            If the scenario or the network cannot be used.

        Examples
        --------
        >>> Locator.from_scenario({"network": "net1", "crew": {"meters": 3}}).settings.meters
        3
        """
        study = load_study(source, network=network, one_cell=True)
        with citing(study.origin):
            return cls(study.cells[0].scenario, study.cells[0].network)

    def start(self, outflows: Telemetry | Outflows, model: Any = None) -> lgp_core.Search:
        """Begin a search.

        Parameters
        ----------
        outflows : mapping or Telemetry
            The metered flow in m³/s that leaves the network at each node id. Supply is negative,
            and only a junction to which the model gives no demand may be left out. Where the
            scenario has a [crew], it is the `Telemetry` at the start.
        model : FlowModel or LivingModel, optional
            Stands in for the network's own hydraulic model.

        Returns
        -------
        Search

        Raises
        ------
        InputError
            If an id is unknown, a value is not finite, or a supply or a tank's level is missing.
        """
        return super().start(outflows, model)

    def own_model(self, metered: Metered) -> Any:
        return self._model if self.has_clock else self._model.at(metered.outflows)

    @cached_property
    def _model(self) -> NominalModel:
        engine = Simulation(self.network, replace(self._baseline.options, engine="epanet"))
        return NominalModel(engine, **self._model_errors)

    def metered(self, given: Telemetry | Outflows) -> Metered:
        with _as_input_error():
            metered = super().metered(given)
        if metered.levels is not None:
            self._check_levels(metered.levels)
        return metered

    def _check_levels(self, levels: Floats) -> None:
        ids, is_tank = self.network.node_ids, self.network.node_kind == NodeKind.TANK
        if (other := ~is_tank & ~np.isnan(levels)).any():
            raise InputError(f"levels: {ids[other.argmax()]!r} is not a tank")
        if not self.strategy.needs_model:
            return
        if (missing := is_tank & np.isnan(levels)).any():
            raise InputError(f"levels: tank {ids[missing.argmax()]!r} has none")
        least, most = self.level_limits()
        if (far := (levels < least) | (levels > most)).any():
            tank = far.argmax()
            _, lowest, highest = self._model.engine.snapshot.nodes.levels.T
            raise InputError(
                f"levels: {levels[tank]:g} at {ids[tank]!r} is far outside that tank's range of "
                f"{lowest[tank]:g} to {highest[tank]:g}; give metres above its floor"
            )

    def level_limits(self) -> tuple[Floats, Floats]:
        """By node, the least and the most that is accepted as a tank's level."""
        _, lowest, highest = self._model.engine.snapshot.nodes.levels.T
        allowed = np.maximum(_STRAY_LEVEL[0] * (highest - lowest), _STRAY_LEVEL[1])
        return lowest - allowed, highest + allowed

    def stated_outflows(self, outflows: Floats, is_metered: Mask) -> Floats:
        return self._correct(outflows, is_metered)

    def outflow_array(self, outflows: Outflows) -> Floats:
        """The outflows by node index, corrected for the errors whose mean is told."""
        if hasattr(outflows, "items"):  # a pandas Series too, whose order must not be relied on
            outflows = self._in_order(list(outflows.items()))
        with _as_input_error():
            return self._correct(super().outflow_array(outflows))

    def _in_order(self, entries: list[tuple[Any, Any]]) -> Floats:
        network, baseline = self.network, self._baseline
        flows, given = np.zeros(len(network.node_ids)), np.zeros(len(network.node_ids), dtype=bool)
        for name, flow in entries:
            if (node := network.node_index.get(name)) is None:
                hint = suggest(str(name), network.node_ids)
                raise InputError(f"outflows: {network.name} has no node {name!r}{hint}")
            if given[node]:
                raise InputError(f"outflows: {name!r} is given twice")
            try:
                flows[node], given[node] = flow, True
            except (TypeError, ValueError):
                raise InputError(f"outflows: {flow!r} at {name!r} is not a number") from None
        if len(missing := np.flatnonzero(~given & (baseline.customers | baseline.suppliers))):
            others = f", nor for {len(missing) - 1} more" * (len(missing) > 1)
            raise InputError(
                f"outflows: no flow is given for {network.node_ids[missing[0]]!r}{others}; every "
                "reservoir, tank and junction with demand needs one, even if it is 0"
            )
        return flows


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from None
