"""Every closed water balance that the readings allow, with the covariance between them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from lgp_core.arrays import Floats, Ints, Mask

# No balance counts as surer than this share of the noisiest reading's variance. It keeps the
# covariance invertible when the supply and customer meters are exact.
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Balances:
    """The zones into which the gates that were read part the network, and the gates between them.

    A zone's imbalance is the flow read into it less its metered outflow. Any closed balance is
    a sum of these, so they hold all that conservation of water can tell.

    Attributes:
        zones: Each zone's cells.
        prior, candidates: Each zone's chance of a leak, and its number of places that can leak.
        outflow, outflow_variance: Each zone's metered outflow, and its independent error.
        common: Each zone's part of the one error that all customer meters share.
        gates, tail, head: The gates between zones. Positive flow goes from `tail` to `head`.
        flow, repeats: The mean of each gate's readings, and their number.
        fresh, lasting: The variance of one reading: what averages away, and what does not.
    """

    zones: list[Ints]
    prior: Floats
    candidates: Ints
    outflow: Floats
    outflow_variance: Floats
    common: Floats
    gates: Ints
    tail: Ints
    head: Ints
    flow: Floats
    repeats: Floats
    fresh: Floats
    lasting: Floats

    @cached_property
    def incidence(self) -> Floats:
        """Zones by gates: +1 where positive flow enters the zone, -1 where it leaves."""
        matrix = np.zeros((len(self.zones), len(self.gates)))
        columns = np.arange(len(self.gates))
        matrix[self.head, columns] = 1
        matrix[self.tail, columns] = -1
        return matrix

    @cached_property
    def imbalance(self) -> Floats:
        return self.incidence @ self.flow - self.outflow

    @cached_property
    def flow_variance(self) -> Floats:
        return self.fresh / self.repeats + self.lasting

    @cached_property
    def covariance(self) -> Floats:
        matrix = (self.incidence * self.flow_variance) @ self.incidence.T
        matrix += self.common[:, None] * self.common
        matrix.flat[:: len(matrix) + 1] += self._own_variance
        return matrix

    @cached_property
    def _own_variance(self) -> Floats:
        least = _LEAST_VARIANCE * self.flow_variance.max(initial=0)
        return np.maximum(self.outflow_variance, least)

    @cached_property
    def whitener(self) -> Floats:
        """The matrix that turns the imbalances' errors into independent standard normals."""
        factor, failed = lapack.dpotrf(self.covariance, lower=True)
        if failed:
            raise ArithmeticError("the stated errors differ too much in size to be combined")
        return lapack.dtrtri(factor, lower=True)[0]

    def of(self, zones: Mask) -> tuple[float, float]:
        """The imbalance of a union of zones, and its standard deviation."""
        weights = zones.astype(float)
        variance = weights @ self.covariance @ weights
        return float(weights @ self.imbalance), float(np.sqrt(variance))

    @cached_property
    def whole(self) -> tuple[float, float]:
        """The same for the whole network, in which every reading cancels."""
        variance = self._own_variance.sum() + self.common.sum() ** 2
        return -float(self.outflow.sum()), math.sqrt(variance)

    def only(self, zone: int) -> Mask:
        return np.arange(len(self.zones)) == zone

    def around(self, zones: Mask) -> Ints:
        """Where in `gates` the boundary of a union of zones is."""
        return np.flatnonzero(zones[self.tail] != zones[self.head])

    def after(self, more_repeats: Floats) -> Balances:
        """The balances as they would be after more readings that changed no mean."""
        return replace(self, repeats=self.repeats + more_repeats)
