"""Covariances and fits, against simulation and dense least squares."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal, norm

from lgp_core import Errors, Settings
from lgp_core.inference.confidence import least_log_ratio
from lgp_core.inference.fit import Fit
from lgp_core.testing.cases import Planted
from tests.graphs import grid, noisy

CASE = grid(3, Planted(4, 0.4))
ERRORS = Errors(noise=0.01, floor=0.1, bias=0.02, supply=0.01, customers=0.02, common=0.015)
READ = [(0, 1), (0, 1), (0, 1), (0, 3), (1, 2), (4, 5), (7, 8), (7, 8), (3, 4)]


def balances_after(outflows, meter, locator):
    search = locator.start(outflows)
    for link in READ:
        search.record(link, 0.5, meter(link, 0.5))
    return search.evidence.balances()


@pytest.fixture(scope="module")
def locator():
    return CASE.start(Settings(), ERRORS).locator


@pytest.fixture(scope="module")
def balances(locator):
    return balances_after(*noisy(CASE, ERRORS, np.random.default_rng(3)), locator)


def test_the_covariance_is_that_of_simulated_imbalances(locator):
    rng = np.random.default_rng(1)
    drawn = [balances_after(*noisy(CASE, ERRORS, rng), locator).imbalance for _ in range(4000)]
    stated = balances_after(CASE.outflows(), CASE.read, locator)
    assert [zone.tolist() for zone in stated.zones] == [[0], [1, 3, 4, 6, 7], [2, 5, 8]]
    assert np.mean(drawn, axis=0) == pytest.approx([0, 0.4, 0], abs=0.015)
    assert np.cov(np.transpose(drawn)) == pytest.approx(stated.covariance, rel=0.1, abs=0.002)


@pytest.mark.parametrize("given", [[], [0]])
def test_the_fit_is_generalised_least_squares(balances, given):
    precision, fit = np.linalg.inv(balances.covariance), Fit(balances, given)
    for zone in {0, 1, 2} - set(given):
        design = np.eye(3)[:, [zone, *given]]
        covariance = np.linalg.inv(design.T @ precision @ design)
        flows = covariance @ design.T @ precision @ balances.imbalance
        left = balances.imbalance - design @ flows
        expected = flows[0], covariance[0, 0] ** 0.5, left @ precision @ left
        assert (fit.flow[zone], fit.error[zone], fit.misfit[zone]) == pytest.approx(expected)


@pytest.mark.parametrize("width", [1.0, 3.0])
def test_the_evidence_against_a_zone_is_its_least_likelihood_ratio(balances, width):
    fit, errors = Fit(balances), multivariate_normal(cov=balances.covariance)

    def likelihood(zone, flow):
        return errors.pdf(balances.imbalance - flow * np.eye(3)[zone])

    def log_ratio(zone, flow):
        bet = norm(flow, width * balances.whole[1])
        mixture = quad(lambda q: likelihood(fit.leader, q) * bet.pdf(q), -2, 3, points=[0.4])[0]
        return np.log(mixture / likelihood(zone, flow))

    for zone in {0, 1, 2} - {fit.leader}:
        least = min(log_ratio(zone, flow) for flow in np.linspace(0, 0.8, 17))
        assert least - 0.05 <= least_log_ratio(fit, width)[zone] <= least + 1e-6


def test_no_place_stakes_more_than_it_has():
    for leaks in ("node", "pipe", "any"):
        locator = CASE.start(Settings(leaks=leaks), ERRORS).locator
        stakes, can_leak = locator.standard.stakes.toarray(), locator.layout.prior > 0
        assert stakes[can_leak].sum(axis=1) == pytest.approx(1)
        assert stakes.min() == stakes[:, ~can_leak].sum() == stakes.diagonal().sum() == 0
