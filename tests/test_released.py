"""What the first release offered is still there. test_manual.py runs that release's manual."""

import json
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pyarrow import parquet

import harness
import lgp as front_door
from tests.scenarios import ROOT, VILLAGE
from tests.studies import contents

RELEASED, DATA = ROOT / "tests" / "released", ROOT / "tests" / "data"
PROGRAM = runpy.run_path(str(RELEASED / "programs" / "names.py"))
# As the release's own commands printed them.
FLAGS = json.loads((RELEASED / "flags.json").read_text("utf-8"))
JSON_KEYS = json.loads((RELEASED / "json-keys.json").read_text("utf-8"))


@pytest.fixture(autouse=True)
def beside_the_village(tmp_path, monkeypatch):
    shutil.copytree(RELEASED / "inputs", tmp_path, dirs_exist_ok=True)
    shutil.copy(VILLAGE, tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", [name for name in PROGRAM if name.startswith("test_")])
def test_python_names(name):
    PROGRAM[name]()


@pytest.mark.parametrize("command", FLAGS)
def test_flags(lgp, command):
    run = lgp(*command.split()[1:], "--help")
    assert run.returncode == 0
    assert set(FLAGS[command]) - set(run.stdout.split()) == set()


def key_paths(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from key_paths(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{path}[]")


@pytest.mark.parametrize("session", JSON_KEYS)
def test_json_keys(lgp, session):
    for command, keys in JSON_KEYS[session].items():
        run = lgp(*shlex.split(command)[1:])
        assert run.returncode == 0, run.stderr
        assert set(keys) - set(key_paths(json.loads(run.stdout))) == set(), command


def scenario_keys(schema, path=""):
    for key, value in schema.get("properties", {}).items():
        if "properties" in value:
            yield from scenario_keys(value, f"{path}{key}.")
        else:
            yield path + key, value


def test_scenario_keys_keep_their_defaults_and_choices(lgp):
    today = dict(scenario_keys(json.loads(lgp("schema").stdout)))
    released = json.loads((RELEASED / "scenario-keys.json").read_text("utf-8"))
    assert released.keys() <= today.keys()
    del released["search.leaks"]["default"]  # it follows leak.kind, whose default is the same
    for key, was in released.items():
        assert today[key].get("default") == was.get("default"), key
        assert set(was.get("enum", ())) <= set(today[key].get("enum", was.get("enum", ()))), key


@pytest.mark.parametrize("name", ["leak_model", "meter_fault", "partitioner", "search"])
def test_an_example_plug_in_passes_its_own_check(name, capsys):
    runpy.run_path(str(RELEASED / "examples" / f"{name}.py"), run_name="__main__")
    assert capsys.readouterr().out.endswith("keeps the contract.\n")


def test_the_example_plug_ins_work_together():
    examples = (RELEASED / "examples").as_posix()
    scenario = {
        "network": "village.inp",
        "trials": 3,
        "leak": {"model": {"use": f"{examples}/leak_model.py:SmallMains", "median_hole": 0.008}},
        "meter": {"faults": [{"use": f"{examples}/meter_fault.py:Scale", "thickness": 1e-5}]},
        "told": {"meter": {"bias": "0.1 %"}},
        "search": {"leaks": "pipe", "partitioner": f"{examples}/partitioner.py:Wavefront"},
        "sweep": {"search.strategy": ["balance", "guided", f"{examples}/search.py:Fence"]},
    }
    assert harness.run(scenario)["outcome"].tolist() == ["correct"] * 9


@pytest.mark.parametrize("table", ["trials", "readings"])
def test_stored_columns_keep_their_names_and_types(table):
    trials = harness.run("study.toml", out="out")
    stored, today = (
        next(map(parquet.read_schema, (folder / table).glob("*.parquet")))
        for folder in (DATA / "results-v1", Path("out"))
    )
    for column in stored:
        if "." not in column.name:  # a swept key
            assert today.field(column.name).type == column.type, column.name
            assert table == "readings" or column.name in trials


def test_stored_results_open_whole_and_are_left_as_they_were(lgp):
    folder = shutil.copytree(DATA / "results-v1", Path("stored"))
    before, results = contents(folder), front_door.load(folder)
    for table in ("trials", "readings"):
        stored, opened = pd.read_parquet(folder / table), getattr(results, table)
        numbers = [name for name in stored.select_dtypes("number") if "." not in name]
        pd.testing.assert_frame_equal(opened[numbers], stored[numbers], check_dtype=False)
    assert lgp("replay", folder, 0, "--cell", 1).returncode == 0
    assert contents(folder) == before


def test_a_stored_campaign_opens_whole_and_is_left_as_it_was(lgp):
    folder = shutil.copytree(DATA / "campaign-v1", Path("job"))
    before = contents(folder)
    status = json.loads(lgp("campaign", "status", folder, "--json").stdout)
    assert before.items() <= contents(folder).items()
    standing = [(entry["action"], entry["link"]) for entry in status["entries"]]
    assert standing == [("skip", "p5"), ("record", "p6"), ("record", "p7")]  # two were undone
    assert status["verdict"]["leaks"][0]["nodes"] == ["mill"]
