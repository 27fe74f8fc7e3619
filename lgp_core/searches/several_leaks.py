"""Close in on several leaks. Each must show in a balance of its own, whatever the others do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lgp_core.arrays import Mask
from lgp_core.cutter import Step
from lgp_core.inference.balances import Balances
from lgp_core.inference.certificate import cells_of, certify
from lgp_core.inference.confidence import lone_threshold, quantile
from lgp_core.inference.fit import Fit
from lgp_core.inference.gross_errors import each_reading_left_out
from lgp_core.searches import tactics
from lgp_core.searches.obstacles import diagnose
from lgp_core.verdict import Location, Obstacle, Verdict

if TYPE_CHECKING:
    from lgp_core.searches.balance import BalanceSearch

_NAMING_SHARE = 0.1  # of the risk, for naming a sound place; the rest is for overlooking a leak
_OVERLOOKED = 0.5  # `found` rules out a further leak of this share of the smallest one named

Move = tuple[Sequence[Step], Obstacle | None]  # what to do, or else what stands in the way


def losing_zones(fit: Fit, most: int, risk: float) -> list[int]:
    """The zones that seem to lose water, by stepwise selection. It steers, and proves nothing."""
    balances, zones = fit.balances, [fit.best]
    if most == 1:
        return zones
    threshold = quantile(risk / 5 / len(balances.zones))
    while len(zones) < min(most, int(fit.eligible.sum())):
        further = Fit(balances, zones)
        if further.score[further.best] < threshold:
            break
        zones.append(further.best)
    for zone in list(zones):
        zones.remove(zone)
        again = Fit(balances, zones)
        if again.score[again.best] >= threshold or not zones:
            zones.append(again.best)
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
    named = [balances.only(zone) for zone in leaky]
    named = _merged(search, [_widened(search, zones) for zones in named] if obstacle else named)
    hidden = None
    if obstacle or len(named) < most:
        rest = ~np.any(named, axis=0)
        hidden = max(_most_lost(search, each, rest) for _, each in _versions(search, rest))
    leaks = [_locate(search, zones, len(named)) for zones in named]
    return search.conclude(leaks, obstacle, hidden)


def _versions(search: BalanceSearch, zones: Mask) -> Iterator[tuple[list[Step], Balances]]:
    """The balances, then, if gross errors may happen, the same without each boundary reading.

    Each comes with the reading that would mend it, where that is a particular one.
    """
    balances = search.evidence.balances()
    yield [], balances
    if search.locator.errors.gross:
        edge, loss = balances.around(zones), max(balances.whole)
        for gate, without in each_reading_left_out(search.evidence, loss, edge):
            yield [gate], without


def _threshold(search: BalanceSearch, balances: Balances, zones: Mask) -> float:
    # The risk is shared among all the zones of a plan, which are fewer than twice the candidates.
    zone_count = 2 * int(balances.candidates.sum())
    return lone_threshold(balances, zones, _NAMING_SHARE * search.risk / zone_count)


def _doubt(search: BalanceSearch, zones: Mask) -> tuple[list[Step], Balances] | None:
    """The first version of the balances in which these zones do not show a loss."""
    for mend, balances in _versions(search, zones):
        imbalance, error = balances.of(zones)
        if imbalance < _threshold(search, balances, zones) * error:
            return mend, balances
    return None


def _most_lost(search: BalanceSearch, balances: Balances, rest: Mask) -> float:
    """The upper confidence bound on all that these zones lose."""
    if not balances.prior[rest].any():
        return 0.0
    imbalance, error = balances.of(rest)
    return max(imbalance, 0) + quantile((1 - _NAMING_SHARE) * search.risk) * error


def _again(search: BalanceSearch, steps: Sequence[Step]) -> Move:
    return (steps, None) if search.affords(steps) else ([], search.why_not(steps))


def _work_on(search: BalanceSearch, zone: int, leaky: list[int]) -> Move:
    balances = search.evidence.balances()
    fit = Fit(balances, [other for other in leaky if other != zone])
    if not search.is_small(zone):
        return search.narrow(search.weigh(fit.steered(fit.posterior, zone)))
    alone = balances.only(zone)
    if (doubt := _doubt(search, alone)) is None:
        return [], None
    if mend := doubt[0]:
        return _again(search, mend)
    imbalance, error = balances.of(alone)
    goal = min(max(imbalance, fit.flow[zone]) / _threshold(search, balances, alone), 0.99 * error)
    if steps := tactics.sharpen(search, alone, goal):
        return steps, None
    return [], diagnose(search.evidence, lambda better: better.of(alone)[1] <= goal)


def _clear_the_rest(search: BalanceSearch, leaky: list[int]) -> Move:
    """Make sure that no further leak of a like size is left."""
    balances = search.evidence.balances()
    rest = ~np.isin(np.arange(len(balances.zones)), leaky)
    if not balances.prior[rest].any():
        return [], None
    allowed = _OVERLOOKED * balances.imbalance[leaky].min()
    # Repeats are decided by the errors alone, so that they are no further looks at the test.
    goal = max(allowed / (2 * quantile(search.risk)), 1.2 * tactics.at_best(search).of(rest)[1])
    if steps := tactics.sharpen(search, rest, goal):
        return steps, None
    imbalance, error = balances.of(rest)
    if imbalance > quantile(search.risk / 5) * error:
        further = Fit(balances, leaky).leader
        moves, obstacle = _work_on(search, further, [*leaky, further])
        return moves, obstacle or "more leaks"

    def clears(version: Balances) -> bool:
        return _most_lost(search, version, rest) <= allowed

    mend = next((mend for mend, each in _versions(search, rest) if not clears(each)), None)
    if mend is None:
        return [], None
    return _again(search, mend) if mend else ([], diagnose(search.evidence, clears))


def _widened(search: BalanceSearch, zones: Mask) -> Mask:
    """Take in neighbours, across the noisiest gate first, until the balance shows the loss."""
    zones = zones.copy()
    while doubt := _doubt(search, zones):
        version = doubt[1]
        if len(edge := version.around(zones)) == 0:
            return np.ones_like(zones)  # only the first test, of the whole network, stands
        noisiest = edge[version.flow_variance[edge].argmax()]
        zones[[version.tail[noisiest], version.head[noisiest]]] = True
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
    deviations = lone_threshold(balances, zones, search.risk / count)
    flows, errors = np.transpose([each.of(zones) for _, each in _versions(search, zones)])
    low, high = (flows - deviations * errors).min(), (flows + deviations * errors).max()
    return search.locate(
        cells_of(balances, zones),
        flows[0],
        flow_interval=(max(float(low), 0.0), float(high)),
        confidence=search.settings.confidence,
        certificate=certify(search.evidence, zones, _threshold(search, balances, zones)),
    )
