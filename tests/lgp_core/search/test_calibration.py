"""The stated confidence holds on synthetic graphs, and the check fails when it should."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from lgp_core import Errors, Locator, Settings, Survey
from lgp_core.testing.cases import Planted, ResistorModel, finish
from tests.graphs import chain, grid, noisy

CONFIDENCE = 0.8  # low, so that a few hundred trials can show a breach
EVERY_ERROR = Errors(noise=0.02, floor=0.1, bias=0.01, supply=0.005, customers=0.03, common=0.005)
SCALED = ("noise", "floor", "bias", "supply", "customers", "common")


def campaign(case, errors, trials, told_variance=1.0, confidence=CONFIDENCE, **options):
    """Count what happens to one fixed leak, for the promise is made for each place."""
    told = replace(errors, **{name: getattr(errors, name) * told_variance**0.5 for name in SCALED})
    settings = Settings(confidence=confidence, **options)
    locator = Locator(
        case.graph, settings, told, Survey(sources=case.sources, usual_flow=case.model_flows)
    )
    rng, model, counts = np.random.default_rng(11), ResistorModel(case), Counter(trials=trials)
    for _ in range(trials):
        outflows, meter = noisy(case, errors, rng)
        verdict = finish(locator.start(outflows, model), meter)
        right = bool(case.leaks) and case.is_named_by(verdict, settings.resolution)
        counts.update([verdict.status, *["right"] * right])
        counts["wrong"] += verdict.status == "found" and not right
        held = [
            sum(leak.flow for leak in case.leaks if leak.is_in(zone.nodes, zone.links))
            for zone in verdict.leaks
        ]
        counts["empty zone"] += not all(held)
        counts["flow outside"] += any(
            flow and not zone.flow_interval[0] <= flow <= zone.flow_interval[1]
            for flow, zone in zip(held, verdict.leaks, strict=True)
        )
    return counts


def broken(counts, confidence=CONFIDENCE):
    """The claims that failed more often than chance allows, at one in a thousand."""
    most = binom.isf(0.001, counts["trials"], 1 - confidence)
    return [claim for claim in ("wrong", "empty zone", "flow outside") if counts[claim] > most]


def close_call(told_variance):
    """Two neighbours and one noisy link between them: where the test has least to spare."""
    errors = Errors(floor=1.0, supply=0.002)
    return campaign(chain(2, 1), errors, 700, told_variance, confidence=0.99)


def test_the_promise_holds_in_a_close_call():
    counts = close_call(1.0)
    assert broken(counts, 0.99) == []
    assert counts["right"] > 0.95 * counts["trials"]


def test_halved_variances_break_the_promise():
    assert "wrong" in broken(close_call(0.5), 0.99)


@pytest.mark.parametrize("strategy", ["balance", "guided"])
@pytest.mark.parametrize(("flow", "least_right"), [(0.2, 0), (0.6, 0.3), (2.0, 0.9)])
def test_the_promise_holds_for_faint_and_plain_leaks(strategy, flow, least_right):
    counts = campaign(grid(4, Planted(5, flow)), EVERY_ERROR, 80, strategy=strategy, budget=40)
    assert broken(counts) == []
    assert counts["right"] >= least_right * counts["trials"]


@pytest.mark.parametrize(
    ("leaks", "options"),
    [
        ([Planted((5, 6), 1.2, 0.3)], {"leaks": "pipe"}),
        ([Planted(5, 1.0)], {"resolution": 3}),
        ([Planted(10, 2.5), Planted(11, 2.0)], {"max_leaks": 3}),
    ],
    ids=["pipe", "zone of three", "two neighbours of up to three"],
)
def test_the_promise_holds_for_pipes_zones_and_several_leaks(leaks, options):
    counts = campaign(grid(4, *leaks), EVERY_ERROR, 60, **options)
    assert broken(counts) == []
    assert counts["right"] >= 0.6 * counts["trials"]


def test_a_flow_just_above_the_cut_off_does_not_mislead():
    case, errors = chain(2, 1, 0.12, demand=1.1), Errors(floor=0.25, supply=0.001, cutoff=1)
    for seed in range(20):
        outflows, meter = noisy(case, errors, np.random.default_rng(seed))
        search = case.start(Settings(), errors, outflows=outflows)
        verdict = finish(search, lambda *at, read=meter: (flow := read(*at)) * (flow >= 1))
        assert 1 in verdict.leaks[0].nodes


def test_noise_without_a_sign_in_a_still_pipe_is_not_taken_for_a_leak():
    case, errors = chain(2, 0, 0.4, demand=0), Errors(floor=1, directionless=True)
    for seed in range(20):
        outflows, meter = noisy(case, errors, np.random.default_rng(seed))
        search = case.start(Settings(), errors, Survey(usual_flow=0), outflows)
        assert 0 in finish(search, meter).leaks[0].nodes


def test_false_alarms_come_at_alpha_and_are_not_found():
    counts = campaign(grid(4), EVERY_ERROR, 500, budget=20)
    low, high = binom.interval(0.999, 500, 1 - CONFIDENCE)
    assert 0.7 * low <= 500 - counts["no-leak"] <= high
    assert counts["wrong"] <= 5


def test_a_leak_of_the_size_called_detectable_is_seldom_missed():
    sound = grid(4)
    detectable = finish(
        sound.start(Settings(confidence=CONFIDENCE), EVERY_ERROR), sound.read
    ).detectable
    counts = campaign(grid(4, Planted(5, detectable)), EVERY_ERROR, 500, budget=0)
    low, high = binom.interval(0.999, 500, 1 - CONFIDENCE)
    assert 0.7 * low <= counts["no-leak"] <= high
