"""From an INP file through EPANET and the meters to a verdict, with exact meters."""

import tempfile
from contextlib import closing
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.scenario.load import load_study
from harness.trial.experiment import Experiment
from lgp_core.policies import POLICIES
from lgp_core.testing.strategies import graphs
from tests.networks import BENCHMARKS

# Units of length and of diameter, in metres and millimetres, and of flow in L/s.
UNITS = {"LPS": (1, 1, 1), "CMH": (1, 1, 1 / 3.6), "GPM": (0.3048, 25.4, 0.06309)}


def outcomes(network, strategy, trials, leak, **search):
    scenario = {
        "network": network,
        "leak": leak,
        "model_error": {"roughness": "10 %"},
        "search": {"strategy": strategy, **search},
    }
    (cell,) = load_study(scenario).cells
    with closing(Experiment(cell.scenario, cell.network)) as experiment:
        return [experiment.run(number).outcome for number in range(trials)]


def as_inp(graph, units, rng):
    """The graph as a level town, with a reservoir for each separate piece and one more."""
    length, diameter, flow = UNITS[units]
    pipes = [(a, b) for a, b in zip(graph.start, graph.end, strict=True) if a != b]
    pieces = nx.empty_graph(len(graph.nodes))
    pieces.add_edges_from(pipes)
    fed = [0, *map(max, nx.connected_components(pieces))]
    ends = [(f"n{a}", f"n{b}") for a, b in pipes] + [(f"r{k}", f"n{n}") for k, n in enumerate(fed)]
    lines = ["[JUNCTIONS]", *(f"{node} 0 {rng.uniform(0, 1) / flow}" for node in graph.nodes)]
    lines += ["[RESERVOIRS]", *(f"r{k} {rng.uniform(50, 51) / length}" for k in range(len(fed)))]
    lines += ["[PIPES]"] + [
        f"p{k} {a} {b} {rng.uniform(50, 300) / length} {rng.uniform(100, 200) / diameter} 110"
        for k, (a, b) in enumerate(ends)
    ]
    return "\n".join([*lines, "[OPTIONS]", f"UNITS {units}"])


@given(
    graph=graphs(),
    units=st.sampled_from(list(UNITS)),
    strategy=st.sampled_from(list(POLICIES)),
    kind=st.sampled_from(["node", "pipe", "any", "none"]),
    seed=st.integers(0, 1000),
)
def test_random_networks(graph, units, strategy, kind, seed):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "random.inp")
        path.write_text(as_inp(graph, units, np.random.default_rng(seed)))
        leak, sought = {"kind": kind, "flow": "0.5 L/s"}, "any" if kind == "none" else kind
        assert outcomes(str(path), strategy, 2, leak, leaks=sought) == ["correct"] * 2


@pytest.mark.parametrize("strategy", POLICIES)
@pytest.mark.parametrize("network", [*BENCHMARKS, "net3"])
def test_real_networks(network, strategy):
    assert set(outcomes(network, strategy, 8, {"flow": "1 %"})) - {"invalid"} == {"correct"}
    assert set(outcomes(network, strategy, 8, {"kind": "none"})) == {"correct"}  # the residual
