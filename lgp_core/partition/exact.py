"""The best possible plan for a small zone, by dynamic programming over its connected subsets."""

from collections import defaultdict
from functools import cache

from lgp_core.partition.zone import Zone


def best_side(zone: Zone, resolution: int) -> list[int]:
    """One side of the first cut of the plan with the least expected cost.

    Subsets are bit masks. The time is at most quadratic in the number of connected ones.
    """
    subsets = _connected_subsets(zone)
    by_lowest = defaultdict(list)
    for subset in subsets:
        by_lowest[subset & -subset].append(subset)

    def first_cut(whole: int) -> tuple[int, int]:
        weight, _, inner_cost = subsets[whole]
        return min(
            (
                weight * (inner_cost - subsets[side][2] - subsets[whole ^ side][2])
                + expected(side)
                + expected(whole ^ side),
                side,
            )
            for side in by_lowest[whole & -whole]
            if side | whole == whole and whole ^ side in subsets and 0 < subsets[side][0] < weight
        )

    @cache
    def expected(subset: int) -> int:
        members = _members(subset)
        weighted = sum(zone.weights[vertex] > 0 for vertex in members)
        return first_cut(subset)[0] if weighted > 1 and subsets[subset][1] > resolution else 0

    return _members(first_cut((1 << zone.size) - 1)[1])


def _connected_subsets(zone: Zone) -> dict[int, tuple[int, int, int]]:
    """Each connected subset's weight, its candidates, and the cost of the edges inside it."""
    found = {1 << v: (zone.weights[v], zone.candidates[v], 0) for v in range(zone.size)}
    adjacent = [sum(1 << other for other, _ in around) for around in zone.neighbours]
    queue = list(found)
    for subset in queue:
        weight, candidates, cost = found[subset]
        for vertex in range(zone.size):
            grown = subset | 1 << vertex
            if adjacent[vertex] & subset and grown not in found:
                joins = sum(c for other, c in zone.neighbours[vertex] if subset >> other & 1)
                found[grown] = (
                    weight + zone.weights[vertex],
                    candidates + zone.candidates[vertex],
                    cost + joins,
                )
                queue.append(grown)
    return found


def _members(subset: int) -> list[int]:
    return [vertex for vertex in range(subset.bit_length()) if subset >> vertex & 1]
