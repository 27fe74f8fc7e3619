"""A network's topology: ids, and which nodes each link joins."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from lgp_core.arrays import Ints


@dataclass(frozen=True, eq=False)
class Graph:
    """A network's topology. Parallel links, self-loops and separate pieces are all allowed.

    Parameters
    ----------
    nodes, links : tuple
        Their ids, which may be any hashable values.
    start, end : array of int
        By link, the indices of its two nodes. Its flow is positive from `start` to `end`.

    Raises
    ------
    ValueError
        If an id is given twice, or a link lacks a node's index at either end.

    Examples
    --------
    >>> graph = Graph(("tank", "a", "b"), ("p1", "p2"), start=[0, 1], end=[1, 2])
    >>> graph.node_index["a"], graph.link_index["p2"]
    (1, 1)
    """

    nodes: tuple[Any, ...]
    links: tuple[Any, ...]
    start: Ints
    end: Ints

    def __post_init__(self) -> None:
        for kind, ids in (("node", self.nodes), ("link", self.links)):
            if len(set(ids)) < len(ids):
                raise ValueError(f"{kind} {Counter(ids).most_common(1)[0][0]!r} is given twice")
        for name in ("start", "end"):
            ends = np.asarray(getattr(self, name), dtype=np.int64)
            if ends.shape != (len(self.links),) or np.any((ends < 0) | (ends >= len(self.nodes))):
                raise ValueError(f"{name} must give a node's index for each link")
            object.__setattr__(self, name, ends)

    @classmethod
    def from_networkx(cls, graph: Any) -> Graph:
        """Take the topology of a networkx graph.

        Parameters
        ----------
        graph : networkx.Graph
            Directed or not, with parallel edges or without.

        Returns
        -------
        Graph
            A link's id is its edge, ``(u, v)`` or ``(u, v, key)``, as ``graph.edges`` lists it. Its
            flow is positive from u to v.

        Examples
        --------
        >>> import networkx as nx
        >>> Graph.from_networkx(nx.path_graph("abc")).links
        (('a', 'b'), ('b', 'c'))
        """
        nodes, links = tuple(graph.nodes), tuple(graph.edges)
        index = {node: number for number, node in enumerate(nodes)}
        start, end = (np.array([index[link[side]] for link in links]) for side in (0, 1))
        return cls(nodes, links, start, end)

    @cached_property
    def node_index(self) -> dict[Hashable, int]:
        return {node: number for number, node in enumerate(self.nodes)}

    @cached_property
    def link_index(self) -> dict[Hashable, int]:
        return {link: number for number, link in enumerate(self.links)}

    def incidence(self) -> csr_array:
        """Build the incidence matrix. Times the links' flows, it gives what each node sends out.

        Returns
        -------
        scipy.sparse.csr_array
            Nodes by links, with +1 at a link's start and -1 at its end.

        Examples
        --------
        >>> Graph(("a", "b"), ("p",), [0], [1]).incidence().toarray()
        array([[ 1.],
               [-1.]])
        """
        links = np.arange(len(self.links))
        signs = np.repeat([1.0, -1.0], len(links))
        cells = (np.concatenate([self.start, self.end]), np.tile(links, 2))
        return csr_array((signs, cells), shape=(len(self.nodes), len(links)))

    def merge_parallel(self) -> Graph:
        """Count parallel links as one, as the method's paper does.

        Returns
        -------
        Graph
            With only the first of each set of parallel links.

        Examples
        --------
        >>> Graph(("a", "b"), ("p", "q"), [0, 1], [1, 0]).merge_parallel().links
        ('p',)
        """
        pairs = np.sort(np.column_stack([self.start, self.end]), axis=1)
        kept = np.sort(np.unique(pairs, axis=0, return_index=True)[1])
        links = tuple(self.links[link] for link in kept)
        return Graph(self.nodes, links, self.start[kept], self.end[kept])
