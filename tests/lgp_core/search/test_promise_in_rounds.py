"""The stated confidence holds while the flows move, whatever the policy does.

`tox -e promise` runs these with enough trials to measure each rate, and prints the counts.
"""

import os
from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest
from scipy.stats import binom

from lgp_core import Errors, Settings
from lgp_core.testing.cases import Planted
from lgp_core.testing.towns import Life
from tests import policies
from tests.graphs import town

TRIALS = int(os.environ.get("LGP_PROMISE_TRIALS", "3"))
CONFIDENCE = 0.8  # low, so that few trials can show a breach
ERRORS = Errors(
    noise=0.01, floor=0.15, bias=0.005, supply=0.005, customers=0.02,
    demand=0.1, swing=0.08, memory=3600, pulse=0.02,
)  # fmt: skip
NETWORK = nx.grid_2d_graph(2, 4)
CLAIMS = dict.fromkeys(("wrong", "missed", "empty zone", "flow outside"), 1 - CONFIDENCE)
# Without a leak, a search that gives up may point at a zone: by its first test, or by elimination.
CLAIMS["false alarm"] = 2 * (1 - CONFIDENCE)


def campaign(living, stated=None, trials=TRIALS, **options):
    """Count the false claims about one fixed leak, or none."""
    settings = Settings(confidence=CONFIDENCE, budget=24, **options)
    locator, counts = living.locator(settings, stated), Counter(trials=trials)
    for seed in range(trials):
        life = Life(living, seed)
        verdict = life.finish(life.start(locator))
        right = bool(living.leaks) and life.case.is_named_by(verdict, settings.resolution)
        held = [
            sum(leak.flow for leak in living.leaks if leak.is_in(zone.nodes, zone.links))
            for zone in verdict.leaks
        ]
        counts["right"] += right
        counts["wrong"] += verdict.status == "found" and not right
        counts["missed"] += verdict.status == "no-leak" and bool(living.leaks)
        counts["empty zone" if living.leaks else "false alarm"] += not all(held)
        counts["flow outside"] += any(
            not zone.flow_interval[0] <= flow <= zone.flow_interval[1]
            for flow, zone in zip(held, verdict.leaks, strict=True)
            if flow and zone.flow_interval
        )
    print(dict(counts))
    return counts


def broken(counts):
    """The claims that failed more often than chance allows, at one in a hundred."""
    trials = counts["trials"]
    return [name for name, rate in CLAIMS.items() if counts[name] > binom.isf(0.01, trials, rate)]


def leak_of(kind, flow):
    return Planted(6, flow) if kind == "node" else Planted((5, 6), flow, 0.4)


@pytest.mark.parametrize("strategy", ["balance", "guided"])
@pytest.mark.parametrize("meters", [1, 2, 10])
@pytest.mark.parametrize("kind", ["node", "pipe"])
def test_a_leak_of_the_smallest_size_sought_in_a_town_without_customer_meters(
    kind, meters, strategy
):
    living = town(NETWORK, leak_of(kind, 1.5), errors=ERRORS, metered=False, tide=0.1)
    counts = campaign(living, strategy=strategy, leaks=kind, meters=meters, smallest_leak=1.5)
    assert broken(counts) == []
    assert meters < 10 or counts["right"] >= 0.5 * counts["trials"]


@pytest.mark.parametrize("strategy", ["balance", "guided", policies.EachInTurn])
@pytest.mark.parametrize("kind", ["pipe", "any"])
def test_a_leak_as_large_as_all_the_customers_who_could_be_on_its_pipe(kind, strategy):
    errors = replace(ERRORS, floor=0.05, along_pipes=1.0)
    living = town(NETWORK, leak_of("pipe", 2.0), errors=errors, metered=False)
    assert (
        broken(campaign(living, strategy=strategy, leaks=kind, meters=3, smallest_leak=2.0)) == []
    )


HOSTILE = pytest.mark.parametrize(
    "policy",
    [policies.EachInTurn, policies.UntilLucky, policies.Luckiest, policies.WhileDemandIsHigh],
)


@HOSTILE
@pytest.mark.parametrize("kind", ["node", "pipe"])
@pytest.mark.parametrize("leaks", [False, True])
def test_no_policy_can_have_a_sound_place_named(policy, kind, leaks):
    """The leak is at the one place that these policies leave alone, or there is none."""
    planted = [Planted(0, 1.0) if kind == "node" else Planted((0, 4), 1.0, 0.5)] * leaks
    living = town(NETWORK, *planted, errors=ERRORS, metered=False)
    counts = campaign(living, strategy=policy, leaks=kind, meters=3, smallest_leak=0.05)
    assert broken(counts) == []


def test_picking_the_luckiest_of_many_zones_does_not_pay():
    living = town(NETWORK, errors=Errors(floor=0.01, customers=0.1, supply=0.05))
    options = {"meters": 10, "resolution": 3, "smallest_leak": 1e-3}
    assert broken(campaign(living, strategy=policies.LuckiestZone, **options)) == []


@pytest.mark.parametrize(("understated", "breaks"), [(1, False), (4, True)])
def test_trying_pipe_after_pipe_breaks_the_promise_only_with_understated_errors(
    understated, breaks
):
    living = town(NETWORK, errors=Errors(floor=1.0, supply=0.1))
    stated = replace(living.errors, floor=1 / understated)
    options = {"strategy": policies.EachInTurn, "leaks": "pipe", "meters": 2, "smallest_leak": 1e-3}
    assert ("wrong" in broken(campaign(living, stated, max(TRIALS, 12), **options))) == breaks
