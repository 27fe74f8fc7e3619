"""The tests against a further leak, by the balances and by the model."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

from lgp_core.inference.by_model import Residuals, further_leak
from lgp_core.inference.clearing import Clearing, FurtherLeak, clearing_level
from lgp_core.inference.fit import Fit

# Four zones, each with an error of its own, and a large one that all share.
SHARED = np.eye(4) + 9 * np.outer([1, 2, 1, 3], [1, 2, 1, 3])


def fit_of(covariance, imbalances, given=()):
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    zoning = SimpleNamespace(can_leak=np.ones(len(covariance), dtype=bool))
    whitened, unseen = (whitener, whitener @ imbalances), whitener[:, :0]
    return Fit(SimpleNamespace(zoning=zoning, whitened=whitened, unseen=unseen), given)


def test_a_leak_elsewhere_lowers_a_plain_fit_but_never_the_bound():
    fit = fit_of(SHARED, np.array([2.0, 0, 0, 50]))
    assert fit.flow[0] < 0
    assert Clearing(fit, 0.05, 0).flow[0] >= 2 - 1e-9


@pytest.mark.parametrize("given", [[], [3]])
def test_the_estimate_is_the_best_sum_of_balances_with_no_negative_weight(given):
    ties = np.array([[2, -1, 0, 0], [-1, 3, -2, 0], [0, -2, 3, -1], [0, 0, -1, 1]])
    covariance = SHARED / 40 + 5 * ties
    bounds = [(1, 1), (0, None), (0, None), (0, 0 if given else None)]
    best = minimize(lambda weights: weights @ covariance @ weights, np.ones(4), bounds=bounds)
    clearing = Clearing(fit_of(covariance, np.arange(4.0), given), 0.05, len(given))
    assert clearing.error[0] == pytest.approx(math.sqrt(best.fun), rel=1e-4)
    assert clearing.flow[0] == pytest.approx(best.x @ np.arange(4), abs=1e-3)


@pytest.mark.parametrize("named", [0, 1, 4, 30])
@pytest.mark.parametrize("alpha", [0.4, 0.04])
def test_all_ways_of_overlooking_leaks_add_up_to_no_more_than_alpha(alpha, named):
    level = clearing_level(alpha, named)
    spent = sum(math.comb(named + lost, lost) * level**lost for lost in range(1, 200))
    assert 0.8 * alpha < spent <= alpha * (1 + 1e-9)


def test_a_zone_is_cleared_just_where_no_evidence_is_lacking():
    observed = np.random.default_rng(0).normal(size=200)
    test = FurtherLeak(np.eye(200), observed, np.ones(200, dtype=bool), 0.05, 2)
    assert 0 < (test.bounds <= 3).sum() < 200
    assert np.array_equal(test.bounds <= 3, test.shortfall(3) == 0)


def residuals(rng, leaks, worse=1.0):
    """Forty flows with a meter's error of 0.1 and a model's of 0.3, and thirty sites."""
    fixed = np.random.default_rng(0)
    by_site, causes = fixed.random((40, 30)) ** 3, 0.3 * fixed.normal(size=(40, 60)) / 60**0.5
    surprise = 0.1 * rng.normal(size=40) + worse * causes @ rng.normal(size=60)
    surprise += by_site[:, list(leaks)] @ list(leaks.values())
    return Residuals(surprise, by_site, np.arange(30), 0.01 * np.eye(40), causes @ causes.T)


def cleared(leaks, worse=1.0, flow=0.7):
    rng = np.random.default_rng(1)
    tests = [further_leak(residuals(rng, leaks, worse), [np.array([0])], 0.2) for _ in range(150)]
    return np.mean([test is not None and test.bounds.max() <= flow for test in tests])


def test_the_model_clears_a_sound_network_whatever_the_named_leak_loses():
    assert cleared({0: 1.0}) == cleared({0: 400.0}) > 0.5


@pytest.mark.parametrize("worse", [1, 2, 5])
def test_the_model_seldom_clears_a_leak_of_the_smallest_size_even_if_it_is_worse_than_stated(worse):
    assert cleared({0: 3.0, 7: 0.7}, worse) <= 0.05


def test_a_model_that_the_readings_contradict_clears_nothing():
    assert cleared({0: 3.0}, worse=6, flow=1e9) == 0
