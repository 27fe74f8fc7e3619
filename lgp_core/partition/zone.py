"""A zone as plain lists of whole numbers, which is what the heuristics work on.

Most zones of a plan have a handful of vertices, where a NumPy call costs more than the work it
does. Whole numbers keep sums and differences exact however uneven the weights and costs are.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from lgp_core.arrays import Ints, Mask
from lgp_core.partition.contract import CutProblem

Edge = tuple[int, int, int]  # two vertices and a cost

_HEAVIEST = 2**40


@dataclass(frozen=True)
class Zone:
    """A connected graph, with the weights and candidates of `CutProblem`."""

    edges: list[Edge]
    weights: list[int]
    candidates: list[int]

    @classmethod
    def of(cls, problem: CutProblem) -> "Zone":
        costs = _whole(problem.costs.tolist())
        edges = zip(problem.start.tolist(), problem.end.tolist(), costs, strict=True)
        weights = _whole(problem.weights.tolist())
        return cls(list(edges), weights, problem.candidates.tolist())

    @property
    def size(self) -> int:
        return len(self.weights)

    @cached_property
    def weight(self) -> int:
        return sum(self.weights)

    @cached_property
    def neighbours(self) -> list[list[tuple[int, int]]]:
        """For each vertex, its (neighbour, cost) pairs."""
        lists: list[list[tuple[int, int]]] = [[] for _ in self.weights]
        for a, b, cost in self.edges:
            lists[a].append((b, cost))
            lists[b].append((a, cost))
        return lists

    @cached_property
    def edge_arrays(self) -> Ints:
        """Three rows: the edges' two ends, and their costs. For work that is repeated."""
        return np.array(list(zip(*self.edges, strict=True)), dtype=np.int64)

    @cached_property
    def weight_array(self) -> Ints:
        return np.array(self.weights, dtype=np.int64)

    def breadth_first(self, inside: Mask) -> list[int]:
        """The vertices of a connected side, from its lowest."""
        waiting, found = inside.tolist(), [int(inside.argmax())]
        waiting[found[0]] = False
        for vertex in found:
            for other, _ in self.neighbours[vertex]:
                if waiting[other]:
                    waiting[other] = False
                    found.append(other)
        return found

    def mask(self, side: Iterable[int]) -> Mask:
        marked = np.zeros(self.size, dtype=bool)
        marked[list(side)] = True
        return marked

    def cost(self, side: Collection[int]) -> int:
        inside = set(side)
        return sum(cost for a, b, cost in self.edges if (a in inside) != (b in inside))

    def pieces(self, side: Collection[int]) -> list[list[int]]:
        """The connected pieces that remain when the edges around `side` are cut."""
        unvisited = [1] * self.size  # 1 or 2 says which side; 0 is visited
        for vertex in side:
            unvisited[vertex] = 2
        neighbours, pieces = self.neighbours, []
        for root, colour in enumerate(unvisited):
            if colour:
                unvisited[root] = 0
                piece = [root]
                for vertex in piece:
                    for other, _ in neighbours[vertex]:
                        if unvisited[other] == colour:
                            unvisited[other] = 0
                            piece.append(other)
                pieces.append(piece)
        return pieces

    def restricted(self, vertices: Sequence[int]) -> "Zone":
        """The zone of these vertices alone, numbered in the order given."""
        number = {vertex: index for index, vertex in enumerate(vertices)}
        edges = [
            (index, number[other], cost)
            for index, vertex in enumerate(vertices)
            for other, cost in self.neighbours[vertex]
            if number.get(other, -1) > index
        ]
        return Zone(
            edges,
            [self.weights[vertex] for vertex in vertices],
            [self.candidates[vertex] for vertex in vertices],
        )


def cost_per_bit(cost: int, weight: int, total: int) -> float:
    """What one bit costs, from a cut that has `weight` out of `total` on one side.

    Bits are those of the quadratic entropy 4p(1 - p). Shannon's also gives 1 for a halving, but
    pays more for trimming a fringe, which leaves the meshed core as dear to cut as it was.

    >>> cost_per_bit(3, 5, 10), cost_per_bit(3, 1, 4), cost_per_bit(3, 0, 10)
    (3.0, 4.0, inf)
    """
    return cost * total * total / (4 * weight * (total - weight)) if 0 < weight < total else inf


def _whole(values: list[float]) -> list[int]:
    """Whole numbers in nearly the same ratios. What is positive stays positive."""
    largest = max(values)
    return [round(value / largest * _HEAVIEST) or int(value > 0) for value in values]
