"""The wall: a search is built from what the scenario tells it, and keeps nothing else."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

import lgp_core
from harness.errors import InputError, citing, suggest
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.linear import NominalModel
from harness.hydraulics.simulation import Simulation
from harness.locator.settings import settings_of
from harness.locator.stated import stated_by
from harness.locator.survey import survey_of
from harness.network.model import Network
from harness.scenario.engine import engine_options
from harness.scenario.load import load_study
from harness.scenario.schema import Scenario
from harness.scenario.source import ScenarioSource
from lgp_core.arrays import Floats
from lgp_core.model import FlowModel

Outflows = Mapping[str, float] | ArrayLike
_NEED_NO_MODEL = ("paper", "balance")


class Locator(lgp_core.Locator):
    """The costly set-up for one network, from which any number of searches start.

    >>> locator = Locator.from_scenario({"network": "net1", "search": {"strategy": "balance"}})
    >>> outflows = dict.fromkeys(locator.network.node_ids, 0.01) | {"9": -0.1}
    >>> search = locator.start(outflows)
    >>> search.ask(), search.verdict.status
    (None, 'no-leak')
    """

    def __init__(self, scenario: Scenario, network: Network) -> None:
        self.network = network
        self._baseline = baseline = Baseline.solve(network, engine_options(scenario))
        stated = stated_by(scenario, baseline)
        errors, self._correct = stated.errors, stated.correction
        self._model_errors = stated.model_errors
        self._needs_model = scenario.search.strategy.casefold() not in _NEED_NO_MODEL
        graph = lgp_core.Graph(network.node_ids, network.link_ids, network.start, network.end)
        settings, survey = settings_of(scenario), survey_of(scenario, baseline)
        try:
            super().__init__(graph, settings, errors, survey)
        except ValueError as error:
            raise InputError(str(error)) from None

    @classmethod
    def from_scenario(cls, source: ScenarioSource, *, network: object = None) -> Self:
        """Set up from a file, a shipped scenario's name, or a mapping with a file's keys.

        [leak], [sweep] and [expect] are ignored. `network` replaces the scenario's own: a name, a
        path, a WNTR model or an open EPyT model. Raises InputError.
        """
        study = load_study(source, network=network, one_cell=True)
        with citing(study.origin):
            return cls(study.cells[0].scenario, study.cells[0].network)

    def start(self, outflows: Outflows, model: FlowModel | None = None) -> lgp_core.Search:
        """Begin a search from the metered flow (m³/s) that leaves the network at each node id.

        Supply is negative. Only a junction to which the model gives no demand may be left out.
        `model` stands in for the network's own hydraulic model. Raises InputError.
        """
        if model is None and self._needs_model:
            model = self._model.at(self.outflow_array(outflows))
        return super().start(outflows, model)

    @cached_property
    def _model(self) -> NominalModel:
        engine = Simulation(self.network, replace(self._baseline.options, engine="epanet"))
        return NominalModel(engine, **self._model_errors)

    def outflow_array(self, outflows: Outflows) -> Floats:
        """The outflows by node index, corrected for the errors whose mean is told."""
        if hasattr(outflows, "items"):  # a pandas Series too, whose order must not be relied on
            outflows = self._in_order(list(outflows.items()))
        try:
            return self._correct(super().outflow_array(outflows))
        except ValueError as error:
            raise InputError(str(error)) from None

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
