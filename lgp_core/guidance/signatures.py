"""What a leak at each point would do to each flow that has been observed."""

from dataclasses import dataclass

import numpy as np

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.model import Linearised
from lgp_core.sites import Sites

_POINTS_IN_A_PIPE = 3  # a leak's signature changes along a pipe


@dataclass(frozen=True, eq=False)
class Points:
    """The points at which a leak is imagined: each node that can leak, and a few in each pipe.

    A leak `along` a link draws the share `1 - along` on node `near`, and the rest on node `far`.
    """

    cell: Ints
    link: Ints  # -1 at a node
    near: Ints
    far: Ints
    along: Floats
    prior: Floats

    @classmethod
    def of(cls, sites: Sites) -> "Points":
        graph, nodes = sites.graph, len(sites.graph.nodes)
        at_nodes = np.flatnonzero(sites.prior[:nodes])
        entries = np.repeat(np.flatnonzero(sites.end >= nodes), _POINTS_IN_A_PIPE)
        share = (np.arange(len(entries)) % _POINTS_IN_A_PIPE + 0.5) / _POINTS_IN_A_PIPE
        first, last = sites.position[entries], sites.position[entries + 1]
        links, cells = sites.link[entries], sites.end[entries]
        return cls(
            cell=np.concatenate([at_nodes, cells]),
            link=np.concatenate([np.full(len(at_nodes), -1), links]),
            near=np.concatenate([at_nodes, graph.start[links]]),
            far=np.concatenate([at_nodes, graph.end[links]]),
            along=np.concatenate([np.zeros(len(at_nodes)), first + share * (last - first)]),
            prior=np.concatenate([sites.prior[at_nodes], sites.prior[cells] / _POINTS_IN_A_PIPE]),
        )

    def passing(self, chosen: Ints, positions: Floats | float) -> Floats:
        """The share of a leak that passes a position in its own pipe, on top of its flow."""
        along = self.along[chosen]
        return np.where(positions < along, 1 - along, -along)


class Signatures:
    """One row for each observed flow, each from one solve with the same factorisation.

    The supply meters come first: how the sources share a leak says something of where it is.
    """

    def __init__(
        self, sites: Sites, points: Points, sources: Mask, flows: Floats, network: Linearised
    ) -> None:
        self._sites, self.points, self._flows, self._network = sites, points, flows, network
        self.sources = np.flatnonzero(sources)
        self._row: dict[int, int] = {}
        graph = sites.graph
        weights = (graph.end[:, None] == self.sources) * 1.0 - (
            graph.start[:, None] == self.sources
        )
        self._rows = self._solve(weights)
        for row, source in enumerate(self.sources):
            # The share of a pipe's leak that is drawn on a source comes straight from its meter.
            self._rows[3][row] -= (points.near == source) * (1 - points.along)
            self._rows[3][row] -= (points.far == source) * points.along

    def of(self, gates: Ints) -> tuple[Floats, ...]:
        """For the sources and these gates: the flow with no leak, and its answer to each node's
        outflow, to each link's head loss, and to a leak at each point."""
        if new := [gate for gate in gates.tolist() if gate not in self._row]:
            links = self._sites.link[new]
            weights = np.zeros((len(self._flows), len(new)))
            weights[links, np.arange(len(new))] = 1
            added = self._solve(weights)
            for row, gate in enumerate(new):
                self._row[gate] = len(self._rows[0]) + row
                own = np.flatnonzero(self.points.link == links[row])
                added[3][row, own] += self.points.passing(own, self._sites.position[gate])
            self._rows = tuple(map(np.concatenate, zip(self._rows, added, strict=True)))
        wanted = [*range(len(self.sources)), *(self._row[gate] for gate in gates.tolist())]
        return tuple(rows[wanted] for rows in self._rows)

    def _solve(self, weights: Floats) -> tuple[Floats, ...]:
        by_outflow, by_head_loss = (part.T for part in self._network.sensitivities(weights))
        points = self.points
        by_point = by_outflow[:, points.near] * (1 - points.along)
        by_point += by_outflow[:, points.far] * points.along
        return self._flows @ weights, by_outflow, by_head_loss, by_point
