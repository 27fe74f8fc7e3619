"""From the stated errors to variances, against closed forms and true flows."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from lgp_core import Errors, Settings
from lgp_core.measurement.outflow_errors import covariance_of
from lgp_core.testing.cases import Planted
from lgp_core.testing.strategies import towns
from lgp_core.testing.towns import Life
from tests.graphs import chain, town


def model_of(**errors):
    return chain(3, 1).start(Settings(), Errors(**errors)).locator.error_model


def test_readings_of_one_point_share_its_bias_and_its_offset():
    model = model_of(noise=1e-4, floor=4e-4, bias=2e-4, offset=1e-3)
    random, shared = model.between_readings(np.array([0, 0, 1]), np.array([3.0, -5.0, 3.0]))
    assert 1e8 * random == pytest.approx([9 + 16, 25 + 16, 9 + 16], rel=1e-3)
    expected = [[36 + 100, -60 + 100, 0], [-60 + 100, 100 + 100, 0], [0, 0, 36 + 100]]
    assert 1e8 * shared == pytest.approx(np.array(expected), rel=2e-3)


@pytest.mark.parametrize("noise", [0.01, 0.1])
def test_a_relative_error_allows_for_a_reading_that_came_out_low(noise):
    """A reading two true deviations low is at most two stated ones from the truth, within 5%."""
    low = 1 - 2 * noise
    stated = np.sqrt(model_of(noise=noise).of_readings(np.array([0]), np.array([low]))[0][0])
    assert 0.95 <= stated / noise <= 1.05
    assert norm.sf((1 - low) / stated) > 0.8 * norm.sf(2)


def test_the_swing_fades_by_its_memory_and_pulses_are_new_in_each_round():
    errors = Errors(demand=0.1, swing=0.2, memory=1000, pulse=0.01, district=[0, 0, 1])
    living = town(nx.path_graph(3), metered=False, demand=2.0, tide=0.0)
    locator = living.locator(Settings(meters=1), errors)
    stated = locator.error_model.of_outflows(locator.metered(Life(living).telemetry()))
    loadings = stated.loadings(np.eye(3)[[1, 1, 2]])
    _, demand, pulses = covariance_of(loadings, [0, 500, 0], stated.causes, 1000)
    later = 0.2**2 + 0.4**2 * np.exp(-0.5)
    assert demand == pytest.approx(np.array([[0.2, later, 0], [later, 0.2, 0], [0, 0, 0.2]]))
    # The variance of a product of two independent factors has the product of their variances.
    assert pulses == pytest.approx((2 * 0.01 + (2 * 0.1 * 0.2) ** 2) * np.eye(3))


def two_moments(living, seconds, seed=0):
    """The stated bound on any flow's movement, and the largest true one."""
    locator, life = living.locator(Settings(meters=1)), Life(living, seed)
    earlier, flows = locator.metered(life.telemetry()), life.case.flows
    life.advance(seconds)
    bound = locator.error_model.of_movement(earlier, locator.metered(life.telemetry()))
    return bound, np.abs(life.case.flows - flows).max()


@given(towns("any", 0, 3), st.sampled_from([0, 600, 4000, 40_000]))
def test_no_flow_moves_further_than_the_bound(living, seconds):
    bound, moved = two_moments(living, seconds)
    assert moved <= bound + 1e-9 * (living.demand.sum() + sum(leak.flow for leak in living.leaks))


def test_the_bound_is_reached_by_the_main_to_a_single_customer():
    bound, moved = two_moments(town(nx.path_graph(2), Planted(1, 1.0)), 4000)
    assert bound == pytest.approx(moved)


def test_a_link_that_shuts_voids_the_bound():
    living = town(nx.cycle_graph(4), switched=frozenset({(1, 2)}), tide=0.0)
    assert two_moments(living, 3600) == (np.inf, pytest.approx(0.5))


def test_unmetered_customers_widen_the_bound_to_cover_what_no_supply_meter_sees():
    """One customer's pulses may cancel another's at the supply, but not in its own pipe."""
    living = town(nx.star_graph(8), errors=Errors(pulse=0.05), metered=False, tide=0.0)
    living = replace(living, sources=(1,), unmetered=frozenset(range(9)) - {1})
    bounds, moved = np.transpose([two_moments(living, 1200, seed) for seed in range(30)])
    assert (moved <= bounds).all()
