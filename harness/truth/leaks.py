"""What a leak model is, and how its leaks become emitters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from harness.errors import InvalidTrial
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import Emitter, hole_coefficient


@dataclass(frozen=True)
class Leak:
    """A true leak, as a leak model gives it. Its size is either a flow or a hole's diameter.

    In the true network it is an emitter, so its flow follows the pressure.

    Parameters
    ----------
    id : str
        The id of a junction or of a pipe.
    position : float, optional
        For a pipe, where along it: 0 at its start node, and 1 at its end.
    flow : float, optional
        In m³/s, at the pressure that the model has there with no leak.
    diameter : float, optional
        Of a round hole, in metres.

    Raises
    ------
    ValueError
        If it has no size or both, the size is not finite and positive, or the position is not
        from 0 to 1.

    Notes
    -----
    A hole of diameter d loses C (π d² / 4) √(2 g h) at the pressure head h. This is Torricelli's
    law, and C is the scenario's ``leak.discharge_coefficient``.

    Examples
    --------
    >>> at_a_junction = Leak("n12", flow=0.001)
    >>> in_a_pipe = Leak("p7", position=0.25, diameter=0.008)
    """

    id: str
    position: float | None = None
    flow: float | None = None
    diameter: float | None = None

    def __post_init__(self) -> None:
        sizes = [size for size in (self.flow, self.diameter) if size is not None]
        if len(sizes) != 1 or not 0 < sizes[0] < math.inf:
            raise ValueError("a leak needs either a flow or a diameter, finite and above zero")
        if self.position is not None and not 0 <= self.position <= 1:
            raise ValueError("a leak's position must be from 0 to 1")


class LeakModel(Protocol):
    """The contract of a leak model.

    One object serves every trial, in any order, so it keeps no state, and takes all of its
    randomness from `rng`. `harness.testing.check_leak_model` tests that.
    """

    def draw(self, baseline: Baseline, trial: int, rng: np.random.Generator) -> Sequence[Leak]:
        """One trial's leaks: none, one or several.

        `baseline.network` has the ids, lengths and diameters, `baseline.state` the flows and
        pressures without a leak, and `baseline.consumption` the customers' total.
        """


def pressure_along(baseline: Baseline, link: int, position: float) -> float:
    network, state = baseline.network, baseline.state
    first, last = state.head[network.start[link]], state.head[network.end[link]]
    head = first + position * (last - first) if baseline.is_open[link] else last
    if state.cut_off[network.end[link]]:
        return 0.0
    return float(head - network.elevation_along(link, position))


def emitter_for(leak: Leak, baseline: Baseline, exponent: float, discharge: float) -> Emitter:
    """The emitter that gives the leak's flow at the model's pressure."""
    node = link = None
    if leak.position is None:
        node = int(baseline.junctions([leak.id])[0])
        pressure = float(baseline.state.pressure[node])
    else:
        link = int(baseline.pipes([leak.id])[0])
        pressure = pressure_along(baseline, link, leak.position)
    if pressure <= 0:
        raise InvalidTrial("there is no pressure at the leak")
    flow = leak.flow or hole_coefficient(leak.diameter or 0, discharge) * math.sqrt(pressure)
    return Emitter(flow / pressure**exponent, node, link, float(leak.position or 0))


def require_delivery(leaks: Sequence[Leak], flows: Sequence[float], least: float) -> None:
    """Raises InvalidTrial if a leak delivers nothing, or under this share of its stated flow."""
    for leak, flow in zip(leaks, flows, strict=True):
        if flow <= 0 or flow < least * (leak.flow or 0):
            share = "half" if least == 0.5 else f"{100 * least:g}%"
            amount = f"under {share} of its flow" if least else "no water"
            raise InvalidTrial(f"the leak delivers {amount}")
