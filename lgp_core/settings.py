"""What a search is asked to do."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from lgp_core.partition.contract import Partitioner

LeakKind = Literal["node", "pipe", "any"]
PipeMethod = Literal["near-node", "midpoint", "both-ends"]


@dataclass(frozen=True)
class Settings:
    """How to search. These are the keys of a scenario's ``[search]``, and the crew's meters.

    Parameters
    ----------
    strategy : str or type
        The name of a policy, a subclass of `Policy`, or a subclass of `Search`.
    partitioner : str or Partitioner
        What cuts a zone in two.
    leaks : {"node", "pipe", "any"}
        Where a leak may be.
    pipe_method : {"near-node", "midpoint", "both-ends"}
        Where a pipe that may leak is read.
    max_leaks : int
        The most leaks that there may be.
    resolution : int
        The search stops at a zone of this many candidates. It is δ in [1]_.
    confidence : float
        The least chance that a verdict is not wrong.
    budget : float
        The most that the search may cost.
    smallest_leak : float, optional
        The flow of the smallest leak that must not be overlooked. Without it, a search begins
        only if the supply meters show a loss.
    meters : int, optional
        How many flows can be read at one moment. With it the clock runs, and the search goes by
        rounds. Without it the flows hold still.

    Raises
    ------
    ValueError
        If a value is out of its range.

    References
    ----------
    .. [1] A. Rajeswaran, S. Narasimhan and S. Narasimhan, "A Graph Partitioning Algorithm for
       Leak Detection in Water Distribution Networks", arXiv:1606.01754.

    Examples
    --------
    >>> Settings(strategy="guided", leaks="pipe", meters=2).confidence
    0.95
    """

    strategy: str | type = "balance"
    partitioner: str | Partitioner = "multilevel"
    leaks: LeakKind = "node"
    pipe_method: PipeMethod = "near-node"
    max_leaks: int = 1
    resolution: int = 1
    confidence: float = 0.95
    budget: float = 120
    smallest_leak: float | None = None
    meters: int | None = None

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
        if self.smallest_leak is not None and not 0 < self.smallest_leak < math.inf:
            raise ValueError("smallest_leak must be finite and above zero")
        if self.meters is not None and self.meters < 1:
            raise ValueError("meters must be at least 1")
