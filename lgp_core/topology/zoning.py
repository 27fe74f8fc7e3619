"""The zones into which a set of metering points parts a network."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lgp_core.arrays import Floats, Ints, Mask, sum_by
from lgp_core.lazy import cached_property


class Crossings(NamedTuple):
    """Those of a cut's metering points that lie between two zones, in order.

    Attributes
    ----------
    rows : where they are among all the cut's points, or None if they are all of them.
    tail, head : the zones at their start and at their end.
    """

    rows: Ints | None
    tail: Ints
    head: Ints


@dataclass(frozen=True, eq=False)
class Zoning:
    """Every control volume in exactly one zone.

    Attributes
    ----------
    zone_of : by control volume, its zone.
    prior : by zone, its chance of holding a leak.
    candidates : by zone, the number of its nodes and pipes that can leak.
    extent : by zone, its share of the connected piece of network that it lies in.
    """

    zone_of: Ints
    prior: Floats
    candidates: Ints
    extent: Floats
    _volumes: dict[int, Ints] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.prior)

    @cached_property
    def can_leak(self) -> Mask:
        return self.prior > 0

    @cached_property
    def log_prior(self) -> Floats:
        return np.log(self.prior, out=np.full(len(self), -np.inf), where=self.can_leak)

    def volumes(self, zone: int) -> Ints:
        """The control volumes of one zone, in order."""
        if zone not in self._volumes:
            self._volumes[zone] = (self.zone_of == zone).nonzero()[0]
        return self._volumes[zone]

    def union(self, zones: Mask) -> Ints:
        """The control volumes of several zones, in order."""
        return zones.take(self.zone_of).nonzero()[0]

    def only(self, zone: int) -> Mask:
        return np.arange(len(self)) == zone

    def total(self, values: Floats) -> Floats:
        """By zone, the sum of values that are given by control volume, or by node."""
        return sum_by(self.zone_of[: len(values)], values, len(self.prior))
