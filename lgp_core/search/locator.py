"""The costly set-up for one network, from which any number of searches start."""

from collections.abc import Mapping
from typing import Any, TypeVar

from lgp_core.measurement.errors import Errors
from lgp_core.measurement.log import Metered
from lgp_core.measurement.telemetry import Telemetry
from lgp_core.partition import PARTITIONERS
from lgp_core.policies import STRATEGIES
from lgp_core.policies.policy import Policy
from lgp_core.search.intake import Intake, Outflows
from lgp_core.search.search import Search
from lgp_core.settings import Settings
from lgp_core.topology.graph import Graph
from lgp_core.topology.survey import Survey

_Choice = TypeVar("_Choice")


class Locator(Intake):
    """Searches any graph with a conserved flow.

    Parameters
    ----------
    graph : Graph
        The network's topology.
    settings : Settings, optional
        How to search. By default, with `balance`, for one leak at a node.
    errors : Errors, optional
        The stated errors. By default every meter is exact.
    survey : Survey, optional
        The costs, sensors, valves and priors.

    Raises
    ------
    ValueError
        If a name is unknown, or a value is out of its range or has the wrong length.

    Examples
    --------
    >>> import networkx as nx
    >>> locator = Locator(Graph.from_networkx(nx.path_graph("abcd")))
    >>> flows = {("a", "b"): 6.0, ("b", "c"): 5.0, ("c", "d"): 3.0}
    >>> search = locator.start({"a": -6.0, "b": 1.0, "d": 3.0})
    >>> while queries := search.ask_round():
    ...     search.tell_round([flows[query.link] for query in queries])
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
        settings, errors = settings or Settings(), errors or Errors()
        strategy, partitioner = settings.strategy, settings.partitioner
        if isinstance(strategy, str):
            strategy = _named("strategy", strategy, STRATEGIES)
        if not (isinstance(strategy, type) and issubclass(strategy, Policy | Search)):
            raise ValueError(f"the strategy {strategy!r} is no subclass of Policy or of Search")
        if isinstance(partitioner, str):
            partitioner = _named("partitioner", partitioner, PARTITIONERS)()
        super().__init__(graph, settings, errors, survey or Survey(), partitioner)
        if issubclass(strategy, Policy):
            strategy.check(self)
        # A subclass does not inherit the stand-in, which would ignore all that it overrides.
        stand_in = vars(strategy).get("with_clock") if self.has_clock else None
        self.strategy: type[Policy] | type[Search] = stand_in or strategy

    def start(self, outflows: Telemetry | Outflows, model: Any = None) -> Search:
        """Begin a search.

        Parameters
        ----------
        outflows : mapping, array_like or Telemetry
            The metered flow that leaves the network at each node. Supply is negative, and a node
            that is left out has none. With a clock, it is the `Telemetry` at the start.
        model : FlowModel or LivingModel, optional
            The hydraulic model, which `guided` needs. See `lgp_core.model`.

        Returns
        -------
        Search

        Raises
        ------
        ValueError
            If an id is unknown or a flow is not finite, or `guided` has no model.
        """
        metered = self.metered(outflows)
        if model is None and self.strategy.needs_model:
            model = self.own_model(metered)
        if issubclass(self.strategy, Policy):
            search = Search(self, metered, policy=self.strategy(self, model))
        else:
            search = self.strategy(self, metered if self.has_clock else metered.outflows, model)
        if self.has_clock and isinstance(outflows, Telemetry):
            search.hear(outflows)
        return search

    def own_model(self, metered: Metered) -> Any:
        """The hydraulic model to use when the caller gives none. A bare graph has none."""
        return None


def _named(kind: str, name: str, known: Mapping[str, _Choice]) -> _Choice:
    if name not in known:
        raise ValueError(f"unknown {kind} {name!r}; choose from {', '.join(known)}")
    return known[name]
