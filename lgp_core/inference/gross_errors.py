"""Find the readings and meters that cannot be reconciled with the rest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from lgp_core.arrays import Ints
from lgp_core.inference.balances import Balances
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit

GROSS = 5.0  # deviations: chance gives this less than once in a million looks
_TIE = 0.9  # explanations within this share of the best one's score are as good
_MOST_METERS_NAMED = 5
_IGNORED = 10.0  # a reading whose error is this many leaks says nothing of where the leak is


def agreeing(evidence: Evidence, gate: int) -> list[float]:
    """The readings of a gate that lie near their median. Of two that disagree, neither does."""
    flows = evidence.flows[gate]
    middle = median(flows)
    fresh, lasting = evidence.variances.of_reading(gate, middle)
    # Rounding and cut-offs are stated as lasting errors, yet can part two readings of one place.
    deviation = math.sqrt(fresh + lasting + evidence.residual**2)
    reach = GROSS * deviation * (math.sqrt(0.5) if len(flows) == 2 else 1.2)
    return [flow for flow in flows if abs(flow - middle) <= reach]


def contradictions(
    balances: Balances, leaky: Sequence[int], *, every: bool = False
) -> tuple[Ints, int | None]:
    """What leaks in the zones `leaky` leave unexplained.

    Returns where in `balances.gates` the gates are whose error would best explain it, likeliest
    first, and the zone whose meters or further leak would explain it as well, if there is one.
    With `every`, all gates that are out by a gross error are given, not only the likeliest.
    """
    fit = Fit(balances, leaky)
    gates, zones = np.abs(fit.gate_scores()), np.abs(fit.score)
    worst = max(gates.max(initial=0), zones.max())
    if worst < GROSS:
        return np.empty(0, dtype=np.int64), None
    suspects = np.flatnonzero(gates >= (_TIE * GROSS if every else _TIE * worst))
    zone = int(zones.argmax()) if zones.max() >= _TIE * worst else None
    return suspects[np.argsort(-gates[suspects], kind="stable")], zone


def is_reversed(balances: Balances, leaky: Sequence[int], index: int) -> bool:
    """Whether turning the sign of one gate's readings would reconcile the balances."""
    flow = balances.flow.copy()
    flow[index] *= -1
    turned = replace(balances, flow=flow)
    others = list(leaky[1:])
    suspects, zone = contradictions(turned, [Fit(turned, others).best, *others])
    return zone is None and len(suspects) == 0


def suspect_meters(evidence: Evidence, cells: Ints, amount: float) -> Ints:
    """The nodes of a zone whose meters could be out by this much, largest flow first."""
    nodes = cells[cells < len(evidence.outflows)]
    size = np.abs(evidence.outflows[nodes])
    able = evidence.variances.is_supply(evidence.outflows)[nodes] | (size >= abs(amount) / 2)
    return nodes[able][np.argsort(-size[able], kind="stable")][:_MOST_METERS_NAMED]


def each_reading_left_out(
    evidence: Evidence, leak: float, among: Ints
) -> Iterator[tuple[int, Balances]]:
    """The balances without one reading, and its gate, for the gates at `among` in the balances.

    Of repeats, only the two extremes are tried, as they matter most.
    """
    balances = evidence.balances()
    for index, gate in zip(among, balances.gates[among].tolist(), strict=True):
        flows = evidence.flows[gate]
        if gate in evidence.closed:
            continue
        if len(flows) == 1:
            lasting = balances.lasting.copy()
            lasting[index] += (_IGNORED * leak) ** 2
            yield gate, replace(balances, lasting=lasting)
            continue
        for extreme in sorted({min(flows), max(flows)}):
            flow, repeats = balances.flow.copy(), balances.repeats.copy()
            repeats[index] -= 1
            flow[index] = (sum(flows) - extreme) / repeats[index]
            yield gate, replace(balances, flow=flow, repeats=repeats)
