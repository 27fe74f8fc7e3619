import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from harness.report.layout import complete


def lay_out(graph):
    start, end = np.array(list(nx.convert_node_labels_to_integers(graph).edges())).T
    return complete(np.full((len(graph), 2), np.nan), start, end)


def test_a_grid_comes_out_as_a_grid():
    graph = nx.grid_2d_graph(15, 10)
    assert np.corrcoef(pdist(lay_out(graph)), pdist(list(graph)))[0, 1] > 0.99


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(2),
        nx.path_graph(60),
        nx.star_graph(8),
        nx.balanced_tree(2, 4),
        nx.MultiGraph([(0, 1), (0, 1), (1, 2)]),
        nx.disjoint_union(nx.cycle_graph(5), nx.path_graph(3)),
    ],
)
def test_no_node_hides_another(graph):
    points = lay_out(graph)
    assert pdist(points).min() > 0.1
    assert np.array_equal(points, lay_out(graph))


def test_given_coordinates_are_kept_and_the_rest_lie_near_their_neighbours():
    given = np.array([[0, 0], [np.nan, np.nan], [100, 0], [200, 0], [np.nan, np.nan]])
    points = complete(given, np.arange(4), np.arange(1, 5))
    assert np.array_equal(points[[0, 2, 3]], given[[0, 2, 3]])
    assert np.linalg.norm(points[[1, 4]] - [[50, 0], [200, 0]], axis=1).max() < 30
    assert pdist(points).min() > 1
