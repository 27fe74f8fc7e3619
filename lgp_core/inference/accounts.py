"""Weigh the ways in which the readings may have come about, where the meter has faults.

An *account* says which points have the wrong sign, and which are grossly wrong. Its weight is the
stated chance of those faults, times the likelihood of the balances given them. A wrong place can
pass for a leak only by a coincidence: its error must be just what the other balances expect. So
each further boundary that agrees makes such an account lighter.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.inference.beam import Beam, Guesses
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.ruling import Standard
from lgp_core.lazy import cached_property

_MOST_FAULTS = 10  # in one account
_NEGLIGIBLE = 13.0  # an account lighter than the best by this many nats changes no verdict
_PATIENCE = 2  # further guesses that explain nothing better, before the search ends
_FEW = 6  # guesses, of which all the sets are tried
_ONE_MORE_LEAK = 0.02  # beside others, the chance of a leak in any one zone
# Against a fault of the meter, how a place's stake is shared: on its neighbours, and on the points
# that were read, where it has been enclosed and where it has not.
_NEAR_STAKE, _ENCLOSED_STAKE, _FAR_STAKE = 0.6, 0.4, 0.1


@dataclass(frozen=True, eq=False)
class Accounts:
    """The accounts of one leak that have any weight. The first supposes no fault.

    Attributes
    ----------
    turned, wrong : accounts by the points of the evidence's balances.
    log_weight : accounts by zones, with a leak of any flow in that zone.
    flow, error : the same for that leak's flow and its standard deviation.
    merit : by account, its log-weight with the leak at its best, which may be nowhere.
    """

    evidence: Evidence
    turned: Mask
    wrong: Mask
    log_weight: Floats
    flow: Floats
    error: Floats
    merit: Floats

    @property
    def points(self) -> Ints:
        return self.evidence.balances().points

    @cached_property
    def best(self) -> int:
        return int(self.merit.argmax())

    @cached_property
    def weight(self) -> Floats:
        """The same as `log_weight`, as a multiple of the heaviest."""
        return np.exp(self.log_weight - max(self.log_weight.max(), -1e300))

    @cached_property
    def disputed(self) -> Mask:
        """Accounts by points: where each differs from the best."""
        return (self.turned != self.turned[self.best]) | (self.wrong != self.wrong[self.best])

    def against(self, leader: int, standard: Standard) -> Floats:
        """Accounts by zones: the odds of each against a leak in the leader, over the zone's stake.

        The best account and the leader have none. Where the leader is sound, the odds of the true
        zone add up to less than α with a chance of about α at most.
        """
        odds = self.weight / self._stakes(leader, standard)
        odds[self.best] = odds[:, leader] = 0
        return odds / max(self.weight[:, leader].sum(), 1e-200)

    def _stakes(self, leader: int, standard: Standard) -> Floats:
        """By zone, what its places have laid on the leader, to which a fault would lead."""
        balances, can_leak = self.evidence.balances(), np.flatnonzero(standard.layout.prior)
        zoning, is_enclosed = balances.zoning, balances.candidates <= 1
        on_leader = standard.even_stakes @ (zoning.zone_of == leader)
        near = zoning.can_leak.astype(float)
        np.minimum.at(near, zoning.zone_of[can_leak], on_leader[can_leak])
        is_wrong = self.wrong[self.best] | np.isin(self.points, self.evidence.distrusted)
        for at in np.flatnonzero(is_wrong).tolist():
            pair = [balances.tail[at], balances.head[at]]  # a wrong point makes the two as one
            near[pair] = np.maximum(near[pair], is_enclosed[pair] * near[pair].max() / 2)
        far = np.where(is_enclosed, _ENCLOSED_STAKE, _FAR_STAKE)
        return _NEAR_STAKE * near + far / max(len(self.evidence.flows), 1)

    def doubted(self, rival: int) -> list[int]:
        """The points whose faults would best put the leak in this zone, likeliest first."""
        blame = self.weight[:, rival] @ self.disputed
        order = np.argsort(-blame, kind="stable")
        return self.points[order[blame[order] > 0.2 * blame.max(initial=0)]].tolist()


def weigh(
    evidence: Evidence, turn_odds: Mapping[int, float], given: Sequence[int] = ()
) -> Accounts:
    """The accounts of one leak, beside leaks of any size in the zones `given`.

    `turn_odds` has the log-odds of a wrong sign, by metering point.
    """
    balances, guesses = evidence.balances(), _guesses_of(evidence, turn_odds, given)
    beam = Beam.start(balances, guesses, evidence.errors.faults)
    found, heaviest, idle = [beam], beam.log_weight.max(axis=0), 0
    for _ in range(min(_MOST_FAULTS, len(guesses.point) - len(given))):
        if (wider := beam.extended(heaviest.max() - _NEGLIGIBLE)) is None:
            break
        found.append(beam := wider)
        by_zone = beam.log_weight.max(axis=0)
        idle = 0 if (by_zone > heaviest).any() else idle + 1
        heaviest = np.maximum(heaviest, by_zone)
        if idle > _PATIENCE and len(guesses.point) > _FEW:
            break
    chosen, log_weight, flow, error, without = (
        np.concatenate([getattr(each, name) for each in found])
        for name in ("chosen", "log_weight", "flow", "error", "without_leak")
    )
    merit = log_weight.max(axis=1)
    if given:
        density = _ONE_MORE_LEAK * math.sqrt(2 * math.pi) / max(balances.whole)
        merit = np.maximum(merit + math.log(density), without)
    kept = merit >= merit.max() - _NEGLIGIBLE
    kept[0] = True
    at_point = guesses.point[:, None] == balances.points
    turned, wrong = (chosen[kept] & kind for kind in (guesses.is_turn, ~guesses.is_turn))
    fitted = log_weight[kept], flow[kept], error[kept], merit[kept]
    return Accounts(evidence, turned @ at_point, wrong @ at_point, *fitted)


def _guesses_of(
    evidence: Evidence, turn_odds: Mapping[int, float], given: Sequence[int]
) -> Guesses:
    balances = evidence.balances()
    points, chance = balances.points, evidence.chance_wrong()
    wrong = np.flatnonzero(chance)
    turns = np.flatnonzero([point in turn_odds for point in points.tolist()])
    at, leaks = np.append(wrong, turns), np.zeros(len(given))
    link = np.where(evidence.errors.faults.wrong[points] > 0, evidence.layout.link[points], np.nan)
    link = np.append(link[wrong], np.full(len(turns) + len(given), np.nan))
    odds = [turn_odds[point] for point in points[turns].tolist()]
    return Guesses(
        np.hstack([balances.incidence[:, at], np.eye(len(balances.zoning))[:, list(given)]]),
        np.append(points[at], np.full(len(given), -1)),
        np.append(balances.flow[at], leaks),
        np.repeat([False, True, False], [len(wrong), len(turns), len(given)]),
        np.concatenate([logit(chance[wrong]), odds, leaks]),
        np.equal.outer(link, link),
    )
