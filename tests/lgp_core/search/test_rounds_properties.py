"""What every search must do on any graph while the flows move."""

import math
from dataclasses import replace
from itertools import compress
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as profile
from hypothesis import strategies as st

from lgp_core import Errors, Settings
from lgp_core.policies import POLICIES
from lgp_core.testing.searches import check_rounds
from lgp_core.testing.strategies import towns
from lgp_core.testing.towns import Life
from tests.graphs import meter_faults

with_confidence = pytest.mark.parametrize("strategy", ["balance", "guided"])


@st.composite
def tasks(draw, strategy, kinds=("node", "pipe", "any"), fewest=0):
    kind, most = draw(st.sampled_from(kinds)), draw(st.sampled_from([1, 1, 3]))
    town = draw(towns(kind, draw(st.sampled_from([1, 1, 1, fewest])), most))
    smallest = min((leak.flow for leak in town.leaks), default=1.0) / 2
    # Without `smallest_leak`, a leak far smaller than those that are named may be overlooked.
    stated = len(town.leaks) > 1 or draw(st.booleans())
    return town, Settings(
        strategy=strategy,
        leaks=kind,
        pipe_method=draw(st.sampled_from(["near-node", "midpoint", "both-ends"])),
        max_leaks=most,
        resolution=draw(st.sampled_from([1, 1, 2, 5])),
        budget=draw(st.sampled_from([30, 30, 7, 0])),
        smallest_leak=smallest if stated else None,
        meters=draw(st.sampled_from([2, 1, 3, 5, 40])),
    )


@with_confidence
@given(data=st.data())
def test_with_exact_meters_it_is_never_wrong(strategy, data):
    check_rounds(*data.draw(tasks(strategy)))


@pytest.mark.parametrize("strategy", POLICIES)
@given(data=st.data())
def test_with_meters_enough_it_names_the_leak(strategy, data):
    town, settings = data.draw(tasks(strategy, fewest=1))
    town = replace(town, leaks=town.leaks[:1])
    if strategy == "paper":  # it adds readings of different moments, so these must agree
        town = replace(town, tide=0.0, switched=frozenset())
    settings = replace(settings, meters=100, budget=math.inf, max_leaks=1)
    assert check_rounds(town, settings).status == "found"


@with_confidence
@given(data=st.data(), seed=st.integers(0, 1000))
def test_a_wrong_model_of_demand_never_names_a_sound_pipe(strategy, data, seed):
    town, settings = data.draw(tasks(strategy, kinds=["pipe"]))
    customers = frozenset(compress(town.graph.nodes, town.expected(0) > 0))
    town = replace(town, unmetered=customers, errors=Errors(demand=0.5, swing=0.5))
    settings = replace(settings, meters=max(settings.meters, 2), max_leaks=1)
    life = Life(replace(town, leaks=town.leaks[:1]), seed)
    verdict = life.finish(life.start(town.locator(settings, Errors(demand=0.001, swing=0.001))))
    if verdict.status == "found":
        assert life.case.is_named_by(verdict, settings.resolution)
        assert not verdict.rests_on_demand


@pytest.mark.parametrize("strategy", POLICIES)
@given(data=st.data(), seed=st.integers(0, 1000), fault=st.integers(0, 5))
def test_it_ends_within_its_budget_and_its_meters_whatever_it_is_told(strategy, data, seed, fault):
    town, settings = data.draw(tasks(strategy, fewest=1))
    rng, scale = np.random.default_rng(seed), town.leaks[0].flow
    size = st.sampled_from([0, 0.001, 0.05, 1])
    shares = ("noise", "bias", "supply", "customers", "demand", "swing")
    errors = Errors(
        **{name: 0.1 * data.draw(size) for name in shares},
        floor=scale * data.draw(size),
        pulse=scale * data.draw(size),
        **meter_faults(scale)[fault],
    )
    errors = replace(errors, along_pipes=0 if errors.directionless else data.draw(size))
    left_out = (rng.random(len(town.demand)) < data.draw(size)) & (town.expected(0) > 0)
    town = replace(town, errors=errors, unmetered=frozenset(compress(town.graph.nodes, left_out)))
    life, lie, silent = Life(town, seed), 3 * scale * data.draw(size), data.draw(st.booleans())
    search, skipped = life.start(town.locator(settings)), set()
    while queries := search.ask_round():
        assert len(queries) <= settings.meters
        assert not skipped & {query.link for query in queries}
        assert len(search.log.moments) < 200
        if rng.random() < 0.1:
            skipped.add(queries[0].link)
            search.skip(queries[0].link)
            continue
        life.advance(rng.choice([0, 1200, 1200, 50000]))
        answers = [life.read(q.link, q.position) + lie * rng.standard_cauchy() for q in queries]
        telemetry = replace(life.telemetry(), **({"flows": {}} if silent else {}))
        search.tell_round([None if rng.random() < 0.1 else each for each in answers], telemetry)
    verdict = search.verdict
    assert verdict.cost == sum(reading.cost for reading in search.readings) <= settings.budget
    assert (verdict.status == "inconclusive") == (verdict.obstacle is not None)
    assert all(math.isfinite(zone.flow) and zone.nodes + zone.links for zone in verdict.leaks)
    assert sum(sum(each.values()) for each in search.probabilities()) == pytest.approx(1)


@with_confidence
@given(data=st.data(), when=st.integers(0, 5), size=st.sampled_from([-30, -1, -0.5, 0.5, 1, 30]))
def test_one_gross_error_that_may_happen_never_misleads(strategy, data, when, size):
    town, settings = data.draw(tasks(strategy, fewest=1))
    life = Life(town)
    search = life.start(town.locator(settings, Errors(gross=True)))
    while queries := search.ask_round():
        life.advance()
        slips = [size * town.leaks[0].flow * (query.number == when + 1) for query in queries]
        answers = np.add([life.read(query.link, query.position) for query in queries], slips)
        search.tell_round(answers, life.telemetry())
    verdict = search.verdict
    assert verdict.status == "inconclusive" or life.case.is_named_by(verdict, settings.resolution)


@with_confidence
@given(data=st.data(), seed=st.integers(0, 1000))
def test_a_certificate_can_be_recomputed_on_paper(strategy, data, seed):
    town, settings = data.draw(tasks(strategy, fewest=1))
    town = replace(town, errors=Errors(floor=0.2 * town.leaks[0].flow, supply=0.001))
    life, index = Life(town, seed), town.graph.node_index
    search = life.start(town.locator(replace(settings, meters=100, budget=100)))
    verdict = life.finish(search)
    read = {
        (each.reading.link, each.reading.position, each.reading.time): each.reading.flow
        for each in search.log.observations()
    }
    outflows = {moment.metered.time: moment.metered.outflows for moment in search.log.moments}
    for leak in verdict.leaks if verdict.status == "found" else ():
        proof = leak.certificate
        for term in proof.terms:
            assert term.times == proof.terms[0].times
            for flow, time in zip(term.flows, term.times, strict=True):
                shut = term.link in town.shut_at(time) and settings.leaks == "node"
                assert flow == (0 if shut else read[term.link, term.position, time])
        if proof.terms:
            nodes = [index[node] for node in proof.nodes]
            outflow = fmean(outflows[time][nodes].sum() for time in proof.terms[0].times)
            assert proof.outflow == pytest.approx(outflow)
        inflow = sum(term.sign * fmean(term.flows) for term in proof.terms)
        assert proof.imbalance == pytest.approx(inflow - proof.outflow)
        errors = [term.error for term in proof.terms]
        assert proof.error == pytest.approx(math.hypot(proof.outflow_error, *errors))
        assert proof.imbalance >= proof.threshold * proof.error > 0
        assert {*leak.nodes, *leak.links} <= {*proof.nodes, *proof.links}


def spoiled(good, town):
    """Telemetry that a search must refuse, and the word that its message must hold."""
    source, outflows = town.sources[0], dict(good.outflows)
    return [
        ("time", replace(good, time=-1.0)),
        ("not a node", replace(good, outflows=outflows | {"nowhere": 0.0})),
        ("finite", replace(good, outflows=outflows | {source: math.nan})),
        ("missing", replace(good, outflows={k: v for k, v in outflows.items() if k != source})),
        ("not a link", replace(good, closed=["nothing"])),
        ("not a link", replace(good, flows={"nothing": 0.0})),
        ("telemetry", None),
    ]


@pytest.mark.parametrize("strategy", POLICIES)
@profile(max_examples=profile().max_examples // 3)
@given(data=st.data())
def test_bad_telemetry_at_any_round_is_refused_and_changes_nothing(strategy, data):
    town, chosen = data.draw(tasks(strategy, fewest=1))
    life, locator = Life(town), town.locator(replace(chosen, budget=12))
    search, undisturbed = life.start(locator), life.start(locator)
    while queries := search.ask_round():
        life.advance()
        answers, good = [life.read(q.link, q.position) for q in queries], life.telemetry()
        for cause, bad in spoiled(good, town):
            with pytest.raises(ValueError, match=cause):
                search.tell_round(answers, bad)
        assert search.ask_round() == undisturbed.ask_round() == queries
        search.tell_round(answers, good)
        undisturbed.tell_round(answers, good)
    assert (undisturbed.ask_round(), undisturbed.verdict) == ([], search.verdict)
