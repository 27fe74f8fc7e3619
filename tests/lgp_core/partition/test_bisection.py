"""Either library will do."""

import networkx as nx
import numpy as np
import pytest

from lgp_core.partition import PARTITIONERS, bisection, bonds
from lgp_core.partition.zone import Zone
from tests.lgp_core.partition.zones import graph_of, problem_of

MULTILEVEL = PARTITIONERS["multilevel"]()


def street_grid(width):
    grid = nx.grid_2d_graph(width, width)
    grid.remove_edges_from([(a, b) for a, b in grid.edges if a[1] == b[1] and a[1] % 7])
    return grid


def test_a_street_grid_is_cut_across_its_cross_streets(either_library):
    problem = problem_of(street_grid(44))
    side = MULTILEVEL.cut(problem).side
    assert problem.cost(side) == 7
    assert 0.4 < side.mean() < 0.6


@pytest.mark.parametrize("seed", range(12))
def test_uneven_zones_are_cut_alike_every_time_and_in_silence(either_library, capfd, seed):
    rng = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(int(rng.integers(5, 150)), 4, 0.3, seed=seed)
    weights = rng.lognormal(0, seed, len(graph)) * (rng.random(len(graph)) < 0.5)
    weights[:2] += 1
    problem = problem_of(graph, rng.lognormal(0, seed / 2, graph.size()), weights)
    side = MULTILEVEL.cut(problem).side
    MULTILEVEL.cut(problem_of(street_grid(9)))
    assert np.array_equal(MULTILEVEL.cut(problem).side, side)
    for half in (side, ~side):
        assert weights[half].any()
        assert nx.is_connected(graph_of(problem).subgraph(np.flatnonzero(half)))
    assert capfd.readouterr() == ("", "")


def test_the_bisecting_of_a_large_zone_grows_more_slowly_than_its_size(monkeypatch):
    work = []

    def counting(zone, shares, *rest):
        work.append(zone.size * len(shares))
        return bisection.bisections(zone, shares, *rest)

    monkeypatch.setattr(bonds, "bisections", counting)
    for width in (44, 139):
        MULTILEVEL.cut(problem_of(street_grid(width)))
    assert work[1] < 6 * work[0]


def test_an_exact_halving_may_be_asked_for(either_library):
    (side,) = bisection.bisections(Zone.of(problem_of(nx.grid_2d_graph(6, 10))), [0.5], slack=0)
    assert len(side) == 30
