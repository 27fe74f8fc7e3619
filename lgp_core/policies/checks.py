"""What to read when a verdict hinges on a metering point that may be at fault."""

from collections.abc import Sequence

import numpy as np

from lgp_core.arrays import Floats
from lgp_core.inference.balances import Balances
from lgp_core.inference.fit import Fit
from lgp_core.inference.one_leak import OneLeak
from lgp_core.measurement.actions import Step
from lgp_core.policies import tactics
from lgp_core.policies.policy import Choice, GiveUp, Situation

_MOST_CHECKS = 6  # readings of one point, to catch a passing fault or to sharpen a second boundary
_WORTH_A_REPEAT = 0.3  # a repeat is taken while it cuts the chance of a fault by this share
_LEAST_GAIN = 0.04  # of a second boundary's variance, for one more reading


def check(now: Situation, points: Sequence[int], rival: int | None = None) -> Choice:
    """Repeat a point whose fault would pass. Else close a second boundary, and then sharpen it.

    `rival` is the zone in which the leak would be, were these points at fault.
    """
    balances, leaky = tactics.balances_of(now), tactics.ruling_of(now).screened.leaky
    among = np.flatnonzero(np.isin(balances.points, points)).tolist()
    for point in points:
        if _may_pass(now, point) and now.affords([point]):
            return [point]
    sides = _beyond(now, among, [zone for zone in leaky if zone != rival])
    for at, zone in sorted(sides, key=lambda side: side[1] != rival):
        if steps := _second_boundary(now, at, zone):
            return steps
    gains = _sharpening(Fit(balances, leaky), among) * (balances.repeats < _MOST_CHECKS)
    at, value = tactics.best_repeat(now, gains * (gains >= _LEAST_GAIN))
    if value > 0:
        return [int(balances.points[at])]
    return GiveUp("gross error" if now.budget_left >= now.layout.usual_cost else "budget")


def check_each(now: Situation, case: OneLeak, rivals: Sequence[int]) -> Choice:
    """Work on the first of these rival zones about which anything can be done."""
    choice: Choice = GiveUp("gross error")
    for rival in rivals:
        doubted = case.accounts.doubted(rival) if case.accounts else []
        if not isinstance(choice := check(now, doubted, rival), GiveUp):
            break
    return choice


def _may_pass(now: Situation, point: int) -> bool:
    """Whether a fault here is likely to be of the kind that the next reading would not have."""
    errors, repeats = now.setup.error_model, len(tactics.ruling_of(now).evidence.flows[point])
    if errors.faults.turned[point] and not errors.directionless:
        return repeats < 2 * _MOST_CHECKS  # each reversed one must be outvoted
    if repeats >= _MOST_CHECKS:
        return False
    before, after = errors.faults.all_wrong(np.array([point]), np.array([repeats, repeats + 1]))
    return bool(after < (1 - _WORTH_A_REPEAT) * before) or (errors.gross and repeats <= 2)


def _beyond(now: Situation, among: list[int], leaky: list[int]) -> list[tuple[int, int]]:
    """Each of these points with the zone beyond it, and so on past any point that is distrusted."""
    balances, evidence = tactics.balances_of(now), tactics.ruling_of(now).evidence
    ends = np.column_stack([balances.tail, balances.head]).tolist()
    distrusted = np.flatnonzero(np.isin(balances.points, evidence.distrusted)).tolist()
    sides = [(at, zone) for at in among for zone in ends[at] if zone not in leaky]
    for _, zone in sides:  # which grows meanwhile
        further = [(at, end) for at in distrusted if zone in ends[at] for end in ends[at]]
        sides += [side for side in further if side not in sides and side[1] not in leaky]
    return sides


def _second_boundary(now: Situation, at: int, zone: int) -> list[Step]:
    """Part from a zone the place that lies just beyond a point, so that its balance closes."""
    balances, layout = tactics.balances_of(now), now.layout
    volume = (layout.end if balances.head[at] == zone else layout.start)[balances.points[[at]]]
    steps: list[Step] = list(tactics.enclosure(now, volume)[1].tolist())
    return steps if balances.candidates[zone] > 1 and now.affords(steps) else []


def _sharpening(fit: Fit[Balances], among: list[int]) -> Floats:
    """By point, the share by which a repeat would cut the variance with which these are checked."""
    balances = fit.balances
    effects = fit.effects @ balances.incidence
    information = np.add.reduce(effects * effects)[among, None].clip(1e-100)
    saved = balances.random / (balances.repeats * (balances.repeats + 1))
    return np.max((effects[:, among].T @ effects) ** 2 / information * saved, axis=0, initial=0)
