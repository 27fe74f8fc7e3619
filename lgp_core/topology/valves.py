"""Which valves may be closed without cutting anyone off."""

from collections.abc import Iterable, Sequence

import numpy as np

from lgp_core.arrays import Floats, Mask, one_each, reachable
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
        """By node, whether closing these points takes its water away, beside the links shut."""
        sources, links = self._layout.sources, self._layout.link[list(closed)]
        is_open = np.ones(len(self._open), dtype=bool)
        is_open[list(shut_links)], is_open[links] = False, True
        before = self._reached(is_open | self._open, sources)
        is_open[links] = False
        return before & ~self._reached(is_open, sources)

    def _supplied(self, shut: Iterable[int], sources: Mask) -> int:
        is_open = self._open.copy()
        is_open[self._layout.link[list(shut)]] = False
        return int(self._reached(is_open, sources).sum())

    def _reached(self, forwards: Mask, sources: Mask) -> Mask:
        graph, backwards = self._layout.graph, forwards & ~self._one_way
        tails = np.append(graph.start[forwards], graph.end[backwards])
        heads = np.append(graph.end[forwards], graph.start[backwards])
        return reachable(len(graph.nodes), tails, heads, np.flatnonzero(sources))
