"""Weigh the ways in which the readings may have come about, where the meter has faults.

An *account* says which points have the wrong sign, which are grossly wrong, and where the leaks
are. Its weight is the stated chance of those faults, times the likelihood of the balances given
them. A wrong place can pass for a leak only by a coincidence, that its error is just what the other
balances expect. So each further boundary that agrees makes such an account lighter.

The accounts are found by a beam search, as in multiple hypothesis tracking [1]_. With a handful of
points it finds all that have any weight.

References
----------
.. [1] D. Reid, "An algorithm for tracking multiple targets", IEEE Transactions on Automatic
   Control 24, 1979.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logit

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.inference.balances import Balances
from lgp_core.inference.evidence import Evidence
from lgp_core.lazy import cached_property
from lgp_core.measurement.faults import Faults

_WIDTH = 48  # accounts with the same number of doubts that are built on
_MOST_FAULTS = 10  # in one account
_NEGLIGIBLE = 14.0  # an account lighter than the best by this many nats changes no verdict
_PATIENCE = 2  # further doubts that explain nothing better, before the search ends
_SAME_LINK = 0.5  # the chance that a wrong link is wrong at a second point too
_FURTHER_LEAK = 0.02  # the chance of one more leak in any one zone
_UNSEEN = 1e-20  # a doubt with this share of its first effect left is implied by the others
_ROOT_2PI = math.sqrt(2 * math.pi)


class Doubts(NamedTuple):
    """What an account may suppose, one entry each: a turned sign, a wrong point or a further leak.

    Attributes
    ----------
    directions : zones by doubts, what a unit of each does to the imbalances.
    point : its metering point, or -1 for a leak.
    flow : the mean that was read there.
    is_turn : whether it turns the sign of that flow.
    log_odds : of the doubt, before the balances are looked at.
    same_link : doubts by doubts, whether both are wrong points on one link.
    """

    directions: Floats
    point: Ints
    flow: Floats
    is_turn: Mask
    log_odds: Floats
    same_link: Mask


@dataclass(frozen=True, eq=False)
class Accounts:
    """The accounts that have any weight. The first is the one that doubts nothing.

    Attributes
    ----------
    turned, wrong : accounts by the balances' points.
    log_weight : accounts by zones, with a leak of any flow in that zone.
    flow, error : the same for that leak's flow and its standard deviation.
    """

    points: Ints
    turned: Mask
    wrong: Mask
    log_weight: Floats
    flow: Floats
    error: Floats

    @cached_property
    def best(self) -> int:
        return int(self.log_weight.max(axis=1).argmax())

    @cached_property
    def weight(self) -> Floats:
        """The same as `log_weight`, as a multiple of the heaviest."""
        return np.exp(self.log_weight - self.log_weight.max())

    @cached_property
    def disputed(self) -> Mask:
        """Accounts by points: where each differs from the best."""
        return (self.turned != self.turned[self.best]) | (self.wrong != self.wrong[self.best])


def weigh(balances: Balances, doubts: Doubts, faults: Faults, leaks: int = 1) -> Accounts:
    """Search the accounts with up to so many leaks, adding one doubt at a time."""
    beam = _Beam.without_doubt(balances, doubts, faults)
    found, heaviest, idle = [beam], beam.log_weight.max(axis=0), 0
    for _ in range(min(_MOST_FAULTS + leaks - 1, len(doubts.point))):
        if (wider := beam.extended(heaviest.max() - _NEGLIGIBLE, leaks)) is None:
            break
        found.append(beam := wider)
        by_zone = beam.log_weight.max(axis=0)
        idle = 0 if (by_zone > heaviest).any() else idle + 1
        heaviest = np.maximum(heaviest, by_zone)
        if idle > _PATIENCE:
            break
    chosen, log_weight, flow, error = (
        np.concatenate([getattr(each, name) for each in found])
        for name in ("chosen", "log_weight", "flow", "error")
    )
    kept = log_weight.max(axis=1) >= heaviest.max() - _NEGLIGIBLE
    kept[0] = True
    at_point = doubts.point[:, None] == balances.points
    turned, wrong = (chosen[kept] & kind for kind in (doubts.is_turn, ~doubts.is_turn))
    by_zone_too = log_weight[kept], flow[kept], error[kept]
    return Accounts(balances.points, turned @ at_point, wrong @ at_point, *by_zone_too)


@dataclass(frozen=True, eq=False)
class _Beam:
    """Accounts with the same number of doubts. Every array has a row for each.

    A wrong point and a further leak are *free*: their size is fitted, and their effect is projected
    out of the whitened balances. A turn moves the imbalances, and has a row of zeros in `sizes`.

    Attributes
    ----------
    taken : its doubts, in the order in which they were added.
    imbalance : by zone, with the signs turned.
    whitener : as that of the balances, after the projections.
    sizes : for each doubt taken, the weights on the imbalances that estimate its size.
    deviations : of those sizes.
    log_odds : of each doubt taken.
    """

    balances: Balances
    doubts: Doubts
    faults: Faults
    taken: Ints
    imbalance: Floats
    whitener: Floats
    sizes: Floats
    deviations: Floats
    log_odds: Floats

    @classmethod
    def without_doubt(cls, balances: Balances, doubts: Doubts, faults: Faults) -> "_Beam":
        start, none = (balances.imbalance[None], balances.whitener[None]), np.empty((1, 0))
        sizes = np.empty((1, 0, len(balances.imbalance)))
        return cls(balances, doubts, faults, none.astype(np.int64), *start, sizes, none, none)

    @cached_property
    def chosen(self) -> Mask:
        chosen = np.zeros((len(self.taken), len(self.doubts.point)), dtype=bool)
        np.put_along_axis(chosen, self.taken, True, axis=1)
        return chosen

    @cached_property
    def _observed(self) -> Floats:
        return (self.whitener @ self.imbalance[:, :, None])[:, :, 0]

    @cached_property
    def error(self) -> Floats:
        return np.einsum("arz,arz->az", self.whitener, self.whitener).clip(1e-200) ** -0.5

    @cached_property
    def flow(self) -> Floats:
        return (self._observed[:, None] @ self.whitener)[:, 0] * self.error**2

    @cached_property
    def _log_prior(self) -> Floats:
        """Accounts by zones: the chance of the doubts, and of their sizes fitting the balances."""
        sizes = self.sizes @ self.imbalance[:, :, None] - self.sizes * self.flow[:, None]
        landing = self._landing(self.taken[:, :, None], sizes, self.deviations[:, :, None])
        return (self.log_odds[:, :, None] + landing).sum(axis=1)

    def _landing(self, taken: Ints, sizes: Floats, deviations: Floats) -> Floats:
        """The log of the chance that a free doubt has the size that the balances ask of it."""
        doubts, points = self.doubts, self.doubts.point[taken]
        density = self.faults.density(points, doubts.flow[taken], sizes, deviations)
        density = np.where(points < 0, 1 / max(self.balances.whole), density)
        landing = np.minimum(np.log(density * deviations * _ROOT_2PI), 0)
        if (points < 0).any():  # a leak cannot put water in
            landing = landing + (points < 0) * log_ndtr(sizes / deviations)
        return np.where(doubts.is_turn[taken], 0, landing)

    @cached_property
    def log_weight(self) -> Floats:
        left = self._observed[:, :, None] - self.whitener * self.flow[:, None]
        misfit = np.einsum("arz,arz->az", left, left)
        log_weight = self._log_prior + _integrated(misfit, self.flow, self.error)
        is_seen = self.error < self._loosest
        return np.where(self.balances.zoning.can_leak & is_seen, log_weight, -np.inf)

    @property
    def _loosest(self) -> float:
        """The error beyond which further leaks have left nothing of a leak's flow to be seen."""
        return 10 * max(self.balances.whole)

    def extended(self, least: float, leaks: int) -> "_Beam | None":
        """The most promising accounts with one more doubt, or None if all are below `least`."""
        doubts, effects = self.doubts, self.whitener @ self.doubts.directions
        squares = np.einsum("ard,ard->ad", effects, effects)
        first = np.square(self.balances.whitener @ doubts.directions).sum(axis=0)
        is_open = ~self.chosen & (squares > _UNSEEN * first)
        is_full = self.chosen[:, doubts.point < 0].sum(axis=1) >= leaks - 1
        is_open &= ~(is_full[:, None] & (doubts.point < 0))
        squares = np.where(is_open, squares, 1)
        log_odds = np.where(self.chosen @ doubts.same_link, math.log(_SAME_LINK), doubts.log_odds)
        log_odds[~is_open] = -np.inf
        parents, zones = self._parents(leaks)
        promise = self._promise(parents, zones, (effects, squares, log_odds), least)
        account, doubt = self._selected(parents, promise)
        if len(account) == 0:
            return None
        effect, square = effects[account, :, doubt], squares[account, doubt]
        whitener, sizes = self.whitener[account], self.sizes[account]
        direction, is_turn = doubts.directions.T[doubt], doubts.is_turn[doubt]
        size = (effect[:, None] @ whitener) * (~is_turn / square)[:, None, None]
        return _Beam(
            self.balances,
            doubts,
            self.faults,
            np.column_stack([self.taken[account], doubt]),
            self.imbalance[account] - direction * (2 * doubts.flow[doubt] * is_turn)[:, None],
            whitener - effect[:, :, None] * size,
            np.concatenate([sizes - sizes @ direction[:, :, None] * size, size], axis=1),
            np.column_stack([self.deviations[account], square**-0.5]),
            np.column_stack([self.log_odds[account], log_odds[account, doubt]]),
        )

    def _parents(self, leaks: int) -> tuple[Ints, Ints]:
        """The accounts to build on, and the zone of each one's leak, in rows that do not compete.

        With one leak each zone has a row, so that every rival to the leader gets its say.
        """
        if leaks > 1:
            parents = np.argsort(-self.log_weight.max(axis=1))[None, :_WIDTH]
            return parents, self.log_weight.argmax(axis=1)[parents]
        zones = np.flatnonzero(self.balances.zoning.can_leak)
        parents = np.argsort(-self.log_weight.T[zones], axis=1)[:, : _each_of(len(zones))]
        return parents, np.broadcast_to(zones[:, None], parents.shape)

    def _promise(
        self, parents: Ints, zones: Ints, by_doubt: tuple[Floats, Floats, Floats], least: float
    ) -> Floats:
        """Rows by parents by doubts: about what the log-weight would be with that doubt too."""
        doubts, observed = self.doubts, self._observed[parents]
        effects, square, log_odds = by_doubt[0], by_doubt[1][parents], by_doubt[2][parents]
        pull = (self._observed[:, None] @ effects)[:, 0][parents]
        overlap = (self.whitener.mT @ effects)[parents, zones]
        before = self.error[parents, zones, None].clip(max=self._loosest) ** -2
        step = np.where(doubts.is_turn, 2 * doubts.flow, pull / square)
        information = np.maximum(before - ~doubts.is_turn * overlap**2 / square, 1e-12 * before)
        flow = (self.flow[parents, zones, None] * before - step * overlap) / information
        total = np.vecdot(observed, observed)[:, :, None] - step * (2 * pull - step * square)
        sizes, every = (pull - overlap * flow) / square, np.arange(len(doubts.point))
        prior = self._log_prior[parents, zones, None] + log_odds
        prior += self._landing(every, sizes, square**-0.5)
        promise = prior + _integrated(total - flow**2 * information, flow, information**-0.5)
        # The sizes that were fitted before may change, so only the odds bound what is to come.
        at_most = self.log_odds.sum(axis=1)[parents, None] + log_odds
        is_hopeless = at_most + math.log(self.balances.scale) < least
        return np.where(is_hopeless | (information < self._loosest**-2), -np.inf, promise)

    def _selected(self, parents: Ints, promise: Floats) -> tuple[Ints, Ints]:
        """Each row's best few, as a parent and a doubt. No set of doubts comes twice."""
        by_row = promise.reshape(len(parents), -1)
        best = np.argsort(-by_row, axis=1)[:, : 2 * _each_of(len(parents))]
        row, rank = np.nonzero(np.take_along_axis(by_row, best, axis=1) > -np.inf)
        parent, doubt = np.divmod(best[row, rank], promise.shape[2])
        account = parents[row, parent]
        sets = np.sort(np.column_stack([self.taken[account], doubt]), axis=1)
        distinct = list({each.tobytes(): at for at, each in enumerate(sets)}.values())
        return account[distinct], doubt[distinct]


def _each_of(rows: int) -> int:
    return max(_WIDTH // rows, 2)


def _integrated(misfit: Floats, flow: Floats, error: Floats) -> Floats:
    """The log of the likelihood, integrated over every flow of the leak from zero up."""
    return np.log(error) - misfit / 2 + log_ndtr(flow / error)


def doubts_of(evidence: Evidence, turn_odds: Mapping[int, float], leaks: int = 1) -> Doubts:
    """All that may be supposed. `turn_odds` has the log-odds of a wrong sign, by metering point."""
    balances = evidence.balances()
    points, chance = balances.points, evidence.chance_wrong()
    wrong = np.flatnonzero(chance)
    turns = np.flatnonzero([point in turn_odds for point in points.tolist()])
    zones = np.flatnonzero(balances.zoning.can_leak & (leaks > 1))
    at, count = np.append(wrong, turns), len(wrong) + len(turns) + len(zones)
    link = np.where(evidence.errors.faults.wrong[points] > 0, evidence.layout.link[points], np.nan)
    link = np.append(link[wrong], np.full(count - len(wrong), np.nan))
    odds = [turn_odds[point] for point in points[turns].tolist()]
    return Doubts(
        np.hstack([balances.incidence[:, at], np.eye(len(balances.zoning))[:, zones]]),
        np.append(points[at], np.full(len(zones), -1)),
        np.append(balances.flow[at], np.zeros(len(zones))),
        np.repeat([False, True, False], [len(wrong), len(turns), len(zones)]),
        np.concatenate([logit(chance[wrong]), odds, np.full(len(zones), logit(_FURTHER_LEAK))]),
        np.equal.outer(link, link),
    )
