"""What every search must do on any graph, with exact meters."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lgp_core import Errors, Search, Settings, Survey, Verdict
from lgp_core.policies import POLICIES
from lgp_core.testing.cases import finish
from lgp_core.testing.searches import check_clears, check_finds, check_pays, check_search
from lgp_core.testing.strategies import cases, disguises
from tests.graphs import meter_faults

every_strategy = pytest.mark.parametrize("strategy", POLICIES)


@st.composite
def tasks(draw, strategy, most=1):
    kind = draw(st.sampled_from(["node", "pipe", "any"]))
    settings = Settings(
        strategy=strategy,
        leaks=kind,
        pipe_method=draw(st.sampled_from(["near-node", "midpoint", "both-ends"])),
        max_leaks=most,
        resolution=draw(st.sampled_from([1, 1, 2, 5])),
        budget=math.inf,
    )
    return draw(cases(kind, most=most)), settings


def by_link(data, case, values):
    count = len(case.graph.links)
    return np.array(data.draw(st.lists(values, min_size=count, max_size=count)))


@every_strategy
@given(data=st.data())
def test_names_the_planted_leak(strategy, data):
    check_finds(*data.draw(tasks(strategy)))


@every_strategy
@given(data=st.data())
def test_names_up_to_three_leaks(strategy, data):
    check_finds(*data.draw(tasks(strategy, most=3)))


@every_strategy
@given(data=st.data())
def test_no_leak_gives_no_leak(strategy, data):
    check_clears(*data.draw(tasks(strategy, most=2)))


@every_strategy
@given(data=st.data())
def test_relabelling_nodes_and_reversing_links_leave_the_verdict_right(strategy, data):
    case, settings = data.draw(tasks(strategy))
    check_finds(data.draw(disguises(case)), settings)


@every_strategy
@given(data=st.data(), budget=st.integers(0, 10), most=st.integers(1, 2))
def test_pays_for_each_reading_and_keeps_to_its_budget(strategy, data, budget, most):
    case, settings = data.draw(tasks(strategy, most))
    check_pays(case, replace(settings, budget=budget))


@every_strategy
@given(data=st.data())
def test_costs_sensors_and_priors_change_the_route_but_not_the_verdict(strategy, data):
    case, settings = data.draw(tasks(strategy))
    cost, sensors = by_link(data, case, st.floats(0.1, 20)), by_link(data, case, st.booleans())
    prior = by_link(data, case, st.floats(0.01, 100))
    search = case.start(settings, survey=Survey(link_prior=prior, cost=cost, sensors=sensors))
    verdict = finish(search, case.read)
    assert case.is_named_by(verdict, settings.resolution)
    read = [case.graph.link_index[reading.link] for reading in search.readings]
    at_sensor = [reading.position == 0 or settings.leaks == "node" for reading in search.readings]
    assert verdict.cost == pytest.approx(cost[read] @ ~(sensors[read] & np.array(at_sensor, bool)))


@every_strategy
@given(case=cases(), data=st.data(), known_at_first=st.booleans())
def test_names_the_smallest_zone_that_links_out_of_reach_allow(
    strategy, case, data, known_at_first
):
    hidden = by_link(data, case, st.booleans())
    survey = Survey(cost=np.where(hidden & known_at_first, np.inf, 1))
    search = case.start(Settings(strategy=strategy, budget=math.inf), survey=survey)
    while (query := search.ask()) is not None:
        if hidden[case.graph.link_index[query.link]]:
            assert not known_at_first
            search.skip(query.link)
        else:
            search.tell(query, case.read(query.link, query.position))
    joined = nx.empty_graph(case.graph.nodes)
    nodes = np.array(case.graph.nodes)
    joined.add_edges_from(
        zip(nodes[case.graph.start[hidden]], nodes[case.graph.end[hidden]], strict=True)
    )
    smallest = nx.node_connected_component(joined, case.leaks[0].place)
    assert set(search.verdict.leaks[0].nodes) == smallest
    assert search.verdict.obstacle == (None if len(smallest) == 1 else "out of reach")


@every_strategy
@given(data=st.data(), seed=st.integers(0, 1000), fault=st.integers(0, 5), most=st.integers(1, 3))
def test_ends_within_its_budget_whatever_it_is_told(strategy, data, seed, fault, most):
    case, settings = data.draw(tasks(strategy, most))
    rng, scale = np.random.default_rng(seed), case.leaks[0].flow
    size = st.sampled_from([0, 0.001, 0.05, 1])
    errors = Errors(
        noise=0.1 * data.draw(size),
        floor=scale * data.draw(size),
        bias=0.1 * data.draw(size),
        customers=0.1 * data.draw(size),
        common=0.1 * data.draw(size),
        **meter_faults(scale)[fault],
    )
    search = case.start(replace(settings, budget=40), errors, Survey(usual_flow=case.model_flows))
    lie = 3 * scale * data.draw(size)
    while (query := search.ask()) is not None:
        if rng.random() < 0.1:
            search.fail(query)
        else:
            search.tell(query, case.read(query.link, query.position) + lie * rng.standard_cauchy())
    verdict = search.verdict
    assert verdict.cost == len(search.readings) <= 40
    assert (verdict.status == "inconclusive") == (verdict.obstacle is not None)
    assert all(math.isfinite(zone.flow) and zone.nodes + zone.links for zone in verdict.leaks)


@pytest.mark.parametrize("strategy", ["balance", "guided"])
@given(data=st.data(), when=st.integers(0, 5), size=st.sampled_from([-30, -1, -0.5, 0.5, 1, 2, 30]))
def test_one_gross_error_that_may_happen_never_misleads(strategy, data, when, size):
    case, settings = data.draw(tasks(strategy, most=data.draw(st.integers(1, 2))))
    search = case.start(settings, Errors(gross=True))

    def meter(link, position):
        slip = size * case.leaks[0].flow * (len(search.readings) == when)
        return case.read(link, position) + slip

    assert case.is_named_by(finish(search, meter), settings.resolution)


def test_the_conformance_check_refuses_a_search_that_guesses():
    class Guess(Search):
        def decide(self):
            return Verdict("found", (self.locate(np.array([0]), 1.0),), self.cost)

    with pytest.raises((AssertionError, ExceptionGroup)):
        check_search(Guess)
