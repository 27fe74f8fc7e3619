"""The search among accounts of the readings: a beam, as in multiple hypothesis tracking [1]_.

It adds one guess at a time, and builds on the best few accounts for each place of the leak. With a
handful of points it finds every account that has any weight.

References
----------
.. [1] D. Reid, "An algorithm for tracking multiple targets", IEEE Transactions on Automatic
   Control 24, 1979.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.inference.balances import Balances
from lgp_core.lazy import cached_property
from lgp_core.measurement.faults import Faults

_WIDTH, _LEAST_WIDTH = 48, 3  # accounts that are built on: in all, and for each zone
_SHARED = 4  # further accounts that every zone builds on
_MOST_RIVALS = 12  # zones
_SAME_LINK = 0.5  # the chance that a wrong link is wrong at a second point too
_UNSEEN = 1e-20  # a guess with this share of its first effect left is implied by the others
_ROOT_2PI = math.sqrt(2 * math.pi)


class Guesses(NamedTuple):
    """What an account may suppose, one entry each: a turned sign, a wrong point or another leak.

    Attributes
    ----------
    directions : zones by guesses, what a unit of each does to the imbalances.
    point : its metering point, or -1 for another leak, which every account supposes.
    flow : the mean that was read there.
    is_turn : whether it turns the sign of that flow.
    log_odds : of the guess, before the balances are looked at.
    same_link : guesses by guesses, whether both are wrong points on one link.
    """

    directions: Floats
    point: Ints
    flow: Floats
    is_turn: Mask
    log_odds: Floats
    same_link: Mask


@dataclass(frozen=True, eq=False)
class Beam:
    """Accounts with the same number of guesses. Every array has a row for each.

    A wrong point and another leak are *free*: their size is fitted, and their effect is projected
    out of the whitened balances. A turn moves the imbalances, and has a row of zeros in `sizes`.

    Attributes
    ----------
    taken : its guesses, in the order in which they were added.
    imbalance : by zone, with the signs turned.
    whitener : as that of the balances, after the projections.
    sizes : for each guess taken, the weights on the imbalances that estimate its size.
    deviations : of those sizes.
    log_odds : of each guess taken.
    """

    balances: Balances
    guesses: Guesses
    faults: Faults
    taken: Ints
    imbalance: Floats
    whitener: Floats
    sizes: Floats
    deviations: Floats
    log_odds: Floats

    @classmethod
    def start(cls, balances: Balances, guesses: Guesses, faults: Faults) -> "Beam":
        """The one account that supposes no fault."""
        start, none = (balances.imbalance[None], balances.whitener[None]), np.empty((1, 0))
        sizes = np.empty((1, 0, len(balances.imbalance)))
        beam = cls(balances, guesses, faults, none.astype(np.int64), *start, sizes, none, none)
        for leak in np.flatnonzero(guesses.point < 0):
            beam = beam._taking(np.array([0]), np.array([leak]), np.zeros(1))
        return beam

    @cached_property
    def chosen(self) -> Mask:
        chosen = np.zeros((len(self.taken), len(self.guesses.point)), dtype=bool)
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
        """Accounts by zones: the chance of the guesses, and of their sizes fitting the balances."""
        sizes = self.sizes @ self.imbalance[:, :, None] - self.sizes * self.flow[:, None]
        landing = self._landing(self.taken[:, :, None], sizes, self.deviations[:, :, None])
        return (self.log_odds[:, :, None] + landing).sum(axis=1)

    def _landing(self, taken: Ints, sizes: Floats, deviations: Floats) -> Floats:
        """The log of the chance that a free guess has the size that the balances ask of it."""
        guesses, points = self.guesses, self.guesses.point[taken]
        density = self.faults.density(points, guesses.flow[taken], sizes, deviations)
        density = np.where(points < 0, 1 / max(self.balances.whole), density)
        landing = np.minimum(np.log(density * deviations * _ROOT_2PI), 0)
        if (points < 0).any():  # a leak cannot put water in
            landing = landing + (points < 0) * log_ndtr(sizes / deviations)
        return np.where(guesses.is_turn[taken], 0, landing)

    def _best_landing(self, taken: Ints, deviations: Floats) -> Floats:
        guesses, points = self.guesses, self.guesses.point[taken]
        chance = self.faults.peak(points, guesses.flow[taken], deviations) * deviations * _ROOT_2PI
        return np.where(guesses.is_turn[taken] | (points < 0), 0, np.minimum(np.log(chance), 0))

    @cached_property
    def log_weight(self) -> Floats:
        left = self._observed[:, :, None] - self.whitener * self.flow[:, None]
        misfit = np.einsum("arz,arz->az", left, left)
        log_weight = self._log_prior + _integrated(misfit, self.flow, self.error)
        is_seen = self.error < self._loosest
        return np.where(self.balances.zoning.can_leak & is_seen, log_weight, -np.inf)

    @cached_property
    def without_leak(self) -> Floats:
        """By account, the log-weight if there is no leak but the others."""
        sizes = (self.sizes @ self.imbalance[:, :, None])[:, :, 0]
        prior = self.log_odds + self._landing(self.taken, sizes, self.deviations)
        return prior.sum(axis=1) - np.vecdot(self._observed, self._observed) / 2

    @property
    def _loosest(self) -> float:
        """The error beyond which other leaks have left nothing of a leak's flow to be seen."""
        return 10 * max(self.balances.whole)

    def extended(self, least: float) -> "Beam | None":
        """The most promising accounts with one more guess, or None if all are below `least`."""
        guesses, effects = self.guesses, self.whitener @ self.guesses.directions
        squares = np.einsum("ard,ard->ad", effects, effects)
        first = np.square(self.balances.whitener @ guesses.directions).sum(axis=0)
        is_open = ~self.chosen & (squares > _UNSEEN * first)
        squares = np.where(is_open, squares, 1)
        log_odds = np.where(self.chosen @ guesses.same_link, math.log(_SAME_LINK), guesses.log_odds)
        log_odds[~is_open] = -np.inf
        parents, zones = self._parents()
        promise = self._promise(parents, zones, (effects, squares, log_odds), least)
        account, guess = self._selected(parents, promise)
        return self._taking(account, guess, log_odds[account, guess]) if len(account) else None

    def _taking(self, account: Ints, guess: Ints, log_odds: Floats) -> "Beam":
        """Each of these accounts with one more guess."""
        guesses, whitener, sizes = self.guesses, self.whitener[account], self.sizes[account]
        direction, is_turn = guesses.directions.T[guess], guesses.is_turn[guess]
        effect = (whitener @ direction[:, :, None])[:, :, 0]
        square = np.vecdot(effect, effect).clip(1e-200)
        size = (effect[:, None] @ whitener) * (~is_turn / square)[:, None, None]
        return Beam(
            self.balances,
            guesses,
            self.faults,
            np.column_stack([self.taken[account], guess]),
            self.imbalance[account] - direction * (2 * guesses.flow[guess] * is_turn)[:, None],
            whitener - effect[:, :, None] * size,
            np.concatenate([sizes - sizes @ direction[:, :, None] * size, size], axis=1),
            np.column_stack([self.deviations[account], square**-0.5]),
            np.column_stack([self.log_odds[account], log_odds]),
        )

    def _parents(self) -> tuple[Ints, Ints]:
        """The accounts to build on and their zones: a row for each zone that can leak."""
        zones = np.flatnonzero(self.balances.zoning.can_leak)
        parents = np.argsort(-self.log_weight.T[zones], axis=1)[:, : _each_of(len(zones))]
        # Turning a run of pipes moves the leak along it, so one zone's best leads to the next's.
        anywhere = np.argsort(-self.log_weight.max(axis=1))[:_SHARED]
        parents = np.hstack([parents, np.tile(anywhere, (len(zones), 1))])
        return parents, np.broadcast_to(zones[:, None], parents.shape)

    def _promise(
        self, parents: Ints, zones: Ints, by_guess: tuple[Floats, Floats, Floats], least: float
    ) -> Floats:
        """Rows by parents by guesses: about what the log-weight would be with that guess too."""
        guesses, observed = self.guesses, self._observed[parents]
        effects, square, log_odds = by_guess[0], by_guess[1][parents], by_guess[2][parents]
        pull = (self._observed[:, None] @ effects)[:, 0][parents]
        overlap = (self.whitener.mT @ effects)[parents, zones]
        before = self.error[parents, zones, None].clip(max=self._loosest) ** -2
        step = np.where(guesses.is_turn, 2 * guesses.flow, pull / square)
        information = np.maximum(before - ~guesses.is_turn * overlap**2 / square, 1e-12 * before)
        flow = (self.flow[parents, zones, None] * before - step * overlap) / information
        total = np.vecdot(observed, observed)[:, :, None] - step * (2 * pull - step * square)
        sizes, every = (pull - overlap * flow) / square, np.arange(len(guesses.point))
        prior = self._log_prior[parents, zones, None] + log_odds
        prior += self._landing(every, sizes, square**-0.5)
        promise = prior + _integrated(total - flow**2 * information, flow, information**-0.5)
        # The sizes that were fitted before may change, so the bound gives each its likeliest.
        taken = self.log_odds + self._best_landing(self.taken, self.deviations)
        at_most = (
            taken.sum(axis=1)[parents, None] + log_odds + self._best_landing(every, square**-0.5)
        )
        is_hopeless = at_most + math.log(self.balances.scale) < least
        return np.where(is_hopeless | (information <= self._loosest**-2), -np.inf, promise)

    def _selected(self, parents: Ints, promise: Floats) -> tuple[Ints, Ints]:
        """The leading rows' best few, as a parent and a guess. No set of guesses comes twice."""
        is_repeat = np.tril(parents[:, :, None] == parents[:, None, :], -1).any(axis=2)
        by_row = np.where(is_repeat[:, :, None], -np.inf, promise).reshape(len(parents), -1)
        leading = np.argsort(-by_row.max(axis=1))[:_MOST_RIVALS]
        by_row, parents = by_row[leading], parents[leading]
        best = np.argsort(-by_row, axis=1)[:, : 2 * (_each_of(len(parents)) + _SHARED)]
        row, rank = np.nonzero(np.take_along_axis(by_row, best, axis=1) > -np.inf)
        parent, guess = np.divmod(best[row, rank], promise.shape[2])
        account = parents[row, parent]
        sets = np.sort(np.column_stack([self.taken[account], guess]), axis=1)
        distinct = list({each.tobytes(): at for at, each in enumerate(sets)}.values())
        return account[distinct], guess[distinct]


def _each_of(rows: int) -> int:
    return max(_WIDTH // rows, _LEAST_WIDTH)


def _integrated(misfit: Floats, flow: Floats, error: Floats) -> Floats:
    """The log of the likelihood, integrated over every flow of the leak from zero up."""
    return np.log(error) - misfit / 2 + log_ndtr(flow / error)
