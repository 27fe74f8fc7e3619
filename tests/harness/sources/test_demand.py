import networkx as nx
import numpy as np
import pytest
from scipy import stats

from harness.errors import InputError
from harness.locator.stated import stated_by
from harness.sources.draws import Draws
from harness.sources.swing import unit_swing
from harness.truth.true_network import TrueNetwork
from tests.inp import VILLAGE
from tests.scenarios import with_baseline


def living(*overrides):
    return TrueNetwork(*with_baseline("crew={}", *overrides))


@pytest.mark.parametrize(("step", "memory"), [(3600, 10800), (50, 100), (7, 1)])
def test_the_swing_is_an_ar1_process_on_any_grid(step, memory):
    path = np.array([unit_swing(Draws(1, 0), memory, 40, 999 + step * k) for k in range(300)])
    correlation = np.exp(-step / memory)
    innovations = (path[1:] - correlation * path[:-1]) / np.sqrt(1 - correlation**2)
    assert stats.kstest(innovations.ravel(), "norm").pvalue > 0.001
    for past in (innovations[:-1], path[1:-1]):
        assert abs(np.corrcoef(innovations[1:].ravel(), past.ravel())[0, 1]) < 0.035


def test_pulses_are_gamma_with_the_number_of_uses_as_their_shape():
    network = living("demand.pulse=30 L", "crew.logging=10 min")
    demand = np.full(len(network.town.customers), 1e-4)  # 60 L in ten minutes
    factors = np.array([network.demand_factors(demand, (t,), Draws(1, 0)) for t in range(400)])
    drawn = factors[:, network.town.customers].ravel()
    assert stats.kstest(drawn, stats.gamma(2, scale=1 / 2).cdf).pvalue > 0.001
    assert (factors[:, ~network.town.customers] == 1).all()


def test_a_moment_is_the_same_whatever_came_before_and_whatever_the_crew():
    def factors(times, *overrides):
        unit_swing.cache_clear()
        network = living("demand.swing=8 %", "demand.pulse=30 L", *overrides)
        demand = network.town.mean_demand
        return [network.demand_factors(demand, (time,), Draws(1, 3)) for time in times][-1]

    alone = factors([7200])
    assert np.array_equal(alone, factors([0, 2400, 4800, 7200], "crew.round=40 min", "time=0"))
    assert np.corrcoef(alone, factors([7200], "crew.logging=20 min"))[0, 1] > 0.95


@pytest.mark.parametrize(("name", "count"), [("l-town", 2), ("l-town", 10), ("ky4", 5)])
def test_districts_are_connected_and_of_about_equal_demand(name, count):
    keys = f"network={name}", "crew={}", "demand.swing=8 %", f"demand.districts={count}"
    scenario, baseline = with_baseline(*keys)
    district = stated_by(scenario, baseline).errors.district
    graph = nx.Graph(zip(baseline.network.start, baseline.network.end, strict=True))
    assert all(nx.is_connected(graph.subgraph(np.flatnonzero(district == k))) for k in range(count))
    demand = np.bincount(district, scenario.town(baseline).mean_demand.clip(0))
    assert demand / demand.mean() == pytest.approx(np.ones(count), abs=0.25)
    assert np.array_equal(district, living(*keys, "time=03:00", "seed=5").demand_errors[0].district)


def test_each_district_needs_a_customer():
    network = living("demand.swing=8 %", "demand.districts=5")
    assert sorted(network.demand_errors[0].district[network.town.customers]) == [0, 1, 2, 3, 4]
    with pytest.raises(InputError, match=r"demand\.districts: village has only 5"):
        living("demand.swing=8 %", "demand.districts=6")


def test_who_is_a_customer_does_not_depend_on_the_hour(tmp_path):
    shut_at_night = "[DEMANDS]\nschool 2.5 term\n[PATTERNS]\nterm 0 1\n[TIMES]\nDURATION 2\n[END]"
    (tmp_path / "town.inp").write_text(VILLAGE.replace("[END]", shut_at_night))
    keys = f"network={tmp_path / 'town.inp'}", "customer_meters.metered=40 %"
    night, day = (living(*keys, f"time={hour} h").town for hour in (0, 1))
    assert night.baseline.customers.sum() == 4
    assert night.customers.sum() == 5
    assert np.array_equal(night.unmetered, day.unmetered)
