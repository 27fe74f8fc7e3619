"""What a control room knows at one moment."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Telemetry:
    """What a control room has for one round, in SI units.

    Parameters
    ----------
    time : float
        Seconds from the start of the network's extended run.
    outflows : mapping
        The metered flow that leaves the network at each node id. Supply is negative, and a tank
        that fills is positive. Customers without a meter are left out.
    levels : mapping, optional
        Each tank's level, in metres above its floor.
    closed : collection, optional
        The pipes, pumps and valves that are shut, by hand or by the hydraulics, check valves aside.
    flows : mapping, optional
        By link id, from permanent flowmeters. One on a pipe sits at the pipe's start.
    pressures : mapping, optional
        By node id, in metres, from permanent loggers.

    Examples
    --------
    >>> Telemetry(time=3600, outflows={"works": -0.009, "school": 0.002}).closed
    ()
    """

    time: float
    outflows: Mapping[Any, float]
    levels: Mapping[Any, float] = field(default_factory=dict)
    closed: Collection[Any] = ()
    flows: Mapping[Any, float] = field(default_factory=dict)
    pressures: Mapping[Any, float] = field(default_factory=dict)
