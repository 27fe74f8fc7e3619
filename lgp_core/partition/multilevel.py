"""The default partitioner: of many quick candidates, the cut that costs least per bit."""

from dataclasses import dataclass
from heapq import nsmallest

from lgp_core.partition.bonds import metis_bonds, thin_bonds
from lgp_core.partition.contract import Cut, CutProblem
from lgp_core.partition.zone import Zone

_SHARES = (0.5, 0.45, 0.4, 0.35, 0.3, 0.25, 0.2)


@dataclass(frozen=True)
class Multilevel:
    """Cuts of one or two edges come from a graph search, and wider ones from METIS."""

    def cut(self, problem: CutProblem) -> Cut:
        zone = Zone.of(problem)
        return Cut(zone.mask(greedy_side(zone)))


def greedy_side(zone: Zone) -> list[int]:
    (best,) = thin_bonds(zone, 1)
    has_wide_bonds = len(zone.edges) > zone.size
    if has_wide_bonds and best.price > sum(nsmallest(3, (cost for _, _, cost in zone.edges))):
        best = min([best, *metis_bonds(zone, _SHARES)])
    return best.side
