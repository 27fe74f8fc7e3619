"""What to read in steady flows, until a further leak is ruled out in a zone that seems sound."""

import math
from dataclasses import replace

import numpy as np

from lgp_core.arrays import Floats, sum_by
from lgp_core.inference.balances import Balances
from lgp_core.inference.clearing import Clearing
from lgp_core.inference.fit import Fit
from lgp_core.inference.obstacles import diagnose
from lgp_core.inference.several_leaks import SeveralLeaks
from lgp_core.policies import tactics
from lgp_core.policies.policy import Choice, GiveUp, Situation

_FEW_REPEATS = 3  # no cut is planned where this many would do
_LEAST_HOPE = 0.3  # the budget left, over a rough guess at what cutting the zone up would cost
_PRIOR_SHARE = 0.1  # of the weights by which a zone is halved, so that no place has none


def clear(now: Situation, case: SeveralLeaks, zone: int) -> Choice:
    """Repeat the zone's noisiest point, or cut the zone so that each piece has fewer errors."""
    clearing = case.clearing(balances := case.evidence.balances())
    needed = clearing.shortfall(case.allowed)[zone]
    goal = 1 / (clearing.error[zone] ** -2 + 2 * needed / case.allowed**2)
    by_repeats = _cost_of_repeats(now, clearing, zone, goal)
    if by_repeats > _FEW_REPEATS * now.layout.usual_cost and (cut := _cut(now, case, zone, goal)):
        by_cut = now.prices.of(cut) + _cost_after(now, case, clearing, zone, cut)
        if by_cut < by_repeats or by_repeats > now.budget_left:
            return cut
    gains = _of_one_reading(clearing, zone) / (balances.repeats * (balances.repeats + 1))
    index, value = tactics.best_repeat(now, gains)
    if value > 0 and _LEAST_HOPE * by_repeats <= now.budget_left and by_repeats < math.inf:
        return [int(balances.points[index])]
    return GiveUp(diagnose(case.evidence, lambda fine: case.clearing(fine).error[zone] ** 2 < goal))


def fence_off_a_meter(now: Situation, zone: int) -> list[int]:
    """The points around a node whose own meter makes most of a zone's error, as a supply's may."""
    evidence = tactics.ruling_of(now).evidence
    balances, own = evidence.balances(), evidence.errors.of_outflows(evidence.metered).own_variance
    own = own * (balances.zoning.zone_of[: len(own)] == zone)
    points = evidence.unread(now.layout.around(own.argmax(keepdims=True)))
    in_its_place = sum(sum(evidence.errors.with_leak(point, 0.0)) for point in points)
    is_most = 2 * own.max() > balances.of(balances.zoning.only(zone))[1] ** 2
    return points if is_most and in_its_place < own.max() and now.affords(points) else []


def _of_one_reading(clearing: Clearing[Balances], zone: int) -> Floats:
    """By point, the variance that it would give the zone's estimate if it were read only once."""
    balances = clearing.fit.balances
    by_zone = clearing.weights[:, zone] @ balances.whitener * clearing.error[zone] ** 2
    return (by_zone @ balances.incidence) ** 2 * balances.random


def _cost_of_repeats(now: Situation, clearing: Clearing[Balances], zone: int, goal: float) -> float:
    """Of bringing the variance of a zone's estimate down to `goal`, by Neyman's allocation."""
    balances, variance = clearing.fit.balances, _of_one_reading(clearing, zone)
    costs, repeats = now.prices.reading[balances.points].clip(1e-3), balances.repeats
    excess, raised = clearing.error[zone] ** 2 - goal, np.isfinite(costs) & (variance > 0)
    if excess <= 0:
        return 0.0
    while (room := (variance / repeats)[raised].sum() - excess) > 0:
        worth = np.sqrt(variance[raised] / costs[raised])
        more = worth * (worth @ costs[raised]) / room - repeats[raised]
        if more.min() >= 0:
            return float(more @ costs[raised])
        raised[np.flatnonzero(raised)[more < 0]] = False
    return math.inf


def _cut(now: Situation, case: SeveralLeaks, zone: int, goal: float) -> list[int]:
    """The points that halve the zone's errors, if cutting it up may clear it within the budget."""
    layout, evidence, balances = now.layout, case.evidence, case.evidence.balances()
    if (fence := fence_off_a_meter(now, zone)) or balances.candidates[
        zone
    ] <= now.settings.resolution:
        return fence
    volumes, points = balances.zoning.volumes(zone), balances.points
    sides = np.append(layout.start[points], layout.end[points])
    errors = sum_by(sides, np.tile(balances.flow_variance, 2), layout.size)
    own = evidence.errors.of_outflows(evidence.metered).own_variance
    errors[: len(own)] += own
    total, prior = errors[volumes].sum(), layout.prior / layout.prior[volumes].sum()
    weights = errors / (total or 1) + _PRIOR_SHARE * prior
    steps = now.setup.cutter.cut(
        evidence, now.prices, volumes, case.allowed, weights=weights, may_close=False
    )
    cut = [step for step in steps if isinstance(step, int)]
    pieces = min(balances.outflow_variance[zone] / goal, balances.candidates[zone])
    hopeful = _LEAST_HOPE * pieces * now.prices.of(cut) <= now.budget_left
    if not (cut and hopeful and now.affords(cut)):
        return []
    return [] if tactics.too_faint(now, cut, case.allowed) else cut


def _cost_after(
    now: Situation, case: SeveralLeaks, before: Clearing[Balances], zone: int, cut: list[int]
) -> float:
    """Of the repeats that would then clear the pieces, were the cut to carry its usual flows."""
    usual = {point: (float(case.evidence.errors.usual_flow[point]),) for point in cut}
    balances = replace(case.evidence, flows={**case.evidence.flows, **usual}).balances()
    was = np.empty(len(balances.zoning), dtype=np.int64)
    was[balances.zoning.zone_of] = before.fit.balances.zoning.zone_of
    after = Clearing(Fit(balances, np.flatnonzero(np.isin(was, before.fit.given)).tolist()), 1, 0)
    goal = case.allowed**2 / (-2 * math.log(before.alpha))
    pieces = np.flatnonzero((was == zone) & after.fit.eligible).tolist()
    return sum(_cost_of_repeats(now, after, piece, goal) for piece in pieces)
