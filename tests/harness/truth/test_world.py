import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from harness.errors import InputError, InvalidTrial
from harness.hydraulics.engine import open_engine
from harness.sources.draws import Draws
from harness.truth.world import Truth, World
from tests.scenarios import VILLAGE, with_baseline

NO_DEMAND = VILLAGE.parent / "faults" / "no-demand.inp"


def truth(*overrides):
    return Truth(*with_baseline(*overrides))


def worlds(*overrides, trials=1):
    shared = truth(*overrides)
    engine = open_engine(shared.baseline.network, shared.baseline.options)
    streams = [Draws(1, trial) for trial in range(trials)]
    return [World(shared, engine, draws, shared.leaks(draws)) for draws in streams]


def leaks(*overrides, trials=30):
    shared = truth(*overrides)
    return [shared.leaks(Draws(1, trial)) for trial in range(trials)]


@pytest.mark.parametrize(
    ("overrides", "flow"),
    [
        (["leak.flow=0.1 L/s"], 1e-4),
        (["leak.flow=1 %"], 0.9e-4),
        (["leak.flow=0.1 L/s", "leak.kind=pipe"], 1e-4),
        (["leak.flow=0.1 L/s", "hydraulics.emitter_exponent=1.15"], 1e-4),
    ],
)
def test_a_small_leak_delivers_its_flow_and_is_not_metered(overrides, flow):
    for world in worlds(*overrides, trials=8):
        assert world.leaks[0].flow == pytest.approx(flow, rel=0.01)
        assert -world.outflows().sum() == pytest.approx(flow, rel=0.01)


def test_a_hole_follows_torricelli():
    _, baseline = with_baseline()
    pressure = baseline.state.pressure[baseline.network.node_index["gate"]]
    (world,) = worlds("leak.at=gate", "leak.diameter={gate = '4 mm'}")
    flow = 0.75 * math.pi * 0.002**2 * math.sqrt(2 * 9.81 * pressure)
    assert world.leaks[0].flow == pytest.approx(flow, rel=0.005)


def test_a_leak_that_cannot_flow_is_invalid():
    with pytest.raises(InvalidTrial, match="under half"):
        worlds("leak.at=farm", "leak.flow=50 L/s")
    with pytest.raises(InvalidTrial, match="under 90% of"):
        worlds("leak.at=farm", "leak.flow=50 L/s", "leak.least_delivered=90 %")
    (weak,) = worlds("leak.at=farm", "leak.flow=50 L/s", "leak.least_delivered=0")
    assert 0 < weak.leaks[0].flow < 0.025


def test_a_pipe_leak_is_the_difference_between_its_ends():
    (world,) = worlds("leak.kind=pipe", "leak.at=p6", "leak.position=0.3")
    flows = [world.read("p6", position)[0] for position in (0, 0.2, 0.5, 1)]
    assert flows[0] - np.array(flows) == pytest.approx(np.array([0, 0, 1, 1]) * world.leaks[0].flow)


def test_random_leaks_are_even_over_junctions_with_pressure():
    _, baseline = with_baseline()
    high = {
        baseline.network.node_ids[node] for node in np.flatnonzero(baseline.state.pressure > 48)
    }
    drawn = [
        one for (one,) in leaks("leak.least_pressure=48 m", "leak.flow=[1 L/s, 2 L/s]", trials=2000)
    ]
    counts = Counter(leak.id for leak in drawn)
    assert counts.keys() == high
    assert 1 < len(high) < 7
    assert list(counts.values()) == pytest.approx([2000 / len(high)] * len(high), rel=0.15)
    sizes = np.quantile([leak.flow for leak in drawn], [0, 0.5, 1])
    assert sizes == pytest.approx([0.001, 0.0015, 0.002], rel=0.02)


def test_leaks_can_follow_the_prior():
    drawn = leaks(
        "leak.at=prior", "prior.nodes={mill = 3, farm = 1}", "prior.other_nodes=0", trials=1000
    )
    assert Counter(one.id for (one,) in drawn) == pytest.approx({"mill": 750, "farm": 250}, abs=45)


def test_named_and_all_places_are_taken_in_turn():
    assert [one.id for (one,) in leaks("leak.at=[mill, farm]", trials=3)] == [
        "mill",
        "farm",
        "mill",
    ]
    assert [
        truth("leak.at=all", f"leak.kind={kind}").trials for kind in ("node", "pipe", "any")
    ] == [7, 9, 16]
    assert len({one.id for (one,) in leaks("leak.at=all", trials=7)}) == 7


def test_cells_share_their_leaks():
    first = [each[0].id for each in leaks()]
    assert first == [
        each[0].id for each in leaks("leak.count=3", "leak.flow=2 %", "meter.noise=5 %")
    ]


@pytest.mark.parametrize("kind", ["node", "pipe"])
def test_neighbours(kind):
    network = with_baseline()[1].network
    ends = {
        link: {network.node_ids[start], network.node_ids[end]}
        for link, start, end in zip(network.link_ids, network.start, network.end, strict=True)
    }
    for first, second, third in leaks(f"leak.kind={kind}", "leak.count=3", "leak.neighbours=true"):
        assert len({first.id, second.id, third.id}) == 3
        if kind == "node":
            assert {first.id, second.id} in ends.values()
        else:
            assert ends[first.id] & ends[second.id]


def test_a_closure_changes_the_flows():
    (world,) = worlds("leak.at=farm")
    before = world.read("p2", 0.5)[0] + world.read("p3", 0.5)[0]
    assert world.close("p2")
    assert world.read("p2", 0.5)[0] == 0
    assert world.read("p3", 0.5)[0] == pytest.approx(before, rel=0.02)


def test_a_closure_that_takes_the_pressure_away_is_undone():
    (world,) = worlds("leak.at=farm", "valves.pressure_kept=99.9 %")
    before = world.read("p2", 0.5)
    assert (world.close("p2"), world.close("p8")) == (False, False)
    assert world.read("p2", 0.5) == before


def test_random_closures_cut_nobody_off():
    shared = truth("model_error.shut_pipes=2")
    network = shared.baseline.network
    drawn = {shared.true_network.draw(Draws(1, trial)).closed for trial in range(30)}
    assert len(drawn) > 5
    for closed in drawn:
        graph = nx.Graph(
            np.delete(np.column_stack([network.start, network.end]), closed, 0).tolist()
        )
        assert (len(set(closed)), len(graph), nx.is_connected(graph)) == (2, 8, True)


def test_a_pump_that_is_off_passes_nothing():
    (running,) = worlds("network=net1")
    (off,) = worlds("network=net1", "model_error.pumps_off=1")
    assert running.read("9", 0.5)[0] > 0 == off.read("9", 0.5)[0]


def test_model_errors_fill_their_ranges_independently():
    errors = (f"model_error.{name}" for name in ("roughness=40 %", "diameter=5 %", "demand=20 %"))
    drawn = truth("network=l-town", *errors).true_network.draw(Draws(1, 0))
    for factors, spread in (
        (drawn.roughness, 0.4),
        (drawn.diameter, 0.05),
        (drawn.demand_factor, 0.2),
    ):
        assert [factors.min() - 1, factors.max() - 1] == pytest.approx([-spread, spread], rel=0.02)
    assert abs(np.corrcoef(drawn.roughness, drawn.diameter)[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["leak.at=mil"], "leak.at: village has no junction 'mil'; did you mean 'mill'"),
        (["leak.at=works"], "'works' is in village, but it is not a junction"),
        (["leak.count=8"], "only 7 places"),
        (["leak.least_pressure=900 m"], "no place can leak.* lower leak.least_pressure"),
        (["leak.at=prior", "prior.other_nodes=0"], r"weight of 0; see \[prior\]"),
        (["leak.at=mill", "leak.count=2"], "only 1 place can leak.* name more in leak.at"),
        ([f"network={NO_DEMAND}", "leak.flow=2 %"], "leak.flow: .* no junction has a demand"),
        (["leak.flow=0"], "size of zero"),
        (["leak.diameter={mill = '5 mm'}"], "none is given for 'gate'"),
        (["model_error.shut_pipes=[p8]"], "closing 'p8' would cut customers off"),
        (["model_error.shut_pipes=[p9]"], "closing 'p9' would cut customers off"),
        (["model_error.shut_pipes=3"], "without cutting someone off"),
        (["model_error.pumps_off=[p2]"], "not a running pump"),
        (["sensors.links=p10"], "sensors.links: village has no link 'p10'"),
        (["customer_meters.metered=[nobody]"], "customer_meters.metered: .* no junction"),
    ],
)
def test_what_cannot_be_is_refused_before_any_trial(overrides, message):
    with pytest.raises(InputError, match=message):
        truth(*overrides)


def test_a_range_of_counts_draws_each_evenly_and_keeps_the_same_first_leaks():
    drawn, all_five = leaks("leak.count=[0, 5]", trials=600), leaks("leak.count=5", trials=600)
    counts = Counter(map(len, drawn))
    assert [counts[number] for number in range(6)] == pytest.approx([100] * 6, abs=30)
    assert all(some == every[: len(some)] for some, every in zip(drawn, all_five, strict=True))
    assert {len(each) for each in leaks("leak.count=[1, 0]")} == {0, 1}
    assert not any(leaks("leak.count=0"))
