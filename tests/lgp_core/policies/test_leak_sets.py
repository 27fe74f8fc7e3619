"""The posterior over sets of leaks, against the sum over every set."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from lgp_core import Settings
from lgp_core.policies.steering.leak_sets import SetBelief, sets_before_reading

SITES, ROWS = 5, 4
PRIOR = np.array([0.1, 0.3, 0.2, 0.15, 0.25])
BY_SITE = np.random.default_rng(2).random((ROWS, SITES))
SURPRISE = BY_SITE @ [0, 2.0, 0, 0, 1.2]
METERS, MODEL = 0.02 * np.eye(ROWS), 0.03 * np.ones((ROWS, ROWS))


def by_brute_force(sets):
    expected, total = np.zeros(SITES), 0.0
    choices = list(product(range(SITES), range(len(sets.sizes))))
    for leaks in (each for count in range(3) for each in product(choices, repeat=count)):
        odds, seen = 1 / (len(leaks) + 1) ** 2, []
        for site, size in leaks:
            odds *= PRIOR[site] * (2 * sets.class_prior[size] + seen.count(size)) / (2 + len(seen))
            seen.append(size)
        sites = [site for site, _ in leaks]
        effects = BY_SITE[:, sites] * sets.sizes[seen]
        covariance = METERS + MODEL + 0.3**2 * effects @ effects.T
        odds *= multivariate_normal.pdf(SURPRISE, effects.sum(axis=1), covariance)
        np.add.at(expected, sites, odds)
        total += odds
    return expected / total


@pytest.mark.parametrize("candidates", [250, 3])
def test_the_chances_are_those_of_the_sum_over_every_set(candidates, monkeypatch):
    monkeypatch.setattr("lgp_core.policies.steering.leak_sets._CANDIDATES", candidates)
    start = sets_before_reading(Settings(max_leaks=2, smallest_leak=1.0), PRIOR, 3.2, 0.1)
    evidence = SURPRISE, BY_SITE, METERS, MODEL, ((1, 1.0),)
    sets, chances = replace(start, multiple=0), []
    for _ in range(150):
        sets = SetBelief(*evidence, prior=PRIOR, before=sets).sets
        chances.append(sets.chances)
    assert np.mean(chances[10:], axis=0) == pytest.approx(by_brute_force(start), abs=0.04)
