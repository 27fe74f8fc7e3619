"""The times of a crew's work, against a shortest-path library and a clock that ticks."""

import networkx as nx
import numpy as np
import pytest

from lgp_core import Graph, Pace
from lgp_core.measurement.timetable import Timetable, Whereabouts
from lgp_core.topology.mains import Mains

HOUR = 3600
STREET = Graph(("a", "b", "c"), ("p", "q"), np.array([0, 1]), np.array([1, 2]))


def test_distances_are_the_shortest_along_parallel_pipes_loops_and_pumps():
    rng = np.random.default_rng(1)
    start, end = np.append(range(11), rng.integers(12, size=30)), rng.integers(12, size=41)
    end[:11] = range(1, 12)
    length = rng.uniform(10, 500, 41) * (rng.random(41) > 0.1)
    streets = nx.MultiGraph()
    streets.add_weighted_edges_from(zip(start, end, length, strict=True))
    mains = Mains(Graph(tuple(range(12)), tuple(range(41)), start, end), length)
    for node, by_node in nx.all_pairs_dijkstra_path_length(streets):
        assert mains.distances(node) == pytest.approx([by_node[n] for n in range(12)], abs=1e-6)


def test_a_separate_piece_is_as_far_as_the_farthest_node():
    graph = Graph(tuple("abcd"), ("p", "q"), np.array([0, 2]), np.array([1, 3]))
    assert Mains(graph, np.array([70.0, 5.0])).distances(0).tolist() == [0, 70, 70, 70]


@pytest.mark.parametrize(("shift", "clock"), [((1, 5), 0), ((22, 3), 7), ((0, 24), 0)])
def test_work_goes_on_only_within_the_shift(shift, clock):
    pace = Pace(shift=(shift[0] * HOUR, shift[1] * HOUR), clock=clock * HOUR)
    timetable = Timetable(Mains(STREET, np.ones(2)), pace)
    hours = {hour % 24 for hour in range(shift[0], shift[1] + 24 * (shift[1] < shift[0]))}
    for start in range(25):
        time = start
        for work in range(1, 12):
            while (time + clock) % 24 not in hours:
                time += 1
            time += 1
            assert timetable.after(start * HOUR, work * HOUR) == time * HOUR


def test_a_round_takes_its_driving_too_and_valves_are_done_in_turn():
    pace = Pace(round=1000, travel=10, valve=60, shift=(0, 2500))
    timetable, places = Timetable(Mains(STREET, np.array([300.0, 500.0])), pace), [(1, 1), (0, 0)]
    assert timetable.ends(Whereabouts(0, 0), "reading", places) == [(1160, 0)] * 2
    assert timetable.ends(Whereabouts(1400, 0), "reading", places) == [(86400 + 1000, 0)] * 2
    assert timetable.ends(Whereabouts(0, 0), "closure", places) == [(140, 2), (280, 0)]
