import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from lgp_core import Errors, Settings
from lgp_core.policies.steering.information import Forecast
from lgp_core.testing.cases import Planted, finish
from tests.graphs import grid

PLACES = range(3, 64, 6)


def searches(strategy, spread):
    """One for each place, with conductances that are out by a factor of about exp(spread)."""
    for place in PLACES:
        conductances = np.exp(np.random.default_rng(place).normal(0, spread, 112))
        case = grid(8, Planted(place, 5.0), conductances=conductances)
        search = case.start(Settings(strategy), Errors(floor=0.01))
        assert case.is_named_by(finish(search, case.read))
        yield search


def mean_cost(strategy, spread):
    return np.mean([search.cost for search in searches(strategy, spread)])


def test_a_good_model_halves_the_cost_and_a_useless_one_adds_about_half():
    halving = mean_cost("balance", 0)
    assert mean_cost("guided", 0.05) < 0.5 * halving
    assert mean_cost("guided", 2.0) < 1.6 * halving


def test_it_learns_how_far_to_trust_the_model():
    good, bad = (
        np.median([search.policy.guide.belief.distrust for search in searches("guided", spread)])
        for spread in (0.05, 2.0)
    )
    assert good <= 1
    assert bad >= 4


@pytest.mark.parametrize("means", [[0, 0.3], [0, 2], [0, 1, 5], [0, 20, 40, 60]])
def test_expected_information_is_close_to_the_integral(means):
    def entropy_density(flow):
        density = norm.pdf(flow, means).mean()
        return -density * np.log(density + 1e-300)

    exact = quad(entropy_density, -10, 70, points=means)[0] - norm.entropy()
    shares, one = np.full(len(means), 1 / len(means)), np.ones(1)
    estimate = Forecast(np.array([means], dtype="f4"), shares, one).best(0 * one, one)[1]
    assert estimate == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize("leaks", ["node", "any"])
def test_a_forecast_by_superposition_is_the_one_that_is_solved_afresh(leaks):
    case = grid(8, Planted(27, 5.0), conductances=np.linspace(0.8, 1.2, 112))
    search = case.start(Settings("guided", leaks=leaks), Errors(floor=0.01, customers=0.02))
    for _ in range(3):
        query = search.ask()
        guide = search.policy.guide
        chosen = np.arange(0, len(guide.sites.prior), 7)[:, None]
        flows = np.linspace(4, 6, len(chosen))[:, None]
        solved = guide._by_solving(chosen, flows)
        assert guide._by_superposition(chosen, flows) == pytest.approx(solved, abs=1e-4)
        search.tell(query, case.read(query.link, query.position))


@pytest.mark.parametrize("beside", [(), (3, 2500)])
def test_points_are_ranked_alike_in_blocks_and_all_at_once(beside, monkeypatch):
    rng = np.random.default_rng(0)
    flows, shares = rng.normal(size=(3000, 12)).astype("f4"), rng.dirichlet(np.ones(12))
    forecast = Forecast(flows, shares, rng.uniform(0.1, 80, 3000))
    in_blocks = forecast._roughly(beside)
    monkeypatch.setattr("lgp_core.policies.steering.information._BLOCK", 3000)
    assert in_blocks == pytest.approx(forecast._roughly(beside), abs=1e-6)
    assert np.count_nonzero(in_blocks[-500:] > 0.01) > 10
