"""Candidates judged by the whole plan that would follow them. Small zones are solved exactly."""

from dataclasses import dataclass

from lgp_core.partition.bonds import thin_bonds, wide_bonds
from lgp_core.partition.contract import Cut, CutProblem
from lgp_core.partition.exact import best_side
from lgp_core.partition.multilevel import greedy_side
from lgp_core.partition.zone import Zone

_EXACT_SIZE = 12
_CANDIDATES = 10
_BISECTION_ROUNDS = 8
_DEAREST = 1.6  # times the least cost per bit; a dearer candidate hardly ever wins

Piece = tuple[int, ...]


@dataclass(frozen=True)
class Lookahead:
    """Completes each promising cut with `Multilevel`, and keeps the least expected cost.

    `Multilevel`'s own cut is always a candidate. A plan takes some tens of times longer.
    """

    def cut(self, problem: CutProblem) -> Cut:
        zone = Zone.of(problem)
        if zone.size <= _EXACT_SIZE:
            return Cut(zone.mask(best_side(zone, problem.resolution)))
        sides = _candidates(zone)
        if len(sides) > 1:
            sides.sort(key=_Completions(zone, problem.resolution).cost_after)
        return Cut(zone.mask(sides[0]))


def _candidates(zone: Zone) -> list[list[int]]:
    bonds = thin_bonds(zone, _CANDIDATES)
    if len(zone.edges) > zone.size:
        bonds += wide_bonds(zone, _DEAREST * bonds[0].price, _BISECTION_ROUNDS, _DEAREST)
    bonds.sort()
    sides = [greedy_side(zone), *(s for price, s in bonds if price <= _DEAREST * bonds[0].price)]
    distinct = {}
    for side in sides:
        mask = zone.mask(side)
        distinct[(mask ^ mask[0]).tobytes()] = side
    return list(distinct.values())[:_CANDIDATES]


class _Completions:
    """Greedy plans for the pieces of one zone. Rival cuts share many of their smaller pieces."""

    def __init__(self, zone: Zone, resolution: int) -> None:
        self._zone = zone
        self._resolution = resolution
        self._steps: dict[Piece, tuple[int, list[Piece]]] = {}

    def cost_after(self, side: list[int]) -> int:
        """The sum, over the plan that starts with this cut, of each cut's cost times its weight."""
        total, waiting = self._step(self._zone, tuple(range(self._zone.size)), side)
        while waiting:
            piece = waiting.pop()
            if piece not in self._steps:
                part = self._zone.restricted(piece)
                self._steps[piece] = self._step(part, piece, greedy_side(part))
            cost, pieces = self._steps[piece]
            total += cost
            waiting += pieces
        return total

    def _step(self, part: Zone, names: Piece, side: list[int]) -> tuple[int, list[Piece]]:
        """A cut's cost times its zone's weight, and the pieces that need another cut."""
        unfinished = [
            tuple(names[vertex] for vertex in sorted(piece))
            for piece in part.pieces(side)
            if sum(part.candidates[vertex] for vertex in piece) > self._resolution
            and sum(part.weights[vertex] > 0 for vertex in piece) > 1
        ]
        return part.cost(side) * part.weight, unfinished
