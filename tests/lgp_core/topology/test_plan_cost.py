import statistics

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lgp_core import Graph, Settings, Survey
from lgp_core.partition import PARTITIONERS
from lgp_core.topology.layout import Layout
from lgp_core.topology.plan import Plan
from lgp_core.topology.plan_cost import cost_statistics, plan_cost


def plan_for(graph, name="multilevel", resolution=1, leaks="node", method="near-node", **survey):
    settings = Settings(leaks=leaks, pipe_method=method)
    layout = Layout(Graph.from_networkx(graph), settings, Survey(**survey))
    return Plan(layout, PARTITIONERS[name](), resolution)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(1, 5)), min_size=1))
def test_weighted_statistics_are_those_of_the_repeated_values(pairs):
    values = [value for value, times in pairs for _ in range(times)]
    expected = {
        "mean": statistics.mean(values),
        "median": statistics.median(values),
        "mode": min(statistics.multimode(values)),
        "max": max(values),
        "std": statistics.pstdev(values),
    }
    assert cost_statistics(*zip(*pairs, strict=True)) == pytest.approx(expected)
    assert cost_statistics(values) == pytest.approx(expected)


def test_no_costs_have_no_statistics():
    assert set(cost_statistics([]).values()) == {None}


@pytest.mark.parametrize("name", PARTITIONERS)
@pytest.mark.parametrize(("resolution", "readings"), [(1, 4), (4, 2), (16, 0)])
def test_a_main_is_a_binary_search(name, resolution, readings):
    cost = plan_cost(plan_for(nx.path_graph(16), name, resolution))
    assert cost.costs.tolist() == [readings] * 16
    assert cost.cuts == 2**readings - 1
    assert cost.proved == (cost.cuts if name.startswith(("ilp", "hybrid")) else 0)


def test_the_mean_follows_the_priors_and_the_worst_case_does_not():
    cost = plan_cost(plan_for(nx.path_graph(4), node_prior=[4, 2, 1, 1]))
    assert cost.statistics["mean"] == pytest.approx(1.75)  # the entropy, as the odds are dyadic
    assert (cost.statistics["max"], cost.worst_volumes.tolist()) == (3, [2, 3])


def test_a_sensor_is_free_and_a_link_out_of_reach_is_never_read():
    cost = plan_cost(plan_for(nx.path_graph(5), sensors=[0, 1, 0, 0], cost=[7, 1, np.inf, 2]))
    assert cost.costs.tolist() == [7, 7, 2, 2, 2]
    assert [split.points.tolist() for split in cost.first_cuts] == [[3], [0]]


@pytest.mark.parametrize("method", ["near-node", "midpoint", "both-ends"])
def test_each_position_costs_what_following_it_down_the_plan_costs(method):
    graph = nx.grid_2d_graph(4, 5)
    prices = np.random.default_rng(1).uniform(1, 3, graph.size())
    plan, seen = plan_for(graph, leaks="any", method=method, cost=prices), []
    cost = plan_cost(plan, lambda done, total: seen.append(done / total))
    for cell, expected in zip(cost.volumes, cost.costs, strict=True):
        (zone,), paid = plan.roots(), 0
        while split := plan.split(zone):
            paid += prices[plan.layout.link[split.points]].sum()
            (zone,) = (piece for piece in split.pieces if cell in piece)
        assert plan.layout.candidates(zone) == 1
        assert paid == pytest.approx(expected)
    assert (seen[0], seen[-1], seen) == (0, 1, sorted(seen))


def test_looking_ahead_beats_the_greedy_plan():
    graph = nx.connected_watts_strogatz_graph(40, 4, 0.2, seed=5)
    ahead, greedy = (plan_cost(plan_for(graph, name)) for name in ("lookahead", "multilevel"))
    assert ahead.statistics["mean"] < greedy.statistics["mean"]
