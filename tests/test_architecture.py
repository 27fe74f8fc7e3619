"""docs/architecture.md is true of the code."""

import ast
import re
import tomllib

import pytest

from tests.scenarios import ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
LAYERS = {
    contract["containers"][0]: [set(layer.split(" | ")) for layer in reversed(contract["layers"])]
    for contract in PROJECT["tool"]["importlinter"]["contracts"]
    if contract["type"] == "layers" and contract["containers"][0] in ("lgp_core", "harness")
}


@pytest.mark.parametrize("package", ["lgp_core", "harness"])
def test_its_layers_are_those_of_the_contract(package):
    [section] = [part for part in PAGE.split("\n## ") if f": `{package}`\n" in part]
    rows = [re.findall(r"`(.+?)`", row) for row in re.findall(r"^\| (`.*?) \|", section, re.M)]
    assert [{name.rstrip("/") for name in row} for row in rows] == LAYERS[package]
    for name in (name for row in rows for name in row):
        assert (ROOT / package / (name + ("__init__.py" if "/" in name else ".py"))).exists()


def test_the_paths_that_it_names_exist():
    paths = re.findall(r"`(\w+/[\w/.]+|\w+\.(?:py|toml))`", PAGE)
    assert len(paths) > 10
    assert [path for path in paths if not (ROOT / path).exists()] == []


def calls(name):
    """The files of the method, its test cases aside, that call this name."""
    return {
        file.relative_to(ROOT / "lgp_core").as_posix()
        for file in (ROOT / "lgp_core").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == name
        if "testing" not in file.relative_to(ROOT).parts
    }


def test_only_stopping_rules_make_verdicts():
    outside = {file for file in calls("Verdict") if not file.startswith("inference/")}
    # The second only gives up, for a subclass of Search that has its own rule.
    assert "inference/ruling.py" in calls("Verdict")
    assert outside <= {"policies/paper.py", "search/search.py"}


@pytest.mark.parametrize("name", ["predict", "respond", "sensitivities"])
def test_only_policies_use_the_hydraulic_model(name):
    assert {file.partition("/")[0] for file in calls(name)} == {"policies"}
