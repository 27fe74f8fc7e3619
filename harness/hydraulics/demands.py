"""The file's demands by category, from which the demand at any time follows without a solve."""

from ctypes import c_double, c_int
from dataclasses import dataclass
from typing import Self

import numpy as np

from harness.epanet.toolkit import Option, Project
from harness.hydraulics.clock import Times
from harness.network.model import Network
from harness.network.units import Units
from lgp_core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Demands:
    """The first four arrays run over the categories that have a demand."""

    node: Ints
    category: Ints  # its number at the junction, from 1
    base: Floats  # in the file's units
    pattern: Ints  # an index into `patterns`
    patterns: tuple[Floats, ...]
    counts: Ints  # by node: its categories, those without demand included
    scale: float  # from a base demand to m³/s, with the file's multiplier
    times: Times

    @classmethod
    def read(cls, project: Project, network: Network, times: Times) -> Self:
        counts, rows = np.zeros(len(network.node_ids), dtype=np.int64), []
        default = int(project.option(Option.DEFAULT_PATTERN))
        for node in np.flatnonzero(network.is_junction).tolist():
            counts[node] = count = project.get(c_int, "getnumdemands", node + 1)
            for category in range(1, count + 1):
                if base := project.get(c_double, "getbasedemand", node + 1, category):
                    pattern = project.get(c_int, "getdemandpattern", node + 1, category)
                    rows.append((node, category, pattern or default, base))
        table = np.array(rows).reshape(-1, 4)
        nodes, categories, numbers = table[:, :3].astype(np.int64).T
        used, which = np.unique(numbers, return_inverse=True)
        patterns = tuple(project.pattern(n) if n else np.ones(1) for n in used.tolist())
        scale = Units(network.flow_units).flow * project.option(Option.DEMAND_MULTIPLIER)
        return cls(nodes, categories, table[:, 3], which, patterns, counts, scale, times)

    def at(self, time: float) -> Floats:
        """By node, in m³/s: the demand that the patterns give from that elapsed time on."""
        period = self.times.period(time)
        factors = np.array([pattern[period % len(pattern)] for pattern in self.patterns])
        by_category = self.base * factors[self.pattern]
        return np.asarray(np.bincount(self.node, by_category * self.scale, len(self.counts)), float)
