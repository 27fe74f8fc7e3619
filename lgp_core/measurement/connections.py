"""Service connections: customers who draw along the pipes, though they are metered at a junction.

A share of each junction's demand is drawn from the nearer halves of its pipes. How it is *split*
among those halves is not known. A zone that holds all of a junction's halves, or none, does not
depend on the split. For any other zone there are two treatments. A fit takes the split as a normal
error about an even one. A proof takes the split that is worst for it.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.topology.layout import Layout

# The shares of k halves have the covariance SPLIT_VARIANCE × (I - 1/k). For two halves that is a
# uniform split's. For more it is above a flat Dirichlet's, and so covers that one's longer tail.
SPLIT_VARIANCE = 1 / 6


@dataclass(frozen=True, eq=False)
class Parted:
    """How some zones share the junctions whose connections are not all in one of them.

    Attributes
    ----------
    share : of each junction's demand, that is drawn along its pipes.
    nodes : the junctions.
    halves, owner : their halves of pipes, in order, and where in `nodes` each one's junction is.
    holds_node, holds_half : zones by junctions, and by halves: one where it is inside.
    """

    share: float
    nodes: Ints
    halves: Ints
    owner: Ints
    holds_node: Floats
    holds_half: Floats

    def _over_halves(self, combine: np.ufunc) -> Floats:
        first = self.owner.searchsorted(np.arange(len(self.nodes)))
        return combine.reduceat(self.holds_half, first, axis=1)

    @property
    def _evenly(self) -> Floats:
        return self._over_halves(np.add) / np.bincount(self.owner)

    @property
    def mean(self) -> Floats:
        """Zones by junctions: the share of the demand that an even split puts in the zone."""
        return self._with(self._evenly)

    @property
    def most(self) -> Floats:
        """The same for the split that puts most in each zone, taken by itself."""
        return self._with(self._over_halves(np.maximum))

    @property
    def least(self) -> Floats:
        return self._with(self._over_halves(np.minimum))

    def _with(self, along: Floats) -> Floats:
        return self.holds_node + self.share * (along - self.holds_node)

    def split(self, outflows: Floats) -> Floats:
        """Zones by halves: the loadings of what the zones draw on the errors of the split."""
        deviation = self.share * math.sqrt(SPLIT_VARIANCE) * outflows[self.nodes]
        return (self.holds_half - self._evenly[:, self.owner]) * deviation[self.owner]

    def union(self, zones: Mask) -> Self:
        """For one zone that is made of these, which must not overlap."""
        node, half = (
            each[zones].sum(axis=0, keepdims=True) for each in (self.holds_node, self.holds_half)
        )
        return replace(self, holds_node=node, holds_half=half)


class Connections:
    """The halves of the pipes of one network, each with the junction whose customers it serves.

    A pipe that cannot leak is read at its middle, so its halves lie in its nodes' control volumes.

    Examples
    --------
    A junction between two pipes has half of its demand along them.

    >>> from lgp_core import Graph, Settings
    >>> graph = Graph(tuple("abc"), tuple("pq"), np.array([0, 1]), np.array([1, 2]))
    >>> layout = Layout(graph, Settings(leaks="pipe", pipe_method="midpoint"))
    >>> connections, first_pipe = Connections(layout, 0.5, np.ones(2, bool)), np.array([3])
    >>> parted = connections.parted(layout.place, first_pipe, np.array([-1.0, 1.0, 0.0]))
    >>> parted.least, parted.mean, parted.most
    (array([[0.]]), array([[0.25]]), array([[0.5]]))
    """

    def __init__(self, layout: Layout, share: float, is_pipe: Mask) -> None:
        graph, pipes = layout.graph, np.flatnonzero(is_pipe)
        first, last = layout.link.searchsorted(pipes), layout.link.searchsorted(pipes, "right") - 1
        node, point = np.append(graph.start[pipes], graph.end[pipes]), np.append(first, last)
        has_ends = np.tile(first < last, 2)
        volume = np.where(has_ends, np.append(layout.end[first], layout.start[last]), node)
        sign = np.repeat([1.0, -1.0], len(pipes))
        order = np.argsort(node, kind="stable")
        order = order[~layout.sources[node[order]]]
        self.share, self._node, self._volume = share, node[order], volume[order]
        self.is_pipe = is_pipe
        self._count = np.maximum(np.bincount(self._node, minlength=len(graph.nodes)), 1)
        # By metering point: whose customers lie between it and the middle, and on which side.
        self._beside, self._sign = np.zeros(len(layout.link), np.int64), np.zeros(len(layout.link))
        ends = order[has_ends[order]]
        self._beside[point[ends]], self._sign[point[ends]] = node[ends], sign[ends]

    def __len__(self) -> int:
        return len(self._node)

    def parted(self, zone_of: Ints, zones: Ints, outflows: Floats) -> Parted | None:
        """How the zones with these labels share the junctions that draw water, if they part any.

        `zone_of` has each control volume's label.
        """
        is_parted = np.zeros(len(outflows), dtype=bool)
        is_parted[self._node[zone_of[self._volume] != zone_of[self._node]]] = True
        halves = np.flatnonzero((is_parted & (outflows > 0))[self._node])
        if len(halves) == 0:
            return None
        nodes, owner = np.unique(self._node[halves], return_inverse=True)
        holds = (1.0 * (zone_of[each] == zones[:, None]) for each in (nodes, self._volume[halves]))
        return Parted(self.share, nodes, halves, owner, *holds)

    def in_readings(self, points: Ints, outflows: Floats) -> tuple[Ints, Floats]:
        """By point, a junction, and the mean share of its demand that a reading there gains.

        The gain is over the flow at the middle of the pipe, which is a hydraulic model's.
        """
        nodes = self._beside[points]
        return nodes, self._sign[points] * self.share / self._count[nodes] * (outflows[nodes] > 0)

    def deviations(self, points: Ints, outflows: Floats) -> Floats:
        """By point, the standard deviation of that gain, with the sign of the gain."""
        nodes = self._beside[points]
        spread = np.sqrt(SPLIT_VARIANCE * (1 - 1 / self._count[nodes]))
        return self._sign[points] * self.share * spread * outflows[nodes].clip(0)

    def correlation(self, points: Ints) -> Floats:
        """Between the shares of the halves beside these points: what one has, the others lack."""
        nodes = self._beside[points]
        rivals = -1 / np.maximum(self._count[nodes] - 1, 1) * np.equal.outer(nodes, nodes)
        return np.where(np.equal.outer(points, points), 1.0, rivals)
