"""Campaigns with the clock running, through the command line alone."""

import json
import math
import os
import re
import shutil
from pathlib import Path

import pytest

from harness.campaign import log
from tests.field import Field, killed_at_sync

DATA = Path(__file__).parents[2] / "data"
LOG = Path("job/log.jsonl")
ORDINARY = """
meter.name = "reference"
supply_meters.noise = "0.25 %"
customer_meters = { noise = "1 %", metered = "10 %" }
model_error = { roughness = "10 %", demand = "20 %" }
demand = { swing = "8 %", pulse = "30 L" }
"""
NET3 = f"""{ORDINARY}
network = "net3"
leak = {{ kind = "pipe", flow = "20 L/s" }}
search.smallest_leak = "10 L/s"
"""
AT_FOUR = ("--time", "2026-03-02 04:00")
P1 = ("--link", "p1", "--position", "end", "--flow=34 m3/h")
P2 = ("--link", "p2", "--position", "end", "--flow=12 m3/h")


@pytest.fixture
def crew(lgp, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: lgp("campaign", *words)


@pytest.fixture
def field(crew):
    fields = []

    def make(scenario, **options):
        Path("s.toml").write_text(scenario)
        fields.append(Field(crew, "s.toml", **options))
        return fields[-1]

    yield make
    for each in fields:
        each.engine.close()


@pytest.fixture
def sample(crew):
    """Runs a command on the stored campaign, which has found a leak in p7 by 03:00."""
    shutil.copytree(DATA / "campaign-v2", "job")
    return lambda name, *words: crew(name, "job", *words)


def found(state):
    assert state["verdict"]["status"] == "found"
    return [link for leak in state["verdict"]["leaks"] for link in leak["links"]]


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_whole_campaign_with_a_kill_in_the_middle(crew, field):
    town = field(NET3 + "crew = {}", trial=1)
    state = town.play(town.start())
    record, telemetry = town.work(state)
    assert town.command(*record)["waiting"].startswith("For the round at 2026-03-02 02:00")
    killed_at_sync(1, telemetry[0], "job", *telemetry[1:])
    LOG.write_bytes(LOG.read_bytes()[:-200])  # what had not reached the disk
    state = town.command("status")
    assert (state["readings"], state["round"], state["verdict"]) == (4, [], None)
    assert "cut short" in state["warnings"][0]

    state = town.command(*telemetry)
    while state["round"]:
        assert state["warnings"] == []
        state = town.play(state)
    (leak,) = town.world.leaks
    assert found(state) == [leak.id]
    assert (state["hours"], state["rounds"]) == (town.world.hours, town.world.rounds)

    page = crew("status", "job").stdout
    assert f"Time spent: {town.world.rounds} h, with {state['readings']} readings" in page
    *terms, total = [tuple(map(float, row)) for row in re.findall(r"(\S+) L/s ± (\S+) L/s", page)]
    assert sum(flow for flow, _ in terms) == pytest.approx(total[0], abs=0.1)
    assert math.hypot(*(error for _, error in terms)) == pytest.approx(total[1], rel=0.01)
    assert total[0] == pytest.approx(leak.flow * 1000, abs=4 * total[1])


def test_a_campaign_that_ends_by_listening(crew, field):
    keys = """
    crew.travel = "20 km/h"
    costs.reachable = "15 %"
    sounding = { speed = "2 km/h", detection = "90 %", false_alarms = "2 %" }
    pressure_sensors = { nodes = ["123", "247"], noise = "0.1 m" }
    """
    town = field(NET3 + keys, form="long")
    state, walks = town.start(), []
    while state["round"]:
        if state["round"][0]["kind"] == "sounding" and not walks:
            walks.append([query["link"] for query in state["round"]])
            crew("status", "job", "--geojson", "walk.json", "--map", "walk.svg")
        state = town.play(state)
    assert found(state) == [town.world.leaks[0].id]
    assert state["hours"] == pytest.approx(town.world.hours)

    features = json.loads(Path("walk.json").read_text())["features"]
    drawn = [(f["properties"]["order"], f["properties"]["id"]) for f in features]
    assert drawn == list(enumerate(walks[0], 1))
    assert {feature["geometry"]["type"] for feature in features} == {"LineString"}
    assert f"Listen next: {walks[0][0]}" in Path("walk.svg").read_text("utf-8")

    rows = re.findall(r"× (\S+) / (\S+) = (\S+)", crew("status", "job").stdout)
    odds = math.prod(float(above) / float(below) for above, below, _ in rows)
    hearing = state["verdict"]["leaks"][0]["hearing"]
    assert odds == pytest.approx(hearing["ratio"])
    assert float(rows[-1][2].replace(",", "")) == pytest.approx(odds, rel=1e-4)


SHUTS_A_VALVE = """
from lgp_core.measurement.actions import Close
from lgp_core.policies.guided_in_rounds import GuidedInRounds

class ShutFirst(GuidedInRounds):
    def choose(self, now):
        point = now.layout.points_of(now.layout.graph.link_index["p5"])[0]
        return super().choose(now) if now.log.errands else [Close(point)]
"""


def test_a_valve_is_shut_and_is_opened_again_before_the_verdict(crew, field, village):
    shutil.copy(village, ".")
    Path("mine.py").write_text(SHUTS_A_VALVE)
    keys = """
    network = "village.inp"
    leak = { kind = "pipe", flow = "2 L/s", at = ["p8"] }
    search = { strategy = "mine.py:ShutFirst", smallest_leak = "1 L/s" }
    crew = {}
    valves.links = ["p5"]
    """
    town = field(ORDINARY + keys)
    state, kinds = town.start(), []
    assert "Next: shut this valve.\n  1. Pipe p5" in crew("status", "job").stdout
    while state["round"]:
        kinds.append(state["round"][0]["kind"])
        state = town.play(state)
        assert ("Shut by the crew: p5" in crew("status", "job").stdout) == bool(state["round"])
        assert state["warnings"] == []
    assert (kinds[0], set(kinds[1:-1]), kinds[-1]) == ("closure", {"reading"}, "opening")
    assert (found(state), state["hours"]) == (["p8"], pytest.approx(town.world.hours))


def test_opens_the_stored_sample(sample):
    state = json.loads(sample("status", "--json").stdout)
    assert (found(state), state["hours"], state["warnings"]) == (["p7"], 2, [])
    assert state["verdict"]["leaks"][0]["flow"] == pytest.approx((2.2 + 1.6) / 3600)
    actions = {entry["action"] for entry in state["entries"]}
    assert actions == {"readings", "telemetry", "soundings", "skip", "close", "open"}
    assert "at 2026-03-02 02:10, shut the valve on pipe p5\n" in sample("log").stdout


def test_version_1_goes_on_and_stays_in_its_version(crew):
    shutil.copytree(DATA / "campaign-v1", "job")
    assert "Next: read" in crew("undo", "job").stdout
    assert "At node mill" in crew("record", "job", "--link", "p7", "--flow=-0.8 m3/h").stdout
    assert "takes only readings" in crew("sound", "job", *AT_FOUR, "--heard", "p7").stderr
    assert "with no --time" in crew("record", "job", *AT_FOUR, *P1).stderr
    before, (*_, last) = (DATA / "campaign-v1/log.jsonl").read_text(), LOG.read_text().splitlines()
    assert LOG.read_text().startswith(before)
    assert json.loads(last).keys() == json.loads(before.splitlines()[-1]).keys()


def test_an_earlier_entry_is_taken_back_and_entered_again(sample):
    assert "Took back entry 4" in sample("undo", "--entry", 4).stdout
    again = ("--time", "2 March 2026 3:00", "--link", "P7", "--position", "start")
    slip = sample("record", *again, "--flow=22 L/s")
    assert "link p7: 22 L/s is far from" in slip.stderr
    assert "Next:" in sample("undo").stdout
    assert found(json.loads(sample("record", *again, "--flow=2.2 m3/h", "--json").stdout)) == ["p7"]


def test_a_later_export_corrects_an_earlier_one_until_it_is_taken_back(sample):
    before = sample("status").stdout
    Path("e.csv").write_text(Path("job/telemetry.csv").read_text("utf-8"), "utf-8")
    assert "which has no new value" in sample("telemetry", "e.csv").stdout
    Path("e.csv").write_text("Time;WTW1.FT01\n2026-03-02 01:00;41,5\n")
    run = sample("telemetry", "e.csv")
    assert "replaces 1 of the values" in run.stderr
    assert "of 11 L/s" in run.stdout  # the mean of 34.1 and 41.5 m³/h, and the borehole's 1.8
    assert sample("undo").stdout.endswith(before)


def test_a_supply_that_falls_behind_a_shut_valve_is_no_wrong_sign(sample):
    Path("e.csv").write_text("Time,WTW1.FT01,BH2.FT01\n2026-03-02 04:00,3,1.8\n")
    assert "check the supplies' units and signs" in sample("telemetry", "e.csv").stderr
    sample("close", *AT_FOUR, "--link", "p5")
    assert "Next: open this valve" in sample("telemetry", "e.csv").stdout


def test_a_warning_about_a_sign_stands_until_it_is_corrected(sample):
    def export(time, borehole):
        Path("e.csv").write_text(f"Time,WTW1.FT01,BH2.FT01\n2026-03-02 {time},38,{borehole}\n")
        return sample("telemetry", "e.csv").stderr

    warning = "'BH2.FT01' has the water at borehole flowing against the model's"
    assert warning in export("04:00", -1.8)
    assert warning in export("05:00", 1.8)
    assert warning not in export("04:00", 1.8)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("record", *P1), "--time is needed"),
        (("record", "--time", "04:00", *P1), "--time: '04:00' has no date"),
        (("record", "--time", "2025-03-02 04:00", *P1), "is not after the start"),
        (("record", "--time", "2062-03-02 04:00", *P1), "over 90 days after the start"),
        (("record", "--time", "2026-03-02 01:10", *P1), "cannot be before 2026-03-02 01:30"),
        (("record", "--time", "2026-03-02 03:01", *P1), "overlaps the round at 2026-03-02 03:00"),
        (("record", "--time", "2026-03-02 03:00", *P1), "makes 3 readings"),
        (("record", *AT_FOUR, *P1, *P1), "this command already has 'p1'"),
        (("record", *AT_FOUR, *P1, *P2[:2]), "one --flow for each --link"),
        (("record", *AT_FOUR, *P1, *P2[:-1], "--flow=12"), "'12' has no unit"),
        (("record", *AT_FOUR, "--link", "p9", "--flow=1 L/s"), "it matters where"),
        (("sound", *AT_FOUR), "name the pipes"),
        (("sound", *AT_FOUR, "--silent", "p1,p22"), "--silent: the network has no link 'p22'"),
        (("sound", *AT_FOUR, "--silent", "p1", "--heard", "P1"), "named twice"),
        (("sound", "--time", "2026-03-02 02:25", "--heard", "p9"), "entry 3 already has 'p9'"),
        (("close", *AT_FOUR, "--link", "p1"), "not among the scenario's valves.links"),
        (("close", "--time", "2026-03-02 02:45", "--link", "p5"), "while the meters logged"),
        (("open", *AT_FOUR, "--link", "p5"), "'p5' is not shut"),
        (("telemetry", "job/network.inp"), "no rows hold a date and a value"),
        (("telemetry", "old.csv"), "but the campaign begins at 2026-03-02 01:00"),
        (("telemetry", "minus.csv"), "call it 'works demand'"),
        (("telemetry", "minus.csv", "--tags", "old.csv"), "needs a header with the columns Tag"),
        (("undo", "--entry", 5), "no entry 5 stands"),
        (("undo", "--entry", 2), "take it back first"),
        (("undo", "--entry", 9), "of the same valve"),
    ],
)
def test_a_refusal_changes_nothing(sample, words, message):
    header = "Time,works supply (L/s),borehole supply (L/s)\n"
    Path("old.csv").write_text(header + "2026-02-02 04:00,9.5,0.5\n")
    Path("minus.csv").write_text(header + "2026-03-02 04:00,-9.5,0.5\n")
    before = LOG.read_bytes()
    run = sample(*words)
    assert (run.returncode, run.stdout, LOG.read_bytes()) == (2, "", before)
    assert message in run.stderr


def test_an_export_never_fills_the_log(sample, monkeypatch):
    monkeypatch.setattr(log, "_MOST_BYTES", LOG.stat().st_size + 1_000_000)
    rows = (f"2026-03-03 {hour:02}:{minute}0,9.5,0.5" for hour in range(24) for minute in range(6))
    Path("e.csv").write_text("\n".join(["Time,works supply (L/s),borehole supply (L/s)", *rows]))
    assert "would pass its limit" in sample("telemetry", "e.csv").stderr
    assert sample("undo").returncode == 0


@pytest.mark.parametrize(
    ("old", "new", "words", "status", "message"),
    [
        ("", "", ("--time", "2026-03-02 03:00"), 2, "but the campaign begins at"),
        ("crew =", "#", (), 2, "[crew]"),
        ("demand = { swing", "#", (), 0, "leaves 4 customers unmetered"),
    ],
)
def test_starting(crew, village, old, new, words, status, message):
    shutil.copy(village, ".")
    Path("s.toml").write_text((DATA / "campaign-v2/scenario.toml").read_text().replace(old, new))
    export = DATA / "campaign-v2/telemetry.csv"
    run = crew("start", "job", "--scenario", "s.toml", "--telemetry", export, *words)
    assert (run.returncode, Path("job").exists()) == (status, status == 0)
    assert message in run.stderr
