"""What a partitioner is given, and what it must give back."""

from dataclasses import dataclass
from typing import Protocol

from lgp_core.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class CutProblem:
    """A connected zone to cut in two. It has no self-loops and no parallel edges.

    Edge k joins vertices `start[k]` and `end[k]`, and cutting it costs `costs[k]`, which is
    positive and finite. `weights[v]` is proportional to the chance that the leak is at vertex v,
    and is positive at two vertices or more. `candidates[v]` counts the places that v stands for:
    a piece with at most `resolution` of them needs no further cut.
    """

    start: Ints
    end: Ints
    costs: Floats
    weights: Floats
    candidates: Ints
    resolution: int = 1

    @property
    def size(self) -> int:
        return len(self.weights)

    def cost(self, side: Mask) -> float:
        return float(self.costs[side[self.start] != side[self.end]].sum())


@dataclass(frozen=True, eq=False)
class Cut:
    """`side` marks the vertices of one side. Each side has weight; neither need be connected.

    `optimal` is True if a solver proved the cut best for its objective, False if the solver
    stopped early, and None for a heuristic.
    """

    side: Mask
    optimal: bool | None = None


class Partitioner(Protocol):
    def cut(self, problem: CutProblem) -> Cut:
        """Cut the zone. The same problem must give the same cut, every time."""
        ...
