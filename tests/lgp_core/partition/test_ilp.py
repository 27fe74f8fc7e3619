import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lgp_core.partition import PARTITIONERS
from lgp_core.testing.partitioners import check_cut, cut_problems
from tests.lgp_core.partition.zones import every_cut, lighter, problem_of

GOAL, LEXICOGRAPHIC = PARTITIONERS["ilp-goal"], PARTITIONERS["ilp-lexicographic"]
GAMMAS = st.sampled_from([0, 0.1, 0.25, 0.49])


def meeting_the_goal(problem, gamma, leeway=1e-9):
    cuts = every_cut(problem)
    least = min((0.5 - gamma) * problem.weights.sum(), max(weight for _, weight in cuts))
    return [(cost, weight) for cost, weight in cuts if weight >= least * (1 - leeway)]


@given(cut_problems(10, uneven=False))
def test_lexicographic_is_the_cheapest_of_the_evenest_cuts(problem):
    cut = LEXICOGRAPHIC().cut(problem)
    best = min((-weight, cost) for cost, weight in every_cut(problem))
    assert (-lighter(problem, cut.side), problem.cost(cut.side)) == best
    assert cut.optimal is True


@given(cut_problems(10, uneven=False), GAMMAS)
def test_goal_is_the_evenest_of_the_cheapest_cuts_that_meet_it(problem, gamma):
    cut = GOAL(gamma).cut(problem)
    best = min((cost, -weight) for cost, weight in meeting_the_goal(problem, gamma))
    assert (problem.cost(cut.side), -lighter(problem, cut.side)) == best
    assert cut.optimal is True


@given(cut_problems(9), GAMMAS)
def test_very_uneven_zones_are_right_within_the_stated_tolerances(problem, gamma):
    side = GOAL(gamma).cut(problem).side
    assert (problem.cost(side), lighter(problem, side)) in meeting_the_goal(problem, gamma, 2.1e-3)
    assert problem.cost(side) <= min(meeting_the_goal(problem, gamma))[0] * (1 + 1e-4)


def test_the_tie_break_does_not_buy_evenness_with_cost():
    problem = problem_of(nx.path_graph(10), costs=[9, 9, 9, 1, 1.01, 9, 9, 9, 9])
    assert problem.cost(GOAL().cut(problem).side) == 1


@pytest.mark.parametrize(("kind", "least"), [(GOAL, 24), (LEXICOGRAPHIC, 30)])
def test_an_early_stop_says_so_keeps_the_goal_and_repeats(kind, least):
    problem = problem_of(nx.random_regular_graph(4, 60, seed=1))
    cut = check_cut(kind(node_limit=0), problem)
    assert cut.optimal is False
    assert lighter(problem, cut.side) >= least


def test_hybrid_changes_method_at_its_size():
    hybrid = PARTITIONERS["hybrid"](ilp_size=10)
    assert hybrid.cut(problem_of(nx.cycle_graph(10))).optimal is True
    assert hybrid.cut(problem_of(nx.cycle_graph(11))).optimal is None
