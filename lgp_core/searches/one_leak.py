"""Close in on a single leak, until every other place is ruled out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lgp_core.arrays import Floats, Mask
from lgp_core.cutter import Step
from lgp_core.inference.balances import Balances
from lgp_core.inference.certificate import cells_of, certify
from lgp_core.inference.confidence import flow_interval, quantile, shortfall
from lgp_core.inference.fit import Fit
from lgp_core.inference.gross_errors import each_reading_left_out
from lgp_core.searches import tactics
from lgp_core.searches.obstacles import diagnose
from lgp_core.verdict import Obstacle, Verdict

if TYPE_CHECKING:
    from lgp_core.searches.balance import BalanceSearch


def pursue_one(search: BalanceSearch, fit: Fit) -> Verdict | Sequence[Step]:
    balances = fit.balances
    if search.is_small(fit.leader) and _is_narrow(search, (needed := _shortfall(search, fit)) > 0):
        return _conclude(search, fit, needed, None)
    fit = search.weigh(fit)
    steps, obstacle = search.narrow(fit)
    if steps:
        return steps
    needed = _shortfall(search, fit)
    rivals = [zone for zone in np.flatnonzero(needed > 0).tolist() if zone != fit.leader]
    # Large rivals go first: they are cheap to clear, and a close call may take all that is left.
    rivals.sort(key=lambda zone: (len(balances.zones[zone]) == 1, -fit.posterior[zone]))
    for rival in rivals:
        if steps := tactics.rule_out(search, fit, rival, needed):
            return steps
    if _is_narrow(search, needed > 0):
        obstacle = None
    elif rivals and obstacle in (None, "budget"):
        obstacle = _what_keeps(search, fit, needed, rivals)
    return _conclude(search, fit, needed, obstacle)


def _shortfall(search: BalanceSearch, fit: Fit) -> Floats:
    return shortfall(fit, search.sites, search.locator.stakes, search.risk)


def _is_narrow(search: BalanceSearch, zones: Mask) -> bool:
    cells = cells_of(search.evidence.balances(), zones)
    return search.sites.candidates(cells) <= search.settings.resolution


def _what_keeps(search: BalanceSearch, fit: Fit, needed: Floats, rivals: list[int]) -> Obstacle:
    flow = fit.flow[fit.leader]
    target = (fit.separation(fit.leader, flow) + needed)[rivals]

    def suffices(balances: Balances) -> bool:
        return bool(np.all(Fit(balances).separation(fit.leader, flow)[rivals] >= target))

    return diagnose(search.evidence, suffices)


def _conclude(
    search: BalanceSearch, fit: Fit, needed: Floats, obstacle: Obstacle | None
) -> Verdict | Sequence[Step]:
    """Name the zones not ruled out, once they pass the checks that a verdict needs."""
    zones, fits = needed > 0, [fit]
    if search.locator.errors.gross:
        every_gate, loss = np.arange(len(fit.balances.gates)), max(fit.balances.whole)
        for gate, balances in each_reading_left_out(search.evidence, loss, every_gate):
            fits.append(Fit(balances))
            wider = zones | (_shortfall(search, fits[-1]) > 0)
            if obstacle is None and _is_narrow(search, wider):
                zones = wider
            elif not np.array_equal(wider, zones):
                worthwhile = obstacle is None or len(search.evidence.flows[gate]) == 1
                if worthwhile and search.affords([gate]):
                    return [gate]
                zones, obstacle = wider, obstacle or search.why_not([gate])
    threshold = quantile(search.risk / 2)
    certificate = certify(search.evidence, zones, threshold)
    if certificate is None and obstacle is None:
        imbalance, error = fit.balances.of(zones)
        goal = min(max(imbalance, fit.flow[fit.leader]) / threshold, 0.95 * error)
        if steps := tactics.sharpen(search, zones, goal):
            return steps
        obstacle = diagnose(search.evidence, lambda balances: balances.of(zones)[1] <= goal)
    scale = fit.balances.whole[1]
    lows, highs = zip(
        *(
            flow_interval(float(each.flow[zone]), float(each.error[zone]), scale, search.risk)
            for each in fits
            for zone in np.flatnonzero(zones)
        ),
        strict=True,
    )
    leak = search.locate(
        cells_of(fit.balances, zones),
        fit.flow[fit.leader],
        flow_interval=(min(lows), max(highs)),
        confidence=search.settings.confidence,
        certificate=certificate,
    )
    return search.conclude([leak], obstacle)
