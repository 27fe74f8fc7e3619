import json

import networkx as nx
import pytest

from harness.network.load import load_network

TWINS = """[JUNCTIONS]
a 0 1
b 0 1
[RESERVOIRS]
r 50
[PIPES]
main r a 100 100 100
left a b 100 100 100
right b a 100 100 100
"""


@pytest.fixture
def plan(lgp):
    return lambda *words: json.loads(lgp("plan", *words, "--json").stdout)


@pytest.fixture
def twins(tmp_path):
    (tmp_path / "twins.inp").write_text(TWINS)
    return tmp_path / "twins.inp"


def test_a_crew_reads_both_parallel_pipes_and_a_reservoir_cannot_leak(plan, twins):
    facts = plan(twins)
    assert (facts["nodes"], facts["links"], facts["positions"]) == (3, 3, 2)
    assert facts["cost"] == {"mean": 2, "median": 2, "mode": 2, "max": 2, "std": 0}
    assert [reading["link"] for reading in facts["first_cuts"][0]["readings"]] == ["left", "right"]


def test_merging_counts_as_the_paper_does(plan, twins):
    facts = plan(twins, "--merge-parallel")
    assert (facts["links"], facts["positions"]) == (2, 3)
    assert facts["cost"]["mean"] == pytest.approx(5 / 3)


def test_the_first_cut_parts_the_network_as_it_says(plan):
    network, (cut,) = load_network("net3"), plan("net3")["first_cuts"]
    read = {reading["link"] for reading in cut["readings"]}
    links = zip(network.start, network.end, network.link_ids, strict=True)
    graph = nx.Graph((a, b) for a, b, link in links if link not in read)
    pieces = [network.is_junction[list(piece)].sum() for piece in nx.connected_components(graph)]
    assert sorted(pieces, reverse=True) == cut["pieces"]


def test_reading_next_to_a_node_is_the_cheapest_way(plan):
    means = [
        plan("net3", "--leaks", "pipe", "--pipe-method", method)["cost"]["mean"]
        for method in ("near-node", "midpoint", "both-ends")
    ]
    assert means[0] < means[1] < means[2]


def test_text_gives_the_proofs_the_worst_case_and_the_first_cut(lgp, twins):
    text = lgp("plan", twins, "--partitioner", "ilp-goal", "--gamma", "0.2").stdout
    for part in ("mean 2.00", "1 were proved optimal", "node a, node b", "read link right"):
        assert part in text
    assert "No reading is needed" in lgp("plan", twins, "--resolution", "2").stdout


def test_a_plug_in_is_used_and_its_failure_is_one_message(lgp, twins, tmp_path):
    (tmp_path / "mine.py").write_text("class Mine:\n    def cut(self, problem):\n        1 / 0\n")
    run = lgp("plan", twins, "--partitioner", f"{tmp_path / 'mine.py'}:Mine")
    assert run.returncode == 2
    assert "ZeroDivisionError: division by zero (mine.py, line 3)" in run.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--partitioner spectrl", "did you mean 'spectral'"),
        ("--leaks pipes", "did you mean 'pipe'"),
        ("--leaks pipe --pipe-method middle", "--pipe-method cannot be 'middle'"),
        ("--pipe-method midpoint", "only with --leaks pipe"),
        ("--resolution 0", "at least 1"),
        ("--gamma 0.2", "does not apply to multilevel"),
        ("--partitioner spectral --gamma 0.5", "below 0.5"),
        ("--partitioner spectral --gamma nan", "below 0.5"),
    ],
)
def test_bad_options_are_refused(lgp, village, words, message):
    run = lgp("plan", village, *words.split())
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr
