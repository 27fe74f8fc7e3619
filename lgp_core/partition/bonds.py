"""Candidate cuts for the heuristics. Each is a bond: both of its sides are connected.

Any other cut is a union of bonds. Reading those one at a time, and stopping when the leak's side
is known, never costs more than reading them all, so the best plan has only bonds in it.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from heapq import nsmallest
from itertools import accumulate
from math import inf
from typing import NamedTuple

import numpy as np
import pymetis

from lgp_core.partition.zone import Zone, cost_per_bit

_METIS_TOTAL = 2**24  # sums must fit the 32-bit integers of some METIS builds


class Bond(NamedTuple):
    price: float  # cost per bit
    side: list[int]


def thin_bonds(zone: Zone, count: int) -> list[Bond]:
    """The `count` cheapest per bit of the bonds that one depth-first search shows.

    Those are every subtree, which includes every bridge, and the most even cuts of two edges.
    """
    order, parent = _depth_first(zone)
    rank = [0] * zone.size
    for index, vertex in enumerate(order):
        rank[vertex] = index
    # Each of these becomes a sum over the subtree, in which an edge with both ends inside cancels.
    size, weight = [1] * zone.size, list(zone.weights)
    around, loops, above = [0] * zone.size, [0] * zone.size, [0] * zone.size
    for edge in zone.edges:
        upper, lower, cost = edge
        if rank[upper] > rank[lower]:
            upper, lower = lower, upper
        around[lower] += cost
        around[upper] -= cost
        if parent[lower] == upper:
            above[lower] = cost
        else:
            loops[lower] ^= hash(edge)
            loops[upper] ^= hash(edge)

    total, found = zone.weight, []
    in_series = defaultdict(list)  # any two tree edges that lie on the same loops are a bond
    for vertex in order[:0:-1]:
        up = parent[vertex]
        size[up] += size[vertex]
        weight[up] += weight[vertex]
        around[up] += around[vertex]
        if loops[vertex]:
            loops[up] ^= loops[vertex]
            in_series[loops[vertex]].append(vertex)
        found.append((cost_per_bit(around[vertex], weight[vertex], total), vertex, -1))
    for series in in_series.values():
        for inner, outer in _even_pairs(series, weight, total):
            between = weight[outer] - weight[inner]
            found.append((cost_per_bit(above[inner] + above[outer], between, total), outer, inner))

    def side(outer: int, inner: int) -> list[int]:
        first, last = rank[outer], rank[outer] + size[outer]
        if inner < 0:
            return order[first:last]
        return order[first : rank[inner]] + order[rank[inner] + size[inner] : last]

    best = nsmallest(count, found)
    return [Bond(price, side(outer, inner)) for price, outer, inner in best if price < inf]


def _depth_first(zone: Zone) -> tuple[list[int], list[int]]:
    """The vertices in preorder, and each one's parent."""
    neighbours, parent, order = zone.neighbours, [-1] * zone.size, []
    stack = [(0, 0)]
    while stack:
        vertex, up = stack.pop()
        if parent[vertex] < 0:
            parent[vertex] = up
            order.append(vertex)
            for other, _ in neighbours[vertex]:
                if parent[other] < 0:
                    stack.append((other, vertex))
    return order, parent


def _even_pairs(series: list[int], weight: list[int], total: int) -> Iterator[tuple[int, int]]:
    """Pair each of some nested subtrees with those that hold about half the zone more."""
    nested = [weight[vertex] for vertex in series]
    for index, inner in enumerate(series[:-1]):
        middle = bisect_left(nested, nested[index] + total // 2, index + 2)
        for outer in series[middle - 1 : middle + 1]:
            yield inner, outer


def metis_bonds(zone: Zone, shares: Sequence[float], slack: float = 0.15) -> list[Bond]:
    """The bonds within METIS's bisections, one bisection for each share of the weight."""
    first_edge = np.array([0, *accumulate(map(len, zone.neighbours))])
    ends = [end for around in zone.neighbours for end in around]
    adjacency = pymetis.CSRAdjacency(first_edge, np.array([other for other, _ in ends]))
    costs, weights = _for_metis([cost for _, cost in ends]), _for_metis(zone.weights)
    sides = {}
    for seed, share in enumerate(shares):
        options = pymetis.Options(seed=seed, ufactor=round(1000 * slack))
        parts = pymetis.part_graph(
            2,
            adjacency,
            vweights=weights,
            eweights=costs,
            tpwgts=[share, 1 - share],
            options=options,
        ).vertex_part
        sides[tuple(np.flatnonzero(parts).tolist())] = None
    return [bond for side in sides for bond in bonds_within(zone, side)]


def _for_metis(values: Sequence[int]) -> "np.ndarray[tuple[int], np.dtype[np.int64]]":
    scaled = np.array(values, dtype=float)
    return np.ceil(scaled * (_METIS_TOTAL / scaled.sum())).astype(np.int64)


def bonds_within(zone: Zone, side: Collection[int]) -> list[Bond]:
    """Bonds that use only edges of the given cut."""
    pieces = zone.pieces(side)
    if len(pieces) > 2:
        heaviest = max(pieces, key=lambda piece: sum(zone.weights[v] for v in piece))
        pieces = [piece for piece in zone.pieces(heaviest) if piece[0] != heaviest[0]]
    else:
        pieces = pieces[1:]
    bonds = [
        Bond(cost_per_bit(zone.cost(p), sum(zone.weights[v] for v in p), zone.weight), p)
        for p in pieces
    ]
    return [bond for bond in bonds if bond.price < inf]
