"""The costly set-up for one network, from which any number of searches start."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lgp_core.arrays import Floats
from lgp_core.cutter import Cutter
from lgp_core.graph import Graph
from lgp_core.inference.confidence import neighbour_stakes
from lgp_core.inference.variances import Variances
from lgp_core.inputs import Errors, Settings, Survey, spread
from lgp_core.model import FlowModel
from lgp_core.partition import PARTITIONERS
from lgp_core.search import Search
from lgp_core.searches import STRATEGIES
from lgp_core.sites import Sites
from lgp_core.valves import Valves

MOST_FREE_ZONES = 2000  # the covariance between zones is dense

_Choice = TypeVar("_Choice")


class Locator:
    """Searches any graph with a conserved flow.

    >>> import networkx as nx
    >>> locator = Locator(Graph.from_networkx(nx.path_graph("abcd")))
    >>> flows = {("a", "b"): 6.0, ("b", "c"): 5.0, ("c", "d"): 3.0}
    >>> search = locator.start({"a": -6.0, "b": 1.0, "d": 3.0})
    >>> while (query := search.ask()) is not None:
    ...     search.tell(query, flows[query.link])
    >>> leak = search.verdict.leaks[0]
    >>> search.verdict.status, leak.nodes, round(leak.flow, 6), search.verdict.cost
    ('found', ('c',), 2.0, 2.0)
    """

    def __init__(
        self,
        graph: Graph,
        settings: Settings | None = None,
        errors: Errors | None = None,
        survey: Survey | None = None,
    ) -> None:
        self.graph = graph
        self.settings = settings = settings or Settings()
        self.errors = errors = errors or Errors()
        survey = survey or Survey()
        strategy, partitioner = settings.strategy, settings.partitioner
        if isinstance(strategy, str):
            strategy = _named("strategy", strategy, STRATEGIES)
        if isinstance(partitioner, str):
            partitioner = _named("partitioner", partitioner, PARTITIONERS)()
        self._strategy = strategy

        self.sites = sites = Sites(graph, settings, survey)
        self.free_gates = np.flatnonzero(sites.cost == 0)
        self.free_zones = len(sites.pieces(np.arange(sites.size), self.free_gates))
        if self.free_zones > MOST_FREE_ZONES:
            raise ValueError(f"the sensors and gaps leave over {MOST_FREE_ZONES} separate zones")
        self.sources = spread("sources", survey.sources, len(graph.nodes)) > 0
        self.theft = spread("theft", errors.theft, len(graph.nodes))
        if survey.usual_flow is None and errors.directionless:
            raise ValueError("a meter without direction needs usual_flow to give it a sign")
        usual = np.asarray(0.0 if survey.usual_flow is None else survey.usual_flow)
        usual = np.copysign(spread("usual_flow", abs(usual), len(graph.links)), usual)[sites.link]
        self.variances = Variances(sites, errors, self.sources, usual)
        gate_variances = self.variances.expected(usual)
        self.stakes = neighbour_stakes(sites, np.add(*gate_variances))
        valves = Valves(sites, survey, self.sources)
        self.cutter = Cutter(sites, partitioner, settings.resolution, gate_variances, valves)

    def start(
        self, outflows: Mapping[Any, float] | ArrayLike, model: FlowModel | None = None
    ) -> Search:
        """Begin a search from the metered flow that leaves the network at each node.

        Supply is negative, and a node left out has none. `guided` needs a `model`.
        """
        return self._strategy(self, self.outflow_array(outflows), model)

    def outflow_array(self, outflows: Mapping[Any, float] | ArrayLike) -> Floats:
        """The outflows by node index. Raises ValueError for an unknown node or a NaN."""
        nodes = self.graph.nodes
        if isinstance(outflows, Mapping):
            if unknown := [node for node in outflows if node not in self.graph.node_index]:
                raise ValueError(f"outflows: {unknown[0]!r} is not a node of the network")
            outflows = [outflows.get(node, 0.0) for node in nodes]
        values = np.array(outflows, dtype=float)
        if values.shape != (len(nodes),):
            raise ValueError(f"outflows must be a mapping by node id, or {len(nodes)} values")
        if not (finite := np.isfinite(values)).all():
            raise ValueError(f"outflows: the flow at node {nodes[finite.argmin()]!r} is not finite")
        return values


def _named(kind: str, name: str, known: Mapping[str, _Choice]) -> _Choice:
    if name not in known:
        raise ValueError(f"unknown {kind} {name!r}; choose from {', '.join(known)}")
    return known[name]
