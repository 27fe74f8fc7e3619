import pytest

from harness.errors import InputError
from harness.records import TrueLeak
from harness.trial.experiment import Experiment, check
from harness.trial.scoring import score
from lgp_core.verdict import Location, Verdict
from tests.scenarios import cell

NOISY = "meter.name=reference", "customer_meters.noise=1 %", "model_error.roughness=10 %"


def records(*overrides, trials=None):
    experiment = Experiment(*cell(*overrides))
    return [experiment.run(number) for number in trials or range(experiment.trials)]


@pytest.mark.parametrize(
    "overrides",
    [
        [],
        ["search.strategy=paper"],
        ["search.strategy=guided"],
        ["leak.kind=pipe", "search.leaks=pipe"],
        ["leak.kind=any", "search.leaks=any"],
        ["search.partitioner=ilp-goal", "search.gamma=0.2"],
        ["valves.links=all", "valves.cost=0.1", "customer_meters.under_registration=20 %"],
        ["sensors.links=[p4, p5]", "costs.links={p2 = 5}"],
        ["hydraulics.demand_model=pressure-driven", "hydraulics.required_pressure=55 m"],
        ["hydraulics.engine=wntr"],
    ],
    ids=" ".join,
)
def test_exact_meters_find_every_leak(overrides):
    for record in records("leak.at=all", *overrides):
        assert (record.outcome, record.zone_size, record.zone_holds_leak) == ("correct", 1, True)
        assert record.cost == pytest.approx(sum(reading.cost for reading in record.readings))


def test_a_trial_depends_on_its_number_alone():
    forwards = records(*NOISY, "search.strategy=guided", trials=range(6))
    assert forwards[::-1] == records(*NOISY, "search.strategy=guided", trials=range(5, -1, -1))
    assert forwards != records(*NOISY, "search.strategy=guided", "seed=2", trials=range(6))


def test_strategies_meet_the_same_leaks_and_the_same_errors():
    runs = (records(*NOISY, f"search.strategy={name}", "trials=10") for name in ("paper", "guided"))
    shared = 0
    for one, other in zip(*runs, strict=True):
        assert one.true_leaks == other.true_leaks
        first, second = ({r.link: r.flow for r in reversed(each.readings)} for each in (one, other))
        for link in first.keys() & second.keys():
            assert first[link] == second[link]
            shared += 1
    assert shared > 5


def test_a_failed_reading_is_paid_for():
    runs = records("meter.failures=30 %", "trials=10")
    assert any(reading.flow is None for record in runs for reading in record.readings)
    assert all(record.cost == len(record.readings) for record in runs)


def test_an_invalid_trial_keeps_its_leak_and_its_reason():
    (record,) = records("leak.at=farm", "leak.flow=50 L/s", "trials=1")
    assert (record.outcome, record.true_leaks[0].id) == ("invalid", "farm")
    assert "under half" in record.reason


def test_a_link_out_of_reach_leaves_a_zone():
    (record,) = records("leak.at=farm", "costs.unreachable=p8", "trials=1")
    assert (record.outcome, record.reason) == ("inconclusive", "out of reach")
    assert record.zones[0].nodes == ("market", "farm")


def test_check_counts_and_refuses():
    assert (check(*cell("trials=12")), check(*cell("leak.at=all"))) == (12, 7)
    with pytest.raises(InputError, match="did you mean 'balance'"):
        check(*cell("search.strategy=balanse"))


@pytest.mark.parametrize(
    ("status", "zones", "leaks", "resolution", "outcome"),
    [
        ("found", ["a"], "a", 1, "correct"),
        ("found", ["b"], "a", 1, "wrong"),
        ("found", ["ab"], "a", 1, "wrong"),
        ("found", ["ab"], "a", 2, "correct"),
        ("found", ["ab"], "ab", 2, "correct"),
        ("found", ["a"], "ab", 1, "wrong"),
        ("found", ["a", "b"], "a", 1, "wrong"),
        ("found", ["a"], "", 1, "wrong"),
        ("found", [], "", 1, "wrong"),
        ("no-leak", [], "", 1, "correct"),
        ("no-leak", [], "a", 1, "missed"),
        ("inconclusive", ["a"], "a", 1, "inconclusive"),
    ],
)
def test_outcomes(status, zones, leaks, resolution, outcome):
    verdict = Verdict(status, tuple(Location(tuple(zone), (), 1.0) for zone in zones), 0)
    truth = tuple(TrueLeak("node", name, None, 1.0) for name in leaks)
    assert score(0, verdict, truth, (), resolution).outcome == outcome


@pytest.mark.parametrize(
    ("status", "zones", "leaks", "outcome", "overlooked"),
    [
        ("no-leak", "", {"a": 0.4}, "correct", 1),
        ("no-leak", "", {"a": 0.5}, "missed", 0),
        ("no-leak", "", {"a": 0.4, "b": 1}, "missed", 1),
        ("found", "b", {"a": 0.4, "b": 1}, "correct", 1),
        ("found", "a", {"a": 0.4, "b": 1}, "wrong", 0),
        ("found", "c", {"a": 0.4}, "wrong", 1),
        ("found", "a", {"a": 0.4}, "correct", 0),
        ("inconclusive", "", {"a": 0.4}, "inconclusive", None),
    ],
)
def test_a_leak_under_the_smallest_may_be_overlooked(status, zones, leaks, outcome, overlooked):
    verdict = Verdict(status, tuple(Location((zone,), (), 1.0) for zone in zones), 0)
    truth = tuple(TrueLeak("node", name, None, flow) for name, flow in leaks.items())
    record = score(0, verdict, truth, (), 1, smallest_leak=0.5)
    assert (record.outcome, record.overlooked) == (outcome, overlooked)


@pytest.mark.parametrize(
    ("interval", "covers"), [((1.1, 1.15), True), ((0.5, 0.79), False), ((1.21, 2), False)]
)
def test_a_moving_leak_is_judged_by_the_range_that_it_took(interval, covers):
    verdict = Verdict("found", (Location(("a",), (), 1.0, interval, 0.95),), 0)
    truth = TrueLeak("node", "b", None, 5.0), TrueLeak("node", "a", None, 1.0)
    record = score(0, verdict, truth, (), 1, history=[(5, 0.8), (5, 1.2), (5, 1.0)])
    assert (record.interval_covers_flow, record.zones[0].true_flow_range) == (covers, (0.8, 1.2))


def test_a_pipe_is_not_the_node_of_the_same_name():
    verdict = Verdict("found", (Location(("10",), (), 1.0, (0.9, 1.1), 0.95),), 0)
    hit, miss = (
        score(0, verdict, (TrueLeak(kind, "10", None, 1.0),), (), 1) for kind in ("node", "pipe")
    )
    assert (hit.outcome, hit.zone_holds_leak, hit.interval_covers_flow) == ("correct", True, True)
    assert (miss.outcome, miss.zone_holds_leak, miss.interval_covers_flow) == (
        "wrong",
        False,
        False,
    )
