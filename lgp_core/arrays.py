"""Array types, and the two routines that everything shares."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_SMALL = 200  # vertices: below this, setting up a sparse matrix costs more than the search


def sum_by(groups: Ints, values: Floats, size: int) -> Floats:
    """The total of the values in each of `size` groups."""
    return np.bincount(groups, values, size).astype(float, copy=False)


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
