"""Ways in which a leak could pass for none: a cut-off, a closure, and a gross error elsewhere."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest

from lgp_core import Errors, Graph, Locator, Settings, Survey
from lgp_core.measurement.actions import Close
from lgp_core.policies.policy import GiveUp, Policy
from lgp_core.testing.cases import Planted, finish
from lgp_core.testing.towns import Life
from tests.graphs import town


@pytest.mark.parametrize("max_leaks", [1, 2])
def test_three_flows_just_below_the_cut_off_do_not_clear_the_node_that_they_feed(max_leaks):
    graph = Graph.from_networkx(nx.DiGraph(["sa", "sb", "sc", "ax", "bx", "cx"]))
    nodes, rng, statuses = np.array(graph.nodes), np.random.default_rng(0), Counter()
    locator = Locator(
        graph,
        Settings("balance", smallest_leak=2.6, max_leaks=max_leaks, budget=6),
        Errors(floor=0.01, cutoff=1.0, supply=0.05, customers=0.05),
        Survey(sources=nodes == "s", node_prior=nodes == "x"),
    )
    for _ in range(40):
        outflows = dict(zip("abcs", [30, 30, 30, -92.85] * rng.normal(1, 0.05, 4), strict=True))
        search = locator.start(outflows)
        for node in "abc":
            search.record((node, "x"), 0.5, 0.0)
        statuses[finish(search, lambda link, _: 30.95 * ("s" in link)).status] += 1
    assert statuses["no-leak"] <= 4


class CloseAtOnce(Policy):
    def choose(self, now):
        return GiveUp("budget") if now.log.closed else [Close(1)]


def test_a_leak_that_a_closure_has_brought_down_is_not_ruled_out():
    graph = Graph.from_networkx(nx.DiGraph(["sa", "ax", "sx"]))
    survey = Survey(sources=np.array(graph.nodes) == "s", closure_cost=1.0)
    locator = Locator(graph, Settings(CloseAtOnce, smallest_leak=0.55), Errors(supply=0.02), survey)
    statuses = Counter()
    for factor in np.random.default_rng(0).normal(1, 0.02, 300):
        search = locator.start({"s": -10.55 * factor, "a": 5, "x": 5})
        while query := search.ask():
            search.tell(query, {"s": -10.11 * factor, "a": 5, "x": 5})
        statuses[search.verdict.status] += 1
    assert statuses["no-leak"] <= 0.05 * 300


@pytest.mark.parametrize("strategy", ["balance", "guided"])
@pytest.mark.parametrize("spoilt", [1, 2, 3])
def test_a_reading_that_inflates_one_leak_does_not_hide_another(strategy, spoilt):
    errors = Errors(noise=0.005, floor=0.005, supply=0.002, customers=0.002, gross=True)
    living = town(nx.path_graph(5), Planted(4, 1.0), Planted(1, 0.6), errors=errors)
    settings = Settings(strategy, meters=2, max_leaks=3, smallest_leak=0.3, budget=16)
    life, count = Life(living, 1), iter(range(1, 100))
    sound = life.read
    life.read = lambda *place: sound(*place) * (1.6 if next(count) == spoilt else 1)
    verdict = life.finish(life.start(living.locator(settings)))
    assert verdict.status == "inconclusive" or len(verdict.leaks) == 2


def test_a_search_that_goes_looking_seldom_names_a_zone_where_there_is_no_leak():
    graph, rng = Graph.from_networkx(nx.path_graph(12)), np.random.default_rng(1)
    locator = Locator(
        graph,
        Settings("balance", confidence=0.8, smallest_leak=0.3, budget=11),
        Errors(floor=0.3, outflow_floor=0.1),
        Survey(sources=np.arange(12) == 0),
    )

    def names_a_zone():
        search = locator.start(dict(enumerate(rng.normal([-11] + [1] * 11, 0.1))))
        return bool(finish(search, lambda link, _: rng.normal(11 - min(link), 0.3)).leaks)

    assert 0.1 < np.mean([names_a_zone() for _ in range(400)]) <= 0.2
