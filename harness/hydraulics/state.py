"""What goes into a solve, and what comes out."""

import math
from dataclasses import dataclass
from enum import StrEnum

from harness.errors import InputError, suggest
from lgp_core.arrays import Floats, Ints, Mask

ENGINES = ("epanet", "wntr-epanet", "wntr")
DEMAND_MODELS = ("demand-driven", "pressure-driven")
CLOSED, OPEN, ACTIVE = 0, 1, 2
GRAVITY = 9.81


class Failure(StrEnum):
    """Why a solve is invalid. The words name no time or place, so that they can be tallied."""

    NOT_CONVERGED = "the solver did not converge"
    NOT_FINITE = "a value is not finite"
    CUT_OFF = "demand is served behind a closed link"
    BACKFLOW = "an emitter draws water in"
    LEAK_LAW = "a leak's flow does not match its pressure"
    IMBALANCE = "mass does not balance at a node"
    REVERSED = "water runs backwards through a one-way link"
    HALTED = "the extended run halted"
    TANK_RAN_EMPTY = "a tank ran empty"
    EMPTY_TANK_SUPPLIES = "an empty tank supplies water"


@dataclass(frozen=True)
class Options:
    """How to solve. None keeps what the network's file says."""

    engine: str = "epanet"
    time: float = 0  # seconds into the extended run
    demand_model: str | None = None
    minimum_pressure: float | None = None  # m: nothing is delivered below it
    required_pressure: float | None = None  # m: the full demand is delivered above it
    emitter_exponent: float | None = None
    existing_leaks_known: bool = True  # the file's emitters and [LEAKAGE] count as metered

    def __post_init__(self) -> None:
        for kind, name, known in (
            ("engine", self.engine, ENGINES),
            ("demand model", self.demand_model, DEMAND_MODELS),
        ):
            if name is not None and name not in known:
                raise InputError(f"unknown {kind} {name!r}{suggest(name, known)}")
        if self.emitter_exponent is not None and not 0 < self.emitter_exponent < math.inf:
            raise InputError(f"the emitter exponent must be positive, not {self.emitter_exponent}")


@dataclass(frozen=True)
class Emitter:
    """A leak of coefficient × pressure^exponent m³/s, at a junction or along a pipe.

    A pipe's check valve or closure sits at its start, so a leak in a closed pipe draws on its end.
    """

    coefficient: float
    node: int | None = None
    link: int | None = None
    position: float = 0.5


@dataclass(frozen=True, eq=False)
class Conditions:
    """How the truth differs from the model. Entries for what is no pipe or junction are ignored."""

    emitters: tuple[Emitter, ...] = ()
    roughness: Floats | None = None  # factors, by link
    diameter: Floats | None = None  # factors, by link
    demand_factor: Floats | None = None  # by node
    demands: Floats | None = None  # by node: each junction's whole metered outflow, held fixed
    extra_outflow: Floats | None = None  # by node: unmetered, so left out of State.outflow
    closed: tuple[int, ...] = ()  # links


@dataclass(frozen=True, eq=False)
class State:
    """One steady solution. Where `failure` is set, no other field is to be trusted."""

    flow: Floats  # by link, at its start
    outflow: Floats  # by node: what perfect meters show; supply is negative; never the leaks
    head: Floats
    pressure: Floats  # m; 0 at reservoirs and where cut off
    status: Ints  # by link: CLOSED, OPEN or ACTIVE
    residual: Floats  # by node: inflow less every outflow, the leaks included
    cut_off: Mask  # by node: no open path to a reservoir or tank
    emitters: tuple[Emitter, ...]
    leak_flows: Floats  # by emitter
    leak_pressures: Floats  # by emitter
    levels: Floats  # by node: m above a tank's floor, and 0 at other nodes
    shut: Mask  # by link: closed by hand or by the hydraulics, check valves aside
    failure: str | None = None
    detail: str = ""  # in an extended run, the failure with its time and place

    def flow_at(self, link: int, position: float) -> float:
        """The flow past a point of a link.

        A meter exactly at a leak is on the leak's start side, except at the link's very end.
        """
        lost = 0.0
        for number, emitter in enumerate(self.emitters):
            if emitter.link == link and (emitter.position < position or position >= 1):
                lost += self.leak_flows.item(number)
        return self.flow.item(link) - lost


def hole_coefficient(diameter: float, discharge_coefficient: float = 0.75) -> float:
    """The emitter coefficient of a round hole, in m³/s per √m.

    >>> round(1000 * hole_coefficient(0.01) * 40**0.5, 2)  # L/s through 10 mm at 40 m
    1.65
    """
    return discharge_coefficient * math.pi / 4 * diameter**2 * math.sqrt(2 * GRAVITY)
