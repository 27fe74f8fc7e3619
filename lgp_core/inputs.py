"""What a search is told before it starts: its settings, the survey and the stated errors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from lgp_core.arrays import Floats

if TYPE_CHECKING:
    from lgp_core.partition.contract import Partitioner
    from lgp_core.search import Search

LeakKind = Literal["node", "pipe", "any"]
PipeMethod = Literal["near-node", "midpoint", "both-ends"]


@dataclass(frozen=True)
class Settings:
    """How to search. `resolution` is the paper's δ: stop at a zone of this many candidates."""

    strategy: str | type[Search] = "balance"
    partitioner: str | Partitioner = "multilevel"
    leaks: LeakKind = "node"
    pipe_method: PipeMethod = "near-node"
    max_leaks: int = 1
    resolution: int = 1
    confidence: float = 0.95
    budget: float = 120

    def __post_init__(self) -> None:
        for name, kind in (("leaks", LeakKind), ("pipe_method", PipeMethod)):
            if getattr(self, name) not in get_args(kind):
                raise ValueError(f"{name} must be one of {', '.join(get_args(kind))}")
        if min(self.max_leaks, self.resolution) < 1:
            raise ValueError("max_leaks and resolution must be at least 1")
        if not 0 < self.confidence < 1:
            raise ValueError("confidence must lie between 0 and 1")
        if not self.budget >= 0:
            raise ValueError("budget must be zero or more")


@dataclass(frozen=True, eq=False)
class Survey:
    """What is known of a network beyond its topology. Each field is one value or an array.

    Attributes:
        node_prior, link_prior: In proportion to the chance of a leak there. 0 cannot leak.
        cost: Of one reading, by link. Infinite where a link is out of reach.
        sensors: Links with a permanent meter, which are free to read.
        closure_cost: Of closing a link at its start node. Infinite where there is no valve.
        one_way, shut: Links that pass water only forwards, or not at all. With `sources`
            (reservoirs and tanks), they tell which closures would cut customers off.
        usual_flow: By link, without a leak. It tells which cuts are noisy, and gives its sign
            to a meter without direction.
    """

    node_prior: ArrayLike = 1.0
    link_prior: ArrayLike = 1.0
    cost: ArrayLike = 1.0
    sensors: ArrayLike = False
    closure_cost: ArrayLike = np.inf
    one_way: ArrayLike = False
    shut: ArrayLike = False
    sources: ArrayLike = False
    usual_flow: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Errors:
    """The stated errors, as standard deviations. Each is one value or an array.

    Attributes:
        noise, floor: By link, new at each reading: a share of the flow, and a flow.
        bias, offset: By link, the same at each reading of a place: a share, and a flow.
        cutoff: By link. A reading of zero stands for any flow up to this.
        supply: A share of each flow at a source, or into the network.
        customers, outflow_floor: By node: a share of its outflow, and a flow.
        common: A share of every customer's outflow, the same for all of them.
        theft: By node: a flow that may be taken there past the meter, and is no leak.
        residual: The flow by which any balance may fail with exact meters, as a solver's does.
        gross: Any one reading may be wrong by any amount.
        directionless: Readings have no sign, and take that of `Survey.usual_flow`.
        shared: Rows by node: the flow of one deviation of an error that those nodes share.
        sensor_noise, sensor_floor, sensor_bias: By link, for a permanent sensor. It sits at its
            link's start, and the portable meter reads the rest. None takes the link's own.
        demand, swing, memory, district, pulse: With a clock, how demand strays from its pattern.
            Whoever a round's telemetry leaves out is unmetered in it, and `customers` applies to
            whoever is in it, so there is no mask of the unmetered.
    """

    noise: ArrayLike = 0.0
    floor: ArrayLike = 0.0
    bias: ArrayLike = 0.0
    offset: ArrayLike = 0.0
    cutoff: ArrayLike = 0.0
    supply: float = 0.0
    customers: ArrayLike = 0.0
    outflow_floor: ArrayLike = 0.0
    common: float = 0.0
    theft: ArrayLike = 0.0
    residual: float = 0.0
    gross: bool = False
    directionless: bool = False
    shared: ArrayLike = ()
    sensor_noise: ArrayLike | None = None
    sensor_floor: ArrayLike | None = None
    sensor_bias: ArrayLike | None = None
    demand: float = 0.0
    swing: float = 0.0
    memory: float = 10800.0
    district: ArrayLike = 0
    pulse: float = 0.0


def spread(name: str, values: ArrayLike, size: int, *, finite: bool = True) -> Floats:
    """Give each of `size` items its value, and refuse values below zero.

    >>> spread("cost", 2, 3)
    array([2., 2., 2.])
    """
    given = np.asarray(values, dtype=float)
    if given.shape not in ((), (size,)):
        raise ValueError(f"{name} must be one value or {size} values")
    if not np.all(given >= 0) or (finite and np.isinf(given).any()):
        raise ValueError(f"{name} must be {'finite and ' if finite else ''}zero or more")
    return np.broadcast_to(given, size).copy()
