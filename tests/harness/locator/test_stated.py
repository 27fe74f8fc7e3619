"""What the search is told must describe what the world really does."""

import numpy as np
import pytest

from harness.hydraulics.engine import open_engine
from harness.locator.stated import stated_by
from harness.sources.draws import Draws
from harness.truth.world import Truth, World
from tests.scenarios import with_baseline

TRIALS = 600


def set_up(*overrides):
    scenario, baseline = with_baseline("leak.kind=none", *overrides)
    truth, engine = Truth(scenario, baseline), open_engine(baseline.network)
    worlds = (World(truth, engine, Draws(1, trial), []) for trial in range(TRIALS))
    stated = stated_by(scenario, baseline)
    return worlds, stated.errors, stated.correction, baseline


@pytest.mark.parametrize(
    "overrides",
    [
        ["supply_meters.noise=1 %"],
        ["customer_meters.noise=2 %", "customer_meters.under_registration=10 %"],
        ["customer_meters.bias=2 %"],
        ["customer_meters.noise=5 %", "customer_meters.metered=[school, market]"],
        ["customer_meters.metered=40 %", "customer_meters.under_registration=5 %"],
        ["background.flow=10 %"],
        ["background.flow=10 %", "background.uncertainty=30 %", "customer_meters.metered=80 %"],
    ],
    ids=" ".join,
)
def test_the_whole_balance_has_no_mean_and_the_stated_deviation(overrides):
    worlds, errors, correct, baseline = set_up(*overrides)
    balances = np.array([correct(world.outflows()).sum() for world in worlds])
    outflow = baseline.state.outflow
    relative = np.where(baseline.customers, errors.customers, errors.supply) * outflow
    shared = [errors.common * baseline.consumption, *map(np.sum, errors.shared)]
    stated = np.linalg.norm([*relative, *np.ravel(errors.outflow_floor), *shared])
    assert abs(balances.mean()) < 3.5 * stated / np.sqrt(TRIALS)
    assert balances.std() == pytest.approx(stated, rel=0.1)


def test_theft_is_a_loss_unless_the_search_is_told_of_it():
    theft = "customer_meters.theft=0.4 L/s", "customer_meters.theft_at=mill"
    for told, loss in (("0.4 L/s", 0), ("0 L/s", 0.0004)):
        worlds, errors, correct, _ = set_up(*theft, f"told.customer_meters.theft={told}")
        assert -correct(next(worlds).outflows()).sum() == pytest.approx(loss, abs=1e-7)
        assert not np.any(errors.outflow_floor)


def test_the_floor_covers_moving_demand():
    worlds, errors, _, baseline = set_up("demand.movement=5 %")
    world = next(worlds)
    for link in ("p1", "p4", "p7", "p8"):
        deviation = np.std([world.read(link, 0.5)[0] for _ in range(300)])
        assert 0.95 < errors.floor[baseline.network.link_index[link]] / deviation < 1.7


def test_a_sensor_has_its_own_error():
    worlds, errors, _, _ = set_up("meter.noise=5 %", "sensors.links=p1", "sensors.noise=0.1 %")
    world = next(worlds)
    for link, stated in (("p1", errors.sensor_noise), ("p2", errors.noise)):
        shown, true = np.array([world.read(link, 0.5) for _ in range(TRIALS)]).T
        assert np.std(shown / true) == pytest.approx(stated, rel=0.1)
    assert (errors.sensor_noise, errors.noise) == (0.001, 0.05)


@pytest.mark.parametrize(
    "key", ["outliers=1 %", "reversed=1 %", "stuck=1 %", "gross_error_within=4"]
)
def test_gross_errors_are_announced_unless_hidden(key):
    assert set_up(f"meter.{key}")[1].gross
    assert not set_up(f"meter.{key}", f"told.meter.{key.partition('=')[0]}=0")[1].gross
