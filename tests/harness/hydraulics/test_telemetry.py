"""The nominal model under one round's telemetry, against the extended run that it came from."""

import numpy as np
import pytest

from harness.hydraulics.engine import Conditions, Options
from harness.hydraulics.extended import ExtendedRun
from harness.hydraulics.linear import NominalModel
from harness.hydraulics.simulation import Simulation
from harness.network.load import load_network
from harness.packages import package_folder
from tests.inp import WORKS, adding, faulty, network_of

HOUR = 3600
VARIED = adding("[PUMPS]\nspare intake high HEAD duty PATTERN v\n[PATTERNS]\nv 0 0.9 1 0", WORKS)


def model_of(network):
    return NominalModel(Simulation(network, Options()), roughness=0.1)


def told(model, state, time, **changes):
    telemetry = {"time": time, "levels": state.levels, "closed": state.shut} | changes
    return model.at(state.outflow, **telemetry)


@pytest.mark.parametrize("name", ["works", "net3", "l-town"])
def test_telemetry_gives_back_the_flows_of_a_town_that_strays_from_its_model(name):
    network = network_of(VARIED) if name == "works" else load_network(name)
    town, model, random = (
        ExtendedRun(network, Options()),
        model_of(network),
        np.random.default_rng(0),
    )
    town.begin(Conditions(demand_factor=np.full(len(network.node_ids), 0.8)))
    rounds = [
        (time, town.advance(time, random.uniform(0.5, 1.5, len(network.node_ids))))
        for time in range(0, 20 * HOUR, 2 * HOUR + 900)
    ]
    assert len({state.shut.tobytes() for _, state in rounds}) > 1
    for time, state in rounds[::-1]:
        flows, _ = told(model, state, time).predict(1e-3)
        assert flows == pytest.approx(state.flow, abs=1e-5)


def test_what_is_told_overrules_the_controls_and_valves_still_regulate():
    network = network_of(WORKS)
    model, index = model_of(network), network.link_index
    usual = model.engine.nominal
    # By then the model has closed `twin`, and at that level it would stop `main`.
    state = told(model, usual, 5 * HOUR, levels=np.full(13, 4.9), closed=[index["east"]]).state
    assert np.flatnonzero(state.shut).tolist() == [index["east"]]
    assert min(state.flow[index["twin"]], state.flow[index["main"]]) > 5e-4
    assert state.pressure[network.node_index["low"]] == pytest.approx(18)
    assert np.array_equal(model.engine.solve(Conditions()).flow, usual.flow)


def test_a_level_past_a_limit_is_taken_as_at_it():
    model = model_of(network_of(faulty("full-tank")))
    usual = model.engine.nominal
    full = told(model, usual, 0, levels=np.full(3, 5.3), closed=[]).state
    assert (full.levels[2], full.flow[1]) == (pytest.approx(5.1), 0)
    filling = model.at(np.array([0.005, -0.05, 0.045]), levels=np.full(3, 5.3), closed=[]).state
    assert filling.flow[1] == pytest.approx(0.04285, abs=1e-5)


def test_a_linear_network_outlives_later_rounds_and_a_cut_gives_none():
    network = network_of(WORKS)
    model, leak = model_of(network), np.eye(13)[:, [3]]
    usual = model.engine.nominal
    flows, linear = told(model, usual, 0).predict(1e-3)
    before = flows.copy(), linear.respond(leak)
    assert told(model, usual, 5 * HOUR, closed=[3]).predict(1e-3)[1].respond(leak)[3] < 1e-6
    assert told(model, usual, 0, closed=[network.link_index["shore"]]).predict(1e-3) is None
    assert np.array_equal(flows, before[0])
    assert np.array_equal(linear.respond(leak), before[1])
    assert before[1][3] > 0.1


def test_a_pump_that_has_just_stalled_is_told_as_shut():
    network = load_network(package_folder("epyt") / "networks" / "asce-tf-wdst" / "ky13.inp")
    town, random = ExtendedRun(network, Options(time=3 * HOUR)), np.random.default_rng(2)
    model = model_of(network)
    for time in (3 * HOUR, 4 * HOUR):
        state = town.advance(time, random.uniform(0.8, 1.2, len(network.node_ids)))
        assert told(model, state, time).state.flow == pytest.approx(state.flow, abs=1e-4)
    assert state.shut[network.link_index["~@Pump-2"]]


def test_a_control_that_opens_a_slow_pump_brings_it_to_full_speed():
    network = network_of(
        adding(
            "[CONTROLS]\nLINK PU OPEN AT TIME 1",
            faulty("pump-speed-zero").replace("SPEED 0", "SPEED 0.9"),
        )
    )
    town, model = ExtendedRun(network, Options()), model_of(network)
    for time in (0, HOUR):
        state = town.advance(time)
        assert told(model, state, time).state.flow == pytest.approx(state.flow, abs=1e-6)
