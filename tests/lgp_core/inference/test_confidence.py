"""Each formula behind the stated confidence, against a table, an integral or a simulation."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.stats import binom, gamma, multivariate_normal, norm

from lgp_core import Errors, Locator, Settings, Survey
from lgp_core.inference import confidence
from lgp_core.inference.fit import Fit
from lgp_core.testing.cases import Planted
from tests.graphs import chain, grid

LEVELS = pytest.mark.parametrize("alpha", [0.5, 0.05, 1e-4])


def bet(mean, error, truth, width):
    """The likelihood of a mean under a normal prior about the truth, over that under the truth."""

    def density(value):
        return math.exp(-(((mean - value) / error) ** 2 + ((value - truth) / width) ** 2) / 2)

    mixture = quad(density, mean - 12 * error, mean + 12 * error, epsabs=0)[0]
    return mixture / (width * math.sqrt(2 * math.pi)) / density(truth)


def running_means(paths, steps):
    """Of standard normal errors, with the standard deviation of each."""
    counts = np.arange(1, steps + 1)
    errors = np.random.default_rng(1).normal(size=(paths, steps))
    return errors.cumsum(axis=1) / counts, counts**-0.5


@pytest.mark.parametrize(
    ("alpha", "z"), [(0.5, 0), (0.05, 1.6449), (0.005, 2.5758), (1e-9, 5.9978)]
)
def test_quantiles_are_those_of_the_normal_table(alpha, z):
    assert confidence.quantile(alpha) == pytest.approx(z, abs=1e-4)


@pytest.mark.parametrize("tests", [1, 2, 1000])
def test_the_shares_of_any_number_of_tests_stay_under_one(tests):
    total = math.fsum(map(confidence.share_of, range(1, tests + 1)))
    assert total == pytest.approx(1 - 1 / (tests + 1))


@pytest.mark.parametrize(("false_alarm", "miss"), [(0.05, 0.05), (0.01, 0.2)])
def test_a_detectable_leak_is_missed_as_often_as_stated(false_alarm, miss):
    leak, alarm = confidence.detectable(3.0, false_alarm, miss), norm.isf(false_alarm, scale=3)
    assert norm.cdf(alarm, loc=leak, scale=3) == pytest.approx(miss)


@LEVELS
@pytest.mark.parametrize("flow", [-4.0, 0.0, 2.5])
def test_the_most_lost_is_where_no_leak_is_one_over_alpha_times_as_likely(flow, alpha):
    most = confidence.most_lost(flow, 0.7, alpha)
    assert most > max(flow, 0)
    assert norm.logpdf(flow, most, 0.7) - norm.logpdf(flow, 0, 0.7) == pytest.approx(np.log(alpha))


def test_the_most_lost_holds_however_often_it_is_looked_at():
    means, errors = running_means(2000, 600)
    ruled_out = (confidence.most_lost(0.2 + means, errors, 0.2) <= 0.2).any(axis=1)
    assert 0.15 < ruled_out.mean() <= 0.2  # Wald's bound is tight but for the overshoot


@LEVELS
@pytest.mark.parametrize("error", [1.0, 0.3, 0.001])
def test_the_flow_interval_ends_where_its_bet_has_won_one_over_alpha(error, alpha):
    low, high = confidence.flow_interval(50.0, error, 1.0, alpha)
    assert low < 50 < high
    for end in (low, high):
        assert bet(50.0, error, end, confidence.FLOW_WIDTH) == pytest.approx(1 / alpha)


def test_the_flow_interval_holds_at_every_look_and_a_fixed_one_does_not():
    means, errors = running_means(2000, 600)
    radii = [confidence.flow_interval(50.0, error, 1.0, 0.2)[1] - 50 for error in errors]
    assert 0.08 < (abs(means) > radii).any(axis=1).mean() <= 0.2
    assert (abs(means) > norm.isf(0.1) * errors).any(axis=1).mean() > 0.8


def test_no_flow_is_below_zero():
    assert confidence.flow_interval(-9.0, 1.0, 1.0, 0.05) == (0, 0)


@LEVELS
@pytest.mark.parametrize("points", [0, 1, 2, 3])
def test_the_thresholds_of_a_lone_balance_spend_alpha_over_all_numbers_of_repeats(points, alpha):
    every = np.array([*product(range(1, 16), repeat=points)], dtype=float)
    spent = norm.sf([confidence.lone_threshold(repeats, alpha) for repeats in every]).sum()
    assert spent == pytest.approx(alpha * (15 / 16) ** points)


def test_a_lone_balance_holds_at_every_look_whichever_point_is_repeated():
    means, errors = (each[..., :40] for each in running_means(4000, 40))
    scores = (means[::2, :, None] + means[1::2, None, :]) / np.hypot.outer(errors, errors)
    repeats = np.stack(np.meshgrid(errors**-2, errors**-2), axis=-1)
    thresholds = np.apply_along_axis(confidence.lone_threshold, -1, repeats, 0.2)
    assert 0.05 < (scores > thresholds).any(axis=(1, 2)).mean() <= 0.2
    assert (scores > norm.isf(0.2)).any(axis=(1, 2)).mean() > 0.6


@pytest.mark.parametrize("alpha", [0.1, 1e-3, 1e-8])
def test_the_pulse_margin_covers_the_tail_of_a_gamma_demand(alpha):
    pulse, uses = 0.3, np.geomspace(1e-3, 1e4, 50)
    normal = norm.isf(alpha, uses * pulse, np.sqrt(uses) * pulse)
    beyond = (gamma.isf(alpha, uses, scale=pulse) - normal).max()
    assert 0.02 < beyond / confidence.pulse_margin(pulse, alpha) <= 1


def first_fit(case, errors, survey, outflows):
    search = Locator(case.graph, Settings(confidence=0.8), errors, survey).start(outflows)
    for link in np.flatnonzero(survey.sensors):
        search.record(case.graph.links[link], 0.5, case.flows[link])
    return search.locator.standard, Fit(search.evidence.balances())


@pytest.mark.parametrize("zones", [2, 10])
def test_the_first_test_shares_alpha_between_the_whole_network_and_each_zone(zones):
    """Exact sensors part a chain into zones with one independent error each."""
    case, errors = chain(zones, 0, flow=0.0), Errors(outflow_floor=1.0)
    survey = Survey(sensors=np.ones(zones - 1, dtype=bool))

    def alarms(losses):
        outflows = np.array(list(case.outflows().values())) - losses
        standard, fit = first_fit(case, errors, survey, outflows)
        return standard.shows_loss(fit, standard.alpha)

    in_one = (np.arange(zones) == 0) - (np.arange(zones) == 1) * 1.0
    for losses in (norm.isf(0.1 / zones) * in_one, np.full(zones, norm.isf(0.1) / zones**0.5)):
        assert [alarms(share * losses) for share in (0.999, 1.001)] == [False, True]


@pytest.mark.parametrize("leaks", ["node", "pipe"])
@pytest.mark.parametrize("flow", [0.45, 0.6])
def test_the_shortfall_pays_for_picking_the_leader_from_the_data(leaks, flow):
    """Against each place, only what was staked on the leader beforehand counts."""
    case = grid(3, Planted(4, flow) if leaks == "node" else Planted((4, 5), flow, 0.5))
    search = case.start(Settings(leaks=leaks), Errors(floor=0.1, supply=0.01, customers=0.02))
    standard, layout = search.locator.standard, search.locator.layout
    leaking = 4 if leaks == "node" else 9 + case.graph.link_index[4, 5]
    for point in np.union1d(layout.around([leaking]), layout.around([5])):
        search.record(*layout.where(point), case.read(*layout.where(point)))
    balances = search.evidence.balances()
    fit, zone_of = Fit(balances), balances.zoning.zone_of
    leader, unit = zone_of[leaking], np.eye(len(balances.zoning))
    assert fit.leader == leader

    def log_ratio(flow, zone, width):
        spread = (width * balances.whole[1]) ** 2 * np.outer(unit[leader], unit[leader])
        mixture = multivariate_normal(flow * unit[leader], balances.covariance + spread)
        truth = multivariate_normal(flow * unit[zone], balances.covariance)
        return mixture.logpdf(balances.imbalance) - truth.logpdf(balances.imbalance)

    def least(zone, width):
        return minimize_scalar(log_ratio, bounds=(0, 2), args=(zone, width), method="bounded").fun

    assert confidence.NEAR_STAKE + confidence.FAR_STAKE <= 1
    needed, stakes = standard.shortfall(fit, 1e-30), standard.stakes.toarray()
    for zone in np.setdiff1d(np.flatnonzero(fit.eligible), leader):
        on_leader = stakes[(zone_of == zone) & (layout.prior > 0), leaking].min()
        near = confidence.NEAR_STAKE * on_leader * np.exp(least(zone, confidence.NEAR_WIDTH))
        far = confidence.FAR_STAKE * layout.prior[leaking]
        won = near + far * np.exp(least(zone, confidence.FAR_WIDTH))
        assert needed[zone] == pytest.approx(np.log(1e30 / won), abs=1e-3)
    assert needed[leader] > 0


def test_a_stake_goes_mostly_to_the_neighbour_behind_the_noisiest_link():
    standard = chain(3, 1).start(Settings(), Errors(floor=[1.0, 3.0])).locator.standard
    assert standard.stakes.toarray()[1] == pytest.approx([0.1, 0, 0.9], abs=1e-3)


@pytest.mark.parametrize(("resolution", "share"), [(1, 0.9), (4, 0.6), (10, 0), (12, 0)])
def test_ruling_out_places_shows_a_leak_by_markov_s_inequality(resolution, share):
    """If this share of ten martingales reaches 1/α', their average reaches share/α' = 1/α."""
    standard = chain(10, 1).start(Settings(resolution=resolution)).locator.standard
    assert standard.without_first_test(0.05) == pytest.approx(0.05 * share)


def test_the_true_place_is_seldom_ever_ruled_out():
    """Two neighbours, and one noisy link that is looked at after every repeat."""
    case, rng, trials = chain(2, 1, flow=0.5), np.random.default_rng(4), 150
    locator = case.start(Settings(), Errors(floor=1.0, supply=0.002)).locator
    ruled_out = 0
    for _ in range(trials):
        search = locator.start(case.outflows())
        for error in rng.normal(size=12):
            search.record((0, 1), 0.5, case.flows[0] + error)
            if locator.standard.shortfall(Fit(search.evidence.balances()), 0.3)[1] <= 0:
                ruled_out += 1
                break
    assert 0 < ruled_out <= binom.isf(0.01, trials, 0.3)
