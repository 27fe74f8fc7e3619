"""Array types, and the few routines that everything shares."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_SMALL = 200  # vertices: below this, setting up a sparse matrix costs more than the search


def sum_by(groups: Ints, values: Floats, size: int) -> Floats:
    """The total of the values in each of `size` groups."""
    return np.bincount(groups, values, size).astype(float, copy=False)


def total(values: Floats) -> float:
    """The sum of a few values, for which NumPy's own takes several times as long."""
    return math.fsum(values.tolist())


def one_each(name: str, values: ArrayLike, size: int, *, finite: bool = True) -> Floats:
    """Give each of `size` items its value, and refuse values below zero.

    >>> one_each("cost", 2, 3)
    array([2., 2., 2.])
    """
    given = np.asarray(values, dtype=float)
    if given.shape not in ((), (size,)):
        raise ValueError(f"{name} must be one value or {size} values")
    if not np.all(given >= 0) or (finite and np.isinf(given).any()):
        raise ValueError(f"{name} must be {'finite and ' if finite else ''}zero or more")
    return np.broadcast_to(given, size).copy()


def reachable(size: int, tails: Ints, heads: Ints, origins: Ints) -> Mask:
    """The vertices to which arcs from `tails` to `heads` lead from any of the origins.

    >>> reachable(3, np.array([0, 2]), np.array([1, 1]), np.array([0]))
    array([ True,  True, False])
    """
    ends = np.append(tails, np.full(len(origins), size)), np.append(heads, origins)
    arcs = csr_array((np.ones(len(ends[0])), ends), shape=(size + 1, size + 1))
    reached = np.zeros(size + 1, dtype=bool)
    reached[breadth_first_order(arcs, size, return_predecessors=False)] = True
    return reached[:size]


def components(size: int, start: Ints, end: Ints) -> tuple[int, Ints]:
    """The number of connected pieces, and each vertex's piece, numbered by lowest vertex.

    >>> components(4, np.array([3]), np.array([0]))
    (3, array([0, 1, 2, 0]))
    """
    if size <= _SMALL:
        return _small_components(size, start.tolist(), end.tolist())
    first_edge = np.zeros(size + 1, dtype=np.int32)
    np.cumsum(np.bincount(start, minlength=size), out=first_edge[1:])
    neighbours = end[np.argsort(start, kind="stable")].astype(np.int32)
    adjacency = csr_array((np.ones(len(start)), neighbours, first_edge), shape=(size, size))
    count, labels = connected_components(adjacency, directed=False)
    return count, labels.astype(np.int64)


def _small_components(size: int, start: list[int], end: list[int]) -> tuple[int, Ints]:
    """Union-find, in which every vertex points to a lower one of its piece."""
    lower = list(range(size))
    for one, other in zip(start, end, strict=True):
        while lower[one] != one:
            lower[one] = one = lower[lower[one]]
        while lower[other] != other:
            lower[other] = other = lower[lower[other]]
        lower[max(one, other)] = min(one, other)
    count, labels = 0, [0] * size
    for vertex, parent in enumerate(lower):
        labels[vertex] = count if parent == vertex else labels[parent]
        count += parent == vertex
    return count, np.array(labels, dtype=np.int64)
