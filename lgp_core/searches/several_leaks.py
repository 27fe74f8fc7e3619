"""Close in on several leaks. Each must show in a balance of its own, whatever the others do."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lgp_core.arrays import Mask
from lgp_core.cutter import Step
from lgp_core.inference.balances import Balances
from lgp_core.inference.certificate import cells_of, certify
from lgp_core.inference.confidence import flow_interval, lone_threshold, quantile
from lgp_core.inference.fit import Fit
from lgp_core.inference.gross_errors import each_reading_left_out
from lgp_core.searches import tactics
from lgp_core.searches.obstacles import diagnose
from lgp_core.verdict import Location, Obstacle, Verdict

if TYPE_CHECKING:
    from lgp_core.searches.balance import BalanceSearch

_NAMING_SHARE = 0.1  # of the risk, for naming a sound place; the rest is for overlooking a leak
_OVERLOOKED = 0.5  # `found` rules out a further leak of this share of the smallest one named


def losing_zones(fit: Fit, most: int, risk: float) -> list[int]:
    """The zones that seem to lose water, by stepwise selection. It steers, and proves nothing."""
    balances, zones = fit.balances, [fit.leader]
    if most == 1:
        return zones
    threshold = quantile(risk / 5 / len(balances.zones))
    while len(zones) < min(most, int(fit.eligible.sum())):
        further = Fit(balances, zones)
        scores = np.where(further.eligible, further.score, -np.inf)
        if scores.max() < threshold:
            break
        zones.append(int(scores.argmax()))
    for zone in list(zones) if len(zones) > 1 else ():
        zones.remove(zone)
        again = Fit(balances, zones)
        if again.score[again.leader] >= threshold or not zones:
            zones.append(again.leader)
    return zones


def pursue_several(search: BalanceSearch, leaky: list[int]) -> Verdict | Sequence[Step]:
    balances, most = search.evidence.balances(), search.settings.max_leaks
    leaky = sorted(leaky, key=lambda zone: -balances.imbalance[zone])
    obstacle: Obstacle | None = "more leaks" if len(leaky) > most else None
    for zone in leaky[:most]:
        steps, stopped = _work_on(search, zone, leaky)
        if steps:
            return steps
        obstacle = obstacle or stopped
    if obstacle is None and len(leaky) < most:
        steps, obstacle = _clear_the_rest(search, leaky)
        if steps:
            return steps
    return _conclude(search, leaky, obstacle)


def _threshold(search: BalanceSearch, balances: Balances, zones: Mask) -> float:
    # The risk is shared among all the zones of a plan, which are fewer than twice the candidates.
    zone_count = 2 * int(balances.candidates.sum())
    return lone_threshold(balances, zones, _NAMING_SHARE * search.risk / zone_count)


def _shows_loss(search: BalanceSearch, balances: Balances, zones: Mask) -> bool:
    imbalance, error = balances.of(zones)
    return imbalance >= _threshold(search, balances, zones) * error


def _work_on(
    search: BalanceSearch, zone: int, leaky: list[int]
) -> tuple[Sequence[Step], Obstacle | None]:
    balances = search.evidence.balances()
    fit = Fit(balances, [other for other in leaky if other != zone])
    if not search.is_small(zone):
        return search.narrow(search.weigh(fit.steered(fit.posterior, zone)))
    alone = balances.only(zone)
    if _shows_loss(search, balances, alone):
        return [], None
    imbalance, error = balances.of(alone)
    goal = min(max(imbalance, fit.flow[zone]) / _threshold(search, balances, alone), 0.99 * error)
    if steps := tactics.sharpen(search, alone, goal):
        return steps, None
    return [], diagnose(search.evidence, lambda better: better.of(alone)[1] <= goal)


def _rest(balances: Balances, leaky: list[int]) -> Mask:
    rest = np.ones(len(balances.zones), dtype=bool)
    rest[leaky] = False
    return rest


def _largest_hidden(search: BalanceSearch, balances: Balances, leaky: list[int]) -> float:
    """The upper confidence bound on all that is lost outside the zones named."""
    rest = _rest(balances, leaky)
    if not balances.prior[rest].any():
        return 0.0
    imbalance, error = balances.of(rest)
    return max(imbalance, 0) + quantile((1 - _NAMING_SHARE) * search.risk) * error


def _clear_the_rest(
    search: BalanceSearch, leaky: list[int]
) -> tuple[Sequence[Step], Obstacle | None]:
    """Make sure that no further leak of a like size is left."""
    balances = search.evidence.balances()
    rest, allowed = _rest(balances, leaky), _OVERLOOKED * balances.imbalance[leaky].min()
    if not balances.prior[rest].any():
        return [], None
    # Repeats are decided by the errors alone, so that they are no further looks at the test.
    imbalance, error = balances.of(rest)
    goal = allowed / (2 * quantile(search.risk))
    if steps := tactics.sharpen(search, rest, max(goal, 1.2 * tactics.at_best(search).of(rest)[1])):
        return steps, None
    if imbalance > quantile(search.risk / 5) * error:
        further = Fit(balances, leaky).leader
        steps_or_none, obstacle = _work_on(search, further, [*leaky, further])
        return steps_or_none, obstacle or "more leaks"
    if _largest_hidden(search, balances, leaky) <= allowed:
        return [], None
    return [], diagnose(
        search.evidence, lambda better: _largest_hidden(search, better, leaky) <= allowed
    )


def _conclude(
    search: BalanceSearch, leaky: list[int], obstacle: Obstacle | None
) -> Verdict | Sequence[Step]:
    balances = search.evidence.balances()
    named = [balances.only(zone) for zone in leaky]
    variants = [balances]
    if search.locator.errors.gross:
        edge = set(balances.gates[np.concatenate([balances.around(z) for z in named])].tolist())
        for gate, variant in each_reading_left_out(search.evidence, balances.whole[0]):
            variants.append(variant)
            if obstacle or gate not in edge or all(_shows_loss(search, variant, z) for z in named):
                continue
            if search.affords([gate]):
                return [gate]
            obstacle = search.why_not([gate])
    if obstacle:
        named = [_widened(search, variants, zones) for zones in named]
    named = _merged(search, named)
    hidden = None
    if obstacle is None and len(leaky) < search.settings.max_leaks:
        hidden = _largest_hidden(search, balances, leaky)
    return search.conclude(
        [_locate(search, zones, len(named)) for zones in named], obstacle, hidden
    )


def _widened(search: BalanceSearch, variants: list[Balances], zones: Mask) -> Mask:
    """Take in neighbours, across the noisiest gate first, until the balance shows the loss."""
    zones = zones.copy()
    while failing := [each for each in variants if not _shows_loss(search, each, zones)]:
        edge = failing[0].around(zones)
        if len(edge) == 0:
            return np.ones_like(zones)  # only the first test, of the whole network, stands
        noisiest = edge[failing[0].flow_variance[edge].argmax()]
        zones[[failing[0].tail[noisiest], failing[0].head[noisiest]]] = True
    return zones


def _merged(search: BalanceSearch, named: list[Mask]) -> list[Mask]:
    """Name no place twice: drop a zone that holds another, and join the two halves of a pipe."""
    balances = search.evidence.balances()
    kept: dict[object, Mask] = {}
    for zones in sorted(named, key=np.count_nonzero):
        if not any(zones[other].all() for other in kept.values()):
            names = search.sites.names(cells_of(balances, zones))
            kept[names] = zones | kept.get(names, zones)
    return sorted(kept.values(), key=lambda zones: -balances.of(zones)[0])


def _locate(search: BalanceSearch, zones: Mask, count: int) -> Location:
    balances = search.evidence.balances()
    imbalance, error = balances.of(zones)
    return search.locate(
        cells_of(balances, zones),
        imbalance,
        flow_interval=flow_interval(imbalance, error, error, search.risk / count),
        confidence=search.settings.confidence,
        certificate=certify(search.evidence, zones, _threshold(search, balances, zones)),
    )
