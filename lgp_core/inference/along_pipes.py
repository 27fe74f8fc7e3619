"""What customers along the pipes do to the balances of steady flows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lgp_core.arrays import Floats, Mask
from lgp_core.measurement.connections import Parted
from lgp_core.measurement.error_model import ErrorModel
from lgp_core.measurement.log import Metered
from lgp_core.measurement.outflow_errors import OutflowErrors
from lgp_core.topology.zoning import Zoning


@dataclass(frozen=True, eq=False)
class SharedDemand:
    """The junctions whose demand is drawn in more than one zone.

    Attributes
    ----------
    outflows, errors : as metered at the nodes.
    """

    zoning: Zoning
    parted: Parted
    outflows: Floats
    errors: OutflowErrors

    @classmethod
    def of(cls, zoning: Zoning, errors: ErrorModel, metered: Metered) -> Self | None:
        """None where no balance depends on the split."""
        if errors.connections is None:
            return None
        parted = errors.connections.parted(zoning.zone_of, np.arange(len(zoning)), metered.outflows)
        if parted is None:
            return None
        return cls(zoning, parted, metered.outflows, errors.of_outflows(metered))

    def by_zone(self) -> tuple[Floats, Floats, Floats]:
        """The `outflow`, `outflow_variance` and `shared` of the balances, about an even split."""
        own = self.errors.own_variance.copy()
        own[self.parted.nodes] = 0  # it is now shared between zones
        outflow, shared = self._drawn(self.parted.mean)
        return (
            outflow,
            self.zoning.total(own),
            np.vstack([shared, self.parted.split(self.outflows).T]),
        )

    def at_extreme(self, zones: Mask, *, most: bool) -> tuple[Floats, Floats]:
        """The `outflow` and `shared`, under the split that puts most, or least, in these zones.

        Only their sums over the union have a meaning.
        """
        union, shares = self.parted.union(zones), self.parted.mean
        shares[zones.argmax()] += (union.most if most else union.least)[0] - union.mean[0]
        return self._drawn(shares)

    def _drawn(self, shares: Floats) -> tuple[Floats, Floats]:
        """By zone, what is drawn with these shares of each junction, and its shared errors."""
        nodes, moved = self.parted.nodes, shares - self.parted.holds_node
        outflow, *common = (
            self.zoning.total(row) + moved @ row[nodes]
            for row in (self.outflows, *self.errors.shared)
        )
        return outflow, np.vstack([*common, (shares * np.sqrt(self.errors.own_variance[nodes])).T])
