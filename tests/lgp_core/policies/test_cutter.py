"""Which gates a cut reads: the three ways with pipes, noise, priors and valves."""

import networkx as nx
import numpy as np
import pytest

from lgp_core import Errors, Settings, Survey
from lgp_core.testing.cases import Planted, finish
from tests.graphs import chain, grid, linear_case


def places_read(case, settings, errors=None, survey=None):
    search = case.start(settings, errors, survey)
    assert case.is_named_by(finish(search, case.read))
    return [(reading.link, reading.position) for reading in search.readings]


def test_the_three_ways_to_read_a_pipe():
    case = linear_case(nx.path_graph(8), Planted((3, 4), 1.0, 0.7))
    read = {
        way: places_read(case, Settings(strategy="paper", leaks="pipe", pipe_method=way))
        for way in ("both-ends", "midpoint", "near-node")
    }
    assert read["both-ends"] == [((3, 4), 0), ((3, 4), 1)]
    assert (read["midpoint"][0], read["midpoint"][-1]) == (((3, 4), 0.5), ((3, 4), 1))
    assert {position for _, position in read["near-node"]} <= {0, 1}


def test_balance_cuts_around_a_noisy_link_that_paper_reads():
    case, errors = chain(8, 7), Errors(floor=[0.01, 0.01, 0.01, 3, 0.01, 0.01, 0.01])
    assert ((3, 4), 0.5) in places_read(case, Settings(strategy="paper"), errors)
    assert ((3, 4), 0.5) not in places_read(case, Settings(strategy="balance"), errors)


def test_a_likely_place_is_reached_sooner():
    case, prior = chain(32, 31), np.append(np.ones(31), 100)
    assert len(places_read(case, Settings())) == 5
    assert len(places_read(case, Settings(), survey=Survey(node_prior=prior))) == 1


def with_valves(strategy, network, leak, survey):
    """Run a search in which a closure really changes the flows."""
    case = linear_case(network, leak)
    conductances, search = np.ones(len(case.flows)), case.start(Settings(strategy), survey=survey)
    while (query := search.ask()) is not None:
        if query.kind == "closure":
            conductances[case.graph.link_index[query.link]] = 0
            case = linear_case(network, leak, conductances=conductances)  # singular if cut off
            with pytest.raises(ValueError, match="metered outflows"):
                search.tell(query, 0.0)
            search.tell(query, case.outflows())
        else:
            search.tell(query, case.read(query.link, query.position))
    assert case.is_named_by(search.verdict)
    assert search.verdict.gross_errors == ()  # a stale reading would show as one
    closed = [reading.link for reading in search.readings if reading.kind == "closure"]
    still_open = nx.Graph(set(case.graph.links) - set(closed))
    assert nx.is_connected(still_open)
    assert len(still_open) == len(network)
    return search.verdict.cost, closed


@pytest.mark.parametrize("strategy", ["paper", "balance"])
@pytest.mark.parametrize("place", [1, 7, 12, 24])
def test_cheap_valves_save_readings_and_cut_nobody_off(strategy, place):
    leak = Planted(place, 0.5)
    cost, closed = with_valves(strategy, nx.grid_2d_graph(5, 5), leak, Survey(closure_cost=0.1))
    assert closed
    assert cost < len(places_read(grid(5, leak), Settings(strategy))) + 2


@pytest.mark.parametrize("strategy", ["paper", "balance", "guided"])
def test_a_valve_gets_past_a_link_that_no_meter_can_reach(strategy):
    ring = nx.cycle_graph(6)
    hidden = np.array([link == (2, 3) for link in ring.edges])
    survey = Survey(cost=np.where(hidden, np.inf, 1), closure_cost=np.where(hidden, 2, np.inf))
    assert with_valves(strategy, ring, Planted(3, 0.5), survey)[1] == [(2, 3)]


def test_no_valve_closes_on_a_tree_or_behind_a_one_way_link():
    leak = Planted(2, 0.5)
    assert with_valves("balance", nx.path_graph(6), leak, Survey(closure_cost=0.1))[1] == []
    ring = nx.cycle_graph(4)  # water can pass 2 -> 3 but not back, so 0-1-2 is node 2's only way
    survey = Survey(closure_cost=0.1, one_way=[link == (2, 3) for link in ring.edges])
    assert not {(0, 1), (1, 2)} & set(with_valves("balance", ring, leak, survey)[1])
