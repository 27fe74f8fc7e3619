"""Data reconciliation: set aside the readings that the others contradict."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lgp_core.inference.accounts import Accounts
from lgp_core.inference.balances import Balances
from lgp_core.inference.best_account import LosingZones, rivals_of, settle, suspect_points
from lgp_core.inference.censoring import fit_of
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit
from lgp_core.inference.gross_errors import (
    GROSS,
    agreeing,
    contradictions,
    is_reversed,
    suspect_meters,
)
from lgp_core.inference.ruling import Standard
from lgp_core.inference.signs import with_one_sign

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
    accounts : for a single leak, the ways in which the stated faults of the meter may have struck.
        The evidence is as the best of them has it.
    suspect_points : those that seem to be wrong at every reading.
    """

    evidence: Evidence
    fit: Fit[Balances]
    leaky: list[int]
    abandoned: tuple[int, ...]
    recheck: int | None = None
    reconciled: bool = True
    suspect_meters: tuple[Any, ...] = ()
    accounts: Accounts | None = None
    suspect_points: tuple[int, ...] = ()

    def sets_aside(self, point: int, flow: float) -> bool:
        """Whether this reading was contradicted, and so is not used as it was read."""
        evidence = self.evidence
        if point in evidence.distrusted:
            return True
        standing = evidence.flows.get(point, ())
        if standing and flow == 0 and _is_near_cutoff(evidence, point, standing):
            return False
        return flow not in standing and not (evidence.errors.directionless and -flow in standing)


def screen(
    standard: Standard,
    evidence: Evidence,
    losing_zones: LosingZones,
    can_repeat: Callable[[int], bool],
    alpha: float,
) -> Screened:
    """Check the readings against their repeats, then for the stated faults, then for any other.

    Rival accounts of the stated faults are dismissed up to a chance of `alpha`.
    """
    has_faults, turn_odds = evidence.errors.faults.are_stated, dict[int, float]()
    if has_faults:
        evidence, turn_odds = with_one_sign(evidence)
    evidence, abandoned, recheck = _outvoted(evidence, can_repeat)
    while True:
        believed, settled, most = evidence, None, standard.settings.max_leaks
        if has_faults:
            settled = settle(evidence, turn_odds, losing_zones, most)
            believed = replace(settled.evidence, rivals=rivals_of(settled, standard, alpha))
            recheck = _passing_fault(believed, can_repeat) if recheck is None else recheck
        # Each of several leaks needs a zone with a balance of its own, which a wrong point denies.
        dropped = believed.distrusted if most > 1 else ()
        for point in dropped:
            believed = believed.keeping(point, ())
        fit = fit_of(believed)
        screened = Screened(believed, fit, losing_zones(fit), (*abandoned, *dropped), recheck)
        outcome = screened if recheck is not None else _reconcile(screened, can_repeat)
        if isinstance(outcome, Screened):
            break
        evidence = evidence.keeping(outcome, ())
        abandoned.append(outcome)
    if settled is None:
        return replace(outcome, suspect_points=outcome.abandoned) if abandoned else outcome
    suspects = tuple(sorted(suspect_points(settled).union(abandoned)))
    accounts = settled.accounts[0] if most == 1 else None
    return replace(outcome, accounts=accounts, suspect_points=suspects)


def _is_near_cutoff(evidence: Evidence, point: int, flows: Sequence[float]) -> bool:
    """Whether noise alone could have taken these flows, which are not zero, below the cut-off."""
    least, cutoff = min(map(abs, flows)), evidence.errors.cutoff[point]
    random = evidence.errors.of_readings(np.array([point]), np.array([least]))[0][0]
    return bool(cutoff and least <= cutoff + GROSS * math.sqrt(random))


def _outvoted(
    evidence: Evidence, can_repeat: Callable[[int], bool]
) -> tuple[Evidence, list[int], int | None]:
    """What the majority of each point's repeats leaves, the points with none, and one to repeat."""
    abandoned, recheck = [], None
    for point in sorted([point for point, flows in evidence.flows.items() if len(flows) > 1]):
        shown = [flow for flow in evidence.flows[point] if flow]
        if 0 < len(shown) < len(evidence.flows[point]) and _is_near_cutoff(evidence, point, shown):
            evidence = evidence.keeping(point, shown)  # a zero tells less, and would bias the mean
        flows, agreed = evidence.flows[point], agreeing(evidence, point)
        if 2 * len(agreed) > len(flows):
            evidence = evidence.keeping(point, agreed) if len(agreed) < len(flows) else evidence
        elif len(flows) < _MOST_TRIES and can_repeat(point):
            recheck = point
        else:
            evidence = evidence.keeping(point, ())
            abandoned.append(point)
    return evidence, abandoned, recheck


def _passing_fault(evidence: Evidence, can_repeat: Callable[[int], bool]) -> int | None:
    """A distrusted point whose fault is more likely gone at the next reading than not."""
    faults = evidence.errors.faults
    for point in evidence.distrusted:
        repeats = len(evidence.flows[point])
        would_pass = faults.outlier[point] ** repeats > faults.wrong[point]
        if would_pass and repeats < _MOST_TRIES and can_repeat(point):
            return point
    return None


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
