"""Settle on one account of the readings, and keep the rivals that a verdict must survive."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lgp_core.inference.accounts import Accounts, weigh
from lgp_core.inference.balances import Balances
from lgp_core.inference.evidence import Evidence, Rival
from lgp_core.inference.fit import Fit
from lgp_core.inference.ruling import Standard

_MOST_STARTS = 5  # for each leak
_CLEARLY_BETTER = 0.1  # nats, so that two accounts that tie do not take turns
_OTHER_SIGNS = 0.1  # of α: the chance from which on other signs count, wherever they put the leak
_SUSPECT = 0.2  # the chance from which on a point is named as wrong

LosingZones = Callable[[Fit[Balances]], list[int]]


class Settled(NamedTuple):
    """The evidence as the best account has it, and the accounts of each leak."""

    evidence: Evidence
    accounts: list[Accounts]


def settle(
    evidence: Evidence, turn_odds: dict[int, float], losing_zones: LosingZones, most: int
) -> Settled:
    """The best account with at most so many leaks. Of several, each is weighed beside the others.

    A search reaches only so many faults from its start, so it starts again from the best account.
    """
    for _ in range(_MOST_STARTS * most):
        leaky = losing_zones(Fit(evidence.balances())) if most > 1 else []
        others = [[other for other in leaky if other != zone] for zone in leaky] or [[]]
        each = [weigh(evidence, turn_odds, given) for given in others]
        accounts = max(each, key=_gain)
        turned, wrong = (
            accounts.points[faults[accounts.best]].tolist()
            for faults in (accounts.turned, accounts.wrong)
        )
        if most > 1 and _gain(accounts) < _CLEARLY_BETTER:
            break
        believed = evidence.turning(turned)
        if wrong:
            believed = replace(believed, distrusted=(*believed.distrusted, *wrong))
        if most == 1 and len(turned) <= 1:
            return Settled(believed, each)
        turn_odds = turn_odds | {point: -turn_odds[point] for point in turned}
        evidence = believed if most > 1 else evidence.turning(turned)
    return Settled(evidence if most > 1 else believed, each)


def _gain(accounts: Accounts) -> float:
    return float(max(accounts.merit.max(), -1e300) - max(accounts.merit[0], -1e300))


def rivals_of(settled: Settled, standard: Standard, alpha: float) -> tuple[Rival, ...]:
    """What is left once the lightest accounts, up to a chance of `alpha` in all, are dismissed."""
    share = alpha / len(settled.accounts)
    each = (_rivals(settled.evidence, accounts, standard, share) for accounts in settled.accounts)
    return tuple(dict.fromkeys(rival for rivals in each for rival in rivals))


def _rivals(
    evidence: Evidence, accounts: Accounts, standard: Standard, alpha: float
) -> Iterator[Rival]:
    points, leader = accounts.points, int(accounts.weight[accounts.best].argmax())
    odds = accounts.against(leader, standard)
    order = np.argsort(odds, axis=0, kind="stable")
    stands = np.zeros(len(odds), dtype=bool)
    stands[order[np.take_along_axis(odds, order, axis=0).cumsum(axis=0) > alpha]] = True
    turned = accounts.turned != accounts.turned[accounts.best]
    weight = accounts.weight[:, leader]
    stands |= turned.any(axis=1) & (weight > _OTHER_SIGNS * alpha * weight.sum())
    for at in sorted(np.flatnonzero(stands).tolist(), key=lambda at: -odds[at].max()):
        wrong = (*accounts.evidence.distrusted, *points[accounts.wrong[at]].tolist())
        doubted = [*points[turned[at]].tolist(), *(set(wrong) - set(evidence.distrusted))]
        if doubted:
            yield Rival(tuple(doubted), tuple(points[turned[at]].tolist()), wrong)


def suspect_points(settled: Settled) -> set[int]:
    """The points that may well be wrong at every reading. Of two that tie, both are."""
    points = set(settled.evidence.distrusted)
    for accounts in settled.accounts:
        weights = accounts.weight.sum(axis=1)
        points.update(accounts.points[weights @ accounts.wrong > _SUSPECT * weights.sum()].tolist())
    return points
