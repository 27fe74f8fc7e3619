import numpy as np
import pytest

from harness.errors import InvalidTrial
from harness.hydraulics.engine import Options, open_engine
from harness.hydraulics.extended import ExtendedRun
from harness.sources.draws import Draws
from harness.truth.living import LivingWorld
from harness.truth.world import Truth
from tests.inp import EMPTYING, adding
from tests.scenarios import with_baseline

HOUR = 3600
LIVELY = "demand.swing=8 %", "demand.pulse=30 L", "model_error.demand=20 %"


def worlds(*overrides, trials=1):
    """They share one run, so each must be finished with before the next is taken."""
    scenario, baseline = with_baseline("crew={}", *overrides)
    truth, run = Truth(scenario, baseline), ExtendedRun(baseline.network, baseline.options)
    for draws in (Draws(1, trial) for trial in range(trials)):
        yield LivingWorld(truth, scenario.crew, run, draws, truth.leaks(draws))


def lived(world, rounds):
    """The telemetry at the start and at each round."""
    seen = [world.telemetry]
    for _ in range(rounds):
        world.next_round()
        seen.append(world.telemetry)
    return seen


def test_with_no_leak_and_no_error_the_town_follows_the_files_own_run():
    (world,) = worlds("network=net1", "leak.kind=none", "time=2 h", "crew.round=4 h")
    network = with_baseline("network=net1")[1].network
    seen = lived(world, 4)
    assert [each.time / HOUR for each in seen] == [2, 6, 10, 14, 18]
    assert [each.closed for each in seen] == [(), (), (), ("9",), ("9",)]
    for telemetry in seen:
        own = open_engine(network, Options(time=telemetry.time)).nominal
        assert list(telemetry.outflows.values()) == pytest.approx(own.outflow, abs=2e-5)
        assert telemetry.levels == pytest.approx({"2": own.levels[-1]}, abs=1e-3)


def test_a_round_shows_the_leak_between_the_ends_of_its_pipe_whatever_the_customers_do():
    (world,) = worlds("network=net1", "leak.kind=pipe", "leak.at=111", *LIVELY)
    lost = []
    for _ in range(6):
        world.next_round()
        (start, _), (end, _) = world.read([("111", 0), ("111", 1)])
        lost.append(start - end)
        assert -sum(world.telemetry.outflows.values()) == pytest.approx(start - end, rel=0.01)
    assert np.ptp(lost) > 1e-6
    assert world.leaks[0].flow == pytest.approx(np.mean(lost))
    assert (world.rounds, world.hours, len(world.history)) == (6, 6, 7)


def test_the_crew_waits_by_the_time_of_day_while_the_town_lives_the_same_days(tmp_path):
    text = with_baseline("network=net1")[1].network.inp
    (tmp_path / "late.inp").write_text(adding("[TIMES]\nSTART CLOCKTIME 10 PM", text))
    keys = f"network={tmp_path / 'late.inp'}", *LIVELY
    (always,) = worlds(*keys)
    (nights,) = worlds(*keys, "crew.shift=[23:00, 01:30]", "crew.meters=5")
    every, some = lived(always, 27), lived(nights, 4)
    assert [each.time / HOUR for each in some] == [0, 2, 3, 26, 27]
    assert some == [every[hour] for hour in (0, 2, 3, 26, 27)]
    assert nights.hours == 27


def test_reading_changes_nothing_in_the_town():
    (idle,), (busy,) = worlds(*LIVELY), worlds(*LIVELY, "meter.noise=5 %")
    busy.read([("p1", 0.5), ("p2", 0.5)])
    assert lived(idle, 2) == lived(busy, 2)


def test_a_fixed_meter_keeps_its_error_and_the_unmetered_are_left_out():
    keys = "supply_meters.noise=1 %", "customer_meters.noise=2 %", "customer_meters.metered=[mill]"
    (exact,), (noisy,) = worlds(*LIVELY), worlds(*LIVELY, *keys)
    true, shown = lived(exact, 3), lived(noisy, 3)
    assert true[0].outflows.keys() - shown[0].outflows.keys() == {
        "church",
        "school",
        "market",
        "farm",
    }
    for node in ("mill", "works"):
        gains = [
            one.outflows[node] / other.outflows[node]
            for one, other in zip(shown, true, strict=True)
        ]
        assert gains == pytest.approx([gains[0]] * 4, rel=1e-12)
        assert gains[0] != 1


def test_a_demand_has_the_variance_of_its_three_parts():
    keys = "leak.kind=none", "demand.swing=10 %", "demand.pulse=20 L", "model_error.demand=20 %"
    drawn = np.array([world.telemetry.outflows["mill"] for world in worlds(*keys, trials=800)])
    mean, systematic, swing, pulse = 0.00075, 0.2**2 / 3, 0.1**2, 0.02 / 1800
    variance = mean**2 * ((1 + systematic) * (1 + swing) - 1) + mean * pulse
    assert (drawn.mean(), drawn.std()) == pytest.approx((mean, variance**0.5), rel=0.07)


def test_telemetry_shows_a_pump_that_is_off_and_a_sensor_but_no_forgotten_valve():
    keys = "model_error.shut_pipes=[111]", "model_error.pumps_off=[9]", "sensors.links=[11]"
    (world,) = worlds("network=net1", "sensors.noise=1 %", *keys)
    (shut, _), (sensed, true) = world.read([("111", 0.5), ("11", 0.5)])
    assert (world.telemetry.closed, shut) == (("9",), 0)
    assert world.telemetry.flows == {"11": sensed}
    assert 0 < abs(sensed / true - 1) < 0.05


def test_a_town_that_fails_says_why(tmp_path):
    (tmp_path / "tank.inp").write_text(EMPTYING)
    (world,) = worlds(f"network={tmp_path / 'tank.inp'}")
    lived(world, 2)  # 102 m³ last for 2.6 h at 11 L/s
    with pytest.raises(
        InvalidTrial, match=r"town failed before the search ended: .*tank"
    ) as caught:
        world.next_round()
    assert "'t' ran empty at 02:3" in caught.value.detail
