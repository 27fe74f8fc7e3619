from dataclasses import replace
from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from lgp_core.partition import PARTITIONERS
from lgp_core.partition.bonds import thin_bonds
from lgp_core.partition.spectral import fiedler_vector
from lgp_core.partition.zone import Zone, cost_per_bit
from lgp_core.testing.partitioners import cut_problems
from tests.lgp_core.partition.zones import every_cut, graph_of, lighter, problem_of

MULTILEVEL, LOOKAHEAD, SPECTRAL = (
    PARTITIONERS[n]() for n in ("multilevel", "lookahead", "spectral")
)


@given(cut_problems())
def test_thin_bonds_are_priced_rightly_and_have_connected_sides(problem):
    zone, graph = Zone.of(problem), graph_of(problem)
    for price, side in thin_bonds(zone, 1000):
        weight = sum(zone.weights[vertex] for vertex in side)
        assert price == cost_per_bit(zone.cost(side), weight, zone.weight)
        assert nx.is_connected(graph.subgraph(side))
        assert nx.is_connected(graph.subgraph(set(graph) - set(side)))


@given(cut_problems(10, uneven=False))
def test_multilevel_is_never_beaten_by_a_cut_of_one_or_two_equal_edges(problem):
    problem = replace(problem, costs=np.ones_like(problem.costs))
    side, total = MULTILEVEL.cut(problem).side, problem.weights.sum()
    price = cost_per_bit(problem.cost(side), lighter(problem, side), total)
    assert all(price <= cost_per_bit(c, w, total) for c, w in every_cut(problem) if c <= 2)


def test_multilevel_cuts_straight_across_a_grid():
    problem = problem_of(nx.grid_2d_graph(6, 20))
    side = MULTILEVEL.cut(problem).side
    assert (problem.cost(side), side.sum()) == (6, 60)


def test_multilevel_cuts_out_a_vertex_that_has_nearly_all_the_weight():
    weights = np.where(np.arange(100) == 44, 1e6, 1)
    problem = problem_of(nx.grid_2d_graph(10, 10), weights=weights)
    assert problem.cost(MULTILEVEL.cut(problem).side) == 4


@pytest.mark.parametrize("seed", range(5))
def test_multilevel_takes_the_minimum_cut_between_the_only_two_suspects(seed):
    grid, weights = nx.grid_2d_graph(9, 9), np.zeros(81)
    weights[[20, 60]] = 1, 1e-4
    problem = problem_of(grid, np.random.default_rng(seed).lognormal(0, 2, grid.size()), weights)
    least = nx.minimum_cut_value(graph_of(problem), 20, 60, capacity="weight")
    assert problem.cost(MULTILEVEL.cut(problem).side) == pytest.approx(least)


@given(cut_problems(7, uneven=False))
def test_lookahead_starts_the_best_of_all_plans_for_a_small_zone(problem):
    graph = graph_of(problem)

    def after(zone, side):
        cost = nx.cut_size(graph, side, zone - side, "weight") * problem.weights[list(zone)].sum()
        pieces = [
            p for s in (side, zone - side) for p in nx.connected_components(graph.subgraph(s))
        ]
        return cost + sum(least(frozenset(piece)) for piece in pieces)

    @cache
    def least(zone):
        if problem.candidates[list(zone)].sum() <= problem.resolution:
            return 0
        sizes = range(1, len(zone) // 2 + 1)
        return min(after(zone, set(side)) for k in sizes for side in combinations(zone, k))

    side = set(np.flatnonzero(LOOKAHEAD.cut(problem).side).tolist())
    assert after(frozenset(graph), side) == least(frozenset(graph))


@pytest.mark.parametrize("size", [30, 300], ids=["dense", "sparse"])
def test_the_fiedler_vector_is_that_of_networkx(size):
    graph = nx.connected_watts_strogatz_graph(size, 4, 0.1, seed=2)
    problem = problem_of(graph, costs=np.random.default_rng(3).uniform(1, 9, graph.size()))
    expected = nx.fiedler_vector(graph_of(problem), method="tracemin_lu", tol=1e-12, seed=4)
    assert abs(fiedler_vector(problem) @ expected) == pytest.approx(1)


@pytest.mark.parametrize(("gamma", "size"), [(0.45, 4), (0.1, 10), (0, 12)])
def test_spectral_moves_a_skewed_sign_cut_to_the_goal(gamma, size):
    costs = np.where(np.arange(23) == 3, 1e-3, 1)
    side = PARTITIONERS["spectral"](gamma).cut(problem_of(nx.path_graph(24), costs)).side
    assert np.flatnonzero(side == side[0]).tolist() == list(range(size))


def test_spectral_repeats_where_the_eigenvalue_is_repeated():
    problem = problem_of(nx.grid_2d_graph(12, 12))
    assert len({SPECTRAL.cut(problem).side.tobytes() for _ in range(4)}) == 1
