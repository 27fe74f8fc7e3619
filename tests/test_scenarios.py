"""Every file in scenarios/ is a test: it must run, and meet its own [expect]."""

import json
import re

import pytest

from harness.cli.run import TOUR
from harness.scenario import source
from tests.scenarios import ROOT, VILLAGE

FILES = sorted(path for path in (ROOT / "scenarios").glob("*.toml") if path.stem not in TOUR)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_scenario(lgp, path):
    result = lgp("run", path)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_default_scenario(lgp):
    """It has no [expect], so that trying `lgp run --set ...` never ends in a failure."""
    paper, balance, guided = json.loads(lgp("run", "--json").stdout)["cells"]
    assert [cell["trials"] for cell in (paper, balance, guided)] == [200] * 3
    assert min(balance["correct"], guided["correct"]) >= 190 > paper["correct"]
    assert guided["cost"]["mean"] < balance["cost"]["mean"] <= 25


def test_the_living_scenario(lgp):
    result = lgp("run", "living", "--set", "trials=1", "--json")
    paper, balance, guided = json.loads(result.stdout)["cells"]
    assert guided["correct"] == 1
    assert paper["trials"] == 1
    assert balance["wrong"] == 0
    assert guided["hours"]["mean"] >= 1


@pytest.mark.parametrize(
    ("words", "shown"),
    [((), ["default", "living"]), (("--workers", "1"), ["default"]), (("living",), ["living"])],
)
def test_only_a_bare_run_shows_both_towns(lgp, monkeypatch, tmp_path, words, shown):
    small = {name: tmp_path / f"small-{name}.toml" for name in TOUR}
    for name, path in small.items():
        path.write_text(
            f"title = 'title:{name}'\nnetwork = '{VILLAGE}'\ntrials = 1\nleak.flow = '1 L/s'\n"
        )
    monkeypatch.setattr(source, "shipped", lambda: small)
    result = lgp("run", *words)
    assert result.returncode == 0
    assert re.findall(r"title:(\w+)", result.stdout) == shown
