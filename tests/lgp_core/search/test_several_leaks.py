"""Any number of leaks, of any sizes, and those that the supply meters hide."""

import networkx as nx
import numpy as np
import pytest

from lgp_core import Errors, Settings, Survey
from lgp_core.testing.cases import Planted, finish
from lgp_core.testing.towns import Life
from tests.graphs import chain, grid, noisy, town

ERRORS = Errors(noise=0.002, floor=0.03, supply=0.002, customers=0.005)
STRATEGIES = pytest.mark.parametrize("strategy", ["balance", "guided"])


def survey_of(case):
    """No balance tells a leak at the source from the error of its own meter."""
    return Survey(node_prior=np.arange(len(case.graph.nodes)) > 0)


def search_of(case, settings, seed, errors=ERRORS):
    outflows, meter = noisy(case, errors, np.random.default_rng(seed))
    return case.start(settings, errors, survey_of(case), outflows), meter


def verdict_of(case, settings, seed, errors=ERRORS):
    return finish(*search_of(case, settings, seed, errors))


def named(verdict):
    return {node for leak in verdict.leaks for node in leak.nodes}


@STRATEGIES
@pytest.mark.parametrize("count", range(5))
def test_every_leak_is_named_however_many_there_are(strategy, count):
    rng = np.random.default_rng(count)
    places = rng.permutation(np.arange(1, 49))[:count].tolist()
    case = grid(7, *(Planted(place, rng.uniform(1, 10)) for place in places))
    verdict = verdict_of(case, Settings(strategy, max_leaks=8, smallest_leak=1.0), count)
    assert (verdict.status, named(verdict)) == ("found" if count else "no-leak", set(places))
    assert verdict.detectable <= 1.0


def test_a_generous_ceiling_costs_little():
    def cost(most):
        settings = Settings("guided", max_leaks=most, smallest_leak=1.0)
        cases = [grid(8, Planted(place, 3.0)) for place in range(3, 64, 10)]
        return sum(verdict_of(case, settings, seed).cost for seed, case in enumerate(cases))

    assert cost(50) <= 1.3 * cost(1)


@STRATEGIES
def test_a_leak_a_tenth_the_size_of_another_is_named_only_if_it_must_not_be_overlooked(strategy):
    case, errors = grid(6, Planted(8, 10.0), Planted(27, 1.0)), Errors(floor=0.03, supply=0.01)
    for smallest, leaks in ((0.8, {8, 27}), (6.0, {8})):
        verdict = verdict_of(
            case, Settings(strategy, max_leaks=3, smallest_leak=smallest), 0, errors
        )
        assert (verdict.status, named(verdict)) == ("found", leaks)


def test_leaks_of_just_the_smallest_size_are_overlooked_no_more_often_than_stated():
    case = grid(3, Planted(2, 1.0), Planted(4, 1.0), Planted(7, 1.0))
    settings = Settings(max_leaks=5, smallest_leak=1.0, confidence=0.8)
    verdicts = [verdict_of(case, settings, s, Errors(floor=0.1, supply=0.03)) for s in range(40)]
    concluded = [verdict for verdict in verdicts if verdict.status != "inconclusive"]
    assert len(concluded) > 30
    assert sum(named(verdict) != {2, 4, 7} for verdict in concluded) <= 0.2 * len(verdicts)


@STRATEGIES
@pytest.mark.parametrize("max_leaks", [1, 3])
def test_a_leak_that_the_supply_meter_hides_is_sought_once_it_must_not_be_overlooked(
    strategy, max_leaks
):
    case, errors = chain(30, 21, flow=0.3), Errors(floor=0.01, supply=0.02)
    for smallest, status in ((None, "no-leak"), (0.15, "found")):
        settings = Settings(strategy, max_leaks=max_leaks, smallest_leak=smallest)
        verdict = finish(case.start(settings, errors, survey_of(case)), case.read)
        assert (verdict.status, named(verdict)) == (status, {21} if smallest else set())


@STRATEGIES
@pytest.mark.parametrize("max_leaks", [1, 3])
@pytest.mark.parametrize("budget", [0, 100])
def test_a_loss_that_was_shown_never_ends_as_no_leak_however_small(strategy, max_leaks, budget):
    case = chain(10, 6, flow=0.1)
    settings = Settings(strategy, max_leaks=max_leaks, smallest_leak=5.0, budget=budget)
    verdict = finish(case.start(settings, Errors(floor=0.005, supply=0.001)), case.read)
    assert verdict.status == ("found" if budget else "inconclusive")
    assert 6 in named(verdict)


def test_asking_for_the_chances_does_not_change_the_search():
    case, asked = grid(7, Planted(12, 3.0), Planted(40, 2.0)), {}
    for looks in (False, True):
        search, meter = search_of(case, Settings("guided", max_leaks=4, smallest_leak=1.0), 0)
        while query := search.ask():
            search.tell(query, meter(query.link, query.position))
            if looks:
                assert sum(search.probabilities()[0].values()) == pytest.approx(1)
        asked[looks] = search.readings
    assert asked[True] == asked[False]


@pytest.mark.parametrize("clear_by_model", [True, False])
def test_only_the_model_rules_out_a_further_leak_where_a_busy_day_would_hide_it(clear_by_model):
    network, errors = nx.grid_2d_graph(5, 5), Errors(floor=0.02, swing=0.1, memory=1e6)
    pipes = list(nx.convert_node_labels_to_integers(network).edges)
    leaks = Planted(pipes[7], 3.0, 0.5), Planted(pipes[30], 3.0, 0.5)
    living = town(network, *leaks, errors=errors, metered=False)
    options = {"max_leaks": 4, "smallest_leak": 1.5, "meters": 2, "budget": 36}
    life = Life(living)
    settings = Settings("guided", leaks="pipe", clear_by_model=clear_by_model, **options)
    verdict = life.finish(life.start(living.locator(settings)))
    assert {leak.links for leak in verdict.leaks} == {(pipes[7],), (pipes[30],)}
    assert (verdict.status == "found") == verdict.rests_on_model == clear_by_model
