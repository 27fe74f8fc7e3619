"""Customers along the pipes: the balances against every split, and the searches among them."""

import math
from dataclasses import replace
from itertools import product
from statistics import fmean

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import hyp1f1

from lgp_core import Errors, Locator, Settings, Survey
from lgp_core.inference.rounds import RoundBalances, errors_of
from lgp_core.measurement.connections import SPLIT_VARIANCE
from lgp_core.testing.cases import Planted, ResistorModel
from lgp_core.testing.strategies import towns
from lgp_core.testing.towns import Life
from tests.graphs import town
from tests.policies import rounds_of

ERRORS = Errors(floor=0.02, customers=0.1, along_pipes=0.8)
# A source, a triangle and a dead end. Each pipe has three metering points.
LOOP = town(nx.Graph([(0, 1), (1, 2), (1, 3), (2, 3), (3, 4)]), errors=ERRORS, tide=0.0)
EXACT = replace(LOOP, errors=Errors(along_pipes=0.8))
POINTS = [3, 5, 6, 10, 12]


def steady(life, locator, points):
    search = locator.start(life.telemetry())
    for point in points:
        search.record(*locator.layout.where(point), life.read(*locator.layout.where(point)))
    return search.evidence.balances()


def every_extreme_split(living):
    """Each junction has all of its customers on one of its halves."""
    ends = np.array([living.graph.start, living.graph.end])
    for chosen in product(*(np.flatnonzero(ends == node) for node in np.unique(ends))):
        life = Life(living)
        life.split = np.isin(np.arange(ends.size), chosen).reshape(ends.shape) * 1.0
        yield life


@pytest.mark.parametrize("halves", [2, 3, 4, 9])
def test_the_stated_variance_covers_both_tails_of_a_flat_dirichlet_split(halves):
    """A zone's share is a beta variable, whose moment generating function is Kummer's."""
    rates = np.linspace(-60, 60, 241)
    for inside in range(1, halves):
        centred = np.log(hyp1f1(inside, halves, rates)) - rates * inside / halves
        variance = SPLIT_VARIANCE * inside * (1 - inside / halves)
        assert (centred <= variance * rates**2 / 2 + 1e-12).all()
    assert math.isclose(SPLIT_VARIANCE / 2, 1 / 12)  # two halves: a uniform variable's


def test_a_zone_that_is_bounded_at_the_middles_balances_exactly():
    locator = EXACT.locator(Settings(leaks="pipe"))
    balances = steady(Life(EXACT), locator, [1, 4, 7, 13])
    assert len(balances.zoning) == 4
    assert np.abs([*balances.imbalance, *balances.covariance.ravel()]).max() < 1e-12


@pytest.mark.parametrize("clock", [False, True])
def test_the_extremes_are_those_of_every_split(clock):
    """With no leak, no split leaves a loss at the least, or a gain at the most."""
    locator, least, most = (
        EXACT.locator(Settings(leaks="pipe", meters=9 if clock else None)),
        [],
        [],
    )
    for life in every_extreme_split(EXACT):
        if clock:
            rows = RoundBalances.of(locator.standard, rounds_of(life, locator, [POINTS])).rows
            least.append([row.at_extreme(most=True).imbalance for row in rows])
            most.append([row.at_extreme(most=False).imbalance for row in rows])
        else:
            balances = steady(life, locator, POINTS)
            unions = np.array([*product([False, True], repeat=len(balances.zoning))])[1:]
            least.append([balances.at_least(zones)[0] for zones in unions])
            most.append([balances.at_most(zones)[0] for zones in unions])
    assert min(-np.min(least), np.max(most)) > 1
    assert np.max(least, axis=0) == pytest.approx(0, abs=1e-9)
    assert np.min(most, axis=0) == pytest.approx(0, abs=1e-9)


def test_the_covariance_is_that_of_simulated_imbalances_with_or_without_a_clock():
    street = town(nx.path_graph(4), errors=ERRORS, tide=0.0)
    still, living = (street.locator(Settings(leaks="pipe", meters=m)) for m in (None, 9))
    points, exact = [2, 3, 5, 7], Life(replace(street, errors=Errors(along_pipes=0.8)))
    drawn = np.array([steady(Life(street, seed), still, points).imbalance for seed in range(700)])
    stated = steady(exact, still, points).covariance
    assert drawn.mean(axis=0) == pytest.approx(0, abs=0.03)
    assert np.cov(drawn.T) == pytest.approx(stated, abs=0.008)
    assert stated.max() > 0.1
    rows = RoundBalances.of(living.standard, rounds_of(exact, living, [points])).rows[2:]
    assert np.add(*errors_of(living.error_model, rows)) == pytest.approx(stated, abs=1e-9)


def run(living, life, **settings):
    locator = living.locator(Settings(**settings))
    if settings.get("meters"):
        return life.finish(life.start(locator))
    life.sensor_position = 0.5 if settings.get("leaks") == "node" else 0.0
    search = locator.start(life.telemetry(), ResistorModel(living.carrying(living.expected(0), ())))
    while query := search.ask():
        search.tell(query, life.read(query.link, query.position))
    return search.verdict


@pytest.mark.parametrize("strategy", ["balance", "guided"])
@pytest.mark.parametrize(("meters", "max_leaks"), [(None, 1), (None, 2), (2, 1), (2, 2)])
def test_a_street_of_houses_is_never_named_for_the_small_leak_next_to_it(
    strategy, meters, max_leaks
):
    """Both junctions of the middle pipe have every customer on it, and draw five times the leak."""
    street = town(nx.path_graph(4), Planted((2, 3), 0.2, 0.3), errors=Errors(along_pipes=1.0))
    life = Life(street)
    life.split = np.array([[1.0, 1, 0], [0, 1, 1]])
    options = {"meters": meters, "max_leaks": max_leaks, "confidence": 0.5, "budget": 30}
    verdict = run(street, life, strategy=strategy, leaks="pipe", **options)
    # With a clock and a further leak to exclude, guided may go on until its budget is spent.
    may_go_on = strategy == "guided" and meters and max_leaks > 1
    assert verdict.status == "inconclusive"
    assert verdict.obstacle == "customers along pipes" or may_go_on
    assert not any(leak.certificate and leak.links == ((1, 2),) for leak in verdict.leaks)


@pytest.mark.parametrize("strategy", ["balance", "guided"])
@pytest.mark.parametrize("meters", [None, 2])
def test_half_a_pipe_proves_a_leak_that_the_whole_pipe_s_customers_could_hide(strategy, meters):
    leak = Planted((1, 2), 1.5, 0.3)
    street = town(nx.path_graph(4), leak, errors=Errors(along_pipes=1.0), tide=0.0)
    life = Life(street)
    life.split = np.array([[1.0, 0, 1], [1, 0, 1]])  # and none of them is on it
    verdict = run(street, life, strategy=strategy, leaks="pipe", meters=meters)
    assert life.case.is_named_by(verdict)
    proof = verdict.leaks[0].certificate
    assert ((1, 2), 0.5) in [(term.link, term.position) for term in proof.terms]
    assert (proof.outflow, proof.imbalance) == pytest.approx((1, 0.5))
    assert sum(term.sign * fmean(term.flows) for term in proof.terms) == pytest.approx(1.5)


@pytest.mark.parametrize("strategy", ["balance", "guided"])
@given(data=st.data(), seed=st.integers(0, 1000))
def test_with_exact_meters_no_split_makes_a_verdict_wrong(strategy, data, seed):
    kind, most = data.draw(st.sampled_from(["pipe", "any", "node"])), data.draw(st.integers(1, 2))
    errors = Errors(along_pipes=data.draw(st.sampled_from([1.0, 0.4])))
    living = replace(data.draw(towns(kind, 1, most)), errors=errors, switched=frozenset())
    smallest = min(leak.flow for leak in living.leaks) / 2
    options = {"max_leaks": most, "meters": data.draw(st.sampled_from([None, 2, 5])), "budget": 25}
    life = Life(living, seed)
    verdict = run(living, life, strategy=strategy, leaks=kind, smallest_leak=smallest, **options)
    assert verdict.status == "inconclusive" or life.case.is_named_by(verdict)
    assert all(math.isfinite(leak.flow) for leak in verdict.leaks)


def test_a_pipe_that_cannot_leak_is_read_at_its_middle():
    search = EXACT.locator(Settings()).start(Life(EXACT).telemetry())
    with pytest.raises(ValueError, match=r"is read at position 0\.5, not 0"):
        search.record((1, 2), 0, 1.0)


@pytest.mark.parametrize(
    ("errors", "survey", "message"),
    [
        (Errors(along_pipes=1.2), Survey(), "cannot be above 1"),
        (Errors(along_pipes=1), Survey(closure_cost=1), "which side of a valve"),
        (Errors(along_pipes=1, directionless=True), Survey(usual_flow=1), "without direction"),
    ],
)
def test_what_it_cannot_be_used_with_is_refused(errors, survey, message):
    with pytest.raises(ValueError, match=message):
        Locator(LOOP.graph, Settings(leaks="pipe"), errors, survey)
