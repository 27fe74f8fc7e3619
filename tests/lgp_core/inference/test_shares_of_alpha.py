"""What a verdict on several leaks has spent of α, worked back from the verdict alone."""

import math

import networkx as nx
import pytest
from scipy.stats import norm

from lgp_core import Errors, Settings
from lgp_core.testing.cases import Planted, finish
from lgp_core.testing.towns import Life
from tests.graphs import chain, grid, town

FLOOR = 0.01


def verdict_on(size, confidence):
    """The last node of a chain leaks. Its one link is the only error of either side's balance."""
    case, settings = chain(size, size - 1), Settings(max_leaks=3, confidence=confidence)
    return finish(case.start(settings, Errors(floor=FLOOR)), case.read)


def chance_of_naming(certificate):
    """For one sound zone. Its numbers of repeats n have the share Π 1 / (n (n + 1)) of this."""
    counts = [len(term.flows) for term in certificate.terms]
    return norm.sf(certificate.threshold) * math.prod(count * (count + 1) for count in counts)


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999])
@pytest.mark.parametrize("size", [2, 40])
def test_naming_any_zone_and_clearing_the_rest_spend_alpha_between_them(size, confidence):
    verdict = verdict_on(size, confidence)
    (leak,) = verdict.leaks
    assert (verdict.status, leak.nodes) == ("found", (size - 1,))
    naming = (2 * size - 1) * chance_of_naming(leak.certificate)  # the zones of a binary plan
    clearing = math.exp(-((verdict.detectable / leak.certificate.error) ** 2) / 2)  # Wald's bound
    clearing = sum((2 * clearing) ** overlooked for overlooked in range(1, 200))  # one is named
    assert 0.5 < (naming + clearing) / (1 - confidence) <= 1 + 1e-6


@pytest.mark.parametrize("strategy", ["balance", "guided"])
@pytest.mark.parametrize("confidence", [0.01, 0.5])
@pytest.mark.parametrize("meters", [None, 4])
def test_several_leaks_can_be_sought_at_any_confidence(strategy, confidence, meters):
    leaks, errors = (Planted(4, 2.0), Planted(8, 1.5)), Errors(floor=FLOOR, supply=0.001)
    settings = Settings(strategy, max_leaks=3, confidence=confidence, meters=meters)
    case = grid(3, *leaks)
    if meters:
        living = town(nx.grid_2d_graph(3, 3), *leaks, errors=errors)
        life = Life(living)
        verdict = life.finish(life.start(living.locator(settings)))
    else:
        verdict = finish(case.start(settings, errors), case.read)
    assert case.is_named_by(verdict)
