"""The places that a scenario names, as arrays. The truth and the search both know them."""

import numpy as np

from harness.errors import citing
from harness.hydraulics.baseline import Baseline
from harness.scenario.bursts import read_bursts
from harness.scenario.schema import Scenario
from lgp_core.arrays import Floats, Mask


def sensor_mask(scenario: Scenario, baseline: Baseline) -> Mask:
    sensors = np.zeros(len(baseline.network.link_ids), dtype=bool)
    with citing("sensors.links"):
        sensors[baseline.links(scenario.sensors.links)] = True
    return sensors


def reachable_mask(scenario: Scenario, baseline: Baseline) -> Mask:
    """The links where a portable meter can be put. A larger share holds every smaller one."""
    is_pipe, reachable = baseline.network.is_pipe, scenario.costs.reachable
    mask = np.zeros(len(is_pipe), dtype=bool)
    if isinstance(reachable, tuple):
        with citing("costs.reachable"):
            mask[baseline.links(reachable)] = True
    else:
        # Not from the scenario's seed, which a search must not know.
        order = np.random.default_rng(1).permutation(np.flatnonzero(is_pipe))
        mask[order[: round(reachable * len(order))]] = mask[~is_pipe] = True
    with citing("costs.unreachable"):
        mask[baseline.links(scenario.costs.unreachable)] = False
    return mask


def priors(scenario: Scenario, baseline: Baseline) -> tuple[Floats, Floats]:
    """Weights by node and by link. Before bursts are added, the average pipe weighs 1."""
    network, prior = baseline.network, scenario.prior
    nodes = np.where(network.is_junction, prior.other_nodes, 0.0)
    with citing("prior.nodes"):
        nodes[baseline.junctions(prior.nodes)] = list(prior.nodes.values())
    pipes = network.is_pipe.astype(float)
    if prior.pipes == "length" and pipes.any():
        pipes *= network.length / network.length[network.is_pipe].mean()
    with citing("prior.bursts"):
        bursts = prior.bursts or {}
        if isinstance(bursts, str):
            bursts = read_bursts(scenario.files[bursts], bursts, network)
        pipes[baseline.pipes(bursts)] += list(bursts.values())
    return nodes, pipes
