"""Data reconciliation: set aside the readings that the others contradict."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from lgp_core.inference.balances import Balances
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit
from lgp_core.inference.gross_errors import (
    GROSS,
    agreeing,
    contradictions,
    is_reversed,
    suspect_meters,
)

_MOST_TRIES = 4  # readings of one point, for a majority to agree
_MOST_ABANDONED = 3  # points; past that, the fault is hardly the portable meter's


@dataclass(frozen=True, eq=False)
class Screened:
    """What is left of the evidence once it has been checked against itself.

    Attributes
    ----------
    leaky : the zones that seem to lose water.
    abandoned : the metering points of which no reading stands.
    recheck : a point that must be read again before anything is concluded.
    reconciled : whether the leaks and the stated errors explain every balance.
    suspect_meters : if not, the ids of the nodes whose meters may be at fault.
    """

    evidence: Evidence
    fit: Fit[Balances]
    leaky: list[int]
    abandoned: tuple[int, ...]
    recheck: int | None = None
    reconciled: bool = True
    suspect_meters: tuple[Any, ...] = ()


def screen(
    evidence: Evidence,
    losing_zones: Callable[[Fit[Balances]], list[int]],
    can_repeat: Callable[[int], bool],
) -> Screened:
    """Outvote a reading that its repeats contradict, and abandon a point that the balances do."""
    abandoned: list[int] = []
    recheck = None
    for point in sorted(point for point, flows in evidence.flows.items() if len(flows) > 1):
        flows, agreed = evidence.flows[point], agreeing(evidence, point)
        if 2 * len(agreed) > len(flows):
            evidence = evidence.keeping(point, agreed) if len(agreed) < len(flows) else evidence
        elif len(flows) < _MOST_TRIES and can_repeat(point):
            recheck = point
        else:
            evidence = evidence.keeping(point, ())
            abandoned.append(point)
    while True:
        fit = Fit(evidence.balances())
        screened = Screened(evidence, fit, losing_zones(fit), tuple(abandoned), recheck)
        outcome = screened if recheck is not None else _reconcile(screened, can_repeat)
        if isinstance(outcome, Screened):
            return outcome
        evidence = evidence.keeping(outcome, ())
        abandoned.append(outcome)


def _reconcile(screened: Screened, can_repeat: Callable[[int], bool]) -> Screened | int:
    """Look into whatever the leaks leave unexplained. A number is a point to abandon."""
    evidence, fit, leaky = screened.evidence, screened.fit, screened.leaky
    balances = fit.balances
    if len(leaky) == 1 and fit.misfit[leaky[0]] < GROSS**2:
        return screened  # no one error's square can exceed the whole misfit
    suspects, zone = contradictions(balances, leaky)
    if zone is None and len(suspects) == 0:
        return screened
    # Two errors at once can point at a sound place, so where they are likely all are checked.
    doubted = contradictions(balances, leaky, every=True)[0] if evidence.errors.gross else suspects
    for point in balances.points[doubted[balances.repeats[doubted] < 2]].tolist():
        if can_repeat(point):
            return replace(screened, recheck=point)
    excess = 0.0 if zone is None else Fit(balances, leaky).flow[zone]
    if zone is not None and excess > 0 and balances.zoning.prior[zone] > 0:
        return _reconcile(replace(screened, leaky=[*leaky, zone]), can_repeat)
    read = [at for at in suspects.tolist() if balances.points[at] not in evidence.closed]
    if read and len(screened.abandoned) < _MOST_ABANDONED:
        worst = next((at for at in read if is_reversed(balances, leaky, at)), read[0])
        return int(balances.points[worst])
    nodes = () if zone is None else suspect_meters(evidence, balances.zoning.volumes(zone), excess)
    ids = tuple(evidence.layout.graph.nodes[node] for node in nodes)
    return replace(screened, reconciled=False, suspect_meters=ids)
