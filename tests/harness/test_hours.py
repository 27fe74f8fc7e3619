"""A crew's hours in a living town, against sums made from the trial's own record."""

import tomllib
from contextlib import closing
from datetime import timedelta
from itertools import groupby

import networkx as nx
import numpy as np
import pytest

from harness.errors import InputError
from harness.hydraulics.engine import Conditions, Options
from harness.hydraulics.linear import NominalModel
from harness.hydraulics.simulation import Simulation
from harness.network.load import load_network
from harness.scenario.load import load_study
from harness.scenario.places import reachable_mask
from harness.trial.experiment import Experiment
from tests.harness.truth.test_living import worlds
from tests.scenarios import ROOT, cell, with_baseline

CREW = "leak.kind=pipe", "crew.travel=10 km/h", "sounding.speed=500 m/h", "search.strategy=guided"
NOISY = "meter.name=reference", "demand.swing=8 %", "model_error.roughness=10 %"
LOGGERS = "pressure_sensors.nodes=[church, school, mill, market, farm]"


def trials(count, *overrides):
    scenario, network = cell(*CREW, *overrides)
    experiment = Experiment(scenario, network)
    return [experiment.run(number) for number in range(count)], network


def streets(network):
    graph = nx.MultiGraph()
    for link, *ends in zip(network.link_ids, network.start, network.end, strict=True):
        graph.add_edge(*ends, link, weight=network.length[network.link_index[link]])
    return graph


@pytest.mark.parametrize("strategy", ["guided", "sounding", "step-test", "pressure"])
def test_the_hours_are_the_rounds_the_drives_the_walks_and_the_valves(strategy):
    keys = "valves.links=all", "valves.time=4 min", "costs.reachable=[p2, p5, p6]", "leak.at=all"
    more = f"search.strategy={strategy}", "sounding.detection=80 %", "crew.round=30 min", LOGGERS
    records, network = trials(9, *keys, *more, *NOISY, "pressure_sensors.offset=1 m")
    metres, kinds = dict(nx.all_pairs_dijkstra_path_length(streets(network))), set()
    for record in records:
        at, hours = network.node_index["works"], 0.0
        for _, done in groupby(record.readings, key=lambda each: each.round):
            for each in done:
                link = network.link_index[each.link]
                ends = [network.start[link], network.end[link]]
                first = last = ends[int(each.position)]
                if each.kind == "sounding":
                    first, last = sorted(ends, key=metres[at].get)
                    hours += network.length[link] / 500
                hours += metres[at][first] / 10_000 + (each.kind in ("closure", "opening")) / 15
                at = last
                kinds.add(each.kind)
                assert each.kind != "reading" or each.link in ("p2", "p5", "p6")
            hours += 0.5 * (each.kind == "reading")
        assert record.outcome == "correct"
        assert record.hours == pytest.approx(hours, abs=0.005)
        assert record.water_lost == pytest.approx(3.6 * hours, rel=0.2)
    own = {"guided": {"reading"}, "step-test": {"closure", "opening"}}.get(strategy, set())
    assert kinds == {"sounding"} | own


def test_guided_takes_rounds_or_walks_as_each_is_quicker():
    def kinds(*overrides):
        records = trials(4, *NOISY, *overrides)[0]
        assert {record.outcome for record in records} == {"correct"}
        proofs = {record.zones[0].proved_by for record in records}
        return {each.kind for record in records for each in record.readings}, proofs

    assert kinds("sounding.speed=10 m/h") == ({"reading"}, {"balance"})
    assert kinds("crew.round=24 h") == ({"sounding"}, {"sounding"})


def test_a_balance_that_keeps_failing_gives_way_to_listening():
    keys = "leak.at=p1", "meter.bias=3 %", "sounding.speed=100 m/h", "search.budget=100 h"
    for record in trials(3, *keys)[0]:
        looks = {each.round for each in record.readings if each.link == "p1" and each.cost}
        assert (record.outcome, record.zones[0].proved_by) == ("correct", "sounding")
        assert 1 <= len(looks) <= 3


@pytest.mark.parametrize("strategy", ["guided", "sounding", "step-test", "pressure"])
@pytest.mark.parametrize(
    "more",
    [
        ("demand.along_pipes=100 %", "customer_meters.metered=30 %", "sensors.links=[p3]"),
        ("leak.kind=any", "search.pipe_method=midpoint", "crew.shift=[23:00, 04:00]"),
        ("leak.count=[0, 2]", "search.max_leaks=2", "meter.outliers=5 %", "crew.meters=1"),
    ],
    ids=["along pipes", "anywhere", "several"],
)
def test_listening_goes_with_the_other_keys(strategy, more):
    keys = f"search.strategy={strategy}", "costs.reachable=50 %", LOGGERS
    if strategy == "step-test":  # valves cannot be used with customers along the pipes
        more = "valves.links=all", *(each for each in more if "along_pipes" not in each)
    limits = "search.budget=100 h", "search.smallest_leak=0.5 L/s", "sounding.false_alarms=2 %"
    outcomes = [record.outcome for record in trials(3, *NOISY, *keys, *limits, *more)[0]]
    assert "correct" in outcomes
    assert set(outcomes) <= {"correct", "inconclusive"}


def test_the_crew_listens_only_in_its_shift_and_within_its_hours():
    keys = "search.strategy=sounding", "crew.shift=[01:00, 03:00]", "search.budget=51 h"
    records = trials(9, "leak.at=all", *keys)[0]
    times = np.array([each.time / 3600 % 24 for record in records for each in record.readings])
    assert ((times > 1) & (times <= 3)).all()
    assert 49 < max(record.hours for record in records) <= 51
    assert {record.reason for record in records} == {None, "budget"}


def test_the_true_alarms_come_at_their_rates():
    keys = "leak.kind=pipe", "leak.at=p4", "sounding.speed=100 km/h"
    (world,) = worlds(*keys, "sounding.detection=70 %", "sounding.false_alarms=10 %")
    rates = [np.mean([alarm for alarm, _ in world.sound([pipe] * 1000)]) for pipe in ("p4", "p5")]
    assert rates == pytest.approx([0.7, 0.1], abs=0.04)


def test_a_step_stops_its_leak_and_its_customers_are_counted():
    (world,) = worlds("leak.kind=pipe", "leak.at=p8", "sounding={}", "valves.links=all")

    def loss():
        return -sum(world.telemetry.outflows.values())

    first = loss()
    assert world.turn("closure", ["p6", "p7", "p8"]) == [(True, 600), (True, 1200), (True, 1800)]
    assert (loss(), world.telemetry.outflows["farm"]) == pytest.approx((0, 0), abs=1e-6)
    assert world.telemetry.closed == ("p6", "p7", "p8")
    assert world.sound(["p8"]) == [(False, 9900)]
    world.turn("opening", ["p8", "p6", "p7"])
    assert (loss(), world.telemetry.closed) == (pytest.approx(first, rel=1e-3), ())
    without = dict(zip(cell()[1].node_ids, world.interruptions.seconds, strict=True))
    assert {node: time for node, time in without.items() if time} == {"mill": 9900, "farm": 8700}
    assert world.water_lost == pytest.approx(1800 * first, rel=0.02)


def test_a_closure_that_takes_the_pressure_away_is_undone():
    (world,) = worlds("valves.links=all", "valves.pressure_kept=99 %")
    assert world.turn("closure", ["p3"]) == [(False, 600)]
    assert (world.telemetry.closed, world.interruptions.held) == ((), frozenset())


def test_a_step_test_cuts_customers_off_only_at_night_and_leaves_every_valve_open():
    keys = "search.strategy=step-test", "valves.links=all", "sounding.speed=30 m/h", "time=04:00"
    records = trials(5, *keys, *NOISY, "search.budget=200 h")[0]
    for record in records:
        turned = [each for each in record.readings if each.kind != "sounding" and each.flow == 0]
        assert all((each.time / 3600 - 22) % 24 <= 8 for each in turned)
        by_kind = [[each.link for each in turned if each.kind == k] for k in ("closure", "opening")]
        assert sorted(by_kind[0]) == sorted(by_kind[1])
        assert record.outcome == "correct"
        assert 0 < record.customer_hours < 8 * record.customers_cut_off
    alone = trials(5, *keys, *NOISY, "search.budget=200 h", "search.strategy=sounding")[0]
    assert sum(each.hours for each in records) < 0.7 * sum(each.hours for each in alone)


@pytest.mark.parametrize("name", ["net3", "l-town"])  # with tanks and pumps, and with PRVs
def test_the_linear_pressures_follow_epanet(name):
    network = load_network(name)
    engine, rng = Simulation(network, Options()), np.random.default_rng(0)
    loggers, leaks = rng.choice(np.flatnonzero(network.is_junction), (2, 8), replace=False)
    flow = 0.005 * engine.nominal.outflow.clip(0).sum()
    linear = NominalModel(engine).at(engine.nominal.outflow).predict(flow)[1]
    by_outflow, by_head_loss = linear.pressure_sensitivities(loggers)
    for leak in leaks:
        extra = flow * (np.arange(len(network.node_ids)) == leak)
        change = (engine.solve(Conditions(extra_outflow=extra)).pressure - linear.pressures)[
            loggers
        ]
        assert by_outflow[leak] * flow == pytest.approx(change, abs=0.15 * abs(change).max() + 1e-4)
    rougher = Conditions(roughness=np.full(len(network.link_ids), 0.97))
    change = (engine.solve(rougher).pressure - linear.pressures)[loggers]
    drop = engine.nominal.head[network.start] - engine.nominal.head[network.end]
    losses = drop * network.is_pipe * (engine.nominal.flow != 0) * (0.97**-1.852 - 1)
    assert losses @ by_head_loss == pytest.approx(change, abs=0.1 * abs(change).max())


@pytest.mark.parametrize("strategy", ["guided", "pressure"])
def test_loggers_steer_but_never_prove(strategy):
    keys = f"search.strategy={strategy}", "leak.at=all", "costs.reachable=[]"

    def hours(*overrides):
        records = trials(9, *keys, *overrides)[0]
        assert {(each.outcome, each.zones[0].proved_by) for each in records} == {
            ("correct", "sounding")
        }
        return sum(each.hours for each in records)

    assert hours(LOGGERS) < 0.5 * hours()
    hours(LOGGERS, "pressure_sensors.offset=2 m", "told.pressure_sensors.offset=0")


def test_a_share_in_reach_has_every_pump_and_valve_and_holds_each_smaller_share():
    few, more = (
        reachable_mask(*with_baseline("network=l-town", f"costs.reachable={share}", f"seed={seed}"))
        for share, seed in (("5 %", 1), ("15 %", 2))
    )
    is_pipe = load_network("l-town").is_pipe
    assert (few[is_pipe].sum(), more[is_pipe].sum(), few[~is_pipe].all()) == (45, 136, True)
    assert more[few].all()


@pytest.mark.parametrize(
    ("written", "budget"),
    [("30", 30), ("'1e2'", 100), ("48 h", timedelta(hours=48)), ("1:30", timedelta(minutes=90))],
)
def test_a_budget_is_a_cost_or_a_time(written, budget):
    assert cell("crew={}", f"search.budget={written}")[0].search.budget == budget


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("search.budget=3 km", "not a time"),
        ("sounding.speed=0 m/h", "from 1 m/h"),
        ("sounding.false_alarms=100 %", "above false_alarms"),
        ("costs.reachable=[p99]", "no link 'p99'"),
        ("pressure_sensors.nodes=[works]", "not a junction"),
        ("search.strategy=step-test", "valves.links"),
    ],
)
def test_a_bad_key_is_refused_with_its_cause(override, message):
    with pytest.raises(InputError, match=message):
        Experiment(*cell(*CREW, override))


def test_rounds_that_no_longer_narrow_the_walk_give_way_to_listening():
    """The leak's pipe is missed twice, and only listening again can tell it from its neighbours."""
    keys = tomllib.loads((ROOT / "scenarios" / "studies" / "hours-targets.toml").read_text())
    (town,) = load_study({key: keys[key] for key in keys.keys() - {"sweep", "expect"}}).cells
    with closing(Experiment(town.scenario, town.network)) as experiment:
        trials = [experiment.run(number) for number in (17, 134)]
    assert {trial.outcome for trial in trials} == {"correct"}
    assert max(trial.hours for trial in trials) < 24
