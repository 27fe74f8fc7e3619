"""A share never hides what was left out of it, and a failure never improves a score."""

import json
import shutil

import pandas as pd
import pytest
from pyarrow import parquet

import harness
from harness.study import store, writer
from harness.study.summary import false_claims
from harness.trial import dialogue
from reports.programs import tables
from tests.scenarios import PLAIN, ROOT
from tests.studies import write_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FLAKY = """
from lgp_core import BalanceSearch
from lgp_core.partition import PARTITIONERS

class Quitter(BalanceSearch):
    def ask(self):
        if len(self.readings) > 3:
            raise RuntimeError("too hard")
        return super().ask()

class Blunt(PARTITIONERS["multilevel"]):
    def cut(self, problem):
        raise RuntimeError("too hard")
"""
JAM = """
class Jam:
    def apply(self, flow, visit):
        return flow / (visit.draws.trial > 3)
"""


@pytest.fixture
def flaky(tmp_path):
    (tmp_path / "flaky.py").write_text(FLAKY)
    rest = 'sweep.search.strategy = ["balance", "flaky.py:Quitter"]'
    return write_study(tmp_path, trials=20, rest=rest)


def summary_of(scenario, *overrides):
    return harness.run(scenario, overrides=overrides).attrs["summary"]


def test_a_search_that_gives_up_on_hard_trials_scores_no_better(flaky):
    trials = harness.run(flaky, overrides=["leak.flow=2 L/s"])
    summary, hard = trials.attrs["summary"], (trials.query("cell == 0")["readings"] > 3).sum()
    sound, quitter = summary["cells"]
    assert 3 < hard == quitter["invalid"] == quitter["search_failed"]["count"] < 20
    assert quitter["shares"]["correct"]["share"] == quitter["correct"] / 20
    assert quitter["left_out"]["count"] == 0
    assert false_claims(quitter, "verdict")["of"] == 20 - hard
    charged = trials.query("cell == 1")["cost"].fillna(25)
    assert quitter["cost"]["mean"] == pytest.approx(charged.mean())
    (pair,) = summary["comparisons"]
    assert pair["pairs"] == 20
    assert pair["correct"]["difference"] == (quitter["correct"] - sound["correct"]) / 20 < 0
    assert pair["cost"]["difference"] == pytest.approx(charged.mean() - sound["cost"]["mean"])
    assert "search failed %" in tables.outcomes(summary)


@pytest.mark.parametrize("bound", ["correct=>= 90 %", "wrong=<= 10 %", "cost.mean=<= 10"])
def test_no_expectation_is_met_by_failing(lgp, flaky, bound):
    result = lgp("run", flaky, "--set", "leak.flow=2 L/s", "--set", f"expect.{bound}", "--json")
    (failure,) = json.loads(result.stdout)["failed_expectations"]
    assert (result.returncode, "Quitter" in failure) == (1, True)


def test_a_partitioner_that_always_raises_scores_nothing_and_can_be_reported(lgp, flaky, tmp_path):
    keys = "search.strategy=balance", "search.partitioner=flaky.py:Blunt", "leak.flow=2 L/s"
    trials = harness.run(flaky, overrides=keys, out=tmp_path / "out")
    (cell,) = trials.attrs["summary"]["cells"]
    assert (cell["shares"]["correct"]["share"], cell["search_failed"]["share"]) == (0, 1)
    assert lgp("report", tmp_path / "out").returncode == 0
    assert "The search failed in 100%" in (tmp_path / "out/report/index.html").read_text("utf-8")


def test_a_search_that_never_ends_has_failed(monkeypatch):
    monkeypatch.setattr(dialogue, "_MOST_QUERIES", 1)
    (cell,) = summary_of(PLAIN, "trials=5")["cells"]
    assert cell["search_failed"]["count"] == cell["shares"]["correct"]["of"] == 5


def test_version_1_results_count_a_failed_search_and_not_a_failed_meter(flaky, monkeypatch):
    (flaky.parent / "jam.py").write_text(JAM)
    keys = ["search.strategy=flaky.py:Quitter", "meter.faults=jam.py:Jam", "leak.flow=2 L/s"]
    expected = harness.run(flaky, overrides=keys)
    assert 0 < expected["search_failed"].sum() < (expected["outcome"] == "invalid").sum()
    with monkeypatch.context() as patch:
        patch.setattr(writer.store, "VERSION", 1)
        harness.run(flaky, overrides=keys, out=flaky.parent / "out")
    assert "search_failed" not in pd.read_parquet(flaky.parent / "out" / "trials")
    opened = harness.run(flaky, overrides=keys, out=flaky.parent / "out")
    pd.testing.assert_frame_equal(opened, expected)
    assert opened.attrs["summary"] == expected.attrs["summary"]


def test_an_unfinished_version_1_study_is_finished_in_its_own_format(tmp_path, monkeypatch):
    out = shutil.copytree(ROOT / "tests" / "data" / "results-v1", tmp_path / "out")
    columns, results = list(pd.read_parquet(out / "trials")), store.open_results(out)
    monkeypatch.setattr(writer, "differences", lambda *versions: "")
    shutil.rmtree(out / "trials")
    monkeypatch.chdir(ROOT / "tests" / "data" / "inp")
    harness.run(results.manifest["scenario"], out=out)
    assert list(pd.read_parquet(out / "trials")) == columns
    assert len(store.open_results(out).trials()) == 6


def test_adding_to_the_trials_of_an_earlier_release_gets_a_warning(tmp_path, monkeypatch):
    out = shutil.copytree(ROOT / "tests" / "data" / "results-v1", tmp_path / "out")
    monkeypatch.setattr(writer, "differences", lambda *versions: "")
    for part in out.glob("*/part-*.parquet"):
        table = parquet.read_table(part)
        parquet.write_table(table.filter(table["cell"].to_numpy() == 0), part)
    monkeypatch.chdir(ROOT / "tests" / "data" / "inp")
    with pytest.warns(UserWarning, match="begun by an earlier lgp"):
        assert len(harness.run(store.read_manifest(out)["scenario"], out=out)) == 6


def test_the_share_left_out_stands_beside_the_others(lgp, tmp_path):
    scenario = write_study(tmp_path, trials=14, rest="search.strategy = 'balance'")
    keys = "leak.at=[gate, farm]", "leak.flow=50 L/s"
    summary = harness.run(scenario, overrides=keys, out=tmp_path / "out").attrs["summary"]
    (cell,) = summary["cells"]
    shares = cell["shares"]["correct"], cell["left_out"], cell["correct_of_all"]
    assert [(share["count"], share["of"]) for share in shares] == [(7, 7), (7, 14), (7, 14)]
    assert "leak.least_delivered" in summary["warnings"][0]
    printed = lgp("run", scenario, *(word for key in keys for word in ("--set", key))).stdout
    assert next(line for line in printed.splitlines() if "100%" in line).split()[5] == "50.0%"
    for table in (tables.outcomes, tables.calibration):
        assert "50.0 (26.8–73.2)" in table(summary)
    lgp("report", tmp_path / "out")
    assert "50.0% (26.8–73.2) are left out" in (tmp_path / "out/report/index.html").read_text(
        "utf-8"
    )


def test_a_missed_leak_is_not_a_cheap_search(tmp_path):
    trials = harness.run(write_study(tmp_path), overrides=["supply_meters.noise=1 %"])
    cell, rows = trials.attrs["summary"]["cells"][1], trials.query("cell == 1")
    correct = rows.query("outcome == 'correct'")["readings"].mean()
    assert cell["missed"] > 0
    assert cell["when_correct"]["readings"]["mean"] == pytest.approx(correct)
    assert correct > rows.query("outcome in ('correct', 'missed')")["readings"].mean()


def test_a_study_that_misses_every_leak_says_why():
    summary = summary_of(PLAIN, "trials=3", "leak.flow=0.01 L/s", "supply_meters.noise=2 %")
    (warning,) = summary["warnings"]
    assert all(words in warning for words in ("every leak was missed", "L/s or more", "leak.flow"))


def test_an_overlooked_leak_is_shown(lgp, tmp_path):
    keys = "supply_meters.noise=5 %", "leak.flow=0.01 L/s", "search.smallest_leak=40 %"
    scenario = write_study(tmp_path, trials=3, rest="search.strategy = 'balance'")
    (cell,) = summary_of(scenario, *keys)["cells"]
    assert (cell["correct"], cell["missed"], cell["overlooked"]["count"]) == (3, 0, 3)
    printed = lgp("run", scenario, *(word for key in keys for word in ("--set", key))).stdout
    assert "overlooked" in printed
