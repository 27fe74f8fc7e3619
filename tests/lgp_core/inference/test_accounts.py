"""The weights of a meter's faults and cut-off, against enumeration, quadrature and simulation."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, norm

from lgp_core import Errors, Settings, Survey
from lgp_core.inference.accounts import weigh
from lgp_core.inference.censoring import fit_of
from lgp_core.inference.fit import Fit
from lgp_core.testing.cases import Planted
from tests.graphs import chain, linear_case


def evidence_of(case, errors, flows):
    search = case.start(Settings(), errors, Survey(usual_flow=1))
    for link, flow in zip(case.graph.links, flows, strict=False):
        search.record(link, 0.5, flow)
    return search.evidence


def with_any_leak(balances, imbalance, zone):
    """The likelihood of some imbalances, integrated over the leak's flow on a grid."""
    flows = np.linspace(0, 12, 6001)
    errors = imbalance - flows[:, None] * balances.zoning.only(zone)
    return logsumexp(multivariate_normal(cov=balances.covariance).logpdf(errors))


def test_every_choice_of_signs_has_the_weight_that_enumeration_gives():
    case = linear_case(nx.cycle_graph(4), Planted(2, 1.0), demand=0.2)
    errors = Errors(floor=0.4, outflow_floor=0.2, directionless=True)
    evidence = evidence_of(case, errors, np.abs(case.flows))
    balances, odds = evidence.balances(), {0: -0.5, 1: -1.0, 2: 0.0, 3: -2.0}
    accounts = weigh(evidence, odds)
    expected = {
        turns: [
            with_any_leak(balances, imbalance, zone) + np.dot(turns, list(odds.values()))
            for zone in range(4)
        ]
        for turns in product([False, True], repeat=4)
        for imbalance in [
            balances.incidence @ np.where(turns, -balances.flow, balances.flow) - balances.outflow
        ]
    }
    shift = accounts.log_weight[0, 2] - expected[False, False, False, False][2]
    found = dict(zip(map(tuple, accounts.turned.tolist()), accounts.log_weight, strict=True))
    heaviest = np.max(list(expected.values()))
    assert len(found) == len(accounts.turned) >= 12
    for turns, by_zone in expected.items():
        if max(by_zone) > heaviest - 12:
            assert found[turns] - shift == pytest.approx(by_zone, abs=0.02)


def test_a_run_of_pipes_that_carries_half_the_leak_could_have_it_anywhere():
    """Fed alike from both ends, every node of the ring fits, with all signs before it turned."""
    case = linear_case(nx.cycle_graph(10), Planted(5, 2.0), demand=0.0)
    errors = Errors(floor=0.02, outflow_floor=0.01, directionless=True)
    accounts = weigh(evidence_of(case, errors, case.flows), dict.fromkeys(range(10), 0.0))
    assert accounts.weight.max(axis=0)[1:] == pytest.approx(1, abs=0.2)


def test_a_wrong_place_weighs_its_rate_times_the_chance_of_its_coincidence():
    """The leak seems to be at 1. It is at 0 only if the error, of 0.5 to 1.5, is just the loss."""
    errors = Errors(floor=0.02, outflow_floor=0.02, wrong_places=0.05, gross_size=0, gross_floor=1)
    case = chain(2, 1)
    evidence = evidence_of(case, errors, case.flows)
    balances, accounts = evidence.balances(), weigh(evidence, {})
    sizes = np.linspace(0.85, 1.15, 121)
    at_0 = [with_any_leak(balances, balances.imbalance - [-size, size], 0) for size in sizes]
    wrong = 0.05 * 0.5 * np.trapezoid(np.exp(at_0), sizes)
    sound = 0.95 * np.exp(with_any_leak(balances, balances.imbalance, 1))
    assert accounts.wrong.tolist() == [[False], [True]]
    assert accounts.weight[1, 0] / accounts.weight[0, 1] == pytest.approx(wrong / sound, rel=0.02)


@pytest.mark.parametrize("flow", [0.1, 4.0])
def test_the_stated_density_covers_the_errors_that_are_drawn(flow):
    errors = Errors(wrong_places=0.1, gross_size=0.5, gross_floor=0.4)
    faults = chain(2, 1).start(Settings(), errors).locator.error_model.faults
    rng, point, size = np.random.default_rng(0), np.array([0]), max(0.5 * flow, 0.4)
    one, other = size * rng.uniform(0.5, 1.5, (2, 200_000)) * rng.choice([-1, 1], (2, 200_000))
    for error in size * np.array([-1.3, -0.7, 0.6, 1.0, 1.4]):
        stated = faults.density(point, flow + error, np.array([error]), np.array([1e-3]))
        assert stated == pytest.approx(np.mean(abs(one - error) < 0.01) / 0.02, rel=0.1)
    for loss in size * np.array([0.3, 1.8, 2.0, 2.6]):
        drawn = np.mean(abs(one - other - loss) < 0.02) / 0.04
        assert (
            faults.density_in_balance(np.array([0, 0]), np.full(2, flow), loss, 0.02) > 0.9 * drawn
        )


@pytest.mark.parametrize("loss", [0.5, 1.3, 1.6, 2.0])
def test_a_cut_off_bounds_the_likelihood_of_a_leak_beyond_it(loss):
    """The link shows zero, so it carries at most 1. A leak behind it draws all the loss."""
    errors = Errors(floor=0.05, outflow_floor=[0.1, 0.001], cutoff=1)
    evidence = evidence_of(chain(2, 1, loss, demand=0.0), errors, [0.0])
    fit, normal = fit_of(evidence), Fit(evidence.balances())
    error = np.hypot(0.05, 0.1)

    def likelihood(density):
        return quad(lambda flow: density(flow) * norm.pdf(loss, flow, error), -4, 4, points=[-1, 1])

    even = likelihood(lambda flow: 0.5 * (abs(flow) <= 1))[0]
    as_normal = likelihood(lambda flow: norm.pdf(flow, 0, 3**-0.5))[0]
    added = fit.misfit - normal.misfit
    assert added[0] == 0
    if loss < 1:
        assert added[1] == 0
    else:
        assert -2 * np.log(even / as_normal) >= added[1] >= -2 * np.log(even / as_normal) / 2 - 5


def test_a_chance_above_one_is_refused():
    with pytest.raises(ValueError, match="wrong_places is a chance"):
        chain(2, 1).start(Settings(), Errors(wrong_places=5))
