"""Small zones to cut, and every cut of them."""

from itertools import product

import networkx as nx
import numpy as np

from lgp_core.partition import CutProblem


def problem_of(graph, costs=1.0, weights=1.0, resolution=1):
    graph = nx.convert_node_labels_to_integers(graph)
    start, end = np.array(graph.edges).T
    costs, weights = np.full(len(start), costs, float), np.full(len(graph), weights, float)
    return CutProblem(start, end, costs, weights, (weights > 0).astype(int), resolution)


def graph_of(problem):
    graph = nx.empty_graph(problem.size)
    edges = zip(problem.start.tolist(), problem.end.tolist(), problem.costs, strict=True)
    graph.add_weighted_edges_from(edges)
    return graph


def lighter(problem, side):
    return min(problem.weights[side].sum(), problem.weights[~side].sum())


def every_cut(problem):
    """The cost and the lighter side's weight, for each cut with weight on both sides."""
    sides = [np.array([False, *bits]) for bits in product([False, True], repeat=problem.size - 1)]
    cuts = [(problem.cost(side), lighter(problem, side)) for side in sides]
    return [(cost, weight) for cost, weight in cuts if weight > 0]
