"""Every file in scenarios/ is a test: it must run, and meet its own [expect]."""

import json

import pytest

from tests.scenarios import ROOT

FILES = sorted(path for path in (ROOT / "scenarios").glob("*.toml") if path.stem != "default")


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
