"""Graphs whose flows move: linear resistors that carry a demand with a pattern and a swing."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lgp_core.arrays import Floats, components
from lgp_core.measurement.errors import Errors
from lgp_core.measurement.telemetry import Telemetry
from lgp_core.search.locator import Locator
from lgp_core.search.search import Search
from lgp_core.settings import Settings
from lgp_core.testing.cases import Case, Planted, ResistorModel
from lgp_core.topology.graph import Graph
from lgp_core.topology.survey import Survey
from lgp_core.verdict import Verdict

ROUND = 1200.0  # seconds
_DAY = 86400.0
_SHUT = 1e-9  # the share of its conductance that a model leaves to a shut link


@dataclass(frozen=True, eq=False)
class Town:
    """A network of linear resistors, fed by sources of equal head. It is also its own model.

    Attributes
    ----------
    demand : by node, the daily mean. Sources have none.
    unmetered : the ids of the customers whom the telemetry leaves out.
    sensors : the ids of the links with a permanent flowmeter.
    switched : the ids of links that are shut in every other hour. They must cut nobody off.
    errors : the true errors, each a single value.
    tide : the amplitude of the daily pattern, as a share of the mean.
    """

    graph: Graph
    sources: tuple[Any, ...]
    demand: Floats
    conductances: Floats
    leaks: tuple[Planted, ...] = ()
    unmetered: frozenset[Any] = frozenset()
    sensors: frozenset[Any] = frozenset()
    switched: frozenset[Any] = frozenset()
    errors: Errors = field(default_factory=Errors)
    tide: float = 0.5

    @cached_property
    def _is_source(self) -> Any:
        graph = self.graph
        is_source = np.array([node in self.sources for node in graph.nodes])
        count, piece = components(len(graph.nodes), graph.start, graph.end)
        if len(set(piece[is_source])) < count:
            raise ValueError("every piece of a town needs a source")
        return is_source

    def expected(self, time: float) -> Floats:
        """By node, the demand by its pattern. Each node peaks at an hour of its own."""
        phase = 2 * math.pi * time / _DAY + np.arange(len(self.demand)) % 3
        return self.demand * ~self._is_source * (1 + self.tide * np.sin(phase))

    def shut_at(self, time: float) -> list[Any]:
        return [link for link in self.graph.links if link in self.switched and time // 3600 % 2]

    def carrying(self, demand: Floats, shut: Sequence[Any], leaks: Sequence[Planted] = ()) -> Case:
        """The steady flows that deliver this demand and feed these leaks."""
        graph, drawn = self.graph, demand.copy()
        on_the_way = np.zeros(len(graph.links))
        for leak in leaks:
            if leak.position is None:
                drawn[graph.node_index[leak.place]] += leak.flow
            else:
                link = graph.link_index[leak.place]
                on_the_way[link] += leak.flow * (1 - leak.position)
                drawn[graph.start[link]] += leak.flow * (1 - leak.position)
                drawn[graph.end[link]] += leak.flow * leak.position
        is_open = np.array([link not in shut for link in graph.links])
        incidence = self._incidence[~self._is_source]
        carried = incidence * self.conductances * is_open
        flows = -carried.T @ np.linalg.solve(carried @ incidence.T, drawn[~self._is_source])
        conductances = self.conductances * np.where(is_open, 1, _SHUT)
        return Case(graph, flows + on_the_way, self._is_source, flows, conductances, tuple(leaks))

    @cached_property
    def _incidence(self) -> Floats:
        return self.graph.incidence().toarray()

    def at(
        self, outflows: Floats, *, time: float, levels: Floats, closed: Sequence[int]
    ) -> ResistorModel:
        return ResistorModel(self.carrying(outflows, [self.graph.links[at] for at in closed]))

    def locator(self, settings: Settings, stated: Errors | None = None) -> Locator:
        """By default it is told the true errors."""
        survey = Survey(
            sources=self._is_source,
            sensors=[link in self.sensors for link in self.graph.links],
            usual_flow=self.carrying(self.expected(0), ()).flows,
            demand=self.expected,
        )
        return Locator(self.graph, settings, stated or self.errors, survey)


class Life:
    """One run of a town's clock, with its own draw of every error.

    Attributes
    ----------
    time : in seconds.
    case : the true flows now, with every customer at a node.
    sensor_position : where along its link a permanent sensor sits.
    split : for the starts and the ends of the links, their share of that node's customers.
    """

    def __init__(self, town: Town, seed: int = 0) -> None:
        self.town, self.time, self._rng = town, 0.0, np.random.default_rng(seed)
        errors, size = town.errors, len(town.demand)
        is_source = np.array([node in town.sources for node in town.graph.nodes])
        accuracy = np.where(is_source, errors.supply, errors.customers)
        self._gains = 1 + accuracy * self._rng.normal(size=size)
        self._habits = 1 + errors.demand * self._rng.normal(size=size)
        self._biases: dict[Any, float] = defaultdict(np.random.default_rng([seed, 1]).normal)
        self._swing = self._rng.normal()
        self.sensor_position = 0.0
        self.split = self._split(np.random.default_rng([seed, 2]))
        self.advance(0.0)

    def _split(self, rng: np.random.Generator) -> Floats:
        ends = np.array([self.town.graph.start, self.town.graph.end])
        weights = rng.exponential(size=ends.shape)
        return weights / np.bincount(ends.ravel(), weights.ravel())[ends]

    def advance(self, seconds: float = ROUND) -> None:
        town, errors, rng = self.town, self.town.errors, self._rng
        self.time += seconds
        kept = math.exp(-seconds / errors.memory)
        self._swing = kept * self._swing + math.sqrt(1 - kept**2) * rng.normal()
        demand = town.expected(self.time) * self._habits * (1 + errors.swing * self._swing)
        if errors.pulse:
            demand = rng.gamma(demand.clip(0) / errors.pulse, errors.pulse)
        self._demand = demand.clip(0)
        self.case = town.carrying(demand, town.shut_at(self.time), town.leaks)

    def true_flow(self, link: Any, position: float) -> float:
        """With what the customers draw between there and the link's middle."""
        graph, side = self.town.graph, int(position > 0.5)
        index = graph.link_index[link]
        drawn = self._demand[(graph.start, graph.end)[side][index]] * self.split[side, index]
        along = self.town.errors.along_pipes * drawn * (1 - 2 * position)
        return float(self.case.read(link, position) + along)

    def read(self, link: Any, position: float) -> float:
        errors, (relative, absolute) = self.town.errors, self._rng.normal(size=2)
        share = np.multiply(errors.bias, self._biases[link, position]) + errors.noise * relative
        return float(self.true_flow(link, position) * (1 + share) + errors.floor * absolute)

    def telemetry(self) -> Telemetry:
        town, true = self.town, self.case.outflows()
        outflows = {
            node: float(true[node] * gain)
            for node, gain in zip(town.graph.nodes, self._gains, strict=True)
            if node not in town.unmetered
        }
        sensed = (link for link in town.graph.links if link in town.sensors)
        flows = {link: self.read(link, self.sensor_position) for link in sensed}
        return Telemetry(self.time, outflows, closed=town.shut_at(self.time), flows=flows)

    def start(self, locator: Locator) -> Search:
        self.sensor_position = 0.5 if locator.settings.leaks == "node" else 0.0
        return locator.start(self.telemetry(), replace(self.town, leaks=()))

    def finish(self, search: Search) -> Verdict:
        """Answer every round, each at a later moment."""
        while queries := search.ask_round():
            self.advance()
            answers = [self.read(query.link, query.position) for query in queries]
            search.tell_round(answers, self.telemetry())
        assert search.verdict is not None
        return search.verdict
