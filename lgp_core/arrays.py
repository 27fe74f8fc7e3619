"""Array types, and the one graph routine that everything shares."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def components(size: int, start: Ints, end: Ints) -> tuple[int, Ints]:
    """The number of connected pieces, and each vertex's piece, numbered by lowest vertex.

    >>> components(4, np.array([3]), np.array([0]))
    (3, array([0, 1, 2, 0]))
    """
    first_edge = np.zeros(size + 1, dtype=np.int32)
    np.cumsum(np.bincount(start, minlength=size), out=first_edge[1:])
    neighbours = end[np.argsort(start, kind="stable")].astype(np.int32)
    adjacency = csr_array((np.ones(len(start)), neighbours, first_edge), shape=(size, size))
    count, labels = connected_components(adjacency, directed=False)
    return count, labels.astype(np.int64)
