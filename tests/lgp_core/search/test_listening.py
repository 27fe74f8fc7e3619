"""Soundings on a plain graph: what proves a leak, what does not, and the order of the walk."""

import math
from itertools import islice, permutations

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom

from lgp_core import Errors, Graph, Locator, Pace, Policy, Settings, Survey, Telemetry
from lgp_core.inference.soundings import proof
from lgp_core.measurement.actions import Close, Sound
from lgp_core.policies.listening.walk import expected_seconds
from lgp_core.verdict import Reading

LENGTHS = [40.0, 10.0, 80.0, 20.0, 60.0, 30.0]
LOSING = Telemetry(0, {0: -1.0})


def street(detection=1.0, false_alarms=0.0, *, prior=1.0, pace=None, **settings):
    """Six pipes in a row, fed at node 0 and walked at 1 m/s. Pipe k is the link (k, k + 1)."""
    settings = {"strategy": "sounding", "leaks": "pipe", "meters": 2} | settings
    return Locator(
        Graph.from_networkx(nx.path_graph(7)),
        Settings(pace=pace or Pace(sounding=1.0), **settings),
        Errors(detection=detection, false_alarms=false_alarms),
        Survey(length=LENGTHS, link_prior=prior, closure_cost=1, sources=np.arange(7) == 0),
    )


def walked(search, hears):
    while queries := search.ask_round():
        search.tell_round([hears(query.link[0]) for query in queries])
    return [reading.link[0] for reading in search.readings]


def test_sound_pipes_are_named_within_alpha_however_long_each_is_sounded():
    """The exact chance, over every sequence of answers that has not yet been a proof."""
    standard, total = street(0.8, 0.2, confidence=0.8).standard, 0.0
    for rank in range(1, 7):
        unproved = {(): 1.0}
        for _ in range(30):
            merged = {}
            for answers, chance in unproved.items():
                for alarm, odds in ((1.0, 0.2), (0.0, 0.8)):
                    longer = (*answers, alarm)
                    if proof(standard, [Reading(0, 0, each, 0) for each in longer], rank):
                        total += chance * odds
                    else:  # silences first, so that no earlier proof appears by the reordering
                        key = tuple(sorted(longer))
                        merged[key] = merged.get(key, 0) + chance * odds
            unproved = merged
    assert 0.3 * standard.sounding_alpha < total <= standard.sounding_alpha
    assert standard.sounding_alpha + standard.alpha == pytest.approx(0.2)


@pytest.mark.parametrize(("stated", "keeps"), [(0.25, True), (0.0, False)])
def test_the_promise_holds_if_the_false_alarms_are_stated(stated, keeps):
    locator, rng, wrong = street(0.8, stated, confidence=0.9), np.random.default_rng(0), 0
    for leak in list(range(6)) * 10:
        search = locator.start(LOSING)
        walked(search, lambda pipe, leak=leak: rng.random() < (0.8 if pipe == leak else 0.25))
        wrong += search.verdict.status == "found" and search.verdict.leaks[0].links[0][0] != leak
    assert (wrong <= binom.ppf(0.99, 60, 0.1)) == keeps


def test_an_alarm_is_confirmed_and_the_hearing_can_be_checked_on_paper():
    search, answers = (
        street(0.9, 0.02).start(LOSING),
        iter([False, True, False, False] + [True] * 9),
    )
    route = walked(search, lambda pipe: next(answers) if pipe in (1, 3) else False)
    assert route[:3] == [1, 3, 3]  # the alarm on 3 is checked before anything else
    (leak,) = search.verdict.leaks
    hearing = leak.hearing
    assert (leak.proved_by, leak.certificate, leak.flow_interval) == ("sounding", None, None)
    ratio = math.prod(0.9 / 0.02 if alarm else 0.1 / 0.98 for alarm in hearing.heard)
    assert hearing.ratio == pytest.approx(ratio)
    assert ratio / 45 < hearing.threshold <= ratio
    assert hearing.times[-1] == sum(LENGTHS[pipe] for pipe in route)


def test_the_route_is_the_best_of_all_orders():
    prior = np.array([3.0, 0.4, 5.0, 1.0, 6.0, 1.0])
    chances, lengths = prior / prior.sum(), np.array(LENGTHS)

    def mean(order):
        return chances[list(order)] @ lengths[list(order)].cumsum()

    best = min(permutations(range(6)), key=mean)
    assert [link[0] for link in street(prior=prior).start(LOSING).route(6)] == list(best)
    assert expected_seconds(chances, lengths) == pytest.approx(mean(best))


def test_a_likely_pipe_is_walked_again_before_an_unlikely_one():
    search = street(0.7, prior=[1, 1, 1, 1, 100, 1]).start(LOSING)
    route = search.route(5)
    assert [link[0] for link in route] == [4, 4, 4, 1, 3]
    missed = iter([False, False, True])
    assert walked(search, lambda pipe: next(missed)) == [4, 4, 4]
    assert search.verdict.leaks[0].links == ((4, 5),)


def test_silence_proves_nothing_and_the_search_ends():
    search = street(0.9).start(LOSING)
    route = walked(search, lambda pipe: False)
    assert (search.verdict.status, search.verdict.obstacle) == ("inconclusive", "not heard")
    assert len(search.verdict.leaks[0].links) == 6
    assert min(map(route.count, range(6))) == 3
    assert search.cost == 0


def test_a_pipe_that_cannot_be_walked_is_not_asked_for_again():
    search = street(0.9).start(LOSING)
    assert walked(search, lambda pipe: None if pipe == 1 else False).count(1) == 1


@pytest.mark.parametrize(("limit", "status"), [(59, "inconclusive"), (60, "found")])
def test_the_time_limit_is_kept_to_the_second(limit, status):
    search = street(time_limit=limit).start(LOSING)
    walked(search, lambda pipe: pipe == 5)
    assert (search.verdict.status, search.log.crew.time <= limit) == (status, True)


def test_the_callers_clock_rules():
    search = street(time_limit=500).start(LOSING)
    search.ask_round()
    search.tell_round([False], Telemetry(499, LOSING.outflows))
    assert (search.ask_round(), search.verdict.obstacle) == ([], "budget")
    assert search.readings[0].time == 499


@pytest.mark.parametrize("answer", [1, 0.0, "yes", [True]])
def test_an_answer_that_is_no_boolean_is_refused_and_nothing_is_lost(answer):
    search = street().start(LOSING)
    asked = search.ask_round()
    with pytest.raises(ValueError, match="True or False"):
        search.tell_round([answer])
    assert (search.ask_round(), search.readings) == (asked, [])


def test_two_leaks_are_heard_one_after_the_other():
    search = street(max_leaks=2).start(LOSING)
    walked(search, lambda pipe: pipe in (1, 4))
    assert search.verdict.status == "found"
    assert [leak.links for leak in search.verdict.leaks] == [((1, 2),), ((4, 5),)]


class Meddler(Policy):
    """Cuts off the street, and listens while it is dry."""

    needs_model = False

    def choose(self, now):
        return [Sound(2)] if now.log.closed else [Close(0)]


def test_a_leak_that_stops_while_it_is_cut_off_is_not_taken_for_no_leak():
    search = street(strategy=Meddler, smallest_leak=0.5, time_limit=25).start(LOSING)
    kinds = []
    for queries in islice(iter(search.ask_round, []), 10):
        kinds.append(kind := queries[0].kind)
        supply = {0: -1.0 if kind == "opening" else 0.0}
        time = search.log.crew.time + 10 * (kind == "sounding")
        search.tell_round([kind != "sounding"], Telemetry(time, supply))
        if kind == "opening":
            break
    assert kinds == ["closure", "sounding", "sounding", "opening"]
    assert [moment.metered.outflows[0] for moment in search.log.moments] == [-1, -1]
    assert search.log.closed == ()


def test_what_cannot_work_is_refused():
    with pytest.raises(ValueError, match="sounding speed"):
        street(pace=Pace())
    with pytest.raises(ValueError, match="detection must be above"):
        street(0.1, 0.2)
    with pytest.raises(ValueError, match="need a clock"):
        street(meters=None)
