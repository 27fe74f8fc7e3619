"""Every closed water balance that readings of steady flows allow, with their covariance."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from lgp_core.arrays import Floats, Ints, Mask, total
from lgp_core.inference.along_pipes import SharedDemand
from lgp_core.lazy import cached_property
from lgp_core.topology.zoning import Zoning

_FEW = 128  # zones, up to which constant matrices are cut from these two, as making them is slow
_IDENTITY, _UPPER = np.eye(_FEW), np.tri(_FEW).T.copy()


def _upper(size: int) -> Floats:
    return _UPPER[:size, :size] if size <= _FEW else np.tri(size).T


def _identity(size: int) -> Floats:
    return _IDENTITY[:size, :size] if size <= _FEW else np.eye(size)


@dataclass(frozen=True, eq=False)
class Balances:
    """The zones into which the points that were read part the network, and the points between.

    A zone's imbalance is the flow read into it less its metered outflow. Any closed balance is
    a sum of these, so they hold all that conservation of water can tell.

    Attributes
    ----------
    outflow, outflow_variance : each zone's metered outflow, and the variance that is its own.
    shared : a row for each error that zones share, with its standard deviation in each.
    points, tail, head : the metering points between zones. Positive flow goes from tail to head.
    flow, repeats : the mean of each point's readings, and their number.
    random, systematic : the variance of one reading: what averages away, and what does not.
    residual : the solver's error in each flow, and in each connected piece's supply.
    shared_demand : with customers along the pipes, those whose zone depends on their split.
    cutoff : by point, the cut-off below which it showed only zeros, or else 0. None if all are 0.
    """

    zoning: Zoning
    outflow: Floats
    outflow_variance: Floats
    shared: Floats
    points: Ints
    tail: Ints
    head: Ints
    flow: Floats
    repeats: Floats
    random: Floats
    systematic: Floats
    residual: float
    shared_demand: SharedDemand | None = None
    cutoff: Floats | None = None

    @property
    def zones(self) -> list[Ints]:
        """Each zone's control volumes."""
        return [self.zoning.volumes(zone) for zone in range(len(self.zoning))]

    @property
    def candidates(self) -> Ints:
        return self.zoning.candidates

    @cached_property
    def incidence(self) -> Floats:
        """Zones by points: +1 where positive flow enters the zone, -1 where it leaves."""
        identity = _identity(len(self.outflow))
        return identity.take(self.head, axis=1) - identity.take(self.tail, axis=1)

    @cached_property
    def imbalance(self) -> Floats:
        return self.incidence.dot(self.flow) - self.outflow

    @cached_property
    def flow_variance(self) -> Floats:
        return self.random / self.repeats + self.systematic + self.residual**2

    @cached_property
    def _own_variance(self) -> Floats:
        return self.outflow_variance + self.residual**2 * self.zoning.extent

    @cached_property
    def _loadings(self) -> Floats:
        """Independent errors by zones."""
        by_reading = (self.incidence * np.sqrt(self.flow_variance)).T
        own = _identity(len(self.outflow)) * np.sqrt(self._own_variance)
        return np.concatenate([by_reading, self.shared, own])

    @property
    def covariance(self) -> Floats:
        return self._loadings.T @ self._loadings

    @cached_property
    def whitener(self) -> Floats:
        """The matrix that turns the imbalances' errors into independent standard normals.

        It comes from the loadings by QR. Their product would lose the small errors beside a very
        large one, such as that of a valve with a dummy bore.
        """
        size = len(self.outflow)
        triangle = lapack.dgeqrf(self._loadings)[0][:size]
        return (lapack.dtrtri(triangle)[0] * _upper(size)).T

    @property
    def whitened(self) -> tuple[Floats, Floats]:
        """What a unit leak in each zone does to the imbalances, and what they are."""
        return self.whitener, self.whitener.dot(self.imbalance)

    @property
    def unseen(self) -> Floats:
        """What each flow that showed as zero would do to those, were it at its cut-off."""
        if self.cutoff is None:
            return self.whitener[:, :0]
        return self.whitener @ (self.incidence * self.cutoff)[:, self.cutoff > 0]

    def of(self, zones: Mask) -> tuple[float, float]:
        """The imbalance of a union of zones, and its standard deviation."""
        weights = zones.astype(float)
        errors = self._loadings @ weights
        return float(weights @ self.imbalance), math.sqrt(errors @ errors)

    def at_least(self, zones: Mask) -> tuple[float, float]:
        """The same, if every customer who could draw along the zones' pipes does so."""
        return self.at_extreme(zones, most=True).of(zones)

    def at_most(self, zones: Mask) -> tuple[float, float]:
        """The same, if no customer draws along the zones' pipes who could draw elsewhere."""
        return self.at_extreme(zones, most=False).of(zones)

    def at_extreme(self, zones: Mask, *, most: bool) -> "Balances":
        """With the split taken as known. It serves for the union of these zones alone."""
        if self.shared_demand is None:
            return self
        outflow, shared = self.shared_demand.at_extreme(zones, most=most)
        return replace(self, outflow=outflow, shared=shared, shared_demand=None)

    def with_even_split(self) -> "Balances":
        """The balances as they would be if the split were known to be even."""
        if self.shared_demand is None:
            return self
        rows = len(self.shared) - len(self.shared_demand.parted.halves)
        return replace(self, shared=self.shared[:rows], shared_demand=None)

    @cached_property
    def whole(self) -> tuple[float, float]:
        """The same for the whole network. Every reading cancels, so no reading changes it."""
        shared = sum([math.fsum(row) ** 2 for row in self.shared.tolist()])
        return -total(self.outflow), math.sqrt(total(self._own_variance) + shared)

    @property
    def scale(self) -> float:
        """The error of a leak's flow before any reading."""
        return self.whole[1]

    def around(self, zones: Mask) -> Ints:
        """Where in `points` the boundary of a union of zones is."""
        return np.flatnonzero(zones[self.tail] != zones[self.head])

    def after(self, more_repeats: Floats) -> "Balances":
        """The balances as they would be after more readings that changed no mean."""
        return replace(self, repeats=self.repeats + more_repeats)
