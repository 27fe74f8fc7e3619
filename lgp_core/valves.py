"""Which valves may be closed without cutting anyone off."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from lgp_core.arrays import Floats, Mask
from lgp_core.inputs import Survey, spread
from lgp_core.sites import Sites


class Valves:
    """A closure is safe if every node that a source can reach now can still be reached.

    That covers nodes without customers too: cutting one off would stop a leak there unseen.
    """

    def __init__(self, sites: Sites, survey: Survey, sources: Mask) -> None:
        links = len(sites.graph.links)
        self._sites = sites
        self._sources = sources
        self._one_way = spread("one_way", survey.one_way, links) > 0
        self._open = spread("shut", survey.shut, links) == 0

    def unsafe(self, wanted: Sequence[int], closed: Sequence[int], outflows: Floats) -> list[int]:
        """Those of the gates `wanted` that must stay open, if the others are closed in turn."""
        # A borehole's flow is fixed, so it supplies a zone only where nothing else could.
        sources = self._sources if self._sources.any() else outflows < 0
        shut, refused = list(closed), []
        supplied = self._supplied(shut, sources)
        for gate in wanted:
            if self._supplied([*shut, gate], sources) == supplied:
                shut.append(gate)
            else:
                refused.append(gate)
        return refused

    def _supplied(self, shut: Iterable[int], sources: Mask) -> int:
        graph, forwards = self._sites.graph, self._open.copy()
        forwards[self._sites.link[list(shut)]] = False
        backwards, root = forwards & ~self._one_way, len(graph.nodes)
        fed = np.flatnonzero(sources)
        tails = np.concatenate(
            [graph.start[forwards], graph.end[backwards], np.full(len(fed), root)]
        )
        heads = np.concatenate([graph.end[forwards], graph.start[backwards], fed])
        arcs = csr_array((np.ones(len(tails)), (tails, heads)), shape=(root + 1, root + 1))
        return len(breadth_first_order(arcs, root, return_predecessors=False))
