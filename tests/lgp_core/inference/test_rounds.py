"""The errors of balances over several rounds, and the proof of a zone by its looks."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.stats import gamma, norm

from lgp_core import Errors, Settings
from lgp_core.inference.living import LivingRuling
from lgp_core.inference.looks import ELIMINATION_SHARE, Looks
from lgp_core.inference.rounds import RoundBalances, errors_of
from lgp_core.testing.cases import Planted
from lgp_core.testing.towns import Life
from tests.graphs import town
from tests.policies import rounds_of

EVERY_ERROR = Errors(
    noise=0.01, floor=0.03, bias=0.015, supply=0.01, customers=0.03,
    demand=0.05, swing=0.06, memory=2400, pulse=0.004,
)  # fmt: skip


def balances_after(life, locator, rounds):
    return RoundBalances.of(locator.standard, rounds_of(life, locator, rounds))


def test_the_covariance_between_rounds_is_that_of_simulated_imbalances():
    living = replace(town(nx.path_graph(4), errors=EVERY_ERROR), unmetered=frozenset({2, 3}))
    locator, rounds = living.locator(Settings(meters=2)), [[1, 2], [0, 2], [1, 2]]
    exact = Life(replace(living, errors=Errors()))
    rows = balances_after(exact, locator, rounds).rows
    stated = np.add(*errors_of(locator.error_model, rows))

    def imbalances(life):
        """Each row by hand: what enters its nodes, less what is metered or expected there."""
        by_round = []
        for points in [[], *rounds]:
            life.advance(1200 * bool(points))
            told = life.telemetry().outflows
            outflows = [told.get(n, flow) for n, flow in enumerate(living.expected(life.time))]
            net = -np.array(outflows)
            for link in points:
                net[link : link + 2] += life.read((link, link + 1), 0.5) * np.array([-1, 1])
            by_round.append(net)
        return [by_round[row.number][row.inside].sum() for row in rows]

    drawn = np.array([imbalances(Life(living, seed)) for seed in range(1200)])
    scale = np.sqrt(np.outer(stated.diagonal(), stated.diagonal()))
    assert len(rows) == 13
    assert np.abs(drawn.mean(axis=0) / np.sqrt(stated.diagonal())).max() < 0.1
    assert np.abs((np.cov(drawn.T) - stated) / scale).max() < 0.15


def test_an_older_reading_serves_with_its_movement_as_an_error():
    living = town(nx.path_graph(3), Planted(1, 5.0))
    locator, life = living.locator(Settings(meters=1)), Life(living)
    rows = balances_after(life, locator, [[1], [0]]).rows
    (stale,) = [row for row in rows if row.inside.tolist() == [False, True, False]]
    change = living.expected(2400) - living.expected(1200)
    moved = max(change.clip(0).sum(), -change.clip(max=0).sum())
    assert not stale.is_simultaneous
    assert stale.imbalance == pytest.approx(5 + change[2])
    assert errors_of(locator.error_model, [stale]).systematic[0, 0] >= moved**2
    assert not LivingRuling(locator.standard, rounds_of(Life(living), locator, [[1], [0]])).proved


@pytest.mark.parametrize(("nodes", "named"), [(2, 1), (9, 0)])
def test_ruling_out_a_few_of_many_places_shows_no_loss(nodes, named):
    """The first test is passed, and then luck rules out the first node of a chain."""
    living = town(nx.path_graph(nodes))
    locator = living.locator(Settings(meters=1, smallest_leak=0.1), Errors(outflow_floor=1.0))
    ruling = LivingRuling(locator.standard, rounds_of(Life(living), locator, [[0]]))
    zoning = ruling.balances.zoning
    ruling.suspects = ~zoning.only(zoning.zone_of[0])
    assert len(ruling.giving_up("budget").leaks) == named


def looks_at_the_end(errors, count, *, size=5, rank=1, metered=True, flow=0.0, **settings):
    """The last node of a chain, whose one link is read in each of so many rounds."""
    living = town(nx.path_graph(size), Planted(size - 1, flow), metered=metered, tide=0.0)
    locator = living.locator(Settings(meters=1, **settings), errors)
    rows = balances_after(Life(living), locator, [[size - 2]] * count).rows
    last = [row for row in rows if np.flatnonzero(row.inside).tolist() == [size - 1]]
    return Looks(locator.standard, last, rank)


def test_random_errors_average_over_the_looks_and_the_others_do_not():
    errors = Errors(floor=0.4, offset=0.03, demand=0.04, swing=0.12, memory=1)
    random, systematic = looks_at_the_end(errors, 4, metered=False).deviations
    assert (random, systematic) == pytest.approx((0.2, 0.13), rel=1e-3)


def test_all_looks_at_all_zones_spend_no_more_than_alpha():
    """Add up the normal tails beyond the margins, over every zone, look and round there can be."""
    size, alpha, most = 5, 0.05, 40
    noisy, biased = (looks_at_the_end(Errors(**{e: 1.0}), most) for e in ("floor", "offset"))

    def tail(looks, count, rank, deviation):
        margin = replace(looks, balances=looks.balances[:count], rank=rank).margin(alpha)
        return norm.sf(margin / deviation)

    counts = range(1, most + 1)
    by_zone = sum(tail(noisy, n, 1, n**-0.5) for n in counts)
    ranks = sum(tail(noisy, 1, rank, 1) for rank in range(1, 200)) / tail(noisy, 1, 1, 1)
    at_start = replace(biased, balances=[replace(biased.balances[0], number=0)])  # by sensors
    by_round = tail(at_start, 1, 1, 1) + sum(tail(biased, n, 1, 1) for n in counts)
    spent = by_zone * ranks + 2 * size * by_round
    assert 0.95 < spent / alpha + ELIMINATION_SHARE <= 1


@pytest.mark.parametrize("count", [1, 3])
def test_a_customer_s_pulses_stay_within_the_margin(count):
    """One use in five rounds: far from normal."""
    looks = looks_at_the_end(Errors(pulse=5.0), count, metered=False)
    alpha = looks.alphas(0.05)[0]
    tail = gamma(count / 5, scale=5 / count).sf
    assert tail(1 + looks.margin(0.05)) <= alpha < tail(1 + norm.isf(alpha) * looks.deviations[0])


def test_a_zone_is_proved_from_its_margin_on():
    margin = looks_at_the_end(Errors(floor=1.0), 2).margin(0.05)
    below, above = (looks_at_the_end(Errors(floor=1.0), 2, flow=f * margin) for f in (0.99, 1.01))
    assert below.proof is None
    assert above.proof.error == pytest.approx(math.sqrt(1 / 2))
    low, high = above.location().flow_interval
    assert (low, high) == (0, pytest.approx(above.flow + above.margin(0.025)))


def test_where_a_reading_may_be_gross_one_look_proves_nothing():
    once, twice = (looks_at_the_end(Errors(floor=0.01, gross=True), n, flow=9.0) for n in (1, 2))
    assert once.proof is None
    assert twice.proof.imbalance == pytest.approx(9)
