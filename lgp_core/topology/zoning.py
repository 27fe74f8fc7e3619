"""The zones into which a set of metering points parts a network."""

from dataclasses import dataclass, field

import numpy as np

from lgp_core.arrays import Floats, Ints, Mask, sum_by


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

    def volumes(self, zone: int) -> Ints:
        """The control volumes of one zone, in order."""
        if zone not in self._volumes:
            self._volumes[zone] = np.flatnonzero(self.zone_of == zone)
        return self._volumes[zone]

    def union(self, zones: Mask) -> Ints:
        """The control volumes of several zones, in order."""
        return np.flatnonzero(zones[self.zone_of])

    def only(self, zone: int) -> Mask:
        return np.arange(len(self)) == zone

    def total(self, values: Floats) -> Floats:
        """By zone, the sum of values that are given by control volume, or by node."""
        return sum_by(self.zone_of[: len(values)], values, len(self))
