"""Where each entry of a network's linearised equations lies. A state changes only the values."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array
from scipy.sparse.linalg import splu

from harness.network.model import LinkKind, Network
from lgp_core.arrays import Floats

_layouts: "WeakKeyDictionary[Network, Layout]" = WeakKeyDictionary()


class Layout:
    """The unknowns are the head at each node, and the flow through each pressure valve.

    They are numbered once, in an order that keeps the factors sparse: `nodes` and `flows` say where
    each one is.
    """

    def __init__(self, network: Network) -> None:
        kind, start, end = network.link_kind, network.start, network.end
        self.valves = valves = np.flatnonzero((kind == LinkKind.PRV) | (kind == LinkKind.PSV))
        self.free = free = network.is_junction.astype(float)
        count, self.size = len(free), len(free) + len(valves)
        self._sources, extra = np.flatnonzero(free == 0), np.arange(count, self.size)
        held = np.where(kind[valves] == LinkKind.PRV, end[valves], start[valves])
        rows, columns = np.concatenate(
            [
                *((start, start), (end, end), (start, end), (end, start)),
                *((self._sources, self._sources), (extra, extra), (extra, held)),
                *((start[valves], extra), (end[valves], extra)),
            ],
            axis=1,
        )
        dominant = np.where(rows == columns, float(len(rows)), 1.0)
        pattern = coo_array((dominant, (rows, columns)), shape=(self.size, self.size))
        place = splu(pattern.tocsc(), permc_spec="MMD_AT_PLUS_A").perm_c.astype(np.int64)
        self.nodes, self.flows = place[:count], place[count:]

        cells, self._cell = np.unique(place[columns] * self.size + place[rows], return_inverse=True)
        self._rows = (cells % self.size).astype(np.int32)
        self._starts = np.searchsorted(cells // self.size, np.arange(self.size + 1)).astype(
            np.int32
        )
        self._at_start, self._at_end = free[start], free[end]
        signs, links = np.append(free[start], -free[end]), np.tile(np.arange(len(kind)), 2)
        self.incidence = csr_array(
            (signs, (place[np.append(start, end)], links)), shape=(self.size, len(kind))
        )
        self.transposed = self.incidence.T.tocsr()

    def matrix(
        self, conductance: Floats, regulating: Floats, typical: float, slack: float
    ) -> csc_array:
        """A valve that is `regulating` (1) holds its node's head; any other (0) adds no flow."""
        at_start, at_end, valves = self._at_start, self._at_end, self.valves
        between = -conductance * at_start * at_end
        values = np.concatenate(
            [
                *(conductance * at_start, conductance * at_end, between, between),
                np.full(len(self._sources), typical),
                *(np.where(regulating, slack, 1.0), regulating * typical),
                *(regulating * at_start[valves], -regulating * at_end[valves]),
            ]
        )
        entries = np.bincount(self._cell, values), self._rows, self._starts
        return csc_array(entries, shape=(self.size, self.size))


def layout_of(network: Network) -> Layout:
    if network not in _layouts:
        _layouts[network] = Layout(network)
    return _layouts[network]
