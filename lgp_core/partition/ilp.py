"""The integer programme that the paper's equations 4 and 5 share.

x marks the lighter side, and t1 - t2 = Jᵀx marks the edges that are cut.
"""

from typing import Any

import numpy as np
import pulp

from lgp_core.arrays import Floats, Mask
from lgp_core.partition.bisection import bisections
from lgp_core.partition.bonds import thin_bonds, wide_bonds
from lgp_core.partition.contract import Cut, CutProblem
from lgp_core.partition.highs import solve
from lgp_core.partition.zone import Zone

_EVEN_ENOUGH = 1e-3  # halving uneven weights more finely is a subset-sum puzzle, and no use
_ROUNDING = 1e-9
_COST_RANGE = 1e6
_STARTS = 6  # of each kind
_BISECTION_ROUNDS = 16


def cheapest_cut(problem: CutProblem, gamma: float, node_limit: int, *, tie_break: bool) -> Cut:
    """The cheapest cut whose lighter side has 1/2 - γ of the weight, or as near as any cut has.

    With `tie_break`, the most even of the cheapest cuts.
    """
    weights, most = _scaled_weights(problem.weights)
    goal = (0.5 - gamma) * problem.weights.sum() / np.sort(problem.weights)[-2]
    even, proved = _even_side(weights, most, goal, node_limit)
    tolerance = min(_EVEN_ENOUGH, 0.25 / np.count_nonzero(weights))
    least = goal if weights[even].sum() >= goal * (1 - _ROUNDING) else weights[even].sum()
    least *= 1 - (_ROUNDING if least == goal else tolerance)
    start = min([*_starts(problem, weights, least, most, gamma), even], key=problem.cost)

    costs, epsilon = _scaled_costs(problem.costs, problem.cost(start))
    program, x, light = _lighter_side(weights, most)
    program += light >= least
    values = dict(zip(x, start, strict=True))
    terms = []
    for edge, (a, b) in enumerate(zip(problem.start, problem.end, strict=True)):
        t1, t2 = (program.add_variable(f"{name}_{edge}", 0, 1) for name in ("t1", "t2"))
        program += t1 - t2 == x[a] - x[b]
        values |= {t1: start[a] > start[b], t2: start[a] < start[b]}
        terms += [(t1, costs[edge]), (t2, costs[edge])]
    # The paper's t1 + t2 <= 1 is left out: with positive costs every optimum obeys it.
    cut_cost = pulp.LpAffineExpression(terms)
    program.setObjective(cut_cost - epsilon / (2 * most) * light if tie_break else cut_cost)
    proved &= solve(program, values, node_limit)
    return Cut(_chosen(x), proved)


def _scaled_weights(weights: Floats) -> tuple[Floats, float]:
    """Weights near 1, and the most that the lighter side can hold.

    The scale is the second heaviest, as the heaviest may dwarf all that can be on that side.
    """
    ascending = np.sort(weights)
    others = ascending[:-1].sum() / ascending[-2]
    scaled = np.minimum(weights, (others + 1) * ascending[-2]) / ascending[-2]
    return scaled, min(others, scaled.sum() / 2) * (1 + _ROUNDING)


def _scaled_costs(costs: Floats, known_cut: float) -> tuple[Floats, float]:
    """Costs in a range that the solver can tell apart, and the paper's ε.

    The paper takes the cheapest edge as the least step in a cut's cost. That holds only if
    the others are multiples of it. Otherwise ε must be far smaller.
    """
    scaled = np.minimum(costs, 2 * known_cut) / max(costs.min(), known_cut / _COST_RANGE)
    whole = np.allclose(scaled, scaled.round(), rtol=0, atol=_ROUNDING)
    return scaled, 1.0 if whole else 1e-4


def _lighter_side(weights: Floats, most: float) -> tuple[Any, list[Any], Any]:
    """A programme, its binary variables, and the weight that they mark, which is at most `most`."""
    program = pulp.LpProblem("cut")
    x = [program.add_variable(f"x_{v}", cat=pulp.LpBinary) for v in range(len(weights))]
    light = pulp.LpAffineExpression(zip(x, weights.tolist(), strict=True))
    program += light <= most
    return program, x, light


def _chosen(x: list[Any]) -> Mask:
    return np.array([variable.varValue > 0.5 for variable in x])


def _even_side(weights: Floats, most: float, goal: float, node_limit: int) -> tuple[Mask, bool]:
    """A side, at whatever cost, that meets the goal or else is as heavy as a lighter side can be.

    The paper's bounds have no solution for three vertices, nor for many uneven weights.
    """
    side, room = np.zeros(len(weights), dtype=bool), most
    for vertex in np.argsort(-weights, kind="stable"):
        if 0 < weights[vertex] <= room:
            side[vertex] = True
            room -= weights[vertex]
    equal = np.ptp(weights[weights > 0]) == 0
    if equal or most - room >= min(goal, most * (1 - _EVEN_ENOUGH)):
        return side, True
    program, x, light = _lighter_side(weights, most)
    program.setObjective(-light)
    proved = solve(program, dict(zip(x, side, strict=True)), node_limit, gap=_EVEN_ENOUGH)
    return _chosen(x), proved


def _starts(
    problem: CutProblem, weights: Floats, least: float, most: float, gamma: float
) -> list[Mask]:
    """Multilevel cuts, mended to keep the bounds. Of equally cheap ones the evenest is first."""
    zone = Zone.of(problem)
    rounds = min(_BISECTION_ROUNDS, zone.size // 16)
    bonds = sorted(thin_bonds(zone, _STARTS) + wide_bonds(zone, np.inf, rounds))
    halves = sorted(bisections(zone, [0.5] * 2 * rounds, slack=2 * gamma), key=zone.cost)
    sides = [bond.side for bond in bonds[: 2 * _STARTS]] + halves[:_STARTS]
    mended = [_mend(problem, zone.mask(side), weights, least, most) for side in sides]
    feasible = [side for side in mended if least <= weights[side].sum() <= most]
    return sorted(feasible, key=lambda side: -weights[side].sum())


def _mend(problem: CutProblem, side: Mask, weights: Floats, least: float, most: float) -> Mask:
    """Grow the lighter side to `least`, by the vertex that adds least to the cut each time."""
    side = side ^ (2 * weights[side].sum() > weights.sum())
    while (weight := weights[side].sum()) < least:
        change = np.where(side[problem.start] == side[problem.end], problem.costs, -problem.costs)
        added = sum(np.bincount(v, change, problem.size) for v in (problem.start, problem.end))
        allowed = np.flatnonzero(~side & (weight + weights <= most))
        if not allowed.size:
            break
        side[allowed[np.asarray(added)[allowed].argmin()]] = True
    return side
