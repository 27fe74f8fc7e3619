"""How far the stated outflows of one moment may be from the true ones.

Each error is a sum of independent standard normal *causes*, times their loadings. Two sums of
outflows, at the same moment or at different ones, are correlated through the causes they share.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from lgp_core.arrays import Floats, Ints
from lgp_core.lazy import cached_property


class Causes(NamedTuple):
    """Which columns of a matrix of loadings belong to each kind of cause."""

    meters: slice  # systematic
    demand: slice  # systematic, in what unmetered customers draw
    swing: slice  # one for each district, which fades with time
    pulses: slice  # random


class _Block(NamedTuple):
    """Some causes, of which each node follows one: its loading, and which of them it is."""

    loading: Floats
    cause: Ints
    width: int


@dataclass(frozen=True, eq=False)
class OutflowErrors:
    """Loadings, as flows by node. A kind of error that is not stated is None.

    Attributes
    ----------
    gain, floor : each node's own systematic errors. The gain's has the sign of the outflow.
    shared : a row for each systematic error that nodes share.
    demand, swing, pulses : the errors of the unmetered customers' expected demand.
    district : by node, the district whose swing it follows.
    residual : the error of a balance when every meter is exact. It is never zero.
    """

    gain: Floats
    floor: Floats | None
    shared: Floats
    residual: float
    demand: Floats | None = None
    swing: Floats | None = None
    pulses: Floats | None = None
    district: Ints | None = None

    @cached_property
    def own_variance(self) -> Floats:
        """By node, of the systematic errors that it shares with no other."""
        return self.gain**2 if self.floor is None else self.gain**2 + self.floor**2

    @cached_property
    def _blocks(self) -> list[list[_Block]]:
        """By kind of cause."""
        nodes = np.arange(len(self.gain))

        def own(*loadings: Floats | None) -> list[_Block]:
            return [_Block(each, nodes, len(nodes)) for each in loadings if each is not None]

        swing = []
        if self.swing is not None and self.district is not None:
            swing = [_Block(self.swing, self.district, int(self.district.max()) + 1)]
        meters = own(self.gain, self.floor) + [_Block(row, 0 * nodes, 1) for row in self.shared]
        return [meters, own(self.demand), swing, own(self.pulses)]

    @cached_property
    def matrix(self) -> csr_array:
        """Nodes by causes. Each row has one entry for each block."""
        loadings, causes, widths = zip(*chain(*self._blocks), strict=True)
        firsts = np.cumsum([0, *widths])
        data, columns = np.array(loadings).T.ravel(), (np.array(causes).T + firsts[:-1]).ravel()
        starts = np.arange(0, len(data) + 1, len(widths))
        return csr_array((data, columns, starts), shape=(len(self.gain), firsts[-1]))

    @cached_property
    def _transposed(self) -> csc_array:
        return self.matrix.T

    @cached_property
    def causes(self) -> Causes:
        ends = [0, *accumulate(sum(block.width for block in kind) for kind in self._blocks)]
        return Causes(*map(slice, ends[:-1], ends[1:]))

    def loadings(self, weights: Floats) -> Floats:
        """Sums by causes, for the sums of outflows whose weights by node are these rows."""
        return np.ascontiguousarray((self._transposed @ weights.T).T)


class Covariance(NamedTuple):
    """Between sums of outflows, by what it rests on. The whole covariance is the three added."""

    meters: Floats
    demand: Floats  # the systematic part and the swing
    pulses: Floats


def covariance_of(
    loadings: Floats, times: Sequence[float] | Floats, causes: Causes, memory: float
) -> Covariance:
    """The covariance of sums of outflows, each with its row of loadings and its time.

    The swing is a first-order autoregression, so its correlation is exp(-|t - t'| / memory).
    """
    meters, demand, swing, pulses = (loadings[:, kind] @ loadings[:, kind].T for kind in causes)
    apart = np.abs(np.subtract.outer(times, times))
    return Covariance(meters, demand + swing * np.exp(-apart / memory), pulses * (apart == 0))
