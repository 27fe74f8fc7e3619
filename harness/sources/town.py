"""What any source of error may know: the model, who the customers are, and who has a meter."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from harness.errors import citing
from harness.hydraulics.baseline import Baseline
from lgp_core.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Town:
    """`metered` is a share of the customers or their ids. `logging` (s) is None without a clock."""

    baseline: Baseline
    metered: float | tuple[str, ...] = 1.0
    logging: int | None = None
    files: Mapping[str, str] = field(default_factory=dict)  # that the truth's keys name

    @property
    def has_clock(self) -> bool:
        return self.logging is not None

    @cached_property
    def mean_demand(self) -> Floats:
        """By node, over the whole of each pattern, so that it depends on no hour."""
        demands = self.baseline.demands
        means = np.array([pattern.mean() for pattern in demands.patterns])
        by_category = demands.base * means[demands.pattern] * demands.scale
        nodes = len(self.baseline.network.node_ids)
        return np.bincount(demands.node, by_category, nodes).astype(float)

    @cached_property
    def customers(self) -> Mask:
        """Junctions that draw water: at this moment, or with a clock over the day."""
        return self.mean_demand > 0 if self.has_clock else self.baseline.customers

    @cached_property
    def suppliers(self) -> Mask:
        """Reservoirs, tanks and junctions with negative demand."""
        if self.has_clock:
            return ~self.baseline.network.is_junction | (self.mean_demand < 0)
        return self.baseline.suppliers

    @cached_property
    def unmetered(self) -> Mask:
        unmetered = self.customers.copy()
        if isinstance(self.metered, tuple):
            with citing("customer_meters.metered"):
                unmetered[self.baseline.junctions(self.metered)] = False
        else:
            # Not from the scenario's seed, which a search must not know.
            order = np.random.default_rng(0).permutation(np.flatnonzero(self.customers))
            unmetered[order[: round(self.metered * len(order))]] = False
        return unmetered
