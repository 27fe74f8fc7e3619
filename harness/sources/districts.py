"""Divide a town into connected districts of about equal demand, by its network alone."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from harness.errors import InputError
from harness.network.model import Network
from lgp_core.arrays import Floats, Ints, Mask

MOST_DISTRICTS = 100
_TREES = 12
_EVEN_ENOUGH = 0.03  # among divisions this even, the one that crosses the fewest links is taken


def districts_of(network: Network, demand: Floats, count: int) -> Ints:
    """Each node's district, from 0. Raises InputError if there are too few customers.

    A part is divided in two at one link of a spanning tree, which leaves both sides connected.
    """
    district = np.zeros(len(demand), dtype=np.int64)
    if count == 1:
        return district
    if count > (customers := np.count_nonzero(demand)):
        raise InputError(f"{network.name} has only {customers} junctions with demand")
    graph, waiting, numbered = _connected(network), [(np.arange(len(demand)), count)], 0
    while waiting:
        nodes, wanted = waiting.pop()
        if wanted == 1:
            district[nodes], numbered = numbered, numbered + 1
            continue
        divisions = _divisions(graph[nodes][:, nodes], demand[nodes], wanted)
        _, inside, taken = min(divisions, key=lambda division: division[0])
        waiting += [(nodes[inside], taken), (nodes[~inside], wanted - taken)]
    return district


def _connected(network: Network) -> csr_array:
    """The links both ways, and one more between any two pieces that no link joins."""
    size = len(network.node_ids)

    def graph(start: Ints, end: Ints) -> csr_array:
        ends = np.append(start, end), np.append(end, start)
        return csr_array((np.ones(2 * len(start)), ends), shape=(size, size))

    links = graph(network.start, network.end)
    _, first = np.unique(connected_components(links)[1], return_index=True)
    return links + graph(first[:-1], first[1:])


def _divisions(
    graph: csr_array, demand: Floats, wanted: int
) -> Iterator[tuple[tuple[float, float], Mask, int]]:
    """For each of some trees: its best division's rank, one side, and that side's districts."""
    size = len(demand)
    for root in np.unique(np.linspace(0, size - 1, _TREES).astype(int)):
        order, parent = (part.tolist() for part in breadth_first_order(graph, root))
        below, customers = (demand * wanted / demand.sum()).tolist(), (1 * (demand > 0)).tolist()
        for node in order[:0:-1]:
            below[parent[node]] += below[node]
            customers[parent[node]] += customers[node]
        share, held = np.array(below), np.array(customers)
        # Each side needs at least one district, and a customer for each.
        least, most = np.maximum(wanted - held[root] + held, 1), np.minimum(held, wanted - 1)
        taken = np.minimum(np.maximum(share.round(), least), most).clip(1, wanted - 1)
        uneven = abs(share - taken) / np.minimum(taken, wanted - taken)
        top = int(np.where(least <= most, uneven, np.inf).argmin())
        inside = np.arange(size) == top
        for node in order[1:]:
            inside[node] |= inside[parent[node]]
        crossed = float(graph[inside][:, ~inside].sum())
        yield (max(round(float(uneven[top]), 9), _EVEN_ENOUGH), crossed), inside, int(taken[top])
