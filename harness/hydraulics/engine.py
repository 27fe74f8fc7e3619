"""The way in to the hydraulics: the protocol that every engine follows, and how to open one."""

from typing import Protocol

from harness.hydraulics.simulation import Simulation
from harness.hydraulics.state import (
    ACTIVE,
    CLOSED,
    DEMAND_MODELS,
    ENGINES,
    GRAVITY,
    OPEN,
    Conditions,
    Emitter,
    Failure,
    Options,
    State,
    hole_coefficient,
)
from harness.network.model import Network
from lgp_core.arrays import Floats

__all__ = [
    "ACTIVE",
    "CLOSED",
    "DEMAND_MODELS",
    "ENGINES",
    "GRAVITY",
    "OPEN",
    "Conditions",
    "Emitter",
    "Engine",
    "Failure",
    "Options",
    "State",
    "hole_coefficient",
    "open_engine",
]


class Engine(Protocol):
    """Solves one snapshot of one network under changing conditions."""

    network: Network
    nominal: State  # with no leak
    emitter_exponent: float

    def solve(self, conditions: Conditions) -> State:
        """Independent of any earlier solve, bit for bit. A bad solve sets `State.failure`."""

    def gradients(self, state: State, least_flow: float | Floats) -> Floats:
        """d(head loss)/d(flow) by link, at max(|flow|, least_flow): positive, inf if closed."""

    def close(self) -> None:
        """Free the solver now rather than when the engine is collected."""


def open_engine(network: Network, options: Options | None = None) -> Engine:
    """Run the file up to `options.time`, and solve it there once.

    Raises InputError if the engine cannot model the network, or that solve is invalid.
    """
    return Simulation(network, options or Options())
