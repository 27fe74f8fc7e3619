"""What `balance` and `guided` say when things go wrong, and that their certificates add up."""

import math
from statistics import fmean

import networkx as nx
import numpy as np
import pytest

from lgp_core import Errors, Settings, Survey
from lgp_core.testing.cases import Planted, ResistorModel, finish
from tests.graphs import chain, grid, noisy

pytestmark = pytest.mark.parametrize("strategy", ["balance", "guided"])
SMALL = Errors(noise=0.005, floor=0.02, bias=0.002, supply=0.001, customers=0.01)


def with_slip(case, search, slip, when):
    return lambda *place: case.read(*place) + slip * (len(search.readings) == when)


@pytest.mark.parametrize(
    ("errors", "obstacle"),
    [
        (Errors(floor=[0.01, 0.01, 20, 0.01, 0.01]), "budget"),
        (Errors(offset=[0, 0, 3, 0, 0]), "meter bias"),
    ],
)
def test_one_hopeless_link_leaves_the_pair_beside_it_and_spends_little(strategy, errors, obstacle):
    case = chain(6, 3)
    verdict = finish(case.start(Settings(strategy), errors), case.read)
    assert (verdict.status, verdict.obstacle) == ("inconclusive", obstacle)
    assert verdict.leaks[0].nodes == (2, 3)
    assert verdict.cost <= 8


def test_a_loose_customer_meter_is_named_as_the_obstacle(strategy):
    case = chain(4, 2)
    errors = Errors(outflow_floor=[0, 0, 0.45, 0])
    verdict = finish(case.start(Settings(strategy), errors), case.read)
    assert (verdict.status, verdict.obstacle) == ("inconclusive", "customer meters")
    assert 2 in verdict.leaks[0].nodes


def test_it_goes_back_up_after_a_reading_that_misleads(strategy):
    case = chain(16, 12)
    search = case.start(Settings(strategy), Errors(floor=0.3))
    assert case.is_named_by(finish(search, with_slip(case, search, -0.85, when=0)))
    assert min(reading.link[0] for reading in search.readings) < search.readings[0].link[0]


def test_a_reading_that_gains_water_is_named_and_read_again(strategy):
    case = chain(16, 12)
    search = case.start(Settings(strategy), SMALL)
    verdict = finish(search, with_slip(case, search, 7.0, when=0))
    assert case.is_named_by(verdict)
    assert verdict.gross_errors == (search.readings[0],)


@pytest.mark.parametrize("looped", [False, True])
def test_a_place_that_always_reads_backwards_is_read_around(strategy, looped):
    case = grid(4, Planted(9, 0.3)) if looped else chain(16, 13)
    search = case.start(Settings(strategy), SMALL)
    backwards = search.ask().link
    verdict = finish(
        search, lambda link, at: case.read(link, at) * (-1 if link == backwards else 1)
    )
    assert case.is_named_by(verdict)
    assert {reading.link for reading in verdict.gross_errors} <= {backwards}
    assert verdict.gross_errors or (
        looped and strategy == "guided"
    )  # it may close no balance there


def test_a_slip_of_exactly_the_leak_s_flow_misleads_unless_it_was_warned(strategy):
    case, outcomes = chain(2, 1), []
    for warned in (False, True):
        search = case.start(Settings(strategy), Errors(gross=warned))
        outcomes.append(finish(search, with_slip(case, search, -1.0, when=0)).leaks[0].nodes)
    assert outcomes == [(0,), (1,)]


@pytest.mark.parametrize("max_leaks", [1, 2])
def test_a_slip_that_it_was_warned_of_does_not_skew_the_flow(strategy, max_leaks):
    case = chain(2, 1, flow=5.0)
    errors = Errors(floor=0.1, supply=0.05, gross=True)
    search = case.start(Settings(strategy, max_leaks=max_leaks), errors)
    low, high = finish(search, with_slip(case, search, 0.65, when=0)).leaks[0].flow_interval
    assert low < 5 < high


def test_an_unfinished_search_for_several_bounds_what_it_has_not_placed(strategy):
    case = grid(4, Planted(3, 3.0), Planted(12, 2.0))
    settings = Settings(strategy, max_leaks=2, budget=4)
    verdict = finish(case.start(settings, Errors(supply=0.05, floor=0.01)), case.read)
    for leak in case.leaks:
        placed = any(leak.place in zone.nodes for zone in verdict.leaks)
        assert placed or leak.flow <= verdict.detectable


def test_a_leak_where_the_prior_least_expects_it_is_still_one_leak(strategy):
    case, prior = chain(4, 2), Survey(node_prior=[1, 1, 1e-12, 1])
    assert case.is_named_by(
        finish(case.start(Settings(strategy), Errors(floor=0.15), prior), case.read)
    )


@pytest.mark.parametrize(("flow", "obstacle"), [(0.5, "customer meters"), (1.5, None)])
def test_a_loss_that_could_be_the_thief_it_was_told_of_is_not_named(strategy, flow, obstacle):
    case = chain(4, 2, flow)
    verdict = finish(case.start(Settings(strategy), Errors(floor=0.02, theft=0.5)), case.read)
    assert (verdict.obstacle, len(verdict.leaks[0].nodes)) == (obstacle, 4 if obstacle else 1)


def test_water_gained_by_the_whole_network_names_the_meters(strategy):
    case = grid(3)
    outflows = case.outflows() | {4: 4.0}
    verdict = finish(case.start(Settings(strategy), SMALL, outflows=outflows), case.read)
    assert (verdict.status, verdict.obstacle, verdict.cost) == ("inconclusive", "gross error", 0)
    assert verdict.suspect_meters == (0, 4)


def test_a_leak_more_than_it_may_name_is_not_passed_over(strategy):
    case = grid(4, Planted(3, 2.0), Planted(12, 1.0))
    verdict = finish(case.start(Settings(strategy), SMALL), case.read)
    assert (verdict.status, verdict.obstacle) == ("inconclusive", "more leaks")
    assert verdict.leaks[0].nodes == (3,)
    assert 12 in verdict.leaks[1].nodes


def test_the_loose_supply_meter_that_could_hide_a_second_leak_is_named(strategy):
    case = grid(4, Planted(10, 1.0))
    verdict = finish(case.start(Settings(strategy, max_leaks=2), Errors(supply=0.025)), case.read)
    assert (verdict.status, verdict.obstacle) == ("inconclusive", "supply meters")
    assert verdict.leaks[0].nodes == (10,)


def test_a_model_that_breaks_conservation_cannot_mislead(strategy):
    case = grid(4, Planted(10, 1.0))
    model = ResistorModel(case)
    model.predict = lambda leak: (case.model_flows[::-1] * 3, model)
    search = case.start(Settings(strategy), SMALL).locator.start(case.outflows(), model)
    assert case.is_named_by(finish(search, case.read))


@pytest.mark.parametrize("seed", range(12))
def test_every_certificate_can_be_recomputed_from_the_readings(strategy, seed):
    rng = np.random.default_rng(seed)
    links = grid(5).graph.links
    leaks = [Planted(int(rng.integers(1, 25)), 1.5), Planted(links[rng.integers(40)], 2.0, 0.4)]
    case = grid(5, *leaks[: 1 + seed % 2], conductances=rng.uniform(0.7, 1.3, 40))
    outflows, meter = noisy(case, SMALL, rng)
    settings = Settings(strategy, leaks="any", max_leaks=1 + seed % 2, resolution=1 + seed % 3)
    search = case.start(settings, SMALL, outflows=outflows)
    verdict = finish(search, meter)
    assert verdict.status == "found"
    for leak in verdict.leaks:
        proof = leak.certificate
        assert set(leak.nodes + leak.links) <= set(proof.nodes + proof.links)
        imbalance, error = balance_on_paper(proof, case, outflows, search.readings)
        assert proof.imbalance == pytest.approx(imbalance)
        assert error <= proof.error <= 1.03 * error
        assert imbalance >= proof.threshold * error >= 1.959 * error


def balance_on_paper(proof, case, outflows, readings):
    """Walk round the zone in networkx, with none of the search's code."""
    plumbing = nx.DiGraph()
    for link in case.graph.links:
        plumbing.add_edges_from([(link[0], link, {"at": 0}), (link, link[1], {"at": 1})])
    inside = set(proof.nodes + proof.links)
    imbalance = -sum(outflows[node] for node in proof.nodes)
    shares = {node: SMALL.supply if node == 0 else SMALL.customers for node in proof.nodes}
    variance = sum((share * outflows[node]) ** 2 for node, share in shares.items())
    for upstream, downstream, at in plumbing.edges(data="at"):
        if (upstream in inside) != (downstream in inside):
            place = (downstream, 0) if at == 0 else (upstream, 1)
            flows = [
                reading.flow for reading in readings if (reading.link, reading.position) == place
            ]
            mean = fmean(flows)  # raises if the boundary is not closed
            imbalance += mean if downstream in inside else -mean
            variance += ((SMALL.noise * mean) ** 2 + SMALL.floor**2) / len(flows) + (
                SMALL.bias * mean
            ) ** 2
    return imbalance, math.sqrt(variance)
