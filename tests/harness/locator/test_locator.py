import gc
import types

import numpy as np
import pandas as pd
import pytest

import harness
from harness.hydraulics.engine import Conditions, Emitter, open_engine
from harness.scenario.schema import Scenario
from harness.trial.experiment import Experiment
from tests.scenarios import PLAIN, cell

OUTFLOWS = {
    "church": 1.25e-3,
    "school": 2.5e-3,
    "mill": 0.75e-3,
    "market": 3e-3,
    "farm": 1.5e-3,
    "borehole": -0.5e-3,
    "works": -8.5e-3,
}


@pytest.fixture(scope="module")
def locator():
    return harness.Locator.from_scenario(PLAIN)


@pytest.mark.parametrize("strategy", ["paper", "balance", "guided"])
def test_an_outside_simulator_with_float32_flows(strategy):
    locator = harness.Locator.from_scenario({"search.strategy": strategy}, network="net3")
    network = locator.network
    engine = open_engine(network)
    for leaks in ((), ("123",), ("251",)):
        emitters = tuple(Emitter(3e-4, node=network.node_index[name]) for name in leaks)
        state = engine.solve(Conditions(emitters))
        search = locator.start(dict(zip(network.node_ids, np.float32(state.outflow), strict=True)))
        while (query := search.ask()) is not None:
            search.tell(query, np.float32(state.flow[network.link_index[query.link]]))
        assert search.verdict.status == ("found" if leaks else "no-leak")
        assert tuple(node for leak in search.verdict.leaks for node in leak.nodes) == leaks


def test_a_series_is_read_by_its_labels(locator):
    expected = [OUTFLOWS.get(node, 0) for node in locator.network.node_ids]
    shuffled = pd.Series({"gate": 0.0} | OUTFLOWS).sort_index()
    assert (
        list(locator.outflow_array(shuffled)) == list(locator.outflow_array(OUTFLOWS)) == expected
    )


@pytest.mark.parametrize(
    ("outflows", "message"),
    [
        ({k: v for k, v in OUTFLOWS.items() if k != "mill"}, "no flow is given for 'mill'"),
        ({k: v for k, v in OUTFLOWS.items() if k != "works"}, "no flow is given for 'works'"),
        (OUTFLOWS | {"Farm": 0}, "no node 'Farm'; did you mean 'farm'"),
        (OUTFLOWS | {"mill": float("nan")}, "'mill' is not finite"),
        (OUTFLOWS | {"mill": "2 L/s"}, "'2 L/s' at 'mill' is not a number"),
        ([1, 2], "8 values"),
    ],
)
def test_doubtful_outflows_are_refused(locator, outflows, message):
    with pytest.raises(harness.InputError, match=message):
        locator.start(outflows)


def test_a_sweep_is_set_aside_unless_it_alone_states_an_error():
    study = PLAIN | {"sweep": {"meter.noise": ["0 %", "3 %"]}, "expect": {"correct": ">= 95 %"}}
    locator = harness.Locator.from_scenario(study | {"meter": {"noise": "1 %"}})
    assert locator.errors.noise == 0.01
    with pytest.raises(harness.InputError, match=r"meter\.noise has several values"):
        harness.Locator.from_scenario(study)


def test_the_leak_is_ignored():
    assert (
        harness.Locator.from_scenario(PLAIN | {"leak": {"at": "nowhere"}}).network.name == "village"
    )


@pytest.mark.parametrize("strategy", ["paper", "balance", "guided"])
def test_a_search_depends_on_nothing_but_what_it_is_told(strategy):
    """Given a trial's readings, a locator that never had its truth asks and says the same."""
    told = f"search.strategy={strategy}", "told.meter.noise=2 %", "told.model_error.roughness=5 %"
    secret = "seed=9", "meter.noise=1 %", "model_error.roughness=30 %", "leak.flow=2 L/s"
    experiment, seen = Experiment(*cell(*told, *secret)), []
    stranger = harness.Locator(*cell(*told, "leak.kind=none"))
    for trial in range(5):
        record = experiment.run(trial, seen.append)
        search = stranger.start(seen[-1].evidence.metered.outflows)
        for reading in record.readings:
            query = search.ask()
            assert query.link == reading.link
            search.tell(query, reading.flow)
        assert (search.ask(), search.verdict) == (None, seen[-1].verdict)


def reachable(root):
    found, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in found and not isinstance(item, type | types.ModuleType):
            found[id(item)] = item
            is_code = isinstance(item, types.FunctionType)
            waiting += item.__closure__ or () if is_code else gc.get_referents(item)
    return list(found.values())


def test_no_reference_leads_from_a_search_to_the_truth():
    experiment, seen = Experiment(*cell("search.strategy=guided")), []
    experiment.run(0, seen.append)

    def secrets(root):
        return [
            item
            for item in reachable(root)
            if isinstance(item, Scenario | Emitter)
            or type(item).__module__.startswith(("harness.truth", "harness.sources"))
            or item is experiment._engine
        ]

    assert secrets(experiment)
    assert not secrets(seen[-1])


def test_a_sensor_on_a_pipe_that_may_leak_reads_its_start_alone():
    aids = "sensors.links=[p6]", "sensors.noise=0 %", "meter.noise=1 %"
    leak = "leak.kind=pipe", "search.leaks=pipe", "leak.at=p6"
    record = Experiment(*cell(*aids, *leak)).run(0)
    on_pipe = {
        (each.position, each.cost, each.flow == each.true_flow)
        for each in record.readings
        if each.link == "p6"
    }
    assert on_pipe == {(0, 0, True), (1, 1, False)}
    assert record.outcome == "correct"
