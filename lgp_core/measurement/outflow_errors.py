"""How far the stated outflows of one moment may be from the true ones.

Each error is a sum of independent standard normal *causes*, times their loadings. Two sums of
outflows, at the same moment or at different ones, are correlated through the causes they share.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, hstack

from lgp_core.arrays import Floats, Ints


class Causes(NamedTuple):
    """Which columns of a matrix of loadings belong to each kind of cause."""

    meters: slice  # systematic
    demand: slice  # systematic, in what unmetered customers draw
    swing: slice  # one for each district, which fades with time
    pulses: slice  # random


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
    def _blocks(self) -> list[list[csc_array]]:
        def diagonal(*loadings: Floats | None) -> list[csc_array]:
            return [diags_array(each, format="csc") for each in loadings if each is not None]

        swing = []
        if self.swing is not None and self.district is not None:
            swing = [csc_array((self.swing, (np.arange(len(self.swing)), self.district)))]
        shared = [csc_array(self.shared.T)] if len(self.shared) else []
        meters = diagonal(self.gain, self.floor) + shared
        return [meters, diagonal(self.demand), swing, diagonal(self.pulses)]

    @cached_property
    def matrix(self) -> csr_array:
        """Nodes by causes."""
        blocks = [block for kind in self._blocks for block in kind]
        return csr_array(hstack(blocks) if len(blocks) > 1 else blocks[0])

    @cached_property
    def _transposed(self) -> csr_array:
        return self.matrix.T

    @cached_property
    def causes(self) -> Causes:
        ends = np.cumsum([0, *(sum(block.shape[1] for block in kind) for kind in self._blocks)])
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
