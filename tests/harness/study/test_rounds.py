"""A study of a living town: its hours and rounds are stored, summarised, replayed and bounded."""

import json
import re
from types import SimpleNamespace

import pandas as pd
import pytest
from scipy import stats

import harness
from harness.study.store import open_results
from harness.trial.experiment import Experiment
from lgp_core import Query, Verdict
from tests.inp import EMPTYING
from tests.scenarios import ROOT, cell

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LIVING = {
    "network": "net1",
    "time": "02:00",
    "trials": 6,
    "leak": {"kind": "pipe", "flow": "8 L/s"},
    "meter": {"name": "reference"},
    "demand": {"swing": "8 %", "pulse": "30 L"},
    "crew": {"round": "45 min"},
    "search": {"budget": 24},
    "sweep": {"crew.meters": [2, 4]},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("living") / "out"
    return out, harness.run(LIVING, out=out)


def test_each_reading_has_its_round_and_its_time(study):
    out, trials = study
    readings = pd.read_parquet(out / "readings")
    assert (readings["time"] == 7200 + 2700 * readings["round"]).all()
    at_once = readings.groupby(["cell", "trial", "round"]).size().groupby("cell").max()
    assert at_once[0] == 2 <= at_once[1] <= 4
    assert readings.groupby(["cell", "trial"])["round"].max().tolist() == trials["rounds"].tolist()
    assert (trials["hours"] == 0.75 * trials["rounds"]).all()


def test_hours_are_summarised_and_compared_in_pairs(study):
    trials = study[1]
    summary, (two, four) = trials.attrs["summary"], (trials.query(f"cell == {n}") for n in (0, 1))
    first, (pair,) = summary["cells"][0], summary["comparisons"]
    interval = stats.ttest_1samp(two["hours"], 0).confidence_interval()
    assert first["mean_hours_interval"] == pytest.approx(tuple(interval))
    correct = two.query("outcome == 'correct'")
    assert first["when_correct"]["rounds"]["mean"] == pytest.approx(correct["rounds"].mean())
    assert pair["hours"]["difference"] == pytest.approx(four["hours"].mean() - two["hours"].mean())


def test_a_trial_replays_round_by_round_and_is_reported(lgp, study, tmp_path):
    out, trials = study
    told = lgp("replay", out, 0)
    assert told.returncode == 0
    assert "Round 1, at 02:45." in told.stdout
    assert told.stdout.count("Round ") == trials["rounds"][0]
    assert lgp("report", out, "--out", tmp_path, "--cell", 0, "--trial", 0).returncode == 0
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "hours if correct" in page
    steps = json.loads(re.search(r'id="walk-data"[^>]*>(.*?)</script>', page)[1])["steps"][1:-1]
    shown = pd.read_parquet(out / "readings").query("cell == 0 and trial == 0")
    assert [len(step["at"]) for step in steps] == shown.groupby("round").size().tolist()
    assert pd.read_csv(tmp_path / "cells.csv")["hours_mean"].tolist() == pytest.approx(
        trials.groupby("cell")["hours"].mean().tolist()
    )


def test_hours_and_rounds_can_be_bounded(study):
    bounds = {"hours.mean": "<= 30 min", "when_correct.rounds.max": "<= 24", "rounds.mean": "> 99"}
    summary = harness.run(LIVING | {"expect": bounds}, out=study[0]).attrs["summary"]
    assert [text.split()[0] for text in summary["failed_expectations"]] == [
        "hours.mean",
        "rounds.mean",
    ] * 2
    with pytest.raises(harness.InputError, match=r"hours\.mean needs a clock"):
        cell("expect.hours.mean=<= 5")


def scripted(experiment, rounds):
    """Stand in for the search with one that asks for these rounds, and then sees no leak."""
    asked, told = iter(rounds), []
    search = SimpleNamespace(
        ask_round=lambda: [Query(link, 0.5, "reading", 1.0, 0) for link in next(asked, [])],
        tell_round=lambda answers, telemetry: told.append((answers, telemetry.time)),
        verdict=Verdict("no-leak", (), 0),
    )
    experiment._locator.start = lambda telemetry: search
    return experiment.run(0), told


def test_a_failed_reading_is_told_as_none():
    record, told = scripted(Experiment(*cell("crew={}", "meter.failures=100 %")), [["p1", "p2"]])
    assert (told, record.cost, record.hours) == ([([None, None], 3600)], 2, 1)


def test_a_search_cannot_have_more_meters_than_the_crew():
    record, told = scripted(Experiment(*cell("crew.meters=1")), [["p1"], ["p1", "p2"]])
    assert (record.outcome, record.search_failed, len(told)) == ("invalid", True, 1)


def test_a_town_that_fails_first_stands_beside_the_other_shares(lgp, tmp_path):
    (tmp_path / "tank.inp").write_text(EMPTYING)
    keys = f"network={tmp_path / 'tank.inp'}", "crew.round=3 h", "leak.flow=1 L/s", "trials=2"
    words = [word for key in (*keys, "search.strategy=paper") for word in ("--set", key)]
    result = lgp("run", "default", *words, "--json", "--out", tmp_path / "out")
    (summary,) = json.loads(result.stdout)["cells"]
    assert (summary["left_out"]["share"], summary["correct_of_all"]["share"]) == (1, 0)
    assert "the town failed before the search ended in 2 of 2" in result.stderr
    assert "'t' ran empty at 02:3" in lgp("replay", tmp_path / "out", 0).stdout


def test_timed_controls_that_end_during_the_search_draw_a_warning():
    keys = ["network=net3", "time=167 h", "trials=1", "crew={round = '3 h', meters = 2}"]
    summary = harness.run(LIVING, overrides=[*keys, "leak.flow=60 L/s"]).attrs["summary"]
    assert any("past the file's duration" in warning for warning in summary["warnings"])


def test_format_version_2_still_opens(lgp, tmp_path):
    sample = ROOT / "tests" / "data" / "results-v2"
    trials = open_results(sample).trials()
    assert trials["hours"].to_pylist() == [0.75 * count for count in trials["rounds"].to_pylist()]
    assert lgp("report", sample, "--out", tmp_path).returncode == 0


def test_a_trial_of_format_version_2_replays_on_the_leak_that_was_stored(lgp):
    """A search may since have come to choose other readings, and then the replay says so."""
    sample = ROOT / "tests" / "data" / "results-v2"
    result = lgp("replay", sample, 0, "--cell", 1, "--json")
    told, (stored, _) = json.loads(result.stdout), open_results(sample).one_trial(1, 0)
    assert result.returncode == (0 if told["same"] else 1)
    assert ("differs from the stored trial" in result.stderr) != told["same"]
    assert told["trial"]["outcome"] == stored["outcome"] == "correct"
    for key in ("id", "position"):
        assert told["trial"]["true_leaks"][0][key] == stored["true_leaks"][0][key]
