"""Candidate cuts for the heuristics. Each is a bond: both of its sides are connected.

Any other cut is a union of bonds. Reading those one at a time, and stopping when the leak's side
is known, never costs more than reading them all, so the best plan has only bonds in it.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from heapq import nsmallest
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from lgp_core.arrays import Ints, Mask, components
from lgp_core.partition.bisection import bisections, small_whole
from lgp_core.partition.zone import Zone, cost_per_bit

_SHARES = (0.5, 0.42, 0.34, 0.26)  # of the weight, asked for one side
_SLACK = 0.3
_HEAVY = 8  # a vertex with one part in this many of the weight may be worth cutting out alone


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


def wide_bonds(zone: Zone, dearest: float, rounds: int, within: float = inf) -> list[Bond]:
    """Bonds of any width, from `rounds` of bisection at each of several balances.

    Edges that cost more than `dearest` are of no interest, and need not be told apart. Nor are
    bonds that cost more than `within` times the cheapest.
    """
    sides = bisections(zone, _SHARES * rounds, _SLACK, dearest)
    sides += [[v] for v in np.flatnonzero(zone.weight_array * _HEAVY > zone.weight).tolist()]
    if 2 * max(zone.weights) > zone.weight:
        sides.append(_around_the_heaviest(zone))
    found = [bond for side in sides for bond in _bonds_within(zone, zone.mask(side))]
    limit = within * min((price for price, _ in found), default=inf)
    kept = {inside.tobytes(): (price, inside) for price, inside in found if price <= limit}
    return [Bond(price, zone.breadth_first(inside)) for price, inside in kept.values()]


def _bonds_within(zone: Zone, side: Mask) -> Iterator[tuple[float, Mask]]:
    """Bonds that use only edges of the given cut, with their prices: around its heaviest piece."""
    piece, weights = _pieces(zone, side)
    heaviest = piece == weights.argmax()
    if len(weights) > 2:
        piece, weights = _pieces(zone, heaviest)
    start, end, costs = zone.edge_arrays
    for number in np.flatnonzero(weights).tolist():
        if number != piece[heaviest.argmax()]:
            inside = piece == number
            cost = int(costs[inside[start] != inside[end]].sum())
            yield cost_per_bit(cost, int(weights[number]), zone.weight), inside


def _pieces(zone: Zone, side: Mask) -> tuple[Ints, Ints]:
    """Each vertex's piece once the edges around `side` are cut, and each piece's weight."""
    start, end, _ = zone.edge_arrays
    uncut = side[start] == side[end]
    count, piece = components(zone.size, start[uncut], end[uncut])
    weights = np.zeros(count, dtype=np.int64)
    np.add.at(weights, piece, zone.weight_array)
    return piece, weights


def _around_the_heaviest(zone: Zone) -> list[int]:
    """The minimum cut between the two heaviest vertices, for zones that cannot be balanced."""
    *_, second, first = np.argsort(zone.weights, kind="stable").tolist()
    a, b, costs = zone.edge_arrays
    shape = (zone.size, zone.size)
    costs = small_whole(np.minimum(costs, 2 * zone.cost([first]))).astype(np.int32)
    capacity = csr_array((costs, (a.astype(np.int32), b.astype(np.int32))), shape=shape)
    capacity += capacity.T
    spare = capacity - maximum_flow(capacity, first, second).flow
    return breadth_first_order(spare > 0, first, return_predecessors=False).tolist()
