"""The truth and the search share the weights by pipe length, so an error in them would cancel."""

import numpy as np
import pytest

from harness.scenario.places import priors
from harness.sources.draws import Draws
from harness.truth.world import Truth
from tests.scenarios import with_baseline

STAR = """
[JUNCTIONS]
hub 0 1
near 0 1
far 0 1
high 500 0
[RESERVOIRS]
r 50
[PIPES]
feed r hub 100 200 100
short hub near 300 200 100
long hub far 500 200 100
climb hub high 700 200 100
[VALVES]
bypass near far 200 TCV 1
[OPTIONS]
UNITS LPS
"""


@pytest.fixture
def star(tmp_path):
    (tmp_path / "star.inp").write_text(STAR)
    return f"network={tmp_path / 'star.inp'}"


def test_background_leaks_go_by_the_length_of_the_pipes_at_each_supplied_junction(star):
    _, baseline = with_baseline(star)
    shares = dict(zip(baseline.network.node_ids, baseline.pipe_share, strict=True))
    assert shares == pytest.approx(
        {"hub": 16 / 24, "near": 3 / 24, "far": 5 / 24, "high": 0, "r": 0}
    )


def test_a_pipe_weighs_its_length_over_the_mean_and_leaks_as_often(star):
    keys = "prior.pipes=length", "leak.kind=pipe", "leak.at=prior"
    scenario, baseline = with_baseline(star, *keys)
    assert priors(scenario, baseline)[1] == pytest.approx([0.25, 0.75, 1.25, 1.75, 0])
    truth = Truth(scenario, baseline)
    drawn = np.array([truth.leaks(Draws(1, trial))[0].id for trial in range(2000)])
    shares = [(drawn == pipe).mean() for pipe in ("feed", "short", "long")]
    assert shares == pytest.approx([1 / 9, 3 / 9, 5 / 9], abs=0.035)
