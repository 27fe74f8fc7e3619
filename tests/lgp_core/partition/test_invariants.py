import pickle
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from lgp_core.partition import PARTITIONERS, Cut
from lgp_core.testing.partitioners import check_cut, check_partitioner
from tests.lgp_core.partition.zones import problem_of


@pytest.fixture(params=PARTITIONERS)
def partitioner(request):
    return PARTITIONERS[request.param]()


def test_keeps_the_contract_and_prints_nothing(partitioner, capfd):
    check_partitioner(partitioner)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(2), nx.path_graph(3), nx.star_graph(15), nx.complete_graph(7)],
    ids=["pair", "three", "star", "complete"],
)
def test_awkward_shapes(partitioner, graph):
    check_cut(partitioner, problem_of(graph))


def test_finds_the_bridge_between_two_meshes(partitioner):
    problem = problem_of(nx.barbell_graph(8, 0))
    assert problem.cost(partitioner.cut(problem).side) == 1


def test_follows_the_costs(partitioner):
    ring = problem_of(nx.cycle_graph(16))
    cheap = np.isin(ring.start, [3, 11])
    problem = replace(ring, costs=np.where(cheap, 1.0, 50.0))
    assert problem.cost(partitioner.cut(problem).side) == 2


def test_follows_the_weights(partitioner):
    side = partitioner.cut(problem_of(nx.path_graph(16), weights=[7, 7] + [1] * 14)).side
    assert np.flatnonzero(side == side[0]).tolist() in ([0, 1], [0, 1, 2], [0, 1, 2, 3])


def test_the_least_weight_counts_as_weight(partitioner):
    check_cut(partitioner, problem_of(nx.wheel_graph(14), weights=[0, 1, 1e-300] + [0] * 11))


def test_units_do_not_matter(partitioner):
    problem = problem_of(nx.grid_2d_graph(3, 5), weights=np.arange(1, 16))
    scaled = replace(problem, costs=problem.costs * 2.0**40, weights=problem.weights / 2.0**40)
    assert np.array_equal(partitioner.cut(problem).side, partitioner.cut(scaled).side)


def test_can_be_sent_to_a_worker(partitioner):
    assert pickle.loads(pickle.dumps(partitioner)) == partitioner


@pytest.mark.parametrize("name", ["ilp-goal", "spectral", "hybrid"])
@pytest.mark.parametrize("gamma", [-0.1, 0.5, float("nan")])
def test_refuses_a_goal_out_of_range(name, gamma):
    with pytest.raises(ValueError, match="gamma must be"):
        PARTITIONERS[name](gamma=gamma)


def heaviest(problem):
    return np.arange(problem.size) == problem.weights.argmax()


def scribble(problem):
    problem.costs[0] += 1
    return Cut(heaviest(problem))


CALLS = count()


@pytest.mark.parametrize(
    ("cut", "rule"),
    [
        (heaviest, "must be a Cut"),
        (lambda problem: Cut(heaviest(problem).astype(int)), "a bool for each vertex"),
        (lambda problem: Cut(problem.weights > 0), "each side must have weight"),
        (lambda problem: Cut(heaviest(problem), "yes"), "optimal must be"),
        (lambda problem: Cut(heaviest(problem) ^ bool(next(CALLS) % 2)), "the same cut"),
        (scribble, "must not be changed"),
    ],
)
def test_the_checker_catches_a_broken_plug_in(cut, rule):
    with pytest.raises(AssertionError, match=rule):
        check_cut(SimpleNamespace(cut=cut), problem_of(nx.path_graph(4)))


def test_the_checker_finds_a_zone_on_which_a_plug_in_fails():
    first_vertex = SimpleNamespace(cut=lambda problem: Cut(np.arange(problem.size) == 0))
    with pytest.raises(AssertionError, match="each side must have weight"):
        check_partitioner(first_vertex)
