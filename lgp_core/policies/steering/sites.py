"""The sites at which a leak is imagined: each node that can leak, and a few in each pipe."""

from dataclasses import dataclass

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.topology.layout import Layout

_SITES_IN_A_PIPE = 3  # a leak's signature changes along a pipe


@dataclass(frozen=True, eq=False)
class Sites:
    """A leak `along` a link draws the share `1 - along` on node `near`, and the rest on `far`."""

    volume: Ints
    link: Ints  # -1 at a node
    near: Ints
    far: Ints
    along: Floats
    prior: Floats

    @classmethod
    def of(cls, layout: Layout) -> "Sites":
        graph, nodes = layout.graph, len(layout.graph.nodes)
        at_nodes = np.flatnonzero(layout.prior[:nodes])
        entries = np.repeat(np.flatnonzero(layout.end >= nodes), _SITES_IN_A_PIPE)
        share = (np.arange(len(entries)) % _SITES_IN_A_PIPE + 0.5) / _SITES_IN_A_PIPE
        first, last = layout.position[entries], layout.position[entries + 1]
        links, volumes = layout.link[entries], layout.end[entries]
        return cls(
            volume=np.append(at_nodes, volumes),
            link=np.append(np.full(len(at_nodes), -1), links),
            near=np.append(at_nodes, graph.start[links]),
            far=np.append(at_nodes, graph.end[links]),
            along=np.append(np.zeros(len(at_nodes)), first + share * (last - first)),
            prior=np.append(layout.prior[at_nodes], layout.prior[volumes] / _SITES_IN_A_PIPE),
        )

    def in_link(self, link: int) -> slice:
        return slice(*self.link.searchsorted([link, link + 1]))

    def drawing(self, by_node: Floats) -> Floats:
        """What a leak at each site does, from what an outflow at each node does, row by row."""
        near = by_node.take(self.near, axis=1)
        if self.link[-1] < 0:
            return near
        return near + (by_node.take(self.far, axis=1) - near) * self.along


def passing(along: Floats | float, positions: Floats | float) -> Floats:
    """The share of a leak that passes a position in its own pipe, on top of that pipe's flow."""
    return (positions < along) - np.asarray(along)
