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
    """Link k joins `nodes[start[k]]` to `nodes[end[k]]`, and its flow is positive that way.

    Parallel links, self-loops and separate pieces are all allowed.

    >>> Graph(("a", "b"), ("p",), np.array([0]), np.array([1])).incidence().toarray()
    array([[ 1.],
           [-1.]])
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
        """Take any networkx graph. A link's id is its edge: (u, v), or (u, v, key).

        Flow is positive from u to v, as `graph.edges` lists them.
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
        """Nodes by links: +1 at a link's start and -1 at its end."""
        links = np.arange(len(self.links))
        signs = np.repeat([1.0, -1.0], len(links))
        cells = (np.concatenate([self.start, self.end]), np.tile(links, 2))
        return csr_array((signs, cells), shape=(len(self.nodes), len(links)))

    def merge_parallel(self) -> Graph:
        """Keep the first of each set of parallel links, as the paper counts them."""
        pairs = np.sort(np.column_stack([self.start, self.end]), axis=1)
        kept = np.sort(np.unique(pairs, axis=0, return_index=True)[1])
        links = tuple(self.links[link] for link in kept)
        return Graph(self.nodes, links, self.start[kept], self.end[kept])
