"""Ask and tell: what is refused, and what a crew can do besides answering."""

import math
import weakref
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lgp_core import Errors, Graph, Locator, Settings, Survey
from lgp_core.testing.cases import Planted, finish
from tests.graphs import chain, grid

CASE = grid(4, Planted(9, 0.5))


@pytest.fixture(params=["paper", "balance", "guided"])
def search(request):
    return CASE.start(Settings(strategy=request.param))


def answer(search):
    query = search.ask()
    search.tell(query, CASE.read(query.link, query.position))
    return query


def test_a_query_stands_until_it_is_told(search):
    assert search.ask() == search.ask()
    assert (search.verdict, search.cost) == (None, 0)


def test_telling_twice_is_refused_and_the_search_goes_on(search):
    query = answer(search)
    for _ in range(2):  # before and after the next query is asked
        with pytest.raises(ValueError, match="told already"):
            search.tell(query, 1.0)
        search.ask()
    assert len(search.readings) == 1
    assert CASE.is_named_by(finish(search, CASE.read))


def test_a_query_that_was_not_asked_is_refused(search):
    query = search.ask()
    other = next(link for link in CASE.graph.links if link != query.link)
    with pytest.raises(ValueError, match="was not asked"):
        search.tell(replace(query, link=other), 1.0)
    assert CASE.is_named_by(finish(search, CASE.read))


@pytest.mark.parametrize("flow", [math.nan, math.inf, None, "1.0", True, {}, [1.0, 2.0]])
def test_what_is_no_flow_is_refused_and_costs_nothing(search, flow):
    with pytest.raises(ValueError, match="finite number"):
        search.tell(search.ask(), flow)
    assert search.cost == 0
    assert CASE.is_named_by(finish(search, CASE.read))


def test_a_place_that_keeps_failing_is_paid_for_and_planned_around(search):
    broken = search.ask().link
    assert 9 not in broken
    while (query := search.ask()) is not None:
        search.fail(query) if query.link == broken else answer(search)
    assert [reading.link for reading in search.readings if reading.flow is None] == [broken] * 3
    assert CASE.is_named_by(search.verdict)
    assert search.verdict.cost == len(search.readings)


def test_the_readings_alone_rebuild_a_search_in_any_order(search):
    verdict = finish(search, CASE.read)
    again = CASE.start(search.settings)
    for reading in reversed(search.readings):
        again.record(reading.link, reading.position, reading.flow)
    assert again.ask() is None
    assert (again.verdict.leaks[0].nodes, again.verdict.cost) == ((9,), verdict.cost)


def test_readings_nobody_asked_for_can_settle_it(search):
    for link in CASE.graph.links:
        if 9 in link:
            search.record(link, 0.2, CASE.read(link, 0.2))
    assert search.ask() is None
    assert CASE.is_named_by(search.verdict)


def test_record_refuses_an_unknown_link_and_a_place_that_the_search_cannot_use():
    search = CASE.start(Settings(leaks="pipe"))
    with pytest.raises(ValueError, match="not a link"):
        search.record("nowhere", 0, 1.0)
    with pytest.raises(ValueError, match="position 0 or 1"):
        search.record((0, 1), 0.5, 1.0)


def test_probabilities_start_near_the_prior_and_end_on_the_leak(search):
    nodes, links = search.probabilities()
    assert (sum(nodes.values()), links) == (pytest.approx(1), {})
    assert max(nodes.values()) < 0.2
    assert 2 <= search.cost_to_go() <= 12
    finish(search, CASE.read)
    assert search.probabilities()[0][9] == pytest.approx(1)


@pytest.mark.parametrize("strategy", ["paper", "balance", "guided"])
def test_a_finished_search_is_freed_at_once(strategy):
    search = CASE.start(Settings(strategy))
    finish(search, CASE.read)
    remains = weakref.ref(search)
    del search
    assert remains() is None


def test_a_meter_without_direction_takes_the_usual_sign():
    case = chain(6, 3)
    turned = Graph(case.graph.nodes, case.graph.links, case.graph.end, case.graph.start)
    survey = Survey(usual_flow=-case.model_flows)
    locator = Locator(turned, errors=Errors(directionless=True), survey=survey)
    assert case.is_named_by(finish(locator.start(case.outflows()), case.read))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"settings": Settings(strategy="guess")}, "unknown strategy 'guess'"),
        ({"settings": Settings(partitioner="saw")}, "unknown partitioner 'saw'"),
        ({"errors": Errors(noise=-0.1)}, "noise must be"),
        ({"errors": Errors(floor=[1, 2, 3])}, "floor must be one value or 2"),
        ({"errors": Errors(directionless=True)}, "usual_flow"),
        ({"survey": Survey(node_prior=0)}, "no such place can leak"),
        ({"survey": Survey(cost=np.nan)}, "cost must be"),
    ],
)
def test_bad_set_ups_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Locator(Graph.from_networkx(nx.path_graph(3)), **arguments)


@pytest.mark.parametrize(
    ("outflows", "message"),
    [({7: 1.0}, "7 is not a node"), ({1: math.nan}, "node 1"), ([1.0], "3 values")],
)
def test_bad_outflows_are_refused(outflows, message):
    with pytest.raises(ValueError, match=message):
        Locator(Graph.from_networkx(nx.path_graph(3))).start(outflows)
