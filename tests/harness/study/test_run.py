import json
import subprocess
import sys
import tracemalloc

import pandas as pd
import pytest
from scipy import stats

import harness
from harness.records import OUTCOMES
from tests.studies import BOTH, write_study


@pytest.fixture
def scenario(tmp_path):
    return write_study(tmp_path)


def test_summary_agrees_with_the_trials(lgp, scenario):
    result, trials = lgp("run", scenario, "--json"), harness.run(scenario)
    summary = json.loads(result.stdout)
    assert result.returncode == 0
    assert trials["outcome"].nunique() > 2
    for cell, (strategy, rows) in zip(
        summary["cells"], trials.groupby("search.strategy", sort=False), strict=True
    ):
        assert cell["settings"] == {"search.strategy": strategy}
        assert cell["trials"] == len(rows) == 30
        assert {o: cell[o] for o in OUTCOMES} == {o: sum(rows["outcome"] == o) for o in OUTCOMES}
        cost = rows["cost"]
        expected = [cost.mean(), cost.median(), cost.mode().min(), cost.max(), cost.std(ddof=0)]
        keys = ["mean", "median", "mode", "max", "std"]
        assert cell["cost"] == pytest.approx(dict(zip(keys, expected, strict=True)))
        assert cell["obstacles"] == dict(
            rows.query("outcome == 'inconclusive'").reason.value_counts()
        )
        for key, column in (("zone", "zone_holds_leak"), ("flow", "interval_covers_flow")):
            coverage = cell[f"{key}_coverage"]
            assert (coverage["count"], coverage["of"]) == (rows[column].sum(), rows[column].count())


def test_strategies_are_compared_in_pairs_within_each_setting(scenario):
    trials = harness.run(scenario, overrides=['sweep.meter.noise=["2 %", "6 %"]'])
    pairs = trials.attrs["summary"]["comparisons"]
    assert [(pair["baseline"], pair["cell"]) for pair in pairs] == [(0, 2), (1, 3)]
    paper, balance = (trials[trials["cell"] == cell].set_index("trial") for cell in (1, 3))
    assert paper["leak_flow"].equals(balance["leak_flow"])
    expected = stats.ttest_rel(balance["cost"], paper["cost"]).confidence_interval()
    assert pairs[1]["cost"]["interval"] == pytest.approx(tuple(expected))
    gain = (balance["outcome"] == "correct").mean() - (paper["outcome"] == "correct").mean()
    assert pairs[1]["correct"]["difference"] == pytest.approx(gain)


@pytest.mark.parametrize(
    ("second", "pairs"), [('search.strategy = "paper"', 1), ('leak.flow = "1 L/s"', 0)]
)
def test_labelled_cases_are_paired_only_if_their_truth_is_the_same(tmp_path, second, pairs):
    cases = (
        f'sweep.case = [{{label = "a", search.strategy = "balance"}}, {{label = "b", {second}}}]'
    )
    trials = harness.run(write_study(tmp_path, trials=3, rest=cases))
    assert len(trials.attrs["summary"]["comparisons"]) == pairs


def test_the_table_fits_80_columns_and_no_file_is_left(lgp, scenario, monkeypatch):
    monkeypatch.chdir(scenario.parent)
    before = set(scenario.parent.rglob("*"))
    result = lgp("run", scenario, "--set", "sweep.leak.flow=[['0.1 L/s', '0.2 L/s'], '1 L/s']")
    assert max(map(len, result.stdout.splitlines())) <= 80
    assert "balance vs paper" in result.stdout
    assert "88.6–100" in result.stdout  # 30 of 30
    assert set(scenario.parent.rglob("*")) == before


def test_cost_is_not_called_readings_when_they_differ(lgp, scenario):
    assert "mean readings" in lgp("run", scenario).stdout
    assert "mean cost" in lgp("run", scenario, "--set", "costs.reading=2").stdout


@pytest.mark.parametrize(("bound", "status"), [(">= 1 %", 0), ("== 100 %", 1)])
def test_expectations_set_the_exit_status(lgp, tmp_path, bound, status):
    result = lgp(
        "run", write_study(tmp_path, rest=f'{BOTH}[expect]\ncorrect = "{bound}"'), "--json"
    )
    assert result.returncode == status
    assert bool(json.loads(result.stdout)["failed_expectations"]) == bool(status)
    assert ("search.strategy = paper" in result.stderr) == bool(status)


def test_invalid_trials_are_counted_apart_with_a_warning(lgp, tmp_path, monkeypatch):
    monkeypatch.setenv("TROUBLE", "print('noise'); 1 / (visit.link != 'p8')")
    scenario = write_study(tmp_path, trouble=True)
    result = lgp("run", scenario, "--json")
    cell = json.loads(result.stdout)["cells"][0]
    [(reason, count)] = cell["invalid_reasons"].items()
    assert "ZeroDivisionError" in reason
    assert 3 < count == cell["invalid"] < 30
    assert cell["shares"]["correct"]["share"] == cell["correct"] / (30 - count)
    assert f"warning: {count} of 30 trials" in result.stderr
    with pytest.warns(UserWarning, match="over a tenth"):
        trials = harness.run(scenario).query("cell == 0")
    assert trials["cost"].mean() == pytest.approx(cell["cost"]["mean"])


def test_a_study_with_no_valid_trial_still_reports(lgp, tmp_path, monkeypatch):
    monkeypatch.setenv("TROUBLE", "1 / 0")
    scenario = write_study(tmp_path, trials=2, trouble=True)
    result = lgp("run", scenario, "--set", "leak.flow=2 L/s", "--out", tmp_path / "out")
    assert result.returncode == 0
    assert "ZeroDivisionError" in result.stdout
    assert lgp("report", tmp_path / "out").returncode == 0
    assert "No trial was valid" in (tmp_path / "out/report/index.html").read_text("utf-8")


def test_dry_run_counts_and_writes_nothing(lgp, scenario, tmp_path):
    out = tmp_path / "out"
    result = lgp("run", scenario, "--dry-run", "--json", "--set", "trials=1000000", "--out", out)
    assert json.loads(result.stdout)["trials"] == 2_000_000
    assert not out.exists()


@pytest.mark.parametrize("dry", [[], ["--dry-run"]])
def test_a_fault_in_the_last_cell_stops_the_study_before_it_starts(lgp, scenario, tmp_path, dry):
    places = "sweep.leak.at=['farm', 'nowhere']"
    result = lgp("run", scenario, "--set", places, "--out", tmp_path / "out", *dry)
    assert (result.returncode, result.stdout) == (2, "")
    assert "nowhere" in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "options", [["--workers", 0], ["--workers", 9999], ["--workers", 2, "--scheduler", "x"]]
)
def test_impossible_workers_are_refused(lgp, scenario, options):
    result = lgp("run", scenario, *options)
    assert result.returncode == 2
    assert "workers" in result.stderr


def test_workers_change_nothing_and_need_no_main_guard(scenario, tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import harness\nharness.run('study.toml', workers=3).to_pickle('got')")
    result = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    pd.testing.assert_frame_equal(
        pd.read_pickle(tmp_path / "got"), harness.run(scenario), check_exact=True
    )


def test_trials_have_one_blas_thread(tmp_path, monkeypatch):
    from threadpoolctl import threadpool_info, threadpool_limits

    check = "assert all(p['num_threads'] == 1 for p in threadpoolctl.threadpool_info())"
    monkeypatch.setenv("TROUBLE", f"import threadpoolctl; {check}")
    scenario = write_study(tmp_path, trials=2, trouble=True)
    with threadpool_limits(2):
        before = threadpool_info()
        trials = harness.run(scenario)
        assert all(pool in threadpool_info() for pool in before)
    assert trials["readings"].sum() > 0
    assert "invalid" not in set(trials["outcome"])


def test_a_run_keeps_no_records(lgp, scenario):
    def peak(trials):
        tracemalloc.start()
        lgp("run", scenario, "--set", f"trials={trials}", "--set", "search.strategy=paper")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)  # imports
    assert peak(330) - peak(30) < 300 * 500  # a record takes over 1,000 bytes
