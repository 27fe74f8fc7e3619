"""What a plan costs with exact meters, over every position that the leak could have."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lgp_core.arrays import Floats, Ints
from lgp_core.topology.plan import Plan, Split

_ROUNDING = 9  # decimals: sums of the same costs in another order are one value


def cost_statistics(costs: ArrayLike, weights: ArrayLike | None = None) -> dict[str, float | None]:
    """The mean, median, mode, max and std of some costs, each None if there are no costs.

    `weights` are their relative chances. The mode is the lowest of the likeliest values. The
    standard deviation describes these costs themselves: it divides by n, not n - 1.

    >>> cost_statistics([1, 1, 3, 3])
    {'mean': 2.0, 'median': 2.0, 'mode': 1.0, 'max': 3.0, 'std': 1.0}
    >>> cost_statistics([1, 3], weights=[1, 4])["median"]
    3.0
    """
    values = np.asarray(costs, dtype=float)
    if not values.size:
        return dict.fromkeys(("mean", "median", "mode", "max", "std"))
    chances = np.ones(values.size) if weights is None else np.asarray(weights, dtype=float)
    chances = chances / chances.max()  # equal chances become exactly 1
    mean = np.average(values, weights=chances)
    distinct, which = np.unique(values.round(_ROUNDING), return_inverse=True)
    share = np.bincount(which, chances) / chances.sum()
    up_to = share.cumsum().round(_ROUNDING)
    return {
        "mean": float(mean),
        "median": float(distinct[up_to >= 0.5][0] + distinct[up_to > 0.5][0]) / 2,
        "mode": float(distinct[share.round(_ROUNDING).argmax()]),
        "max": float(values.max()),
        "std": float(np.sqrt(np.average((values - mean) ** 2, weights=chances))),
    }


@dataclass(frozen=True, eq=False)
class PlanCost:
    """A whole plan's cost.

    Attributes:
        volumes: The volumes that can leak. `costs` and `priors` run over these.
        first_cuts: One for each zone that is told apart for free, the likeliest zone first.
        cuts: How many cuts the plan has.
        proved, stopped_early: How many of them a solver proved optimal, and gave up on.
    """

    volumes: Ints
    costs: Floats
    priors: Floats
    first_cuts: list[Split]
    cuts: int
    proved: int
    stopped_early: int

    @property
    def statistics(self) -> dict[str, float | None]:
        return cost_statistics(self.costs, self.priors)

    @property
    def worst_volumes(self) -> Ints:
        """Where a leak costs most to find."""
        return self.volumes[np.isclose(self.costs, self.costs.max(), rtol=10**-_ROUNDING, atol=0)]


def plan_cost(plan: Plan, progress: Callable[[int, int], None] | None = None) -> PlanCost:
    """Grow the whole plan. `progress` is told how many volumes are finished, and out of how many.

    Where links out of reach hide a leak, its cost is that of reaching the zone that hides it.

    >>> import networkx as nx
    >>> from lgp_core.topology.graph import Graph
    >>> from lgp_core.partition import PARTITIONERS
    >>> from lgp_core.topology.layout import Layout
    >>> layout = Layout(Graph.from_networkx(nx.path_graph(8)))
    >>> plan_cost(Plan(layout, PARTITIONERS["multilevel"]())).statistics["mean"]
    3.0
    """
    layout, roots = plan.layout, plan.roots()
    costs, finished = np.zeros(layout.size), 0
    optimal: list[bool | None] = []
    waiting = list(roots)
    while waiting:
        if progress:
            progress(finished, layout.size)
        zone = waiting.pop()
        if split := plan.split(zone):
            costs[zone] += layout.cost[split.points].sum()
            optimal.append(split.optimal)
            waiting += split.pieces
        else:
            finished += len(zone)
    if progress:
        progress(finished, layout.size)
    roots.sort(key=lambda zone: -layout.prior[zone].sum())
    volumes = np.flatnonzero(layout.prior)
    return PlanCost(
        volumes=volumes,
        costs=costs[volumes],
        priors=layout.prior[volumes],
        first_cuts=[split for zone in roots if (split := plan.split(zone))],
        cuts=len(optimal),
        proved=optimal.count(True),
        stopped_early=optimal.count(False),
    )
