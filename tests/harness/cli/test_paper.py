import json

import pytest

from harness.planning.published import published
from tests.networks import needs


def rows(lgp, network, partitioner):
    run = lgp("paper", "--network", network, "--partitioner", partitioner, "--json")
    return {table["table"]: table["rows"][0] for table in json.loads(run.stdout)["tables"]}


def test_richmond_reproduces_table_1_and_every_figure_of_table_3(lgp):
    shape = rows(lgp, "richmond", "multilevel")[1]
    assert shape["ours"] == pytest.approx(shape["published"], rel=0.003)
    run = lgp(
        "plan", "richmond", "--merge-parallel", "--partitioner=spectral", "--gamma=0.49", "--json"
    )
    assert json.loads(run.stdout)["cost"] == pytest.approx(published(3, "richmond"), abs=0.005)


@pytest.mark.parametrize(
    "network",
    [
        "exnet",
        pytest.param("colorado-springs", marks=needs("wolf-3.inp")),
        "richmond",
        pytest.param("d-town", marks=needs("d-town.inp")),
    ],
)
def test_multilevel_is_at_most_5_percent_above_the_goal_ilp(lgp, network):
    row = rows(lgp, network, "multilevel")
    for table in (2, 4):
        assert row[table]["ours"][0]["cost"]["mean"] <= 1.05 * row[table]["published"]["mean"]


@needs("d-town.inp")
def test_d_town_by_the_goal_ilp_and_by_looking_ahead(lgp):
    run = lgp("plan", "d-town", "--merge-parallel", "--partitioner", "ilp-goal", "--json")
    goal = json.loads(run.stdout)
    assert goal["cost"]["mean"] == pytest.approx(published(2, "d-town")["mean"], rel=0.05)
    assert goal["cuts"]["proved"] == goal["cuts"]["total"]
    row = rows(lgp, "d-town", "lookahead")
    for table in (2, 4):
        assert row[table]["ours"][0]["cost"]["mean"] < row[table]["published"]["mean"]


def test_an_absent_network_says_where_to_get_it_and_the_rest_go_on(lgp, monkeypatch):
    monkeypatch.delenv("LGP_NETWORKS", raising=False)
    names = [f"--network={name}" for name in ("d-town", "richmond", "bangalore")]
    run = lgp("paper", *names, "--partitioner", "multilevel", "--no-cache")
    assert run.returncode == 0
    for part in ("EPANET-Benchmarks", "not public", "11.10", "multilevel, near-node", "CPU s"):
        assert part in run.stdout


def test_a_network_that_the_paper_lacks_is_refused(lgp):
    run = lgp("paper", "--network", "richmnd")
    assert run.returncode == 2
    assert "did you mean 'richmond'" in run.stderr
