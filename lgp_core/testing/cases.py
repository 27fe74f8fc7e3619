"""Graphs with a conserved flow and planted leaks, and a meter to read them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lgp_core.arrays import Floats, Mask
from lgp_core.measurement.errors import Errors
from lgp_core.search.locator import Locator
from lgp_core.search.search import Search
from lgp_core.settings import Settings
from lgp_core.topology.graph import Graph
from lgp_core.topology.survey import Survey
from lgp_core.verdict import Verdict

__all__ = ["Case", "Planted", "finish"]

Meter = Callable[[Any, float], float]


@dataclass(frozen=True)
class Planted:
    """A leak that a case holds.

    Parameters
    ----------
    place : hashable
        The id of a node or of a link.
    flow : float
        What it loses.
    position : float, optional
        For a link, where along it: 0 at its start node, and 1 at its end.

    Examples
    --------
    >>> at_a_node, in_a_link = Planted("b", 2.0), Planted(("a", "b"), 2.0, position=0.3)
    """

    place: Any
    flow: float
    position: float | None = None

    def is_in(self, nodes: tuple[Any, ...], links: tuple[Any, ...]) -> bool:
        return self.place in (nodes if self.position is None else links)


@dataclass(frozen=True, eq=False)
class Case:
    """A graph with a conserved flow and planted leaks. Each outflow is whatever conserves it.

    Parameters
    ----------
    graph : Graph
        The topology.
    flows : ndarray
        By link, the true flow at its start. Any values will do.
    sources : array of bool
        By node, whether it is a source.
    model_flows, conductances : ndarray
        By link, what a model of linear resistors believes.
    leaks : tuple of Planted, optional
        The true leaks.

    Examples
    --------
    >>> graph, flows = Graph(("a", "b"), ("p",), [0], [1]), np.array([3.0])
    >>> case = Case(graph, flows, np.array([True, False]), flows, np.ones(1), (Planted("b", 2.0),))
    >>> case.outflows()
    {'a': -3.0, 'b': 1.0}
    """

    graph: Graph
    flows: Floats
    sources: Mask
    model_flows: Floats
    conductances: Floats
    leaks: tuple[Planted, ...] = ()

    def read(self, link: Any, position: float) -> float:
        """Read a flow with an exact meter.

        Parameters
        ----------
        link : hashable
            The link's id.
        position : float
            Where along it: 0 at its start node, and 1 at its end.

        Returns
        -------
        float
        """
        lost = sum(
            leak.flow
            for leak in self.leaks
            if leak.position is not None and leak.place == link and leak.position < position
        )
        return float(self.flows[self.graph.link_index[link]] - lost)

    def outflows(self) -> dict[Any, float]:
        """Give what exact supply meters and customers' meters show, which is never the leaks.

        Returns
        -------
        dict
            By node id.
        """
        graph, outflows = self.graph, dict.fromkeys(self.graph.nodes, 0.0)
        for link, start, end in zip(graph.links, graph.start, graph.end, strict=True):
            outflows[graph.nodes[start]] -= self.read(link, 0)
            outflows[graph.nodes[end]] += self.read(link, 1)
        for leak in self.leaks:
            if leak.position is None:
                outflows[leak.place] -= leak.flow
        return outflows

    def start(
        self,
        settings: Settings,
        errors: Errors | None = None,
        survey: Survey | None = None,
        outflows: dict[Any, float] | None = None,
    ) -> Search:
        """Begin a search of this case, with its model.

        Parameters
        ----------
        settings : Settings
            How to search.
        errors : Errors, optional
            The stated errors. By default every meter is exact.
        survey : Survey, optional
            Its sources are replaced by the case's.
        outflows : dict, optional
            Stands in for what the exact meters show.

        Returns
        -------
        Search
        """
        survey = replace(survey or Survey(), sources=self.sources)
        locator = Locator(self.graph, settings, errors, survey)
        return locator.start(outflows or self.outflows(), ResistorModel(self))

    def is_named_by(self, verdict: Verdict, resolution: int = 1) -> bool:
        """Say whether a verdict names every planted leak, and no other.

        Parameters
        ----------
        verdict : Verdict
            Only one of ``"found"`` can.
        resolution : int, optional
            The most candidates that each of its locations may have.

        Returns
        -------
        bool
        """
        holds = np.array(
            [[leak.is_in(zone.nodes, zone.links) for leak in self.leaks] for zone in verdict.leaks]
        )
        return (
            verdict.status == "found"
            and bool(holds.any(axis=0).all() and holds.any(axis=1).all())
            and all(len(zone.nodes) + len(zone.links) <= resolution for zone in verdict.leaks)
        )


def finish(search: Search, meter: Meter) -> Verdict:
    """Answer every query of a search, until it has a verdict.

    Parameters
    ----------
    search : Search
        One without a clock.
    meter : callable
        ``meter(link, position)`` gives the flow that is read there.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> search = Locator(Graph(("a", "b"), ("p",), [0], [1])).start({"a": -3.0, "b": 1.0})
    >>> finish(search, lambda link, position: 3.0).leaks[0].nodes
    ('b',)
    """
    while (query := search.ask()) is not None:
        search.tell(query, meter(query.link, query.position))
    assert search.verdict is not None
    return search.verdict


class ResistorModel:
    """A case's model as a dense network of linear resistors: a FlowModel for small graphs."""

    def __init__(self, case: Case) -> None:
        self.head_error = 0.1 * np.abs(case.model_flows) / case.conductances
        incidence = case.graph.incidence().toarray() * ~case.sources[:, None]
        carried = incidence * case.conductances
        self._by_outflow = -carried.T @ np.linalg.pinv(carried @ incidence.T, hermitian=True)
        self._by_head_loss = -self._by_outflow @ carried - np.diag(case.conductances)
        unmet = np.array(list(case.outflows().values())) + incidence @ case.model_flows
        self._flows = case.model_flows + self._by_outflow @ unmet

    def predict(self, leak: float) -> tuple[Floats, "ResistorModel"]:
        return self._flows, self

    def respond(self, outflows: Floats, head_losses: Floats | None = None) -> Floats:
        flows = self._by_outflow @ outflows
        return flows if head_losses is None else flows + self._by_head_loss @ head_losses

    def sensitivities(self, weights: Floats) -> tuple[Floats, Floats]:
        return self._by_outflow.T @ weights, self._by_head_loss.T @ weights
