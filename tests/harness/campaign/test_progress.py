"""A search that is rebuilt from its readings at every step, against one that is never broken."""

import random
from contextlib import closing

import pytest

from harness.campaign.entries import Record
from harness.campaign.progress import replay
from harness.hydraulics.engine import Conditions, Emitter, Options, open_engine
from harness.locator.locator import Locator

ERRORS = {"meter": {"noise": "1 %"}, "supply_meters": {"noise": "0.05 %"}}


def set_up(**search):
    return Locator.from_scenario({"network": "net3", "search": search} | ERRORS)


def solve(network, *emitters):
    with closing(open_engine(network, Options())) as engine:
        return engine.solve(Conditions(emitters=emitters))


def read(network, state, query):
    return state.flow_at(network.link_index[query.link], query.position)


def campaign(locator, state, skipped=()):
    readings = []
    while query := (progress := replay(locator, state.outflow, readings, skipped)).query:
        assert progress.remaining >= 1
        assert query.link not in skipped
        flow = read(locator.network, state, query)
        place = {"link": query.link, "position": query.position}
        readings.append(Record(entry=1, flow=flow, typed="", unit="L/s", **place))
    return progress, readings


@pytest.mark.parametrize("kind", ["node", "pipe"])
@pytest.mark.parametrize("strategy", ["paper", "balance", "guided"])
def test_ends_at_the_leak_in_about_as_many_readings(strategy, kind):
    locator = set_up(strategy=strategy, leaks=kind)
    network, rebuilt, unbroken = locator.network, 0, 0
    for name in ("109", "147", "205", "251"):
        place = {"node": network.node_index[name]} if kind == "node" else {}
        state = solve(network, Emitter(0.003, **(place or {"link": network.link_index[name]})))
        search = locator.start(state.outflow)
        while query := search.ask():
            search.tell(query, read(network, state, query))
        progress, readings = campaign(locator, state)
        assert progress.verdict.status == "found"
        assert [(suspect.kind, suspect.id) for suspect in progress.suspects] == [(kind, name)]
        rebuilt, unbroken = rebuilt + len(readings), unbroken + len(search.readings)
    assert rebuilt <= 1.15 * unbroken


def test_the_order_of_the_readings_and_who_asked_for_them_play_no_part():
    asker, judge = set_up(strategy="balance"), set_up(strategy="guided")
    state = solve(asker.network, Emitter(0.003, node=asker.network.node_index["205"]))
    readings = campaign(asker, state)[1]
    for some in (readings[:3], readings):
        shuffled = random.Random(1).sample(some, len(some))
        progress = replay(judge, state.outflow, shuffled, [])
        assert progress == replay(judge, state.outflow, some, [])
    assert progress.verdict.leaks[0].nodes == ("205",)


def test_plans_around_a_skipped_link_and_finds_two_leaks():
    locator = set_up(strategy="balance", max_leaks=2)
    leaks = [Emitter(0.003, node=locator.network.node_index[name]) for name in ("109", "251")]
    state = solve(locator.network, *leaks)
    first = replay(locator, state.outflow, [], [])
    assert {"109", "251"} < {suspect.id for suspect in first.suspects}
    progress = campaign(locator, state, [first.query.link])[0]
    assert {suspect.id for suspect in progress.suspects} == {"109", "251"}


@pytest.mark.parametrize("method", ["midpoint", "both-ends"])
def test_the_papers_ways_of_reading_a_pipe(method):
    locator = set_up(strategy="paper", leaks="pipe", pipe_method=method)
    leak = Emitter(0.003, link=locator.network.link_index["205"], position=0.3)
    progress, readings = campaign(locator, solve(locator.network, leak))
    assert [suspect.id for suspect in progress.suspects] == ["205"]
    assert len({(reading.link, reading.position) for reading in readings}) == len(readings)
