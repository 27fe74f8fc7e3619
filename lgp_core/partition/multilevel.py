"""The default partitioner: of many quick candidates, the cut that costs least per bit."""

from dataclasses import dataclass
from heapq import nsmallest

from lgp_core.partition.bonds import thin_bonds, wide_bonds
from lgp_core.partition.contract import Cut, CutProblem
from lgp_core.partition.zone import Zone

# Every search pays for the first cuts, and there are few of them, so large zones get more tries.
_VERTICES_A_ROUND = 60
_MOST_ROUNDS = 8
_MOST_WORK = 64_000  # vertices times rounds, so that a cut of a whole city stays quick


@dataclass(frozen=True)
class Multilevel:
    """Cuts of one or two edges come from a graph search, and wider ones from bisection.

    The time is nearly linear in the size of the zone, and both sides are connected.
    """

    def cut(self, problem: CutProblem) -> Cut:
        zone = Zone.of(problem)
        return Cut(zone.mask(greedy_side(zone)))


def greedy_side(zone: Zone) -> list[int]:
    """One side of the bond that costs least per bit."""
    (best,) = thin_bonds(zone, 1)
    loops = len(zone.edges) - zone.size + 1
    if loops > 1 and best.price > sum(nsmallest(3, (cost for _, _, cost in zone.edges))):
        rounds = min(1 + zone.size // _VERTICES_A_ROUND, _MOST_ROUNDS, 1 + _MOST_WORK // zone.size)
        best = min([best, *wide_bonds(zone, best.price, rounds, within=1)])
    return best.side
