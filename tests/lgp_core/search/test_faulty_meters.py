"""Meters that are wrong at every reading, or have no direction, with and without a clock."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lgp_core import Errors, Settings, Survey
from lgp_core.measurement.actions import Read
from lgp_core.testing.cases import Planted, finish
from lgp_core.testing.towns import Life
from tests.graphs import chain, grid, linear_case, town

pytestmark = pytest.mark.parametrize("strategy", ["balance", "guided"])
SOUND = Errors(floor=0.03, supply=0.002, customers=0.005)
WRONG = replace(SOUND, wrong_places=0.05, gross_floor=1.0)


def off_by(meter, link, error, position=None):
    return lambda at, along: meter(at, along) + error * (at == link and position in (None, along))


def live(living, settings, errors, spoil=lambda meter: meter):
    life = Life(living)
    life.read = spoil(life.read)
    return life.finish(life.start(living.locator(settings, errors))), life.case


@pytest.mark.parametrize("max_leaks", [1, 3])
@pytest.mark.parametrize("error", [-2.5, -0.6, 0.6, 2.5])
def test_a_wrong_place_is_named_and_read_around(strategy, max_leaks, error):
    case = chain(16, 13, demand=0.2)
    search = case.start(Settings(strategy, max_leaks=max_leaks, smallest_leak=0.5), WRONG)
    for link in [(3, 4), (4, 5), (5, 6)]:
        search.record(link, 0.5, off_by(case.read, (4, 5), error)(link, 0.5))
    verdict = finish(search, off_by(case.read, (4, 5), error))
    assert case.is_named_by(verdict)
    assert verdict.suspect_links == ((4, 5),)
    assert [reading.link for reading in verdict.gross_errors] == [(4, 5)]


def test_a_verdict_has_a_second_boundary_and_no_needless_repeat(strategy):
    case = chain(16, 9, demand=0.2)
    search = case.start(Settings(strategy), replace(WRONG, supply=0.03))
    assert case.is_named_by(finish(search, case.read))
    assert {(7, 8), (8, 9), (9, 10), (10, 11)} <= {reading.link for reading in search.readings}
    assert search.verdict.suspect_links == ()


@pytest.mark.parametrize("error", [-0.6, 0.6])
def test_a_wrong_place_beside_the_leak_leaves_both_of_its_ends(strategy, error):
    case = chain(16, 9, demand=0.2)
    verdict = finish(case.start(Settings(strategy), WRONG), off_by(case.read, (8, 9), error))
    assert (verdict.status, verdict.obstacle) == ("inconclusive", "gross error")
    assert {8, 9} <= set(verdict.leaks[0].nodes) <= {7, 8, 9, 10}
    assert verdict.suspect_links == ((8, 9),)


def test_two_reversed_readings_of_one_place_do_not_outvote_their_rate(strategy):
    """Turned twice, the flow of 0.5 into node 1 looks like the leak's flow less."""
    case, errors = linear_case(nx.path_graph(2), Planted(1, 1.0), demand=-0.5), SOUND
    named = []
    for stated in (replace(errors, gross=True), replace(errors, gross=True, reversed=0.2)):
        search = case.start(Settings(strategy, confidence=0.99), stated)
        for _ in range(2):
            search.record((0, 1), 0.5, -0.5)
        named.append(finish(search, case.read).leaks[0].nodes)
    assert named == [(0,), (1,)]


@pytest.mark.parametrize("leaks", [(5,), (10,), (15,), (6, 15)])
def test_a_leak_that_turns_the_flows_around_it_is_found_without_direction(strategy, leaks):
    case = grid(4, *(Planted(node, 2.0 + node / 10) for node in leaks), demand=0.13)
    survey, settings = Survey(usual_flow=case.model_flows), Settings(strategy, max_leaks=len(leaks))
    search = case.start(settings, replace(SOUND, floor=0.005, directionless=True), survey)
    verdict = finish(search, lambda *place: abs(case.read(*place)))
    assert case.is_named_by(verdict)
    assert verdict.gross_errors == ()
    for zone in verdict.leaks:
        assert zone.flow_interval[0] < 2.0 + zone.nodes[0] / 10 < zone.flow_interval[1]


def test_signs_that_the_balances_cannot_tell_apart_leave_both_places(strategy):
    case = linear_case(nx.path_graph(2), Planted(1, 1.0), demand=-0.5)
    errors, survey = replace(SOUND, directionless=True), Survey(usual_flow=-0.5)
    verdict = finish(case.start(Settings(strategy), errors, survey), lambda *_: 0.5)
    assert (verdict.status, verdict.leaks[0].nodes) == ("inconclusive", (0, 1))


@pytest.mark.parametrize("stated", [False, True])
def test_with_a_clock_a_wrong_end_passes_for_a_leak_unless_such_places_are_stated(strategy, stated):
    living = town(nx.path_graph(4), Planted((2, 3), 1.0, 0.5), errors=SOUND)
    settings = Settings(strategy, leaks="pipe", meters=2, smallest_leak=0.5, budget=30)
    life = Life(living)
    search = life.start(living.locator(settings, WRONG if stated else SOUND))
    life.read = off_by(life.read, (0, 1), 1.8, position=0)
    life.advance()
    done = [(Read(end), life.read((0, 1), end)) for end in (0, 1)]
    search.record_round(done, life.telemetry(), life.time)
    verdict = life.finish(search)
    assert (verdict.status, verdict.leaks[0].links) == ("found", ((2, 3) if stated else (0, 1),))
    assert verdict.suspect_links == ((0, 1),) * stated


@pytest.mark.parametrize("pipe", [(1, 2), (3, 4), (0, 5)])
def test_with_a_clock_a_pipe_is_found_without_direction(strategy, pipe):
    living = town(nx.cycle_graph(6), Planted(pipe, 2.0, 0.3), errors=SOUND, demand=0.4)
    settings, errors = (
        Settings(strategy, leaks="pipe", meters=2),
        replace(SOUND, directionless=True),
    )
    verdict, case = live(living, settings, errors, lambda read: lambda *at: abs(read(*at)))
    assert case.is_named_by(verdict)
    assert verdict.leaks[0].flow_interval[0] < 2.0 < verdict.leaks[0].flow_interval[1]


@pytest.mark.parametrize("rate", [0.0, 0.1, 0.4])
def test_with_a_clock_a_higher_rate_of_gross_errors_takes_more_looks(strategy, rate):
    """Half of the gross errors raise a look, and it must be unlikely that all looks are raised."""
    living = town(nx.path_graph(3), Planted((0, 1), 1.0, 0.5), errors=SOUND)
    errors = replace(SOUND, gross=True, outliers=rate)
    verdict, case = live(living, Settings(strategy, leaks="pipe", meters=2), errors)
    assert case.is_named_by(verdict)
    terms = verdict.leaks[0].certificate.terms
    assert len(terms[0].flows) >= 2
    assert (len(terms) * rate / 2) ** len(terms[0].flows) <= 0.005


def test_with_a_clock_a_zero_counts_at_its_cut_off_and_no_further(strategy):
    living = town(nx.path_graph(3), Planted((0, 1), 1.0, 0.5), errors=SOUND, demand=0.1)
    settings = Settings(strategy, leaks="pipe", meters=2)

    def censored(read):
        return lambda *at: (flow := read(*at)) * (abs(flow) >= 0.6)

    verdict, case = live(living, settings, replace(SOUND, cutoff=0.6), censored)
    assert case.is_named_by(verdict)
    assert verdict.leaks[0].flow_interval[0] < 1.0 < verdict.leaks[0].flow_interval[1]


def test_a_closure_keeps_the_places_ruled_out_and_the_usual_flow(strategy):
    """Once the valve is shut, the leak is too faint for any balance to rule a place out."""
    ring, conductances = nx.cycle_graph(8), np.ones(8)
    case = linear_case(ring, Planted(4, 1.0))
    is_valve = np.array([link == (3, 4) for link in ring.edges])
    survey = Survey(cost=np.where(is_valve, np.inf, 1), closure_cost=np.where(is_valve, 1, np.inf))
    search = case.start(Settings(strategy), SOUND, survey)
    while (query := search.ask()) is not None:
        if query.kind == "closure":
            case = linear_case(ring, Planted(4, 0.01), conductances=conductances * ~is_valve)
        search.tell(query, case.outflows() if query.kind == "closure" else case.read(query.link, 0))
    (leak,) = search.verdict.leaks
    assert "closure" in {reading.kind for reading in search.readings}
    assert (search.verdict.status, leak.nodes) == ("inconclusive", (3, 4))
    assert 0.7 < leak.flow_interval[0] < 1.0 < leak.flow_interval[1] < 1.3
