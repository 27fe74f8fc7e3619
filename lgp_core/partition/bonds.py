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
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from lgp_core.arrays import Ints
from lgp_core.partition.zone import Zone, cost_per_bit

_SHARES = (0.5, 0.42, 0.34, 0.26)  # of the weight, asked of METIS for one side
_SLACK = 0.3
_HEAVY = 8  # a vertex with one part in this many of the weight may be worth cutting out alone
_TOTAL = 2**24  # sums must fit the 32-bit integers of SciPy's flows and of some METIS builds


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


def wide_bonds(zone: Zone, dearest: float, rounds: int) -> list[Bond]:
    """Bonds of any width, from `rounds` of METIS at each of several balances.

    Edges that cost more than `dearest` are of no interest, and need not be told apart.
    """
    sides = bisections(zone, _SHARES * rounds, _SLACK, dearest)
    sides += [[v] for v, weight in enumerate(zone.weights) if weight * _HEAVY > zone.weight]
    if 2 * max(zone.weights) > zone.weight:
        sides.append(_around_the_heaviest(zone))
    return [bond for side in sides for bond in _bonds_within(zone, side)]


def _around_the_heaviest(zone: Zone) -> list[int]:
    """The minimum cut between the two heaviest vertices, for zones that METIS cannot balance."""
    *_, second, first = np.argsort(zone.weights, kind="stable").tolist()
    a, b, costs = np.array(zone.edges).T
    shape = (zone.size, zone.size)
    costs = _small_whole(np.minimum(costs, 2 * zone.cost([first]))).astype(np.int32)
    capacity = csr_array((costs, (a.astype(np.int32), b.astype(np.int32))), shape=shape)
    capacity += capacity.T
    spare = capacity - maximum_flow(capacity, first, second).flow
    return breadth_first_order(spare > 0, first, return_predecessors=False).tolist()


def bisections(
    zone: Zone, shares: Sequence[float], slack: float, dearest: float = inf
) -> list[list[int]]:
    """The distinct sides that METIS finds for these shares of the weight, give or take `slack`."""
    first_edge = np.array([0, *accumulate(map(len, zone.neighbours))])
    others, costs = np.array([end for around in zone.neighbours for end in around]).T
    adjacency = pymetis.CSRAdjacency(first_edge, np.ascontiguousarray(others))
    costs, weights = _small_whole(np.minimum(costs, 2 * dearest)), _small_whole(zone.weights)
    sides = {}
    for seed, share in enumerate(shares):
        parts = pymetis.part_graph(
            2,
            adjacency,
            vweights=weights,
            eweights=costs,
            tpwgts=[share, 1 - share],
            options=pymetis.Options(seed=seed, ufactor=max(1, round(1000 * slack))),
        ).vertex_part
        side = np.flatnonzero(np.asarray(parts) != parts[0])
        sides[side.tobytes()] = side.tolist()
    return list(sides.values())


def _small_whole(values: ArrayLike) -> Ints:
    scaled = np.asarray(values, dtype=float)
    return np.ceil(scaled * (_TOTAL / scaled.sum())).astype(np.int64)


def _bonds_within(zone: Zone, side: Collection[int]) -> list[Bond]:
    """Bonds that use only edges of the given cut: those around its heaviest piece."""
    pieces = zone.pieces(side)
    heaviest = max(pieces, key=zone.weight_of)
    if len(pieces) > 2:
        pieces = zone.pieces(heaviest)
    bonds = [
        Bond(cost_per_bit(zone.cost(piece), zone.weight_of(piece), zone.weight), piece)
        for piece in pieces
        if piece[0] != heaviest[0]
    ]
    return [bond for bond in bonds if bond.price < inf]
