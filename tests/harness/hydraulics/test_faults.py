"""Files on which a model rebuilt from EPANET's read-back values goes wrong. Flows are in L/s."""

import json
import random
import shutil

import numpy as np
import pytest

from harness.errors import InputError
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.editor import Editor
from harness.hydraulics.engine import CLOSED, Conditions, Emitter, Options, open_engine
from harness.locator.locator import Locator
from harness.network.load import load_network
from harness.packages import package_folder
from reports.programs.plain import plain_instants
from tests.inp import FOLDER, adding, engine_of, faulty, network_of

SHIPPED = package_folder("epyt") / "networks" / "asce-tf-wdst"
HOUR = 3600


def litres(engine, link, state=None):
    return 1000 * (state or engine.nominal).flow[engine.network.link_index[link]]


@pytest.mark.parametrize(
    ("name", "hour", "link", "flow"),
    [
        ("full-tank", 0, "P2", 0),
        ("full-tank", 5, "P2", 0),
        ("pump-speed-zero", 0, "PU", 0),
        ("pump-pattern-zero", 2, "PU", 0),
        ("power-pump", 0, "PU", 26.89),
        ("disabled-pressure-control", 0, "P1", 17.20),
        ("smooth-darcy", 0, "P1", 11.69),
    ],
)
def test_the_flow_is_right_and_needs_no_replay(name, hour, link, flow):
    engine = engine_of(faulty(name), time=hour * HOUR)
    assert litres(engine, link) == pytest.approx(flow, abs=0.005)
    assert (engine.difference.agrees, engine.own.replays) == (True, False)
    leaking = engine.solve(
        Conditions((Emitter(1e-5, node=0),), np.full(len(engine.nominal.flow), 1.0))
    )
    assert litres(engine, link, leaking) == pytest.approx(flow, abs=0.1)


@pytest.mark.parametrize("unit", ["LPS", "GPM"])
def test_a_tank_at_either_limit_stays_there_whatever_its_numbers(unit):
    draw = random.Random(1)
    for _ in range(25):
        floor, low, high = (round(draw.uniform(*span), 2) for span in ((0, 300), (0, 1), (2, 9)))
        level, head = draw.choice([(high, floor + 30), (low, floor - 30)])
        text = faulty("full-tank").replace("222.0 5.1 0.9 5.1", f"{floor} {level} {low} {high}")
        engine = engine_of(text.replace("252.0", str(head)).replace("LPS", unit))
        assert (litres(engine, "P2"), engine.own.replays) == (0, False)


def test_a_pump_at_speed_zero_is_closed():
    state = engine_of(faulty("pump-speed-zero")).nominal
    assert (state.status[-1], state.shut[-1]) == (CLOSED, True)


@pytest.mark.parametrize(
    ("setting", "rows"),
    [
        (0, ""),
        (9, "[STATUS]\nV 0"),
        (9, "[CONTROLS]\nLINK V 0 AT TIME 0:30"),
        (9, "[CONTROLS]\nLINK V 0 IF NODE C ABOVE 1"),
        (9, "[RULES]\nRULE r\nIF SYSTEM TIME > 0.2\nTHEN VALVE V SETTING IS 0"),
    ],
)
def test_a_valve_set_to_zero_still_passes_water_one_way_only(setting, rows):
    engine = engine_of(
        adding(rows, faulty("psv-zero").replace("PSV 0", f"PSV {setting}")), time=HOUR
    )
    state = engine.solve(Conditions((Emitter(2e-3, node=0),)))
    assert litres(engine, "V") > 1
    assert (state.failure, state.status[-1], state.flow[-1]) == (None, CLOSED, 0)


def test_a_valve_held_open_passes_water_both_ways():
    engine = engine_of(adding("[STATUS]\nV OPEN", faulty("psv-zero")))
    state = engine.solve(Conditions((Emitter(2e-3, node=0),)))
    assert litres(engine, "V", state) == pytest.approx(-8.85, abs=0.01)


@pytest.mark.parametrize(
    ("name", "hour", "warning"),
    [
        ("ky5", 3, ""),
        ("ky10", 7, ""),
        ("ky8", 3, "stalled"),
        ("ky13", 3, "stalled"),
        ("ky11", 0, "several solutions"),
    ],
)
def test_kentucky_networks_have_epanets_flows_and_keep_them_under_a_leak(name, hour, warning):
    file = SHIPPED / f"{name}.inp"
    engine = open_engine(load_network(file), Options(time=hour * HOUR))
    [plain] = plain_instants(file.read_bytes(), [hour * HOUR])
    assert engine.nominal.flow == pytest.approx(plain.flow, abs=1e-5)
    assert warning in " ".join(engine.warnings)
    node = int(np.argmax((engine.nominal.pressure > 20) & (engine.nominal.outflow > 0)))
    state = engine.solve(Conditions((Emitter(1e-5, node),)))
    assert state.failure is None
    assert state.flow == pytest.approx(plain.flow, abs=2 * state.leak_flows[0])


def test_an_open_epyt_model_has_the_pump_power_of_its_file_or_its_edit(tmp_path, monkeypatch):
    import epyt

    monkeypatch.chdir(tmp_path)
    file = shutil.copy(FOLDER / "faults" / "power-pump.inp", tmp_path)
    model = epyt.epanet(str(file), display_msg=False)
    assert litres(open_engine(load_network(model)), "PU") == pytest.approx(26.89, abs=0.005)
    model.api.ENsetlinkvalue(3, 18, 7.0)
    edited = engine_of(faulty("power-pump").replace("POWER 10", "POWER 7"))
    assert litres(open_engine(load_network(model)), "PU") == pytest.approx(litres(edited, "PU"))
    model.unload()


def test_a_smooth_pipe_follows_the_smooth_friction_law_and_takes_model_error():
    engine = engine_of(faulty("smooth-darcy"))
    speed = engine.nominal.flow[0] / (np.pi * 0.075**2)
    friction = 0.25 / np.log10(5.74 / (speed * 0.15 / 1.0219e-6) ** 0.9) ** 2
    assert 60 - engine.nominal.head[0] == pytest.approx(friction * 6000 * speed**2 / 19.63, 1e-3)
    assert engine.solve(Conditions(roughness=np.full(7, 0.9))).failure is None
    with pytest.raises(InputError, match="line 15"):
        network_of(faulty("smooth-darcy").replace("D-W", "H-W"))


def test_a_model_that_needs_a_looser_accuracy_runs_and_states_its_residual():
    file = SHIPPED / "Battle of the Calibration Networks System.inp"
    network = load_network(file)
    baseline = Baseline.solve(network, Options(time=7 * HOUR))
    assert any("converges only at an accuracy of 0.005" in text for text in baseline.warnings)
    errors = Locator.from_scenario({"time": "07:00"}, network=network).errors
    assert errors.residual >= np.abs(baseline.state.residual).max() > 0


def test_a_refusal_names_the_empty_tank_and_a_way_out_that_works():
    with pytest.raises(InputError, match=r"'A'.*tank 'T' ran empty at 01:25.*pressure-driven"):
        engine_of(faulty("tank-only-empties"), time=4 * HOUR)
    driven = {"demand_model": "pressure-driven", "required_pressure": 20}
    state = engine_of(faulty("tank-only-empties"), time=4 * HOUR, **driven).nominal
    assert state.outflow == pytest.approx(0, abs=1e-6)
    later = engine_of(faulty("tank-only-empties"), time=6 * HOUR)
    assert "tank 'T' ran empty, first at 01:25" in later.warnings


def test_demand_behind_a_closed_pipe_runs_as_its_refusal_suggests():
    text = (FOLDER / "refused" / "demand-behind-closed-pipe.inp").read_text()
    with pytest.raises(InputError, match="pressure-driven"):
        engine_of(text)
    state = engine_of(text, demand_model="pressure-driven", required_pressure=20).nominal
    assert state.outflow[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("name", "last"), [("V", 100), ("V", 900), ("容积", 100)])
def test_a_volume_curve_that_does_not_rise_is_refused_by_name(name, last):
    text = faulty("bad-volume-curve").replace("V 10 100", f"V 10 {last}")
    text = text.replace("\nV ", f"\n{name} ").replace(" V\n", f" {name}\n")
    with pytest.raises(InputError, match=f"line 6: the volume curve '{name}' of tank 'T'"):
        engine_of(text)


@pytest.mark.parametrize(
    ("rows", "hour", "warns"),
    [
        ("", 23, False),
        ("", 26, True),
        ("[RULES]\nRULE r\nIF SYSTEM TIME > 20\nTHEN PIPE P1 STATUS IS CLOSED", 26, True),
        ("[CONTROLS]\nLINK P1 OPEN AT CLOCKTIME 1 AM", 26, False),
    ],
)
def test_timed_controls_end_with_the_files_duration(rows, hour, warns):
    text = faulty("timed-once")
    if rows:
        text = text.replace("LINK P1", ";") + "\n" + rows
    warnings = engine_of(text, time=hour * HOUR).warnings
    assert any("ended at 20:00" in warning for warning in warnings) == warns


def test_check_and_run_give_the_time_of_day_and_the_warnings(lgp, tmp_path):
    file = tmp_path / "late.inp"
    file.write_text(faulty("timed-once") + "\nSTART CLOCKTIME 7 AM\n")
    assert "at 26:00 (09:00 by the time of day)" in lgp("check", file, "--time", "26:00").stdout
    keys = [f"network={file.as_posix()}", 'time="26:00"', "trials=1", "expect={}"]
    done = lgp("run", "default", "--json", *(f"--set={key}" for key in keys))
    warnings = " ".join(json.loads(done.stdout)["warnings"])
    assert "26:00 is 09:00 by the time of day" in warnings
    assert "timed controls and rules ended at 20:00" in warnings


def test_a_start_that_differs_from_the_files_run_is_never_silent(lgp, village, monkeypatch):
    honest = Editor.scale_demands
    monkeypatch.setattr(Editor, "scale_demands", lambda self, _: honest(self, np.full(8, 1.1)))
    facts = json.loads(lgp("check", village, "--json").stdout)
    assert facts["difference"]["source_flow"] == pytest.approx(0.00085)
    assert "differ from those of EPANET's own run by 0.85 L/s" in " ".join(facts["warnings"])
    done = lgp("validate", village, "--engine", "epanet", "--json")
    failed = {
        each["name"] for each in json.loads(done.stdout)["checks"] if each["result"] == "fail"
    }
    assert failed == {"snapshot against the file", "sources against the file"}


def test_wntr_running_a_power_pump_backwards_is_not_believed(lgp):
    with pytest.raises(InputError, match=r"backwards.*use the epanet engine"):
        engine_of(faulty("power-pump"), engine="wntr")
    done = lgp("validate", FOLDER / "faults" / "power-pump.inp", "--leaks", 1, "--json")
    skipped = [each for each in json.loads(done.stdout)["checks"] if each["result"] != "pass"]
    assert (done.returncode, [each["engine"] for each in skipped]) == (0, ["wntr"])


@pytest.mark.parametrize("name", ["full-tank", "pump-speed-zero", "psv-zero"])
@pytest.mark.parametrize("other", ["wntr-epanet", "wntr"])
def test_the_model_written_for_wntr_has_the_flows_of_the_file(name, other):
    assert engine_of(faulty(name), engine=other).difference.agrees
