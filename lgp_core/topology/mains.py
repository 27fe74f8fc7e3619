"""Distances along the mains, which lie under the streets that a crew drives on."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lgp_core.arrays import Floats
from lgp_core.topology.graph import Graph

_MOST_DISTANCES_KEPT = 2_000_000
_NO_LENGTH = 1e-9  # m, for a pump or a valve: a sparse graph has no edge of length zero


class Mains:
    """The shortest ways between nodes, in metres.

    >>> graph = Graph(("a", "b", "c"), ("p", "q", "r"), np.array([0, 0, 1]), np.array([1, 1, 2]))
    >>> Mains(graph, np.array([300.0, 100.0, 50.0])).distances(2)
    array([150.,  50.,   0.])
    """

    def __init__(self, graph: Graph, length: Floats) -> None:
        self.graph, self.length = graph, length
        size, shortest_first = len(graph.nodes), np.argsort(length, kind="stable")
        tails = np.column_stack([graph.start, graph.end])[shortest_first]
        # A sparse matrix would add parallel links up, so only the shortest is kept.
        arcs, first = np.unique(tails * size + tails[:, ::-1], return_index=True)
        lengths = np.repeat(length[shortest_first], 2)[first].clip(_NO_LENGTH)
        self._arcs = csr_array((lengths, (arcs // size, arcs % size)), shape=(size, size))
        self._distances: dict[int, Floats] = {}

    def distances(self, node: int) -> Floats:
        """From one node to each. A piece that no main leads to counts as the farthest node."""
        if node not in self._distances:
            if len(self._distances) * len(self.graph.nodes) > _MOST_DISTANCES_KEPT:
                self._distances.clear()
            found = dijkstra(self._arcs, indices=node)
            self._distances[node] = found.clip(max=found[np.isfinite(found)].max())
        return self._distances[node]
