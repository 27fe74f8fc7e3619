"""The network as a search sees it: control volumes, and the metering points between them.

A control volume is a piece of the network that holds water, and a metering point is a place where
its flow can be read. Every node is a control volume. A link that cannot leak is one metering point
between its nodes. A link that can leak is a control volume with a metering point at each end, or
two with a third point between them for the paper's ways of reading a pipe. So one algorithm finds
leaks in nodes, in pipes and in both.
"""

from collections.abc import Iterable
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from lgp_core.arrays import Floats, Ints, Mask, components, one_each, sum_by
from lgp_core.settings import Settings
from lgp_core.topology.graph import Graph
from lgp_core.topology.survey import Survey
from lgp_core.topology.zoning import Crossings, Zoning

_MIDDLE = 0.5
_MOST_VOLUMES_KEPT = 1_600_000  # in all the zonings remembered, which keeps a study's memory flat


class Layout:
    """Control volumes and metering points, by number. The nodes are the first control volumes.

    A zone is a sorted array of control volumes.

    Attributes
    ----------
    link, position : where each metering point is. The points are in the order of their links.
    start, end : the control volumes on either side of each point, in its link's direction.
    place : what each control volume is part of: a node's index, or the number of nodes plus a
        link's.
    prior : each control volume's chance of holding the leak. Those above zero are candidates.
    cost, closure_cost : of reading and of closing each point; infinite where that cannot be.
    sensor : by point, whether it has a permanent flowmeter.
    sources : by node, whether it is a reservoir or a tank.
    can_listen : whether the crew can sound the pipes that may leak.

    Examples
    --------
    >>> pipe = Graph(("a", "b"), ("p",), np.array([0]), np.array([1]))
    >>> layout = Layout(pipe, Settings(leaks="pipe"))
    >>> layout.position, layout.names(np.arange(layout.size))
    (array([0., 1.]), ((), ('p',)))
    """

    def __init__(
        self, graph: Graph, settings: Settings | None = None, survey: Survey | None = None
    ) -> None:
        settings, survey = settings or Settings(), survey or Survey()
        nodes, links = len(graph.nodes), len(graph.links)
        self.graph, self.can_listen = graph, settings.pace.sounding is not None
        self.pipe_method = "near-node" if settings.leaks == "node" else settings.pipe_method
        node_prior = one_each("node_prior", survey.node_prior, nodes) * (settings.leaks != "pipe")
        link_prior = one_each("link_prior", survey.link_prior, links) * (settings.leaks != "node")
        parts = (link_prior > 0) * (1 if self.pipe_method == "near-node" else 2)

        self._first_point = np.concatenate([[0], np.cumsum(parts + 1)])
        self.link: Ints = np.repeat(np.arange(links), parts + 1)
        step = np.arange(len(self.link)) - self._first_point[self.link]
        steps = parts[self.link]
        self.position: Floats = np.where(steps > 0, step / np.maximum(steps, 1), _MIDDLE)
        next_volume = nodes + np.arange(len(self.link)) - self.link
        self.start: Ints = np.where(step == 0, graph.start[self.link], next_volume - 1)
        self.end: Ints = np.where(step == steps, graph.end[self.link], next_volume)
        self._middles = np.flatnonzero((step == 1) & (steps == 2))

        pipes = np.repeat(np.arange(links), parts)
        self.place: Ints = np.concatenate([np.arange(nodes), nodes + pipes])
        self.size = len(self.place)
        prior = np.concatenate([node_prior, link_prior[pipes] / parts[pipes]])
        if not prior.any():
            raise ValueError(f"leaks is {settings.leaks!r}, but no such place can leak")
        self.prior: Floats = prior / prior.sum()
        self._can_leak = np.flatnonzero(prior)
        self.uniform = np.ptp(np.setdiff1d(np.concatenate([node_prior, link_prior]), 0)) == 0

        cost = one_each("cost", survey.cost, links, finite=False)
        closure_cost = one_each("closure_cost", survey.closure_cost, links, finite=False)
        self.sensor: Mask = (one_each("sensors", survey.sensors, links) > 0)[self.link] & (
            step == 0
        )
        self.cost: Floats = np.where(self.sensor, 0, cost[self.link])
        self.closure_cost: Floats = np.where(step == 0, closure_cost[self.link], np.inf)
        self.sources: Mask = one_each("sources", survey.sources, nodes) > 0
        self._zonings: dict[frozenset[int], tuple[Zoning, Crossings]] = {}

    @cached_property
    def free_points(self) -> list[int]:
        return np.flatnonzero(self.cost == 0).tolist()

    @cached_property
    def has_valves(self) -> bool:
        return bool(np.isfinite(self.closure_cost).any())

    @cached_property
    def usual_cost(self) -> float:
        """Of one reading with the portable meter."""
        costs = self.cost[(self.cost > 0) & np.isfinite(self.cost)]
        return float(np.median(costs)) if len(costs) else 1.0

    def among(self, volumes: Mask) -> "Layout":
        """The same network, in which only these control volumes can still hold the leak."""
        layout = copy(self)
        layout.prior = self.prior * volumes
        layout._can_leak, layout._zonings = np.flatnonzero(layout.prior), {}
        return layout

    def around(self, zone: Ints) -> Ints:
        """Find the metering points on a zone's boundary.

        Parameters
        ----------
        zone : array of int
            Its control volumes.

        Returns
        -------
        array of int
        """
        inside = np.zeros(self.size, dtype=bool)
        inside[zone] = True
        return np.flatnonzero(inside.take(self.start) != inside.take(self.end))

    def points_of(self, link: int) -> range:
        return range(self._first_point[link], self._first_point[link + 1])

    def where(self, point: int) -> tuple[Any, float]:
        """A metering point's link id, and its position along that link."""
        return self.graph.links[self.link[point]], float(self.position[point])

    def links_at(self, points: Iterable[int]) -> tuple[Any, ...]:
        """The ids of the links that these metering points are on, each once."""
        return tuple(dict.fromkeys(self.where(point)[0] for point in points))

    def whole_place(self, volume: int) -> Ints:
        """The control volumes of the node or the pipe that this one is part of."""
        first, last = self.place.searchsorted([self.place[volume], self.place[volume] + 1])
        return np.arange(first, last)

    def candidates(self, volumes: Ints) -> int:
        """How many nodes and pipes among these control volumes can leak."""
        places = self.place[volumes[self.prior[volumes] > 0]]
        return len(places if self.pipe_method == "near-node" else np.unique(places))

    def names(
        self, volumes: Ints, *, every: bool = False
    ) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """The node ids and the link ids of the candidates among these volumes, or of them all."""
        named = volumes if every else volumes[self.prior[volumes] > 0]
        places = sorted(set(self.place[named].tolist()))
        nodes, links = self.graph.nodes, self.graph.links
        return (
            tuple(nodes[place] for place in places if place < len(nodes)),
            tuple(links[place - len(nodes)] for place in places if place >= len(nodes)),
        )

    def within(self, zone: Ints) -> tuple[Ints, Ints, Ints]:
        """Find the metering points inside a zone.

        Parameters
        ----------
        zone : array of int
            Its control volumes, in order.

        Returns
        -------
        points, start, end : array of int
            The points, and the control volumes on either side of each as indices into `zone`.
        """
        inside = np.zeros(self.size, dtype=bool)
        inside[zone] = True
        points = np.flatnonzero(inside.take(self.start))
        points = points[inside[self.end[points]]]
        return points, zone.searchsorted(self.start[points]), zone.searchsorted(self.end[points])

    def pieces(self, zone: Ints, cut: Ints) -> list[Ints]:
        """The connected pieces of a zone without the metering points `cut`."""
        points, start, end = self.within(zone)
        whole = np.ones(len(self.link), dtype=bool)
        whole[cut] = False
        kept = whole[points]
        count, piece = components(len(zone), start[kept], end[kept])
        order = np.argsort(piece, kind="stable")
        return np.split(zone[order], np.cumsum(np.bincount(piece, minlength=count))[:-1])

    def zoning(self, cut: Iterable[int]) -> Zoning:
        """The zones into which these metering points part the whole network."""
        return self.parted_by(cut)[0]

    def parted_by(self, cut: Iterable[int]) -> tuple[Zoning, Crossings]:
        """Those zones, and the points between them."""
        key = frozenset(cut)
        if (found := self._zonings.get(key)) is None:
            if len(self._zonings) * self.size > _MOST_VOLUMES_KEPT:
                self._zonings.clear()
            points = np.array(sorted(key), dtype=np.int64)
            zoning = self.zoning_of(*self._connected_without(points))
            tail, head = zoning.zone_of[self.start[points]], zoning.zone_of[self.end[points]]
            rows = (tail != head).nonzero()[0]
            between = Crossings(rows if len(rows) < len(points) else None, tail[rows], head[rows])
            found = self._zonings[key] = zoning, between
        return found

    def zoning_of(self, count: int, zone_of: Ints) -> Zoning:
        """The zoning that gives each control volume this label. Zones need not be connected."""
        candidates = np.bincount(zone_of.take(self._can_leak), minlength=count)
        if len(self._middles):  # a pipe counts once in a zone that holds both of its halves
            one, other = zone_of[self.start[self._middles]], zone_of[self.end[self._middles]]
            candidates -= np.bincount(one[one == other], minlength=count)
        prior, extent = (sum_by(zone_of, each, count) for each in (self.prior, self._extent))
        return Zoning(zone_of, prior, candidates, extent)

    def _connected_without(self, cut: Ints) -> tuple[int, Ints]:
        # One matrix serves every cut, as building it costs more than searching it.
        matrix, entry = self._adjacency
        entry = entry[cut]
        matrix.indices[entry] = self.start[cut]
        try:
            count, labels = connected_components(matrix, directed=False)
        finally:
            matrix.indices[entry] = self.end[cut]
        return count, labels.astype(np.int64)

    @cached_property
    def _adjacency(self) -> tuple[csr_array, Ints]:
        """A matrix with an entry for each metering point, and where in it each entry is."""
        order = np.argsort(self.start, kind="stable")
        first = np.append(0, np.cumsum(np.bincount(self.start, minlength=self.size)))
        parts = np.ones(len(order)), self.end[order].astype(np.int32), first.astype(np.int32)
        return csr_array(parts, shape=(self.size, self.size)), np.argsort(order)

    @cached_property
    def _extent(self) -> Floats:
        piece = self._connected_without(np.arange(0))[1]
        return 1 / np.bincount(piece)[piece]
