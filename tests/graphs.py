"""Hand-made cases for the searches: linear networks with known flows, and noisy meters."""

from collections import defaultdict

import networkx as nx
import numpy as np

from lgp_core import Errors, Graph
from lgp_core.testing.cases import Case, Planted
from lgp_core.testing.towns import Town


def linear_case(network, *leaks, demand=1.0, conductances=None):
    """Node 0 supplies `demand` to every other node through resistors. The model is exact."""
    graph = Graph.from_networkx(nx.convert_node_labels_to_integers(network))
    size, incidence = len(graph.nodes), graph.incidence().toarray()[1:]
    true = np.ones(len(graph.links)) if conductances is None else conductances
    outflows, lost_on_the_way = np.full(size, demand), np.zeros(len(graph.links))
    for leak in leaks:
        if leak.position is None:
            outflows[leak.place] += leak.flow
        else:
            outflows[list(leak.place[:2])] += leak.flow * np.array(
                [1 - leak.position, leak.position]
            )
            lost_on_the_way[graph.link_index[leak.place]] += leak.flow * (1 - leak.position)

    def solve(conductance, drawn):
        carried = incidence * conductance
        return -carried.T @ np.linalg.solve(carried @ incidence.T, drawn[1:])

    modelled = np.ones(len(graph.links))
    flows, nominal = solve(true, outflows) + lost_on_the_way, solve(modelled, np.full(size, demand))
    return Case(graph, flows, np.arange(size) == 0, nominal, modelled, leaks)


def chain(size, leak_at, flow=1.0, demand=1.0):
    return linear_case(nx.path_graph(size), Planted(leak_at, flow), demand=demand)


def grid(side, *leaks, **options):
    return linear_case(nx.grid_2d_graph(side, side), *leaks, **options)


def noisy(case, errors, rng):
    """Metered outflows and a portable meter with exactly these errors."""
    shared, outflows = errors.common * rng.normal(), {}
    for node, flow in case.outflows().items():
        share = (
            errors.supply * rng.normal() if flow < 0 else shared + errors.customers * rng.normal()
        )
        outflows[node] = flow * (1 + share)
    biases = defaultdict(lambda: errors.bias * rng.normal())

    def meter(link, position):
        share = biases[link, position] + errors.noise * rng.normal()
        floor = np.broadcast_to(errors.floor, len(case.flows))[case.graph.link_index[link]]
        return case.read(link, position) * (1 + share) + floor * rng.normal()

    return outflows, meter


def town(network, *leaks, errors=None, metered=True, demand=1.0, **options):
    """The same network with its clock running."""
    graph = Graph.from_networkx(nx.convert_node_labels_to_integers(network))
    demands, conductances = np.full(len(graph.nodes), demand), np.ones(len(graph.links))
    unmetered = frozenset(() if metered else graph.nodes[1:])
    options |= {"unmetered": unmetered, "errors": errors or Errors()}
    return Town(graph, (0,), demands, conductances, leaks, **options)


def meter_faults(scale):
    """Ways to state a faulty meter, as keywords of `Errors`, for flows of about this size."""
    return [
        {},
        {"gross": True},
        {"gross": True, "outliers": 0.1, "reversed": 0.1},
        {"wrong_places": 0.1, "gross_floor": scale},
        {"wrong_places": 1.0, "gross_size": 0.0, "cutoff": scale},
        {"directionless": True, "cutoff": 0.3 * scale},
    ]
