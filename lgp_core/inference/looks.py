"""The proof of a leak while the flows move: a zone's own balance, in one round or in several.

Each round in which the zone's boundary is read is a *look*. The zone was chosen before the look's
random errors were drawn, so they need only pay for the zones that were tried before it. Its
systematic errors may have guided the choice, so they pay for every zone that could have been.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import bdtrc

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.certificate import written_out
from lgp_core.inference.clearing import NAMING_SHARE
from lgp_core.inference.confidence import pulse_margin, quantile, share_of
from lgp_core.inference.rounds import (
    LEAK_VARIATION,
    BalanceErrors,
    RoundBalance,
    errors_of,
    flow_errors_of,
)
from lgp_core.inference.ruling import Standard
from lgp_core.verdict import Certificate, Location, Term

# Shares of α: for the random errors of a look, for its systematic errors, and for a verdict by
# elimination of the other places, where a boundary cannot be read at one moment.
RANDOM_SHARE, SYSTEMATIC_SHARE, ELIMINATION_SHARE = 0.7, 0.1, 0.2
# A loss below the smallest leak sought is more often chance, so it is held to this share of α.
_SMALL_LEAK_SHARE = 1e-3
# A faulty meter allows no verdict by elimination, so that share is for its gross errors. Wrong
# places take this share of all the others.
WRONG_PLACE_SHARE = 0.8
_OUTVOTED = 5.0  # standard deviations from the median look


@dataclass(frozen=True, eq=False)
class Looks:
    """The looks at one zone, which is the `rank`th that the search has tried.

    `outvoted` has the imbalances of further looks, which the others show to be gross errors.
    """

    standard: Standard
    balances: Sequence[RoundBalance]
    rank: int
    outvoted: tuple[float, ...] = ()

    def screened(self) -> "Looks":
        """Where gross errors were stated, without the looks that lie far from the median."""
        if not self.standard.errors.gross or len(self.balances) < 3:
            return self
        middle = np.sort(self._imbalances)[(len(self.balances) - 1) // 2]
        deviations = np.sqrt(2 * np.add(*self._errors).diagonal() + (LEAK_VARIATION * middle) ** 2)
        is_far = np.abs(self._imbalances - middle) > _OUTVOTED * deviations
        kept = [balance for balance, far in zip(self.balances, is_far, strict=True) if not far]
        return replace(self, balances=kept, outvoted=tuple(self._imbalances[is_far].tolist()))

    @property
    def volumes(self) -> Ints:
        return np.flatnonzero(self.balances[0].inside)

    @cached_property
    def _errors(self) -> BalanceErrors:
        return errors_of(self.standard.errors, self.balances)

    @cached_property
    def _imbalances(self) -> Floats:
        return np.array([balance.imbalance for balance in self.balances])

    @cached_property
    def _weights(self) -> Floats:
        """Stouffer's: each look counts in its own errors, so their sum is exactly normal."""
        weights = self._errors.random.diagonal() ** -0.5
        return weights / weights.sum()

    @property
    def flow(self) -> float:
        return float(self._weights @ self._imbalances)

    @cached_property
    def deviations(self) -> tuple[float, float]:
        """The random and the systematic standard deviation of `flow`.

        The swing is not averaged over the looks, as a policy could look only while it is high.
        """
        random, systematic = self._errors
        return (
            math.sqrt(self._weights @ random @ self._weights),
            float(self._weights @ np.sqrt(systematic.diagonal().clip(0))),
        )

    def alphas(self, alpha: float) -> tuple[float, float]:
        """The shares of α for this many looks at this zone: for random and systematic errors."""
        by_looks, zones = share_of(len(self.balances)), 2 * self.standard.candidates
        by_round = share_of(self.balances[-1].number + 1)  # the swing differs in every round
        return (
            RANDOM_SHARE * alpha * share_of(self.rank) * by_looks,
            SYSTEMATIC_SHARE * alpha * by_round / zones,
        )

    def margin(self, alpha: float) -> float:
        """By how much `flow` exceeds the truth, with a chance of α over all zones and looks."""
        alphas = self.alphas(alpha)
        sides = 2 if self.standard.errors.directionless else 1
        margin = sum(
            quantile(a / sides) * sd for a, sd in zip(alphas, self.deviations, strict=True)
        )
        if sides == 2 and len(self.balances) > 1:  # without its sign, noise has a mean
            deviations = self._errors.random.diagonal() ** 0.5
            margin += math.sqrt(2 / math.pi) * float(self._weights @ deviations)
        if self.rests_on_demand:
            margin += pulse_margin(self.standard.errors.pulse * self._weights.max(), alphas[0])
        return margin

    @property
    def rests_on_demand(self) -> bool:
        return any(
            each.has_unmetered or each.beside_unmetered or not each.is_simultaneous
            for each in self.balances
        )

    def at_extreme(self, *, most: bool) -> "Looks":
        """With most, or least, of the customers along the pipes drawing inside the zone."""
        if not any(each.extremes for each in self.balances):
            return self
        return replace(self, balances=[each.at_extreme(most=most) for each in self.balances])

    def _without_each(self) -> list["Looks"]:
        """Where gross errors were stated, the same without as many looks as they may spoil."""
        if not self.standard.errors.gross:
            return []
        count, looks = self._most_spoilt, list(self.balances)
        rests = [[*looks[:at], *looks[at + 1 :]] for at in range(len(looks))]
        if count > 1:
            looks.sort(key=lambda look: look.imbalance)
            rests += [
                sorted(each, key=lambda look: look.number)
                for each in (looks[:-count], looks[count:])
            ]
        return [replace(self, balances=rest) for rest in rests]

    @property
    def _most_spoilt(self) -> int:
        """How many of the looks may be too high, at the stated rates. More is too rare to count."""
        faults, points = self.standard.errors.faults, [f.point for f, _ in self.balances[0].terms]
        turned = 0 if self.standard.errors.directionless else faults.turned[points]
        chance = min(float(np.sum(faults.outlier[points] / 2 + turned)), 1)
        allowed = ELIMINATION_SHARE * self._naming_alpha * share_of(self.rank)
        looks = len(self.balances) + len(self.outvoted)
        most = np.count_nonzero(bdtrc(np.arange(looks), looks, chance) > allowed)
        return int(most) - sum(imbalance > self.flow for imbalance in self.outvoted)

    @property
    def _naming_alpha(self) -> float:
        alpha = self.standard.alpha
        return alpha * (1 - WRONG_PLACE_SHARE) if self.standard.errors.faults.wrong.any() else alpha

    @cached_property
    def proof(self) -> Certificate | None:
        """The certificate, if the looks prove at the stated confidence that the zone leaks."""
        alpha = self._naming_alpha
        if self.standard.settings.max_leaks > 1:  # ruling out a further leak is the harder part
            alpha *= NAMING_SHARE / (RANDOM_SHARE + SYSTEMATIC_SHARE)
        if self.flow < (self.standard.settings.smallest_leak or 0):
            alpha *= _SMALL_LEAK_SHARE
        worst = self.at_extreme(most=True)
        for looks in (worst, *worst._without_each()):
            if not looks.balances or looks.flow < looks.margin(alpha):
                return None
        return worst.certificate(worst.margin(alpha) / math.hypot(*worst.deviations))

    def certificate(self, threshold: float) -> Certificate | None:
        """The plain mean of the most precise looks, if that shows the loss on paper too."""
        if (worst := self.at_extreme(most=True)) is not self:
            return worst.certificate(threshold)
        covariance = np.add(*self._errors)
        order = np.argsort(covariance.diagonal(), kind="stable")
        for count in range(len(order), 0, -1):
            kept = np.sort(order[:count])
            imbalance = float(self._imbalances[kept].mean())
            error = math.sqrt(covariance[np.ix_(kept, kept)].mean())
            if imbalance >= threshold * error:
                looks = [self.balances[at] for at in kept]
                outflow = float(np.mean([look.outflow for look in looks]))
                terms = [self._term(looks, at) for at in range(len(looks[0].terms))]
                balance = imbalance, error
                layout = self.standard.layout
                return written_out(layout, self.volumes, terms, outflow, balance, threshold)
        return None

    def _term(self, looks: Sequence[RoundBalance], index: int) -> Term:
        sums = [look.terms[index : index + 1] for look in looks]
        flows = [flow for ((flow, _),) in sums]
        return Term(
            *self.standard.layout.where(flows[0].point),
            sign=sums[0][0][1],
            flows=tuple(flow.value for flow in flows),
            error=math.sqrt(np.add(*flow_errors_of(self.standard.errors, sums, looks)).mean()),
            times=tuple(flow.time for flow in flows),
        )

    @cached_property
    def flow_interval(self) -> tuple[float, float]:
        """For the leak's mean flow over the looks, whichever of them may be spoilt."""
        half = self.standard.alpha / 2
        extremes = {self.at_extreme(most=most) for most in (False, True)}
        each = [
            version
            for looks in extremes
            for version in (looks, *looks._without_each())
            if version.balances
        ]
        low = min(looks.flow - looks.margin(half) for looks in each)
        high = max(looks.flow + looks.margin(half) for looks in each)
        return max(low, 0.0), high

    def location(self) -> Location:
        return self.standard.locate(
            self.volumes,
            self.flow,
            flow_interval=self.flow_interval,
            confidence=self.standard.settings.confidence,
            certificate=self.proof,
        )
