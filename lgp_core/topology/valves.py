"""Which valves may be closed without cutting anyone off."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from lgp_core.arrays import Floats, Ints, Mask, one_each
from lgp_core.lazy import cached_property
from lgp_core.topology.layout import Layout
from lgp_core.topology.survey import Survey


class Valves:
    """A closure is safe if every node that a source can reach now can still be reached.

    That covers nodes without customers too: cutting one off would stop a leak there unseen.
    """

    def __init__(self, layout: Layout, survey: Survey) -> None:
        links = len(layout.graph.links)
        self._layout = layout
        self._one_way = one_each("one_way", survey.one_way, links) > 0
        self._open = one_each("shut", survey.shut, links) == 0

    def unsafe(self, wanted: Sequence[int], closed: Sequence[int], outflows: Floats) -> list[int]:
        """Those of the points `wanted` that must stay open, if the others are closed in turn."""
        # A borehole's flow is fixed, so it supplies a zone only where nothing else could.
        sources = self._layout.sources if self._layout.sources.any() else outflows < 0
        shut, refused = list(closed), []
        supplied = self._supplied(shut, sources)
        for point in wanted:
            if self._supplied([*shut, point], sources) == supplied:
                shut.append(point)
            else:
                refused.append(point)
        return refused

    def cut_off(self, closed: Iterable[int], shut_links: Iterable[int]) -> Mask:
        """By node, whether it has no water with these points closed and these links shut.

        A node that no source could reach with every link open does not count.
        """
        is_open = np.ones(len(self._open), dtype=bool)
        is_open[[*shut_links, *self._layout.link[list(closed)]]] = False
        return self._within_reach & ~self._reached(is_open, self._layout.sources)

    def starves(self, closed: Iterable[int], tanks: Mask) -> bool:
        """Whether closing these points cuts any of these tanks off from all the other sources."""
        is_open, feeding = np.ones(len(self._open), dtype=bool), self._layout.sources & ~tanks
        before = self._reached(is_open, feeding)
        is_open[self._layout.link[list(closed)]] = False
        return bool((tanks & before & ~self._reached(is_open, feeding)).any())

    @cached_property
    def _within_reach(self) -> Mask:
        return self._reached(np.ones(len(self._open), dtype=bool), self._layout.sources)

    def _supplied(self, shut: Iterable[int], sources: Mask) -> int:
        is_open = self._open.copy()
        is_open[self._layout.link[list(shut)]] = False
        return int(self._reached(is_open, sources).sum())

    def _reached(self, forwards: Mask, sources: Mask) -> Mask:
        # One matrix serves every search, as building it costs more than searching it. An arc
        # that is closed leads back to the extra vertex, from which the open sources are reached.
        arcs, order, heads = self._arcs
        is_open = np.concatenate([forwards, forwards & ~self._one_way, sources])
        arcs.indices[:] = np.where(is_open[order], heads, len(sources))
        reached = np.zeros(len(sources) + 1, dtype=bool)
        reached[breadth_first_order(arcs, len(sources), return_predecessors=False)] = True
        return reached[:-1]

    @cached_property
    def _arcs(self) -> tuple[csr_array, Ints, Ints]:
        """Each link forwards, each backwards, and one to each node; their order and their heads."""
        graph, size = self._layout.graph, len(self._layout.graph.nodes)
        tails = np.concatenate([graph.start, graph.end, np.full(size, size)])
        order = np.argsort(tails, kind="stable")
        heads = np.concatenate([graph.end, graph.start, np.arange(size)])[order]
        first = np.append(0, np.cumsum(np.bincount(tails))).astype(np.int32)
        parts = np.ones(len(heads)), heads.astype(np.int32), first
        return csr_array(parts, shape=(size + 1, size + 1)), order, heads
