import json
import shutil

import pytest

from tests.inp import FOLDER, WORKS, adding

REFUSALS = {
    "cut-short": ("line 6", "'gate'", "cut short"),
    "demand-behind-closed-pipe": ("line 5", "'island'", "'shut'"),
    "duplicate-junction": ("line 10", "'mill'", "line 5"),
    "empty": ("line 1", "empty"),
    "not-a-number": ("line 18", "'nan'"),
    "unknown-node": ("line 18", "'nowhere'"),
}


def test_village(lgp, village, tmp_path):
    file = shutil.copy(village, tmp_path)
    facts = json.loads(lgp("check", file, "--json").stdout)
    assert (facts["nodes"], facts["links"], facts["warnings"]) == (8, 9, [])
    assert facts["demand"] == pytest.approx(0.0085)
    assert facts["residual"] < 1e-9
    assert "reservoir works gives 8.50 L/s" in lgp("check", file).stdout
    assert [path.name for path in tmp_path.iterdir()] == ["village.inp"]


@pytest.mark.parametrize("name", REFUSALS)
def test_broken_files_get_one_message(lgp, name):
    result = lgp("check", FOLDER / "refused" / f"{name}.inp", "--json")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert all(words in result.stderr for words in (f"{name}.inp", *REFUSALS[name]))


def test_warnings_name_the_places(lgp, tmp_path):
    rows = "[JUNCTIONS]\n山顶 90\n[PIPES]\nup high 山顶 9 80 90\n[OPTIONS]\nACCURACY 0.05"
    (tmp_path / "works.inp").write_text(adding(rows, WORKS), encoding="utf-8")
    text = lgp("check", tmp_path / "works.inp").stdout
    assert "(山顶): negative pressure" in text
    assert "(stub): cut off" in text
    assert "ACCURACY of 0.05" in text


def test_time_chooses_the_demands(lgp):
    facts = json.loads(lgp("check", FOLDER / "works.inp", "--time", "02:30", "--json").stdout)
    assert facts["demand"] == pytest.approx((11.1 * 0.3 + 3.1) / 1000)
