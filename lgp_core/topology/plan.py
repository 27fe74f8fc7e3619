"""The plan: where to cut each zone. It is a tree, grown as needed and reused by every search."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lgp_core.arrays import Floats, Ints, Mask, components, sum_by
from lgp_core.partition.contract import CutProblem, Partitioner
from lgp_core.topology.layout import Layout

# Searches also ask for zones off the tree. Forgetting past this keeps a long study's memory flat.
_MOST_LEVELS_KEPT = 100


@dataclass(frozen=True, eq=False)
class Split:
    """The metering points to read in a zone, and the pieces that they part it into."""

    points: Ints
    pieces: list[Ints]
    optimal: bool | None


class Plan:
    """Cuts for the zones of one network. A zone is a sorted array of connected control volumes.

    A cut depends on its zone alone, so the order in which zones are asked for changes nothing.
    Free points are taken as read before the first cut; points of infinite cost are never cut.
    """

    def __init__(
        self,
        layout: Layout,
        partitioner: Partitioner,
        resolution: int = 1,
        costs: Floats | None = None,
        weights: Floats | None = None,
    ) -> None:
        self.layout = layout
        self.partitioner = partitioner
        self.resolution = resolution
        self.costs = layout.cost if costs is None else costs
        self._weights = layout.prior if weights is None else weights
        self._by_count = layout.uniform and weights is None
        self._splits: dict[bytes, Split | None] = {}
        self._volumes_kept = 0

    def roots(self) -> list[Ints]:
        """The zones that can be told apart at no cost."""
        zoning = self.layout.zoning(np.flatnonzero(self.costs == 0).tolist())
        return [zoning.volumes(zone) for zone in range(len(zoning))]

    def split(self, zone: Ints) -> Split | None:
        """The zone's cut. None if the zone is small enough, or no point in reach divides it."""
        key = zone.tobytes()
        if key not in self._splits:
            self._volumes_kept += len(zone)
            if self._volumes_kept > _MOST_LEVELS_KEPT * self.layout.size:
                self._splits.clear()
                self._volumes_kept = len(zone)
            small = self.layout.candidates(zone) <= self.resolution
            self._splits[key] = None if small else self._choose(zone)
        return self._splits[key]

    def branches(self, chances: Floats, least: float) -> Iterator[tuple[Ints, Split | None, float]]:
        """Each zone of the tree whose chance is `least` or more, with its cut and that chance."""
        waiting = list(self.roots())
        while waiting:
            zone = waiting.pop()
            if (chance := float(chances[zone].sum())) >= least:
                split = self.split(zone)
                yield zone, split, chance
                waiting += split.pieces if split else ()

    def _choose(self, zone: Ints) -> Split | None:
        points, start, end = self.layout.within(zone)
        costs = self.costs[points]
        cut = None
        if self.layout.pipe_method != "near-node":
            cut = self._cut_as_published(zone, points, start, end)
        if cut is None:
            cut = self._cut(zone, points, start, end, costs, count_vertices=False)
        if cut is None:
            return None
        chosen, optimal = cut
        parted = np.concatenate([chosen, points[costs == 0]])
        return Split(chosen, self.layout.pieces(zone, parted), optimal)

    def _cut_as_published(
        self, zone: Ints, points: Ints, start: Ints, end: Ints
    ) -> tuple[Ints, bool | None] | None:
        """Cut whole pipes in the middle or at both ends, and half pipes next to their node."""
        layout, costs = self.layout, self.costs[points]
        is_middle = np.minimum(layout.start[points], layout.end[points]) >= len(layout.graph.nodes)
        middles = points[is_middle]
        costs[np.isin(points, [middles - 1, middles + 1]) & (costs > 0)] = np.inf
        both_ends = layout.pipe_method == "both-ends"
        if both_ends:
            costs[is_middle] = self.costs[middles - 1] + self.costs[middles + 1]
        cut = self._cut(zone, points, start, end, costs, count_vertices=self._by_count)
        if cut is None or not both_ends:
            return cut
        chosen, optimal = cut
        crossed = np.intersect1d(chosen, middles)
        return np.union1d(np.setdiff1d(chosen, crossed), [crossed - 1, crossed + 1]), optimal

    def _cut(
        self,
        zone: Ints,
        points: Ints,
        start: Ints,
        end: Ints,
        costs: Floats,
        *,
        count_vertices: bool,
    ) -> tuple[Ints, bool | None] | None:
        """Join the volumes that no point in reach parts, and have the partitioner cut the rest."""
        fixed = np.isinf(costs)
        size, vertex = len(zone), np.arange(len(zone))
        if fixed.any():
            size, vertex = components(len(zone), start[fixed], end[fixed])
        weights = sum_by(vertex, self._weights[zone], size)
        candidates = np.bincount(vertex[self.layout.prior[zone] > 0], minlength=size)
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
        return points[paid & (side[start] != side[end])], cut.optimal


def _checked_side(given: Mask, weights: Floats) -> Mask:
    side = np.asarray(given, dtype=bool)
    if side.shape != weights.shape or not (weights[side].any() and weights[~side].any()):
        raise ValueError("a partitioner must put each vertex on a side, and weight on both sides")
    return side
