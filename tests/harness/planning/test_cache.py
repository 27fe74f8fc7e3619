import subprocess
from dataclasses import replace
from hashlib import sha256

import networkx as nx
import numpy as np
import pytest

from harness.planning import cache
from lgp_core.partition import PARTITIONERS, Cut
from tests.lgp_core.partition.zones import problem_of

GOAL = PARTITIONERS["ilp-goal"]
PROBLEM = problem_of(nx.path_graph(10))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LGP_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def solves(monkeypatch):
    calls = []

    def stop_early(self, problem):
        calls.append(problem)
        return Cut(np.arange(10) < 2, optimal=False)

    monkeypatch.setattr(GOAL, "cut", stop_early)
    return calls


def answer(partitioner=None, problem=PROBLEM):
    cut = cache.cached(partitioner or GOAL()).cut(problem)
    return cut.side.tolist(), cut.optimal


def entries(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_a_cut_is_found_once_and_an_early_stop_stays_one(solves):
    assert answer() == answer() == ([True] * 2 + [False] * 8, False)
    assert len(solves) == 1


def test_everything_that_decides_a_cut_is_in_the_key(solves):
    answer()
    answer(GOAL(gamma=0.2))
    answer(GOAL(node_limit=5))
    for field in ("costs", "weights", "candidates", "resolution"):
        answer(problem=replace(PROBLEM, **{field: getattr(PROBLEM, field) * 2}))
    answer(problem=problem_of(nx.star_graph(9)))
    assert len(solves) == 8


@pytest.mark.parametrize(
    "damage",
    [lambda entry: b"", lambda entry: entry[:-1], lambda entry: entry[:-2] + b"\x0f" + entry[-1:]],
    ids=["emptied", "cut short", "altered"],
)
def test_a_damaged_entry_is_rebuilt(solves, folder, damage):
    right = answer()
    (entry,) = entries(folder)
    entry.write_bytes(damage(entry.read_bytes()))
    assert answer() == answer() == right
    assert len(solves) == 2


def test_the_stored_form_of_version_2(solves, folder):
    answer()
    (entry,) = entries(folder / "cuts-2")
    key, body = bytes.fromhex(entry.parent.name + entry.name), b"\x00\xc0\x00"
    assert entry.read_bytes() == sha256(key + body).digest() + body


def test_a_folder_that_cannot_be_made_only_costs_time(solves, folder):
    folder.write_text("in the way")
    assert answer() == answer()
    assert (len(solves), folder.read_text()) == (2, "in the way")


def test_a_refused_write_leaves_nothing_behind(solves, folder, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(type(folder), "replace", refuse)
    assert answer() == answer()
    assert entries(folder) == []


def test_quick_partitioners_and_plug_ins_are_not_cached():
    for partitioner in (PARTITIONERS["multilevel"](), type("Mine", (GOAL,), {})()):
        assert cache.cached(partitioner) is partitioner


def test_two_processes_share_one_folder(lgp_command, folder):
    words = [*lgp_command, "plan", "net3", "--partitioner", "lookahead", "--json"]
    runs = [subprocess.Popen(words, stdout=subprocess.PIPE) for _ in range(2)]
    first, second = (run.communicate()[0] for run in runs)
    assert [run.returncode for run in runs] == [0, 0]
    assert first == second
    assert {path.suffix for path in entries(folder)} == {""}
