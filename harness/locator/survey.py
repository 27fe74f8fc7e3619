"""From a scenario's [costs], [sensors], [valves] and [prior] to the method's inputs."""

from functools import partial

import numpy as np

from harness.errors import InputError, citing
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.validity import NO_FLOW
from harness.scenario.places import priors, reachable_mask, sensor_mask
from harness.scenario.schema import Scenario
from lgp_core import Survey
from lgp_core.arrays import Floats


def survey_of(scenario: Scenario, baseline: Baseline) -> Survey:
    network = baseline.network
    cost = np.full(len(network.link_ids), scenario.costs.reading)
    with citing("costs.links"):
        cost[baseline.links(scenario.costs.links)] = list(scenario.costs.links.values())
    cost[~reachable_mask(scenario, baseline)] = np.inf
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
        pipes=network.is_pipe,
        usual_flow=baseline.state.flow,
        demand=partial(_expected_outflows, baseline),
        length=network.length,
    )


def _expected_outflows(baseline: Baseline, time: float) -> Floats:
    """The patterns' demand, and what the file's own emitters and leakage draw at the start."""
    beyond_demand = baseline.state.outflow - baseline.expected_demands(baseline.options.time)
    drawn = np.where(baseline.network.is_junction & (beyond_demand > NO_FLOW), beyond_demand, 0)
    return baseline.expected_demands(time) + drawn
