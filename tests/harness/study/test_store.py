import errno
import json
import os
import shutil
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

import harness
from harness.study import writer
from harness.study.store import open_results
from harness.study.story import replay, stored_story
from tests.studies import VILLAGE, contents, write_study

SAMPLE = Path(__file__).parents[2] / "data" / "results-v1"


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(writer, "_LARGEST_PART", 7)
    monkeypatch.setattr(writer, "_SECONDS_AT_RISK", (1e9, 1e9))


@pytest.fixture
def scenario(tmp_path):
    return write_study(tmp_path / "in", trials=12)


@pytest.fixture
def out(lgp, scenario, tmp_path):
    assert lgp("run", scenario, "--out", tmp_path / "out").returncode == 0
    return tmp_path / "out"


def assert_same_tables(one, other):
    for table in ("trials", "readings"):
        frames = (pd.read_parquet(folder / table) for folder in (one, other))
        pd.testing.assert_frame_equal(*frames, check_exact=True)


def edit_manifest(out, change):
    manifest = json.loads((out / "manifest.json").read_text())
    change(manifest)
    (out / "manifest.json").write_text(json.dumps(manifest))


def test_the_folder_holds_every_trial_and_reading(scenario, out):
    trials = harness.run(scenario)
    pd.testing.assert_frame_equal(harness.run(scenario, out=out), trials, check_exact=True)
    spent = pd.read_parquet(out / "readings").groupby(["cell", "trial"])["cost"].sum()
    assert spent.tolist() == trials["cost"][trials["cost"] > 0].tolist()


def test_a_finished_study_is_left_as_it_is(lgp, scenario, out):
    before = contents(out)
    assert lgp("run", scenario, "--out", out).stdout == lgp("run", scenario).stdout
    assert lgp("run", scenario, "--out", out, "--set", "expect.correct=< 1 %").returncode == 1
    assert contents(out) == before


@pytest.mark.parametrize("written", range(6))  # the manifest, the network, then parts in pairs
def test_a_full_disk_is_resumed(lgp, scenario, out, tmp_path, monkeypatch, written):
    room, replace = iter(range(written)), Path.replace

    def until_full(path, target):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", until_full)
        full = lgp("run", scenario, "--out", tmp_path / "full")
    assert full.returncode == 2
    assert "No space left" in full.stderr
    monkeypatch.setattr(writer, "_LARGEST_PART", 5)  # parts need not fall as they did before
    assert lgp("run", scenario, "--out", tmp_path / "full").returncode == 0
    assert_same_tables(out, tmp_path / "full")


@pytest.mark.parametrize("table", ["trials", "readings"])
def test_a_damaged_part_is_named_and_can_be_run_again(lgp, scenario, out, tmp_path, table):
    whole = shutil.copytree(out, tmp_path / "whole")
    part = sorted((out / table).iterdir())[1]
    part.write_bytes(part.read_bytes()[:-20])
    result = lgp("run", scenario, "--out", out)
    assert result.returncode == 2
    assert part.name in result.stderr
    (out / "trials" / part.name).unlink()
    assert lgp("run", scenario, "--out", out).returncode == 0
    assert_same_tables(out, whole)


def test_parts_copied_in_are_refused(lgp, scenario, out, tmp_path):
    lgp("run", scenario, "--set", "seed=2", "--out", tmp_path / "other")
    for source, cause in ((out, "stored twice"), (tmp_path / "other", "another study")):
        shutil.copy(min((source / "trials").iterdir()), out / "trials" / "part-copy.parquet")
        assert cause in lgp("report", out).stderr


@pytest.mark.parametrize("change", ["seed=2", "trials=13", "meter.noise=3 %"])
def test_a_different_study_is_refused(lgp, scenario, out, change):
    before = contents(out)
    result = lgp("run", scenario, "--out", out, "--set", change)
    assert result.returncode == 2
    assert f"({change.split('=')[0]} differs)" in result.stderr
    assert contents(out) == before


def test_an_edited_network_or_plugin_is_a_different_study(lgp, tmp_path):
    scenario, out = write_study(tmp_path, trials=1, trouble=True), tmp_path / "out"
    lgp("run", scenario, "--out", out)
    (tmp_path / "village.inp").write_text(VILLAGE.replace("800 ", "801 ", 1))
    assert "network's content differs" in lgp("run", scenario, "--out", out).stderr
    with (tmp_path / "trouble.py").open("a") as plugin:
        plugin.write("edited = True\n")
    assert "trouble.py differs" in lgp("run", scenario, "--out", out).stderr


def test_other_versions_may_read_a_study_but_not_continue_it(lgp, scenario, out):
    edit_manifest(out, lambda manifest: manifest["versions"].update(numpy="1.0"))
    assert lgp("run", scenario, "--out", out).returncode == 0
    max((out / "trials").iterdir()).unlink()
    assert "numpy 1.0" in lgp("run", scenario, "--out", out).stderr


@pytest.mark.parametrize("name", ["manifest.json", "trials", "networks"])
def test_files_that_are_not_ours_are_left_alone(lgp, scenario, tmp_path, name):
    (tmp_path / name).write_text("{}")
    before = set(tmp_path.iterdir())
    assert lgp("run", scenario, "--out", tmp_path).returncode == 2
    assert lgp("run", scenario, "--out", tmp_path / name).returncode == 2
    assert (set(tmp_path.iterdir()), (tmp_path / name).read_text()) == (before, "{}")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda manifest: manifest.update(version=3), "newer lgp"),
        (lambda manifest: manifest.pop("cells"), "damaged"),
        (lambda manifest: manifest["scenario"].update(seed=5), "edited"),
    ],
)
def test_a_manifest_that_cannot_be_trusted_is_refused(lgp, out, change, cause):
    edit_manifest(out, change)
    result = lgp("replay", out, 0)
    assert result.returncode == 2
    assert cause in result.stderr


def test_a_stored_network_that_was_edited_is_refused(lgp, out):
    [network] = (out / "networks").iterdir()
    network.write_text(VILLAGE.replace("800 ", "801 ", 1))
    assert "has been changed" in lgp("replay", out, 0).stderr


def test_replay_needs_nothing_but_the_folder(lgp, tmp_path):
    trials = harness.run(write_study(tmp_path / "in", trouble=True), out=tmp_path / "out")
    shutil.rmtree(tmp_path / "in")
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    row = trials.loc[trials["readings"].idxmax()]
    result = lgp("replay", moved, row["trial"], "--cell", row["cell"])
    assert result.returncode == 0
    assert result.stdout.count("Read link") == result.stdout.count("Suspects:") == row["readings"]
    assert f"at node {row['leak_id']}" in result.stdout
    assert f"Outcome: {row['outcome']}" in result.stdout


def test_every_trial_replays_alone_as_it_ran_among_the_others(tmp_path):
    rest = 'sweep.search.strategy = ["balance", "guided"]'
    harness.run(write_study(tmp_path, trials=12, rest=rest), out=tmp_path / "out")
    results = open_results(tmp_path / "out")
    for cell, trial in product(range(2), range(12)):
        again = replay(results, cell, trial)
        assert again.same_as(stored_story(results, cell, trial))
        assert list(again.suspects) == list(range(len(again.readings) + 1))


def test_replay_says_when_a_trial_comes_out_otherwise(lgp, tmp_path, monkeypatch):
    harness.run(write_study(tmp_path, trials=1, trouble=True), out=tmp_path / "out")
    monkeypatch.setenv("TROUBLE", "1 / 0")
    result = lgp("replay", tmp_path / "out", 0, "--json")
    assert (result.returncode, json.loads(result.stdout)["same"]) == (1, False)


def test_replay_names_the_trials_that_there_are(lgp, out):
    assert "0 to 11" in lgp("replay", out, 12).stderr
    assert "0 to 1" in lgp("replay", out, 0, "--cell", 2).stderr
    assert "not a results folder" in lgp("replay", out / "trials", 0).stderr


def test_format_version_1_still_opens(lgp, tmp_path):
    trials = open_results(SAMPLE).trials()
    assert trials["cell"].to_pylist() == [0, 0, 0, 1, 1, 1]
    assert lgp("report", SAMPLE, "--out", tmp_path).returncode == 0


def test_a_trial_of_format_version_1_replays_to_the_accuracy_of_the_solver():
    results = open_results(SAMPLE)
    # Of `paper`, whose protocol is fixed. The other searches may improve on what was stored.
    again, stored = replay(results, 0, 1), stored_story(results, 0, 1)
    assert again.same_as(stored)
    for shift, same in ((2e-6, True), (2e-5, False)):
        stored.readings[0]["true_flow"] += shift
        assert again.same_as(stored) == same
