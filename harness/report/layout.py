"""A position for every node, whether or not the model gives one."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from lgp_core.arrays import Floats, Ints, components

_PIVOTS = 40
_ROUNDS = 150
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def complete(coordinates: Floats, start: Ints, end: Ints) -> Floats:
    """The coordinates with each NaN filled: beside a neighbour, or by a layout if most are NaN."""
    known = np.isfinite(coordinates[:, 0] + coordinates[:, 1])
    if known.all():
        return coordinates
    adjacency = _joined(len(coordinates), start, end)
    if known.mean() < 0.5:
        return _stress_layout(adjacency)
    points = np.where(known[:, None], coordinates, 0.0)
    aside = _directions(len(points)) * np.ptp(points[known], axis=0).max() / len(points) ** 0.5 / 4
    while not known.all():
        neighbours = adjacency @ known.astype(float)
        new = ~known & (neighbours > 0)
        points[new] = (adjacency @ points)[new] / neighbours[new, None] + aside[new]
        known |= new
    return points


def _joined(size: int, start: Ints, end: Ints) -> csr_array:
    """The symmetric adjacency matrix, with separate pieces tied together."""
    _, firsts = np.unique(components(size, start, end)[1], return_index=True)
    ends = np.r_[start, firsts[:-1]], np.r_[end, firsts[1:]]
    one_way = csr_array((np.ones(len(ends[0])), ends), shape=(size, size))
    return (one_way + one_way.T).sign()


def _directions(count: int) -> Floats:
    angles = _GOLDEN_ANGLE * np.arange(count)
    return np.c_[np.cos(angles), np.sin(angles)]


def _stress_layout(adjacency: csr_array) -> Floats:
    """Make distances on the page follow distances in hops, in time linear in the network's size.

    Pivot scaling (Brandes and Pich, 2007) finds the overall shape. Stress against the neighbours
    and the pivots (after Ortmann, Klimenta and Brandes, 2016) then opens up the branches.
    """
    size = adjacency.shape[0]
    pivots, hops = _far_apart(adjacency)
    squared = hops.T**2
    centred = squared - squared.mean(0) - squared.mean(1, keepdims=True) + squared.mean()
    axes, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    shape = axes[:, :2] * np.sqrt(strengths[:2])
    shape = shape * hops.max() / max(np.ptp(shape), 1e-9) + 0.1 * _directions(size)
    points = shape[:, 0] + 1j * shape[:, 1]

    near, far = adjacency.tocoo(), (adjacency @ adjacency).tocoo()
    node = np.r_[near.row, far.row, np.tile(np.arange(size), len(pivots))]
    other = np.r_[near.col, far.col, np.repeat(pivots, size)]
    wanted = np.r_[np.ones(near.nnz), np.full(far.nnz, 2.0), hops.ravel()]
    stands_for = np.r_[np.ones(near.nnz + far.nnz), np.minimum(hops.ravel(), size / len(pivots))]
    weight = np.where(node != other, stands_for / np.maximum(wanted, 1) ** 2, 0)
    average = csr_array((weight / np.bincount(node, weight)[node], (node, np.arange(len(node)))))
    for _ in range(_ROUNDS):
        apart = points[node] - points[other]
        points = (points + average @ (points[other] + wanted * apart / (abs(apart) + 1e-9))) / 2
    return np.c_[points.real, points.imag]


def _far_apart(adjacency: csr_array) -> tuple[Ints, Floats]:
    """Pivots, each as far as can be from those before it, and the hops from each to every node."""
    pivots, hops, nearest = [], [], np.full(adjacency.shape[0], np.inf)
    for _ in range(min(_PIVOTS, len(nearest))):
        pivots.append(nearest.argmax())
        hops.append(shortest_path(adjacency, unweighted=True, indices=pivots[-1]))
        nearest = np.minimum(nearest, hops[-1])
    return np.array(pivots), np.array(hops)
