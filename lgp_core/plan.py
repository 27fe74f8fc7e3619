"""The plan: where to cut each zone. It is a tree, grown as needed and reused by every search."""

from dataclasses import dataclass

import numpy as np

from lgp_core.arrays import Floats, Ints, Mask, components, sum_by
from lgp_core.partition.contract import CutProblem, Partitioner
from lgp_core.sites import Sites

# Searches also ask for zones off the tree. Forgetting past this keeps a long study's memory flat.
_MOST_LEVELS_KEPT = 100


@dataclass(frozen=True, eq=False)
class Split:
    """The gates to read in a zone, and the pieces that they part it into."""

    gates: Ints
    pieces: list[Ints]
    optimal: bool | None


class Plan:
    """Cuts for the zones of one network. A zone is a sorted array of connected cells.

    A cut depends on its zone alone, so the order in which zones are asked for changes nothing.
    Free gates are taken as read before the first cut; gates of infinite cost are never cut.
    """

    def __init__(
        self,
        sites: Sites,
        partitioner: Partitioner,
        resolution: int = 1,
        costs: Floats | None = None,
        weights: Floats | None = None,
    ) -> None:
        self.sites = sites
        self.partitioner = partitioner
        self.resolution = resolution
        self.costs = sites.cost if costs is None else costs
        self._weights = sites.prior if weights is None else weights
        self._by_count = sites.uniform and weights is None
        self._splits: dict[bytes, Split | None] = {}
        self._cells_kept = 0

    def roots(self) -> list[Ints]:
        """The zones that can be told apart at no cost."""
        return self.sites.pieces(np.arange(self.sites.size), np.flatnonzero(self.costs == 0))

    def split(self, zone: Ints) -> Split | None:
        """The zone's cut. None if the zone is small enough, or no gate in reach divides it."""
        key = zone.tobytes()
        if key not in self._splits:
            self._cells_kept += len(zone)
            if self._cells_kept > _MOST_LEVELS_KEPT * self.sites.size:
                self._splits.clear()
                self._cells_kept = len(zone)
            small = self.sites.candidates(zone) <= self.resolution
            self._splits[key] = None if small else self._choose(zone)
        return self._splits[key]

    def _choose(self, zone: Ints) -> Split | None:
        gates, start, end = self.sites.within(zone)
        costs = self.costs[gates]
        cut = None
        if self.sites.pipe_method != "near-node":
            cut = self._cut_as_published(zone, gates, start, end)
        if cut is None:
            cut = self._cut(zone, gates, start, end, costs, count_vertices=False)
        if cut is None:
            return None
        chosen, optimal = cut
        parted = np.concatenate([chosen, gates[costs == 0]])
        return Split(chosen, self.sites.pieces(zone, parted), optimal)

    def _cut_as_published(
        self, zone: Ints, gates: Ints, start: Ints, end: Ints
    ) -> tuple[Ints, bool | None] | None:
        """Cut whole pipes in the middle or at both ends, and half pipes next to their node."""
        sites, costs = self.sites, self.costs[gates]
        is_middle = np.minimum(sites.start[gates], sites.end[gates]) >= len(sites.graph.nodes)
        middles = gates[is_middle]
        costs[np.isin(gates, [middles - 1, middles + 1]) & (costs > 0)] = np.inf
        both_ends = sites.pipe_method == "both-ends"
        if both_ends:
            costs[is_middle] = self.costs[middles - 1] + self.costs[middles + 1]
        cut = self._cut(zone, gates, start, end, costs, count_vertices=self._by_count)
        if cut is None or not both_ends:
            return cut
        chosen, optimal = cut
        crossed = np.intersect1d(chosen, middles)
        return np.union1d(np.setdiff1d(chosen, crossed), [crossed - 1, crossed + 1]), optimal

    def _cut(
        self,
        zone: Ints,
        gates: Ints,
        start: Ints,
        end: Ints,
        costs: Floats,
        *,
        count_vertices: bool,
    ) -> tuple[Ints, bool | None] | None:
        """Join the cells that no gate in reach parts, and have the partitioner cut the rest."""
        fixed = np.isinf(costs)
        size, vertex = len(zone), np.arange(len(zone))
        if fixed.any():
            size, vertex = components(len(zone), start[fixed], end[fixed])
        weights = sum_by(vertex, self._weights[zone], size)
        candidates = np.bincount(vertex[self.sites.prior[zone] > 0], minlength=size)
        if count_vertices:
            weights, candidates = np.ones(size), np.ones(size, dtype=np.int64)
        if np.count_nonzero(weights) < 2:
            return None
        start, end = vertex[start], vertex[end]
        paid = (start != end) & (costs > 0)
        low, high = np.minimum(start, end)[paid], np.maximum(start, end)[paid]
        pairs, edge = np.unique(low * size + high, return_inverse=True)
        problem = CutProblem(
            start=pairs // size,
            end=pairs % size,
            costs=sum_by(edge, costs[paid], len(pairs)),
            weights=weights / weights.max(),
            candidates=candidates,
            resolution=self.resolution,
        )
        cut = self.partitioner.cut(problem)
        side = _checked_side(cut.side, weights)
        return gates[paid & (side[start] != side[end])], cut.optimal


def _checked_side(given: Mask, weights: Floats) -> Mask:
    side = np.asarray(given, dtype=bool)
    if side.shape != weights.shape or not (weights[side].any() and weights[~side].any()):
        raise ValueError("a partitioner must put each vertex on a side, and weight on both sides")
    return side
