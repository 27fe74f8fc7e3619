"""Signatures from the linearised network, against EPANET solves with a small change."""

import numpy as np
import pytest

from harness.hydraulics.engine import ACTIVE, CLOSED, Conditions, Options
from harness.hydraulics.linear import LinearNetwork, NominalModel
from harness.hydraulics.simulation import Simulation
from harness.network.load import load_network
from tests.networks import BENCHMARKS


@pytest.fixture(scope="module", params=[*BENCHMARKS, "net3"])
def engine(request):
    return Simulation(load_network(request.param), Options())


def linearised(engine, least_flow):
    gradients = engine.gradients(engine.nominal, least_flow)
    return LinearNetwork(engine.network, engine.nominal, gradients, np.zeros((2, len(gradients))))


def test_signatures_match_small_leaks(engine):
    network, nominal = engine.network, engine.nominal
    flow = 0.001 * nominal.outflow[network.is_junction].clip(0).sum()
    linear = linearised(engine, 0.3 * flow)
    fed = np.flatnonzero(network.is_junction & (nominal.pressure > 5))
    errors = []
    for node in np.random.default_rng(0).choice(fed, 30):
        leak = flow * (np.arange(len(network.node_ids)) == node)
        state = engine.solve(Conditions(extra_outflow=leak))
        if state.failure is None and np.array_equal(state.status, nominal.status):
            change, predicted = state.flow - nominal.flow, linear.respond(leak[:, None])[:, 0]
            errors.append(np.linalg.norm(predicted - change) / np.linalg.norm(change))
            assert np.abs(predicted[nominal.status == CLOSED]).max(initial=0) < 1e-3 * flow
    assert len(errors) >= 20
    assert np.median(errors) < 0.03
    assert np.quantile(errors, 0.9) < 0.1


def test_the_networks_tried_have_pumps_regulating_valves_and_closed_links():
    town, city = (Simulation(load_network(name), Options()) for name in ("l-town", "net3"))
    assert (town.nominal.status == ACTIVE).any()
    assert (city.nominal.status == CLOSED).any()
    assert (city.nominal.flow[city.network.diameter == 0] > 0).any()


def test_sensitivities_are_the_transpose_of_the_response(engine):
    network, rng = engine.network, np.random.default_rng(1)
    linear = linearised(engine, 1e-4)
    outflows = rng.normal(size=(len(network.node_ids), 1)) * ~engine.nominal.cut_off[:, None]
    weights, head_losses = rng.normal(size=(2, len(network.link_ids), 1))
    by_outflow, by_head_loss = linear.sensitivities(weights)
    expected = (weights * linear.respond(outflows, head_losses)).sum()
    assert (by_outflow * outflows).sum() + (by_head_loss * head_losses).sum() == pytest.approx(
        expected, rel=1e-4
    )


def test_the_stated_model_error_predicts_how_far_flows_stray(engine):
    network, rng = engine.network, np.random.default_rng(2)
    flows, linear = NominalModel(engine, roughness=0.1).at(engine.nominal.outflow).predict(1e-5)
    shape = (len(network.link_ids), 40)
    states = [engine.solve(Conditions(roughness=each)) for each in rng.uniform(0.9, 1.1, shape).T]
    observed = np.std([state.flow for state in states if not state.failure], axis=0)
    head_losses = linear.head_error[:, None] * rng.normal(size=shape)
    predicted = linear.respond(np.zeros((len(network.node_ids), 40)), head_losses).std(axis=1)
    in_loops = observed > np.quantile(observed, 0.8)
    assert 0.75 < np.median(predicted[in_loops] / observed[in_loops]) < 1.33
    assert flows == pytest.approx(engine.nominal.flow, abs=1e-4)


def test_a_short_step_is_taken_linearly_and_a_long_one_is_solved():
    engine = Simulation(load_network("l-town"), Options())
    model, leak = NominalModel(engine), 1e-3
    errors = np.random.default_rng(3).normal(size=len(engine.nominal.outflow))
    near, far = (engine.nominal.outflow * (1 + size * errors) for size in (0.01, 0.5))
    solved = model.at(near).state.flow
    missed = np.abs(model.nearby(near, leak)[0] - solved).max()
    # No linear prediction is taken to be better than 0.3% of the leak.
    assert missed < 0.003 * leak < np.abs(engine.nominal.flow - solved).max()
    assert model.nearby(far, leak) is None
    assert np.array_equal(model.at(far).predict(leak)[0], model.at(far).state.flow)
