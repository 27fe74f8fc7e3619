"""What a search is asked to do."""

import math
from dataclasses import dataclass, field
from typing import Literal, get_args

from lgp_core.partition.contract import Partitioner

LeakKind = Literal["node", "pipe", "any"]
PipeMethod = Literal["near-node", "midpoint", "both-ends"]
DAY = 86400


@dataclass(frozen=True)
class Pace:
    """How fast a crew works while the clock runs, in seconds and metres.

    Parameters
    ----------
    round : float
        To fit the meters and log.
    shift : tuple of float, optional
        The times of day between which the crew works. Without it, the crew never waits.
    clock : float
        The time of day at time zero.
    travel : float
        The speed from place to place, along the mains.
    sounding : float, optional
        The speed along a pipe while listening. Without it, the crew cannot listen.
    valve : float
        To shut or to open one valve.

    Raises
    ------
    ValueError
        If a value is out of its range.

    Examples
    --------
    >>> Pace(clock=7 * 3600, sounding=400 / 3600).time_of_day(18 * 3600)
    3600
    """

    round: float = 3600
    shift: tuple[float, float] | None = None
    clock: float = 0
    travel: float = math.inf
    sounding: float | None = None
    valve: float = 0

    def __post_init__(self) -> None:
        if not (0 < self.round < math.inf and 0 <= self.valve < math.inf):
            raise ValueError("round must be above zero, valve zero or more, and both finite")
        if not (self.travel > 0 and (self.sounding is None or 0 < self.sounding < math.inf)):
            raise ValueError("the speeds of travel and of sounding must be above zero")
        if self.shift and 0 < (self.shift[1] - self.shift[0]) % DAY < self.round:
            raise ValueError("no round fits in the shift; lengthen shift, or shorten round")

    def time_of_day(self, time: float) -> float:
        """Turn an elapsed time into the time of day.

        Parameters
        ----------
        time : float
            Seconds, on the clock of the telemetry.

        Returns
        -------
        float
            Seconds since midnight.
        """
        return (time + self.clock) % DAY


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
    pace : Pace
        With a clock, how long the work takes, and whether the crew can listen.
    time_limit : float
        With a clock, the most seconds that the search may take.
    clear_by_model : bool
        Whether `guided` may rule out a further leak by the hydraulic model. It does so only with a
        clock, unmetered customers and `max_leaks` above 1, and the verdict then says so.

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
    pace: Pace = field(default_factory=Pace)
    time_limit: float = math.inf
    clear_by_model: bool = True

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
        if not self.time_limit >= 0:
            raise ValueError("time_limit must be zero or more")
        if self.meters is None and (self.pace.sounding or self.time_limit < math.inf):
            raise ValueError("sounding and time_limit need a clock; give meters to start one")
        if self.meters is not None and self.meters < 1:
            raise ValueError("meters must be at least 1")
