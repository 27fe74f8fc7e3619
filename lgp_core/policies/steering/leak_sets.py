"""The posterior over sets of leaks, of unknown number and sizes, as a population of such sets.

Each new reading weighs the sets, which are then resampled and moved (the resample-move filter of
Gilks and Berzuini, Journal of the Royal Statistical Society B 63, 2001). A move is a Gibbs step:
one leak is taken out of a set and put back anywhere, or nowhere. The flows are integrated out, so
the other leaks give way as it moves.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lgp_core.arrays import Floats, Ints, sum_by
from lgp_core.policies.steering.belief import Belief, Hypotheses, median_of
from lgp_core.settings import Settings

_POPULATION = 32
_MOST_SWEEPS = 40  # over every leak of every set: one for each new reading, up to this
_SPARE = 2  # leaks that a sweep may add to the largest set
_CANDIDATES = 250  # sites weighed in one move, so that it costs the same on any network
_LEAST_EFFECTIVE = 0.35  # of the population, after weighing
# A leak's size is in one of some classes, each twice the last, and normal within it.
_WITHIN_CLASS = 0.3
_MOST_CLASSES = 12
_NEVER = 1e-9  # of its prior, the least chance of a site
_SMALL_CLASS_PRIOR = 0.3  # against a class that must not be overlooked


@dataclass(frozen=True, eq=False)
class LeakSets:
    """A population of sets of leaks. Each set has the same number of slots.

    Attributes
    ----------
    sites, classes : sets by slots. The class -1 stands for an empty slot.
    sizes, class_prior : by class, its mean flow and its weight.
    most : the ceiling on the number of leaks.
    chances : by site, the probability of a leak.
    log_likelihoods : by set, of the `rows` flows that it has been weighed against.
    multiple : which multiple of the model's stated error it was moved under.
    age : how often it has been moved.
    """

    sites: Ints
    classes: Ints
    sizes: Floats
    class_prior: Floats
    most: int
    chances: Floats
    log_likelihoods: Floats
    rows: int = 0
    multiple: int = 1
    age: int = 0


def sets_before_reading(settings: Settings, prior: Floats, loss: float, error: float) -> LeakSets:
    """Empty sets, whose sizes go from a leak that hardly matters to all that the town may lose."""
    largest = max(loss, 0) + 2 * error
    smallest = settings.smallest_leak or max(largest / (4 * settings.max_leaks), error / 2)
    count = min(math.ceil(math.log2(max(largest / smallest, 4))) + 2, _MOST_CLASSES)
    sizes = max(0.6 * smallest, largest / 2 ** (count - 1)) * 2.0 ** np.arange(count)
    weights = np.where(sizes < smallest, _SMALL_CLASS_PRIOR, 1)
    none, most = np.zeros((_POPULATION, 0), dtype=np.int64), max(settings.max_leaks, 2)
    return LeakSets(none, none, sizes, weights / weights.sum(), most, prior, np.zeros(_POPULATION))


class SetBelief(Belief):
    """There are up to `before.most` leaks. `sets` is the population after the newest readings.

    The prior chance of k leaks falls as 1 / (k + 1)², whatever the ceiling.
    """

    def __init__(self, *evidence: Any, prior: Floats, before: LeakSets) -> None:
        super().__init__(*evidence)
        self._prior, self._before, self._multiple = prior / prior.sum(), before, before.multiple
        self._surprise, self._effects = self._basis @ self.surprise, self.by_site.T @ self._basis.T
        self._rng = np.random.default_rng(before.age)  # the same readings, the same belief
        self._sites, self.chances = before.sites, before.chances + _NEVER * self._prior
        self._classes = np.where(prior[before.sites] > 0, before.classes, -1)
        self._resample(self._log_likelihoods(self._multiple) - before.log_likelihoods)
        new = abs(len(self.surprise) - before.rows)
        for _ in range(min(max(new, 1), _MOST_SWEEPS)):
            self._sweep()
            log_likelihoods = self._choose_multiple()
        self._leaks = self._mean_flows()
        drawn = sum_by(self._sites.ravel(), self._leaks.ravel(), len(prior))
        times = sum_by(self._sites.ravel(), (self._classes >= 0).ravel().astype(float), len(prior))
        usual = drawn.sum() / times.sum() if times.any() else before.sizes[1]
        self.flows = (drawn + 1e-9 * usual) / (times + 1e-9)
        self.sets = replace(
            before,
            sites=self._sites,
            classes=self._classes,
            chances=self.chances,
            log_likelihoods=log_likelihoods,
            rows=len(self.surprise),
            multiple=self._multiple,
            age=before.age + 1,
        )

    def hypotheses(self, count: int) -> Hypotheses:
        return Hypotheses(self._sites, self._leaks, np.full(_POPULATION, 1 / _POPULATION))

    def _given(self, multiple: int, without: int | None = None) -> tuple[Floats, Floats, Floats]:
        """By set, in whitened errors: what its leaks' mean flows leave, and their loadings.

        The third is the lower Cholesky factor of the precision of the flows' own deviations.
        """
        sizes = np.where(self._classes >= 0, self._before.sizes[self._classes], 0)
        if without is not None:
            sizes[:, without] = 0
        scale = np.sqrt(self._precisions[multiple])
        loadings = self._effects[self._sites]
        left = (self._surprise - (sizes[:, None] @ loadings)[:, 0]) * scale
        loadings *= scale
        loadings *= _WITHIN_CLASS * sizes[:, :, None]
        precision = loadings @ loadings.mT + np.eye(sizes.shape[1])
        return left, loadings, np.linalg.cholesky(precision).astype(np.float64, copy=False)

    def _log_likelihoods(self, multiple: int) -> Floats:
        left, loadings, root = self._given(multiple)
        explained = np.linalg.solve(root, loadings @ left[:, :, None])[:, :, 0]
        misfit = np.vecdot(left, left) - np.vecdot(explained, explained)
        volume = np.log(root.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return (np.log(self._precisions[multiple]).sum() - misfit) / 2 - volume

    def _mean_flows(self) -> Floats:
        left, loadings, root = self._given(self._multiple)
        deviations = np.linalg.solve(root @ root.mT, loadings @ left[:, :, None])[:, :, 0]
        flows = self._before.sizes[self._classes] * (1 + _WITHIN_CLASS * deviations).clip(0)
        return np.where(self._classes >= 0, flows, 0)

    def _choose_multiple(self) -> Floats:
        """Sets that fit badly raise the distrust, which lets the next sweep move them further."""
        near = range(max(self._multiple - 1, 0), min(self._multiple + 2, len(self._multiples)))
        log_likelihoods = np.array([*map(self._log_likelihoods, near)])
        odds = np.exp(log_likelihoods - log_likelihoods.max(axis=0))
        odds *= self._multiples_prior[near, None]
        at = median_of((odds / odds.sum(axis=0)).sum(axis=1))
        self._multiple = near[at]
        return log_likelihoods[at]

    def _resample(self, log_weights: Floats) -> None:
        """The weights are tempered until enough sets survive. The moves do the rest."""
        weights = np.exp(log_weights := log_weights - log_weights.max())
        while weights.sum() ** 2 < _LEAST_EFFECTIVE * _POPULATION * (weights @ weights):
            weights = np.exp(log_weights := 0.7 * log_weights)
        marks = (np.arange(_POPULATION) + self._rng.random()) / _POPULATION
        kept = np.searchsorted(np.cumsum(weights), marks * weights.sum()).clip(max=_POPULATION - 1)
        self._sites, self._classes = self._sites[kept], self._classes[kept]

    def _sweep(self) -> None:
        """Give every set the same few empty slots, and move each slot in turn."""
        filled = self._classes >= 0
        slots = min(int(filled.sum(axis=1).max()) + _SPARE, self._before.most)
        padding = (0, 0), (0, slots)
        order = np.argsort(~np.pad(filled, padding), axis=1, kind="stable")[:, :slots]
        order = self._rng.permuted(order, axis=1)
        self._sites = np.take_along_axis(np.pad(self._sites, padding), order, 1)
        self._classes = np.take_along_axis(
            np.pad(self._classes, padding, constant_values=-1), order, 1
        )
        likely = np.sqrt(self.chances * self._prior)
        proposal = (self._prior + likely / likely.sum()) / 2
        inclusion = np.minimum(_CANDIDATES * proposal, 1)
        self.chances = _NEVER * self._prior
        for slot in range(slots):
            self.chances += self._move(slot, inclusion)

    def _move(self, slot: int, inclusion: Floats) -> Floats:
        """Draw one slot of every set anew. Returns by site the chance that it was put there.

        Only a random sample of the sites is weighed, each over its chance of being in the sample,
        together with the slot's own. That leaves the posterior as it is.
        """
        rng, sizes, everyone = self._rng, self._before.sizes, np.arange(_POPULATION)
        own, own_class = self._sites[:, slot], self._classes[:, slot]
        sampled = rng.random(len(inclusion)) < inclusion
        columns = np.union1d(np.flatnonzero(sampled), [inclusion.argmax(), *own[own_class >= 0]])
        allowed = sampled[columns] | (columns == np.where(own_class >= 0, own, -1)[:, None])
        information, pull = self._against_the_rest(slot, columns)

        others = np.delete(self._classes, slot, axis=1)
        count = (others >= 0).sum(axis=1)
        # Leaks of one town tend to be alike, so each size makes its own class likelier.
        urn = 2 * self._before.class_prior + (others[:, :, None] == np.arange(len(sizes))).sum(1)
        drawn = np.where(own_class >= 0, own_class, _draw(urn, rng))
        log_odds = _log_gain(information, pull, sizes[drawn, None])
        log_odds += np.log(self._prior[columns] / inclusion[columns])
        log_odds[~allowed] = -np.inf
        filling = (count + 1) ** 3 / (count + 2) ** 2 / (self._sites.shape[1] - count)
        log_odds = np.column_stack([log_odds, -np.log(filling)])
        odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
        chosen = _draw(odds, rng)

        is_leak, at = chosen < len(columns), chosen.clip(max=len(columns) - 1)
        by_class = _log_gain(information[everyone, at, None], pull[everyone, at, None], sizes)
        classes = _draw(urn * np.exp(by_class - by_class.max(axis=1, keepdims=True)), rng)
        self._sites[:, slot], self._classes[:, slot] = columns[at], np.where(is_leak, classes, -1)
        shares = 1 / odds.sum(axis=1) @ odds[:, :-1] / _POPULATION
        return sum_by(columns, shares, len(inclusion))

    def _against_the_rest(self, slot: int, columns: Ints) -> tuple[Floats, Floats]:
        """Sets by sites: the information on one more leak's flow, and that times its best fit."""
        left, loadings, root = self._given(self._multiple, slot)
        giving_way = np.linalg.inv(root) @ loadings
        left -= (giving_way.mT @ (giving_way @ left[:, :, None]))[:, :, 0]
        effects = self._effects[columns] * np.sqrt(self._precisions[self._multiple])
        absorbed = giving_way.reshape(-1, effects.shape[1]) @ effects.T
        absorbed = absorbed.reshape(_POPULATION, -1, len(columns))
        information = np.vecdot(effects, effects) - np.einsum("psc,psc->pc", absorbed, absorbed)
        return information.clip(0), left @ effects.T


def _log_gain(information: Floats, pull: Floats, size: Floats) -> Floats:
    """The log of the likelihood with one more leak, whose flow is normal, over that without."""
    variance = (_WITHIN_CLASS * size) ** 2
    spread, unexplained = 1 + variance * information, pull - size * information
    return (size * (pull + unexplained) + variance * unexplained**2 / spread - np.log(spread)) / 2


def _draw(weights: Floats, rng: np.random.Generator) -> Ints:
    """One column of each row, by its weight."""
    cumulative = weights.cumsum(axis=1)
    return (cumulative < rng.random((len(weights), 1)) * cumulative[:, -1:]).sum(axis=1)
