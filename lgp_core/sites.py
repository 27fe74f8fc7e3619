"""The network as a search sees it: cells that hold water, and gates where flow can be read.

Every node is a cell. A link that cannot leak is one gate between its nodes. A link that can leak
is a cell with a gate at each end, or two cells with a third gate between them for the paper's
ways of reading a pipe. So one algorithm finds leaks in nodes, in pipes and in both.
"""

from functools import cached_property
from typing import Any

import numpy as np

from lgp_core.arrays import Floats, Ints, components
from lgp_core.graph import Graph
from lgp_core.inputs import Settings, Survey, spread

_MIDDLE = 0.5


class Sites:
    """Cells and gates. The nodes are the first cells, and gates are in the order of their links.

    Attributes:
        link, position: Where each gate is.
        start, end: The cells on either side of each gate, in its link's direction.
        place: What each cell is part of: a node's index, or the number of nodes plus a link's.
        prior: Each cell's chance of holding the leak. Cells above zero are candidates.
        cost, closure_cost: Of reading and of closing each gate; infinite where that cannot be.

    >>> pipe = Graph(("a", "b"), ("p",), np.array([0]), np.array([1]))
    >>> sites = Sites(pipe, Settings(leaks="pipe"))
    >>> sites.position, sites.names(np.arange(sites.size))
    (array([0., 1.]), ((), ('p',)))
    """

    def __init__(
        self, graph: Graph, settings: Settings | None = None, survey: Survey | None = None
    ) -> None:
        settings, survey = settings or Settings(), survey or Survey()
        nodes, links = len(graph.nodes), len(graph.links)
        self.graph = graph
        self.pipe_method = "near-node" if settings.leaks == "node" else settings.pipe_method
        node_prior = spread("node_prior", survey.node_prior, nodes) * (settings.leaks != "pipe")
        link_prior = spread("link_prior", survey.link_prior, links) * (settings.leaks != "node")
        parts = (link_prior > 0) * (1 if self.pipe_method == "near-node" else 2)

        self._first_gate = np.concatenate([[0], np.cumsum(parts + 1)])
        self.link: Ints = np.repeat(np.arange(links), parts + 1)
        step = np.arange(len(self.link)) - self._first_gate[self.link]
        steps = parts[self.link]
        self.position: Floats = np.where(steps > 0, step / np.maximum(steps, 1), _MIDDLE)
        next_cell = nodes + np.arange(len(self.link)) - self.link
        self.start: Ints = np.where(step == 0, graph.start[self.link], next_cell - 1)
        self.end: Ints = np.where(step == steps, graph.end[self.link], next_cell)

        pipes = np.repeat(np.arange(links), parts)
        self.place: Ints = np.concatenate([np.arange(nodes), nodes + pipes])
        self.size = len(self.place)
        prior = np.concatenate([node_prior, link_prior[pipes] / parts[pipes]])
        if not prior.any():
            raise ValueError(f"leaks is {settings.leaks!r}, but no such place can leak")
        self.prior: Floats = prior / prior.sum()
        self.uniform = np.ptp(np.setdiff1d(np.concatenate([node_prior, link_prior]), 0)) == 0

        cost = spread("cost", survey.cost, links, finite=False)
        closure_cost = spread("closure_cost", survey.closure_cost, links, finite=False)
        self.sensor = (spread("sensors", survey.sensors, links) > 0)[self.link] & (step == 0)
        self.cost: Floats = np.where(self.sensor, 0, cost[self.link])
        self.closure_cost: Floats = np.where(step == 0, closure_cost[self.link], np.inf)

    @cached_property
    def connected(self) -> list[Ints]:
        """The cells of each separate piece of the network."""
        return self.pieces(np.arange(self.size), np.empty(0, dtype=np.int64))

    def around(self, zone: Ints) -> Ints:
        """The gates on a zone's boundary."""
        inside = np.zeros(self.size, dtype=bool)
        inside[zone] = True
        return np.flatnonzero(inside[self.start] != inside[self.end])

    def gates_of(self, link: int) -> range:
        return range(self._first_gate[link], self._first_gate[link + 1])

    def candidates(self, cells: Ints) -> int:
        """How many nodes and pipes among these cells can leak."""
        places = self.place[cells[self.prior[cells] > 0]]
        return len(places if self.pipe_method == "near-node" else np.unique(places))

    def names(self, cells: Ints, *, every: bool = False) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """The node ids and the link ids of the candidates among these cells, or of every cell."""
        places = np.unique(self.place[cells if every else cells[self.prior[cells] > 0]]).tolist()
        nodes, links = self.graph.nodes, self.graph.links
        return (
            tuple(nodes[place] for place in places if place < len(nodes)),
            tuple(links[place - len(nodes)] for place in places if place >= len(nodes)),
        )

    def within(self, zone: Ints) -> tuple[Ints, Ints, Ints]:
        """The gates inside a sorted zone, and the cells on their two sides as indices into it."""
        inside = np.zeros(self.size, dtype=bool)
        inside[zone] = True
        gates = np.flatnonzero(inside.take(self.start))
        gates = gates[inside[self.end[gates]]]
        return gates, zone.searchsorted(self.start[gates]), zone.searchsorted(self.end[gates])

    def pieces(self, zone: Ints, cut: Ints) -> list[Ints]:
        """The connected pieces of a zone without the gates `cut`. Cells stay in order."""
        gates, start, end = self.within(zone)
        whole = np.ones(len(self.link), dtype=bool)
        whole[cut] = False
        kept = whole[gates]
        count, piece = components(len(zone), start[kept], end[kept])
        order = np.argsort(piece, kind="stable")
        return np.split(zone[order], np.cumsum(np.bincount(piece, minlength=count))[:-1])
