import json
import tomllib

import jsonschema
import pytest

from harness.scenario.source import shipped
from tests.scenarios import ROOT


def test_a_new_scenario_runs_as_it_is_and_overwrites_nothing(lgp, tmp_path):
    assert lgp("new", tmp_path / "first").returncode == 0
    result = lgp("run", tmp_path / "first.toml", "--set", "trials=2", "--json")
    assert (result.returncode, len(json.loads(result.stdout)["cells"])) == (0, 3)
    written = (tmp_path / "first.toml").read_bytes()
    again = lgp("new", tmp_path / "first.toml", "--like", "night")
    assert (again.returncode, (tmp_path / "first.toml").read_bytes()) == (2, written)
    assert "already exists" in again.stderr


def test_a_new_scenario_can_copy_a_shipped_one(lgp, tmp_path):
    lgp("new", tmp_path / "mine", "--like", "night")
    assert (tmp_path / "mine.toml").read_bytes() == shipped()["night"].read_bytes()
    assert "did you mean 'night'" in lgp("new", tmp_path / "other", "--like", "nite").stderr


def test_list_describes_everything(lgp):
    kinds = json.loads(lgp("list", "--json").stdout)
    assert list(kinds) == ["scenarios", "networks", "searches", "partitioners", "meters", "faults"]
    text = lgp("list").stdout
    for entries in kinds.values():
        assert entries
        assert all(name in text and description for name, description in entries.items())


def test_the_schema_takes_good_files_and_refuses_bad_ones(lgp):
    validator = jsonschema.Draft202012Validator(json.loads(lgp("schema").stdout))
    validator.check_schema(validator.schema)
    for path in (*shipped().values(), ROOT / "harness" / "scenario" / "template.toml"):
        validator.validate(tomllib.loads(path.read_text("utf-8")))
    for bad in ({"meter": {"noize": "1 %"}}, {"trials": 0}, {"leak": {"kind": "nod"}}):
        with pytest.raises(jsonschema.ValidationError):
            validator.validate(bad)


def test_the_manuals_table_of_keys_is_current(lgp):
    page = (ROOT / "docs" / "scenario-keys.md").read_text("utf-8")
    assert page == lgp("schema", "--markdown").stdout, "run: lgp schema --markdown > that page"
