"""From a scenario's [costs], [sensors], [valves] and [prior] to the method's inputs."""

import numpy as np

from harness.briefing.baseline import Baseline
from harness.briefing.bursts import read_bursts
from harness.errors import InputError
from harness.scenario.citing import citing
from harness.scenario.schema import Scenario
from lgp_core import Survey
from lgp_core.arrays import Floats, Mask


def survey_of(scenario: Scenario, baseline: Baseline) -> Survey:
    network = baseline.network
    cost = np.full(len(network.link_ids), scenario.costs.reading)
    with citing("costs.links"):
        cost[baseline.links(scenario.costs.links)] = list(scenario.costs.links.values())
    with citing("costs.unreachable"):
        cost[baseline.links(scenario.costs.unreachable)] = np.inf
    closure_cost = np.full(len(network.link_ids), np.inf)
    with citing("valves.links"):
        valves = scenario.valves.links
        closable = network.is_pipe if valves == "all" else baseline.links(valves)
        closure_cost[closable] = scenario.valves.cost
    node_prior, link_prior = priors(scenario, baseline)
    looks_at = {"node": node_prior, "pipe": link_prior, "any": np.append(node_prior, link_prior)}
    if not looks_at[scenario.search.leaks].any():
        raise InputError("[prior]: every place where the search looks has a weight of 0")
    return Survey(
        node_prior=node_prior,
        link_prior=link_prior,
        cost=cost,
        sensors=sensor_mask(scenario, baseline),
        closure_cost=closure_cost,
        one_way=network.one_way,
        shut=~baseline.is_open,
        sources=~network.is_junction,
        usual_flow=baseline.state.flow,
    )


def sensor_mask(scenario: Scenario, baseline: Baseline) -> Mask:
    sensors = np.zeros(len(baseline.network.link_ids), dtype=bool)
    with citing("sensors.links"):
        sensors[baseline.links(scenario.sensors.links)] = True
    return sensors


def priors(scenario: Scenario, baseline: Baseline) -> tuple[Floats, Floats]:
    """Weights by node and by link. Before bursts are added, the average pipe weighs 1."""
    network, prior = baseline.network, scenario.prior
    nodes = np.where(network.is_junction, prior.other_nodes, 0.0)
    with citing("prior.nodes"):
        nodes[baseline.junctions(prior.nodes)] = list(prior.nodes.values())
    pipes = network.is_pipe.astype(float)
    if prior.pipes == "length" and pipes.any():
        pipes *= network.length / network.length[network.is_pipe].mean()
    if isinstance(prior.bursts, str):
        with citing(f"prior.bursts: {prior.bursts}"):
            for line, pipe, count in read_bursts(scenario.files[prior.bursts]):
                with citing(f"line {line}"):
                    pipes[baseline.pipes([pipe])] += count
    elif prior.bursts:
        with citing("prior.bursts"):
            pipes[baseline.pipes(prior.bursts)] += list(prior.bursts.values())
    return nodes, pipes
