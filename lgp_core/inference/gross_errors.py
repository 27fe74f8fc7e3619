"""Find the readings and meters that cannot be reconciled with the rest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.balances import Balances
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit

GROSS = 5.0  # standard deviations: chance gives this less than once in a million looks
_TIE = 0.9  # explanations within this share of the best one's score are as good
_MOST_METERS_NAMED = 5
_IGNORED = 10.0  # a reading whose error is this many leaks says nothing of where the leak is


def agreeing(evidence: Evidence, point: int) -> list[float]:
    """The readings of a point that lie near their median. Of two that disagree, neither does."""
    flows = evidence.flows[point]
    middle = median(flows)
    random, systematic = evidence.errors.of_readings(np.array([point]), np.array([middle]))
    # Rounding and cut-offs are stated as systematic, yet can part two readings of one place.
    deviation = math.sqrt(random[0] + systematic[0] + evidence.residual**2)
    reach = GROSS * deviation * (math.sqrt(0.5) if len(flows) == 2 else 1.2)
    return [flow for flow in flows if abs(flow - middle) <= reach]


def point_scores(fit: Fit[Balances]) -> Floats:
    """The error that each point's mean would need to explain the balances, in deviations."""
    effects = fit.effects @ fit.balances.incidence
    lengths = np.linalg.norm(effects, axis=0)
    # A point between two given zones moves water from one leak to the other, unseen.
    visible = lengths > 1e-9 * np.linalg.norm(fit.balances.whitener, axis=0).min()
    return np.where(visible, fit.observed @ effects, 0) / np.where(visible, lengths, 1)


def contradictions(
    balances: Balances, leaky: Sequence[int], *, every: bool = False
) -> tuple[Ints, int | None]:
    """What leaks in the zones `leaky` leave unexplained.

    Returns where in `balances.points` the points are whose error would best explain it, likeliest
    first, and the zone whose meters or further leak would explain it as well, if there is one.
    With `every`, all points that are out by a gross error are given, not only the likeliest.
    """
    fit = Fit(balances, leaky)
    points, zones = np.abs(point_scores(fit)), np.abs(fit.score)
    worst = max(points.max(initial=0), zones.max())
    if worst < GROSS:
        return np.empty(0, dtype=np.int64), None
    suspects = np.flatnonzero(points >= (_TIE * GROSS if every else _TIE * worst))
    zone = int(zones.argmax()) if zones.max() >= _TIE * worst else None
    return suspects[np.argsort(-points[suspects], kind="stable")], zone


def is_reversed(balances: Balances, leaky: Sequence[int], index: int) -> bool:
    """Whether turning the sign of one point's readings would reconcile the balances."""
    flow = balances.flow.copy()
    flow[index] *= -1
    turned = replace(balances, flow=flow)
    others = list(leaky[1:])
    suspects, zone = contradictions(turned, [Fit(turned, others).best, *others])
    return zone is None and len(suspects) == 0


def suspect_meters(evidence: Evidence, volumes: Ints, amount: float) -> Ints:
    """The nodes of a zone whose meters could be out by this much, largest flow first."""
    outflows = evidence.metered.outflows
    nodes = volumes[volumes < len(outflows)]
    size = np.abs(outflows[nodes])
    able = evidence.errors.is_supply(outflows)[nodes] | (size >= abs(amount) / 2)
    return nodes[able][np.argsort(-size[able], kind="stable")][:_MOST_METERS_NAMED]


def each_reading_left_out(evidence: Evidence, among: Ints) -> Iterator[tuple[int, Balances]]:
    """Other versions of the balances that a verdict must survive, each with the point in doubt.

    They concern the points at `among` in the balances: each single reading is left out in turn,
    and then each rival account is tried. There are none unless faults of the meter were stated.
    """
    yield from each_single_reading_left_out(evidence, among)
    concerned = set(evidence.balances().points[among].tolist()) if evidence.rivals else set()
    for doubted, turned, distrusted in evidence.rivals:
        if hinges := concerned.intersection(doubted):
            rival = replace(evidence.turning(turned), distrusted=distrusted)
            yield min(hinges), rival.balances()


def each_single_reading_left_out(evidence: Evidence, among: Ints) -> Iterator[tuple[int, Balances]]:
    """The balances without one reading, and its point, where any one may be wrong by any amount.

    Of repeats, only the two extremes are tried, as they matter most.
    """
    balances = evidence.balances()
    for index in among.tolist() if evidence.errors.gross else ():
        point = int(balances.points[index])
        flows = evidence.flows[point]
        if point in evidence.closed:
            continue
        if len(flows) == 1:
            systematic = balances.systematic.copy()
            systematic[index] += (_IGNORED * max(balances.whole)) ** 2
            yield point, replace(balances, systematic=systematic)
            continue
        for extreme in sorted({min(flows), max(flows)}):
            flow, repeats = balances.flow.copy(), balances.repeats.copy()
            repeats[index] -= 1
            flow[index] = (math.fsum(flows) - extreme) / repeats[index]
            yield point, replace(balances, flow=flow, repeats=repeats)
