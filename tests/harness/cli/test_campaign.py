import json
import os
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from harness.campaign.entries import Skip
from harness.campaign.folder import Folder
from harness.campaign.log import Log
from harness.hydraulics.engine import Conditions, Emitter, Options, open_engine
from harness.network.load import load_network
from tests.field import killed_at_sync

SAMPLE = Path(__file__).parents[2] / "data" / "campaign-v1"
LISTENING = Path(__file__).parents[3] / "docs" / "examples" / "action.py"
GPM = 6.30901964e-5
ERRORS = """
meter.name = "reference"
supply_meters.noise = "0.25 %"
customer_meters.noise = "1 %"
model_error.roughness = "10 %"
"""
METERED = "Node;Flow (m³/h)\nworks;-34,2\nborehole;-1,8\nchurch;4,5\nschool;9\nmill;2,7\n"
METERED += "market;10,8\nfarm;5,4\n"
START = ("start", "job", "--scenario", "s.toml", "--metered", "m.csv")
LOG = Path("job/log.jsonl")


@pytest.fixture
def crew(lgp, village, tmp_path, monkeypatch):
    """Runs a campaign command in a folder that holds the inputs for the village."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(village, tmp_path)
    write_scenario(ERRORS)
    Path("m.csv").write_text(METERED, "utf-8")
    return lambda *words: lgp("campaign", *words)


def write_scenario(text, network="village.inp"):
    Path("s.toml").write_text(f'network = "{network}"\n{text}')


def result(run):
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def recording(link, flow):
    return "record", "job", "--link", link, f"--flow={flow}"


@pytest.mark.parametrize("kind", ["node", "pipe"])
def test_a_whole_campaign_in_us_units(crew, kind):
    network, rng = load_network("net3"), np.random.default_rng(1)
    assert network.flow_units == "GPM"
    place = {"node": network.node_index["205"]} if kind == "node" else {}
    leak = Emitter(0.004, **(place or {"link": network.link_index["205"]}))
    with closing(open_engine(network, Options())) as engine:
        truth = engine.solve(Conditions(emitters=(leak,)))
    flows = truth.outflow / GPM * rng.normal(1, 0.002, len(truth.outflow))
    rows = [f"{node},{flow:.2f}" for node, flow in zip(network.node_ids, flows, strict=True)]
    Path("m.csv").write_text("\n".join(["Node,Flow (gpm)", *rows]))
    Path("town.inp").write_text(network.inp)
    write_scenario(f'{ERRORS}search.leaks = "{kind}"', "town.inp")

    first = crew(*START).stdout
    assert all(words in first for words in ("in bore", "ft long", "gpm)", "Sign: positive if"))
    for name in ("m.csv", "s.toml", "town.inp"):
        Path(name).unlink()
    state, taken = result(crew("status", "job", "--json")), 0
    while query := state["query"]:
        flow = truth.flow_at(network.link_index[query["link"]], query["position"]) / GPM
        typed = f"{flow * rng.normal(1, 0.01):.1f} gpm"
        state, taken = result(crew(*recording(query["link"], typed), "--json")), taken + 1
        assert (state["readings"], state["warnings"]) == (taken, [])

    (found,) = state["verdict"]["leaks"]
    assert state["verdict"]["status"] == "found"
    assert found["nodes" if kind == "node" else "links"] == ["205"]
    assert found["flow_interval"][0] < truth.leak_flows[0] < found["flow_interval"][1]
    page = crew("status", "job").stdout
    assert f"At {kind} 205" in page
    assert len(page.splitlines()) < 60
    *terms, total = (float(s.split("L/s")[0].split()[-1]) for s in page.splitlines() if "s ± " in s)
    assert sum(terms) == pytest.approx(total, abs=0.2)
    assert total == pytest.approx(truth.leak_flows[0] * 1000, rel=0.2)


def test_skip_and_undo(crew):
    first = result(crew(*START, "--json"))
    skipped = result(crew("skip", "job", "--json"))
    assert skipped["query"] != first["query"]
    assert (skipped["readings"], skipped["entries"][0]["link"]) == (0, first["query"]["link"])
    read = result(crew(*recording("P8", "5,4 m3/h"), "--json"))
    assert read["entries"][1]["flow"] == pytest.approx(0.0015)
    before = LOG.read_bytes()
    assert result(crew("undo", "job", "--json")) == skipped
    assert result(crew("undo", "job", "--json")) == first
    assert "no entry to take back" in crew("undo", "job").stderr
    assert LOG.read_bytes().startswith(before)


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("-9.5 L/s", "check the sign: positive is from works towards gate"),
        ("34,2 L/s", "34.2 m3/h would fit"),
        ("9.5 gpm", "9.5 L/s would fit"),
        ("-150 L/s", "the sign and the unit: 150 gpm"),
        ("1e6 m3/s", "check the link"),
    ],
)
def test_a_slip_is_kept_and_named(crew, typed, hint):
    crew(*START)
    run = crew(*recording("p1", typed), "--json")
    assert hint in run.stderr
    assert result(run)["readings"] == 1
    assert hint in crew("status", "job").stderr
    assert crew("undo", "job").stderr == ""


def test_a_reading_entered_twice_is_pointed_out(crew):
    crew(*START)
    assert crew(*recording("p1", "9.5 L/s")).stderr == ""
    assert "same as entry 1" in crew(*recording("p1", "9.5 L/s")).stderr


def test_a_meter_without_direction_needs_no_sign(crew):
    write_scenario(f"{ERRORS}meter.directionless = true")
    assert "Sign: none is needed" in crew(*START).stdout
    assert crew(*recording("p1", "-9.5 L/s")).stderr == ""


def test_a_sensor_gives_a_sign_only_where_it_sits(crew):
    keys = "meter.directionless = true", 'sensors.links = ["p1"]', 'search.leaks = "pipe"'
    write_scenario(ERRORS + "\n".join(keys))
    assert "Sign: positive if" in crew(*START).stdout
    at_end = crew(*recording("p1", "-9.5 L/s"), "--position", "end")
    assert at_end.returncode == 0
    assert "check the sign" not in at_end.stderr
    assert "flowing from" not in at_end.stdout
    at_sensor = crew(*recording("p1", "-9.5 L/s"), "--position", "start")
    assert "check the sign" in at_sensor.stderr
    assert "flowing from gate towards works" in at_sensor.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (recording("p77", "1 L/s"), "--link: the network has no link 'p77'"),
        (recording("p1", "1"), "--flow: '1' has no unit"),
        (recording("p1", "1,234 gpm"), "could be 1.234 or 1234"),
        (recording("p1", "1e300 L/s"), "too large"),
        (recording("p9", "1 L/s"), "--position start (beside borehole) or end (beside church)"),
        ((*recording("p1", "1 L/s"), "--position", "0.3"), "it matters where"),
        ((*recording("p1", "1 L/s"), "--position", "2"), "from 0 to 1"),
        (("skip", "job", "--link", "mill"), "no link 'mill'"),
        (("status", "job", "--geojson", LOG), "one of the campaign's own files"),
        (("status", "job", "--map", "map.doc"), "must end in .png"),
        (("status", "job", "--geojson", "no/such.json"), "cannot be written"),
        (("status", "elsewhere"), "holds no campaign"),
        (START, "already holds a campaign"),
        (("start", ".", *START[2:]), "holds other files"),
        (("start", "m.csv", *START[2:]), "m.csv"),
    ],
)
def test_a_refusal_changes_nothing(crew, words, message):
    write_scenario(f'{ERRORS}search.leaks = "pipe"')
    crew(*START)
    before = LOG.read_bytes(), sorted(Path().rglob("*"))
    run = crew(*words)
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr
    assert (LOG.read_bytes(), sorted(Path().rglob("*"))) == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('valves.links = "all"', "cannot close valves"),
        ("[crew]", "give --telemetry FILE, not --metered"),
        (f"search.strategy = '{LISTENING}:ListenFirst'", "the search asks for 'listening'"),
        ('sweep."meter.bias" = ["1 %", "2 %"]', "outside [sweep] too"),
        ('search.strategy = "mine.py:Broken"', "the plug-in failed: ZeroDivisionError"),
    ],
)
def test_a_scenario_that_cannot_be_a_campaign_leaves_no_folder(crew, text, message):
    Path("mine.py").write_text(
        "from lgp_core import Search\nclass Broken(Search):\n def decide(self): 1 / 0"
    )
    write_scenario(text)
    run = crew(*START)
    assert run.returncode == 2
    assert "s.toml: " in run.stderr
    assert message in run.stderr
    assert not Path("job").exists()


@pytest.mark.parametrize(
    ("scenario", "old", "new", "warning"),
    [
        ("", "", "", "assumes exact meters"),
        (ERRORS, "m³/h", "L/s", "check the unit in the metered file"),
        (ERRORS, "-1,8", "1,8", "borehole has the opposite sign"),
        (ERRORS, "-34,2", "-25", "more leaves the network than enters"),
    ],
)
def test_doubtful_inputs_get_a_warning(crew, scenario, old, new, warning):
    write_scenario(scenario)
    Path("m.csv").write_text(METERED.replace(old, new), "utf-8")
    run = crew(*START)
    assert run.returncode == 0
    assert warning in run.stderr


def test_a_reading_16_times_too_large_gets_a_warning(crew):
    crew(*START)
    assert "is far from" in crew(*recording("p7", "7.7 L/s")).stderr
    crew("undo", "job")
    assert not crew(*recording("p7", "0.48 L/s")).stderr


def test_so_does_a_small_flow_in_the_wrong_unit_that_the_leak_could_explain(crew):
    gallons = "Node,Flow (gpm)\nworks,-250\nborehole,-7.9\nchurch,19.8\nschool,39.6\nmill,11.9\n"
    Path("m.csv").write_text(gallons + "market,47.6\nfarm,23.8\n")
    crew(*START)
    assert "4.9 gpm would fit" in crew(*recording("p7", "4.9 L/s")).stderr


def test_the_other_verdicts(crew):
    crew(*START)
    while result(crew("status", "job", "--json"))["query"]:
        page = crew("skip", "job").stdout
    assert "inconclusive, because the links that would narrow it down are out of reach" in page
    Path("m.csv").write_text(METERED.replace("-34,2", "-30,6"), "utf-8")
    assert "no leak shows. One of" in crew("start", "sound", *START[2:]).stdout


def test_map_and_geojson(crew):
    crew(*START)
    crew("skip", "job")
    state = result(crew("status", "job", "--map", "m.svg", "--geojson", "next.json", "--json"))
    (feature,) = json.loads(Path("next.json").read_text())["features"]
    network = load_network("village.inp")
    link = network.link_index[state["query"]["link"]]
    middle = network.coordinates[[network.start[link], network.end[link]]].mean(axis=0)
    assert feature["geometry"] == {"type": "Point", "coordinates": middle.tolist()}
    assert feature["properties"]["id"] == state["query"]["link"]
    assert f"Next: pipe {state['query']['link']}" in Path("m.svg").read_text("utf-8")


def test_opens_the_stored_sample(crew):
    shutil.copytree(SAMPLE, "job")
    state = result(crew("status", "job", "--geojson", "leak.json", "--json"))
    assert (state["verdict"]["leaks"][0]["nodes"], state["warnings"]) == (["mill"], [])
    assert json.loads(Path("leak.json").read_text())["features"][0]["properties"]["id"] == "mill"


@pytest.mark.parametrize(
    ("name", "old", "new", "status", "message"),
    [
        ("campaign.json", '"version": 1', '"version": 3', 2, "needs a newer lgp"),
        ("campaign.json", '"outflows"', '"flows"', 2, "is damaged: outflows"),
        ("network.inp", "800", "900", 2, "changed after the start"),
        ("log.jsonl", '"p6"', '"x"', 2, "'x' is not a link"),
        ("metered.csv", "34", "35", 0, "goes by it as it was"),
    ],
)
def test_an_edited_folder(crew, name, old, new, status, message):
    shutil.copytree(SAMPLE, "job")
    Path("job", name).write_bytes((SAMPLE / name).read_bytes().replace(old.encode(), new.encode()))
    run = crew("status", "job")
    assert run.returncode == status
    assert message in run.stderr


def test_commands_at_once_wait_their_turn(crew, lgp_command):
    crew(*START)
    flows = [f"9.{digit} L/s" for digit in (4, 5, 6)]
    with Folder(Path("job")).appending() as log:
        commands = ([*lgp_command, "campaign", *recording("p1", flow)] for flow in flows)
        running = [subprocess.Popen(words, stdout=subprocess.DEVNULL) for words in commands]
        with pytest.raises(subprocess.TimeoutExpired):
            running[0].wait(4)
        log.append(Skip(entry=log.next_number, link="p9"))
    assert [process.wait() for process in running] == [0, 0, 0]
    assert sorted(reading.typed for reading in Log(LOG).readings) == flows
    assert Log(LOG).skipped == ["p9"]


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_kills(crew):
    killed_at_sync(3, *START)
    assert "holds no campaign" in crew("status", "job").stderr
    assert crew(*START).returncode == 0
    crew(*recording("p1", "9.5 L/s"))
    killed_at_sync(1, *recording("p8", "1.5 L/s"))
    LOG.write_bytes(LOG.read_bytes()[:-20])  # what had not reached the disk
    assert "cut short" in crew("status", "job").stderr
    state = result(crew(*recording("p9", "0.5 L/s"), "--json"))
    assert ([entry["link"] for entry in state["entries"]], state["warnings"]) == (["p1", "p9"], [])
