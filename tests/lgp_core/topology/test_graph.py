import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lgp_core import Graph, Locator, Settings, Survey
from lgp_core.arrays import components
from lgp_core.topology.layout import Layout


def test_the_appendix_s_incidence_matrix_with_an_artificial_node():
    """Four nodes in a loop, and half of a fifth pipe, read in the middle, that leaves node 4."""
    ends = np.array([(0, 1), (1, 2), (0, 3), (2, 3), (3, 4)])
    graph = Graph(("n1", "n2", "n3", "n4", "n5"), ("e1", "e2", "e3", "e4", "e5"), *ends.T)
    only_e5 = Survey(link_prior=[0, 0, 0, 0, 1])
    sites = Layout(graph, Settings(leaks="pipe", pipe_method="midpoint"), only_e5)
    (middle,) = np.flatnonzero((sites.link == 4) & (sites.position == 0.5))
    zone = sites.pieces(np.arange(sites.size), np.array([middle]))[0]
    gates, start, end = sites.within(zone)
    assert Graph(tuple(zone), tuple(gates), start, end).incidence().toarray().tolist() == [
        [1, 0, 1, 0, 0],
        [-1, 1, 0, 0, 0],
        [0, -1, 0, 1, 0],
        [0, 0, -1, -1, 1],
        [0, 0, 0, 0, -1],
    ]


def test_the_paper_s_envelope_loses_five():
    graph = Graph.from_networkx(
        nx.DiGraph([("up", "source"), ("source", "sink"), ("sink", "down")])
    )
    outflows = {"up": -30, "source": -20, "sink": 35, "down": 10}
    search = Locator(graph, Settings(resolution=2)).start(outflows)
    search.record(("up", "source"), 0.5, 30)
    search.record(("sink", "down"), 0.5, 10)
    assert search.ask() is None
    proof = search.verdict.leaks[0].certificate
    assert (proof.nodes, proof.outflow, proof.imbalance) == (("source", "sink"), 35 - 20, 5)
    assert [term.sign * term.flows[0] for term in proof.terms] == [30, -10]


def test_parallel_links_merge_whichever_way_they_point():
    graph = Graph.from_networkx(nx.MultiDiGraph([(0, 1), (1, 0), (0, 1), (1, 2)]))
    assert graph.merge_parallel().links == ((0, 1, 0), (1, 2, 0))


@given(size=st.sampled_from([1, 7, 60, 201, 400]), seed=st.integers(0, 1000))
def test_components_agree_with_networkx(size, seed):
    start, end = np.random.default_rng(seed).integers(size, size=(2, size * 3 // 4))
    oracle = nx.empty_graph(size)
    oracle.add_edges_from(zip(start, end, strict=True))
    count, labels = components(size, start, end)
    pieces = [set(np.flatnonzero(labels == piece)) for piece in range(count)]
    assert pieces == sorted(nx.connected_components(oracle), key=min)


def test_repeated_ids_and_loose_ends_are_refused():
    with pytest.raises(ValueError, match="node 'a' is given twice"):
        Graph(("a", "a"), (), [], [])
    with pytest.raises(ValueError, match="end must give"):
        Graph(("a", "b"), ("p",), [0], [2])
