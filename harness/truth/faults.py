"""What can go wrong with a reading. Each fault is a small class, and they apply in turn."""

import math
from dataclasses import dataclass
from typing import Protocol

from harness.scenario.error_sections import Accuracy
from harness.truth.draws import Draws

_LEAST_GROSS_SPEED = 0.1  # m/s, so that a gross error in a still pipe is still gross


@dataclass(frozen=True)
class Visit:
    """The circumstances of one reading, and the random numbers that go with it.

    Attributes:
        link, position: The place.
        area: Of the bore, in m².
        number: How many readings this meter has taken before in the trial.
        repeat: How many of those were at this place.
        previous: The last value that it showed, anywhere.
    """

    link: str
    position: float
    area: float
    number: int
    repeat: int
    previous: float | None
    draws: Draws

    def normal(self, purpose: str) -> float:
        """A standard normal number, new at each reading."""
        return self.draws.normal(purpose, self.link, self.position, self.repeat)

    def uniform(self, purpose: str) -> float:
        """A number between 0 and 1, new at each reading."""
        return self.draws.uniform(purpose, self.link, self.position, self.repeat)

    def normal_here(self, purpose: str) -> float:
        """A standard normal number, the same at each reading of this place."""
        return self.draws.normal(purpose, self.link, self.position)


class MeterFault(Protocol):
    """The contract of a meter fault.

    One object serves every trial, in any order, so it keeps no state, and takes all of its
    randomness from the visit. `harness.testing.check_fault` tests that.
    """

    def apply(self, flow: float, visit: Visit) -> float | None:
        """Turn the flow so far (m³/s) into what the meter shows, or None if the reading fails."""


@dataclass(frozen=True)
class Bias:
    """An error of gain, drawn once for each place."""

    share: float

    def apply(self, flow: float, visit: Visit) -> float:
        return flow * (1 + self.share * visit.normal_here("bias"))


@dataclass(frozen=True)
class Drift:
    """An error of gain that grows steadily from one calibration to the next."""

    share: float
    period: int

    def apply(self, flow: float, visit: Visit) -> float:
        calibration, since = divmod(visit.number, self.period)
        reached = self.share * visit.draws.normal("drift", calibration)
        return flow * (1 + reached * (since + 1) / self.period)


@dataclass(frozen=True)
class Noise:
    """A share of the flow, new at each reading."""

    share: float

    def apply(self, flow: float, visit: Visit) -> float:
        return flow * (1 + self.share * visit.normal("noise"))


@dataclass(frozen=True)
class Floor:
    """An error in velocity, new at each reading."""

    speed: float

    def apply(self, flow: float, visit: Visit) -> float:
        return flow + self.speed * visit.area * visit.normal("floor")


@dataclass(frozen=True)
class Outliers:
    """Now and then, a reading is far out."""

    chance: float
    size: float

    def apply(self, flow: float, visit: Visit) -> float:
        struck = visit.uniform("outlier") < self.chance
        return _grossly_wrong(flow, self.size, visit) if struck else flow


@dataclass(frozen=True)
class OneGrossError:
    """Exactly one of the first readings is far out."""

    within: int
    size: float

    def apply(self, flow: float, visit: Visit) -> float:
        struck = visit.number == int(self.within * visit.draws.uniform("gross error"))
        return _grossly_wrong(flow, self.size, visit) if struck else flow


def _grossly_wrong(flow: float, size: float, visit: Visit) -> float:
    error = size * max(abs(flow), _LEAST_GROSS_SPEED * visit.area) * (0.5 + visit.uniform("size"))
    return flow + math.copysign(error, visit.normal("side"))


@dataclass(frozen=True)
class Reversed:
    """Now and then, the meter is put on the wrong way round."""

    chance: float

    def apply(self, flow: float, visit: Visit) -> float:
        return -flow if visit.uniform("reversed") < self.chance else flow


@dataclass(frozen=True)
class Cutoff:
    """Slow flows show as zero."""

    speed: float

    def apply(self, flow: float, visit: Visit) -> float:
        return flow if abs(flow) >= self.speed * visit.area else 0.0


@dataclass(frozen=True)
class Rounding:
    """The display has a last digit."""

    step: float

    def apply(self, flow: float, visit: Visit) -> float:
        return flow - math.remainder(flow, self.step)


@dataclass(frozen=True)
class Directionless:
    """The meter cannot tell which way the water goes."""

    def apply(self, flow: float, visit: Visit) -> float:
        return abs(flow)


@dataclass(frozen=True)
class Stuck:
    """Now and then, the display repeats its last value."""

    chance: float

    def apply(self, flow: float, visit: Visit) -> float:
        stuck = visit.uniform("stuck") < self.chance
        return visit.previous if stuck and visit.previous is not None else flow


@dataclass(frozen=True)
class Failures:
    """Now and then, a reading gives no value."""

    chance: float

    def apply(self, flow: float, visit: Visit) -> float | None:
        return None if visit.uniform("failure") < self.chance else flow


# By the key that sets each, in the order in which they act.
FAULTS: dict[str, tuple[type, tuple[str, ...]]] = {
    "bias": (Bias, ("bias",)),
    "drift": (Drift, ("drift", "drift_period")),
    "noise": (Noise, ("noise",)),
    "floor": (Floor, ("floor",)),
    "outliers": (Outliers, ("outliers", "outlier_size")),
    "gross_error_within": (OneGrossError, ("gross_error_within", "outlier_size")),
    "reversed": (Reversed, ("reversed",)),
    "cutoff": (Cutoff, ("cutoff",)),
    "resolution": (Rounding, ("resolution",)),
    "directionless": (Directionless, ()),
    "stuck": (Stuck, ("stuck",)),
    "failures": (Failures, ("failures",)),
}


def faults_of(meter: Accuracy) -> list[MeterFault]:
    """The built-in faults that a section of the scenario turns on."""
    return [
        fault(*(getattr(meter, name) for name in arguments))
        for name, (fault, arguments) in FAULTS.items()
        if getattr(meter, name, None)
    ]
