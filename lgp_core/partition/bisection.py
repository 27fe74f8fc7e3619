"""Multilevel bisection by a library: METIS where it is installed, and otherwise KaHIP.

KaHIP has wheels for every desktop. METIS has none for Windows, and is the quicker.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from importlib.util import find_spec
from itertools import accumulate
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lgp_core.arrays import Ints
from lgp_core.partition.zone import Zone

_TOTAL = 2**24  # sums must fit the 32-bit integers of both libraries, and of SciPy's flows
_TRIES_IN_ONE = 5  # KaHIP refines by flows, so one of its tries is as good as this many of METIS
_LUMPY = 4
_LEAST_IMBALANCE = 0.03  # at 0, KaHIP turns to another method, which hangs on weighted vertices


class _Adjacency(NamedTuple):
    """Compressed rows: vertex v's neighbours are `others[first[v]:first[v + 1]]`."""

    first: Ints
    others: Ints
    costs: Ints
    weights: Ints


@cache
def library() -> str:
    """The package that makes the bisections. The two choose differently among similar cuts."""
    return "pymetis" if find_spec("pymetis") else "kahip"


def bisections(
    zone: Zone, shares: Sequence[float], slack: float, dearest: float = inf
) -> list[list[int]]:
    """The distinct sides found for these shares of the weight, give or take `slack`.

    Edges that cost more than `dearest` are of no interest, and need not be told apart.
    """
    start, end, costs = zone.edge_arrays
    order = np.argsort(np.c_[start, end].ravel(), kind="stable")
    graph = _Adjacency(
        first=np.array([0, *accumulate(map(len, zone.neighbours))]),
        others=np.c_[end, start].ravel()[order],
        costs=small_whole(np.minimum(costs.repeat(2)[order], 2 * dearest)),
        weights=small_whole(zone.weight_array),
    )
    sides = {}
    for parts in (_by_metis if library() == "pymetis" else _by_kahip)(graph, shares, slack):
        side = np.flatnonzero(parts != parts[0])
        sides[side.tobytes()] = side
    return [side.tolist() for side in sides.values()]


def small_whole(values: ArrayLike) -> Ints:
    """Whole numbers in nearly the same ratios, whose sum fits 32 bits."""
    scaled = np.asarray(values, dtype=float)
    return np.ceil(scaled * (_TOTAL / scaled.sum())).astype(np.int64)


def _by_metis(graph: _Adjacency, shares: Sequence[float], slack: float) -> Iterator[Ints]:
    import pymetis

    adjacency = pymetis.CSRAdjacency(graph.first, graph.others)
    for seed, share in enumerate(shares):
        found = pymetis.part_graph(
            2,
            adjacency,
            vweights=graph.weights,
            eweights=graph.costs,
            tpwgts=[share, 1 - share],
            options=pymetis.Options(seed=seed, ufactor=max(1, round(1000 * slack))),
        )
        yield np.asarray(found.vertex_part)


def _by_kahip(graph: _Adjacency, shares: Sequence[float], slack: float) -> Iterator[Ints]:
    """It takes no target for a side, only a bound on the heavier."""
    import kahip

    first, others, costs, weights = (array.tolist() for array in graph)
    seeds = set(range(0, len(shares), _TRIES_IN_ONE))
    if graph.weights.max() > _LUMPY * graph.weights.mean():  # then some balances have no good cut
        seeds |= {shares.index(share) for share in set(shares) - {shares[seed] for seed in seeds}}
    for seed in sorted(seeds):
        imbalance = max(1 - 2 * shares[seed], slack / 2, _LEAST_IMBALANCE)
        _, parts = kahip.kaffpa(weights, first, costs, others, 2, imbalance, True, seed, kahip.ECO)
        yield np.array(parts)
