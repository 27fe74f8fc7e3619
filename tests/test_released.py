"""What the first release offered is still there. test_manual.py runs that release's manual."""

import json
import runpy
import shlex
import shutil

import pytest

from tests.scenarios import ROOT, VILLAGE

RELEASED = ROOT / "tests" / "released"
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
