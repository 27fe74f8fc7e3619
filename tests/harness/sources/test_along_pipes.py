"""Customers along the pipes: the true flows, and whole trials among them."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import beta, kstest

from harness.hydraulics.engine import open_engine
from harness.scenario.engine import engine_options
from harness.sources.draws import Draws
from harness.trial.experiment import Experiment
from harness.truth.world import Truth, World
from tests.scenarios import cell, with_baseline

ALONG = "demand.along_pipes=60 %"


def worlds(*overrides, trials=1):
    scenario, baseline = with_baseline("leak.kind=pipe", *overrides)
    truth, engine = (
        Truth(scenario, baseline),
        open_engine(baseline.network, engine_options(scenario)),
    )
    for draws in (Draws(1, trial) for trial in range(trials)):
        yield baseline.network, World(truth, engine, draws, truth.leaks(draws))


def test_only_the_readings_away_from_the_middle_change():
    ((network, plain),), ((_, along),) = worlds(), worlds(ALONG)
    assert along.outflows().tolist() == plain.outflows().tolist()
    gain = {
        at: np.array([along.read(p, at)[1] - plain.true_flow(p, at) for p in network.link_ids])
        for at in (0, 0.25, 0.5, 1)
    }
    assert not gain[0.5].any()
    assert gain[0.25] == pytest.approx(gain[0] / 2)
    nodes = len(network.node_ids)
    drawn = np.bincount(network.start, gain[0], nodes) - np.bincount(network.end, gain[1], nodes)
    assert drawn == pytest.approx(0.6 * plain.outflows().clip(0))


def test_a_half_has_the_share_of_a_flat_dirichlet_split():
    scenario, baseline = with_baseline(ALONG)
    network, true = baseline.network, Truth(scenario, baseline).true_network
    ends, outflow = np.append(network.start, network.end), baseline.state.outflow
    link = max(range(len(network.start)), key=lambda at: outflow[network.start[at]])
    node = network.start[link]
    flows = [
        true.flow_at(link, 0, baseline.state, true.draw(draws), draws)
        for draws in (Draws(1, trial) for trial in range(1000))
    ]
    shares = (flows - baseline.state.flow[link]) / (0.6 * outflow[node])
    assert kstest(shares, beta(1, np.count_nonzero(ends == node) - 1).cdf).pvalue > 0.01


def outcomes(*overrides, trials):
    experiment = Experiment(*cell("search.strategy=guided", *overrides))
    return Counter(experiment.run(trial).outcome for trial in range(trials))


@pytest.mark.parametrize("clock", [(), ("crew.meters=3",)], ids=["still", "living"])
def test_a_leak_at_a_node_is_found_as_before_with_sensors_and_background_leaks(clock):
    background = "background={flow = '0.02 L/s', uncertainty = '10 %'}"
    sensors = f"sensors.links=['{cell()[1].link_ids[2]}']"
    assert outcomes(ALONG, background, sensors, *clock, trials=4) == {"correct": 4}
