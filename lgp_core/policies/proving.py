"""What to read in steady flows once a zone is small, until the stopping rule is satisfied."""

import math
from collections.abc import Callable

import numpy as np

from lgp_core.arrays import Floats, Mask
from lgp_core.inference.balances import Balances
from lgp_core.inference.fit import Fit
from lgp_core.inference.obstacles import diagnose
from lgp_core.inference.one_leak import OneLeak
from lgp_core.inference.several_leaks import SeveralLeaks
from lgp_core.policies import checks, tactics
from lgp_core.policies.clearing import clear, fence_off_a_meter
from lgp_core.policies.policy import Choice, GiveUp, Situation
from lgp_core.verdict import Obstacle

Narrow = Callable[[Fit[Balances]], Choice]  # cuts the fit's leader; no steps if it is small
# Wald's test never clears a zone that loses half of the leak sought, and is slow near that.
_UNCLEARABLE = 0.4
_PLAIN = 2.5  # standard deviations, from which on a loss is followed up


def confirm(now: Situation, case: OneLeak) -> Choice:
    """Every other place is ruled out, but a lone reading or the certificate falls short."""
    if fragile := case.fragile_points():
        return now.if_afforded(fragile[:1])
    if rivals := case.rivals_by_faults():
        return checks.check_each(now, case, rivals)
    return _show_loss(now, case.zones, tactics.sought(case.fit), case.threshold, 0.95)


def _show_loss(now: Situation, zones: Mask, flow: float, threshold: float, step: float) -> Choice:
    """Readings that may let these zones' own balance show a leak of this flow.

    The balance's error is to fall to at most the share `step` of what it is.
    """
    evidence = tactics.ruling_of(now).evidence
    balances = evidence.balances()
    (imbalance, error), (least, of_meters) = balances.of(zones), balances.at_least(zones)
    loss, customers = max(imbalance, flow), imbalance - least
    if customers > 0 and loss >= threshold * of_meters:
        # Half a pipe has the customers of only one junction.
        volumes = balances.zoning.union(zones)
        inside = evidence.unread(now.layout.within(volumes)[0])
        for point in sorted(inside, key=lambda point: abs(now.layout.position[point] - 0.5)):
            if now.affords([point]):
                return [point]
    goal = min((loss - customers) / threshold, step * of_meters)
    if goal <= evidence.residual and customers > 0:
        return GiveUp("customers along pipes")
    with_split = math.sqrt(max(goal**2 + error**2 - of_meters**2, 0)) if customers else goal
    return tactics.sharpen(now, zones, with_split) or GiveUp(
        diagnose(evidence, lambda better: better.at_least(zones)[1] <= goal)
    )


def rule_out_rivals(
    now: Situation, case: OneLeak, fit: Fit[Balances], stopped: Obstacle | None
) -> Choice:
    """The leader cannot be cut further, so work on the zones that still stand beside it."""
    needed, zoning = case.shortfall(fit), fit.balances.zoning
    rivals = [zone for zone in np.flatnonzero(needed > 0).tolist() if zone != fit.leader]
    # Large rivals go first: they are cheap to clear, and a close call may take all that is left.
    rivals.sort(key=lambda zone: (len(zoning.volumes(zone)) == 1, -fit.posterior[zone]))
    for rival in rivals:
        if steps := tactics.rule_out(now, fit, rival, needed):
            return steps
    for point in case.fragile_points():  # a second reading keeps the zone that is named small
        if len(case.evidence.flows[point]) == 1 and now.affords([point]):
            return [point]
    large = [zone for zone in case.rivals_by_faults() if zoning.candidates[zone] > 1]
    if large and not isinstance(choice := checks.check_each(now, case, large), GiveUp):
        return choice  # and so does a second boundary
    for zone in [fit.leader, *rivals] if case.may_prove_alone else ():
        if zoning.candidates[zone] <= now.settings.resolution:
            proof = zoning.only(zone), tactics.sought(fit), case.threshold_alone(zone)
            if not isinstance(choice := _show_loss(now, *proof, 0.95), GiveUp):
                return choice
    if rivals and stopped in (None, "budget"):
        return GiveUp(_what_keeps(case, fit, needed, rivals))
    return GiveUp(stopped or "budget")


def _what_keeps(case: OneLeak, fit: Fit[Balances], needed: Floats, rivals: list[int]) -> Obstacle:
    flow = tactics.sought(fit)
    target = (fit.separation(fit.leader, flow) + needed)[rivals]

    def suffices(balances: Balances) -> bool:
        return bool(np.all(Fit(balances).separation(fit.leader, flow)[rivals] >= target))

    return diagnose(case.evidence, suffices)


def pursue_several(now: Situation, case: SeveralLeaks, narrow: Narrow) -> Choice:
    """Work on each losing zone that matters, and then make sure that no further leak is left."""
    most = now.settings.max_leaks
    stopped = GiveUp("more leaks") if len(case.leaky) > most else None
    for zone in losing(now, case)[:most]:
        choice = _work_on(now, case, zone, narrow)
        if isinstance(choice, GiveUp):
            stopped = stopped or choice
        elif len(choice):
            return choice
    return stopped or _clear_the_rest(now, case, narrow)


def losing(now: Situation, case: SeveralLeaks) -> list[int]:
    """The zones whose loss has to be placed, as it would keep them from ever being cleared."""
    if not (smallest := now.settings.smallest_leak):
        return case.leaky
    clearing = case.clearing(case.evidence.balances())
    plain = clearing.flow > np.maximum(_UNCLEARABLE * smallest, _PLAIN * clearing.error)
    zones = np.flatnonzero(plain & (clearing.bounds > smallest)).tolist()
    return sorted((zone for zone in zones if zone in case.leaky), key=case.leaky.index)


def prove_small_zones(now: Situation, case: SeveralLeaks) -> Choice:
    """A repeat around a losing zone that is small enough to name, if one is still unproved."""
    for zone in losing(now, case):
        choice = _work_on(now, case, zone, lambda _: [])
        if not isinstance(choice, GiveUp) and len(choice):
            return choice
    return []


def _work_on(now: Situation, case: SeveralLeaks, zone: int, narrow: Narrow) -> Choice:
    if zone in case.proved:
        return []
    balances = case.evidence.balances()
    others = [other for other in case.leaky if other != zone]
    fit = Fit(balances, others, now.settings.smallest_leak or 0.0)
    if balances.candidates[zone] > now.settings.resolution:
        return narrow(fit.steered(fit.posterior, zone))
    alone = balances.zoning.only(zone)
    if (unproved := case.unproved(alone)) is None:
        return []
    if unproved[0] is not None:
        return checks.check(now, [unproved[0]])
    threshold = case.threshold(balances, alone)
    return fence_off_a_meter(now, zone) or _show_loss(now, alone, fit.flow[zone], threshold, 0.99)


def _clear_the_rest(now: Situation, case: SeveralLeaks, narrow: Narrow) -> Choice:
    if case.uncleared is None:
        # All is cleared, yet a loss was seen: it is too small to matter, but may not be denied.
        unplaced = (zone for zone in case.leaky if zone not in case.proved)
        zone = next(unplaced, None) if len(case.proved) < now.settings.max_leaks else None
        return (zone is not None and _work_on(now, case, zone, narrow)) or GiveUp("more leaks")
    if case.uncleared[0] is not None:
        return checks.check(now, [case.uncleared[0]])
    clearing = case.clearing(case.uncleared[1])
    zone = int(clearing.bounds.argmax())
    if clearing.flow[zone] > max(_UNCLEARABLE * case.allowed, _PLAIN * clearing.error[zone]):
        choice = _work_on(now, case, zone, narrow)
        if not isinstance(choice, GiveUp) and len(choice):
            return choice
    return clear(now, case, zone)
