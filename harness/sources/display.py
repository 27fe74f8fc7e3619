"""What a flowmeter's display does to the flow that was measured."""

import math

from harness import values as v
from harness.section import Section, key
from harness.sources.gross import GrossError
from harness.sources.source import ReadingError, Statement
from harness.sources.visit import Visit


class Cutoff(ReadingError):
    """Slow flows show as zero."""

    example = {"cutoff": "100 mm/s"}

    class Keys(Section):
        cutoff: v.Speed = key("0 mm/s", "Below this velocity the meter shows zero.")

    def apply(self, flow: float, visit: Visit) -> float:
        return flow if abs(flow) >= self.keys.cutoff * visit.area else 0.0

    def stated(self) -> Statement:
        return {"cutoff": self.keys.cutoff * self.town.baseline.network.bore_area}


class Rounding(ReadingError):
    """The display has a last digit."""

    example = {"resolution": "0.01 L/s"}

    class Keys(Section):
        resolution: v.Flow = key("0 L/s", "The display rounds to a multiple of this.")

    def apply(self, flow: float, visit: Visit) -> float:
        return flow - math.remainder(flow, self.keys.resolution)

    def stated(self) -> Statement:
        # Uniform over one step, and the same at each repeat of a steady flow.
        return {"offset": self.keys.resolution / math.sqrt(12)}


class Directionless(ReadingError):
    """The meter cannot tell which way the water goes."""

    example = {"directionless": True}

    class Keys(Section):
        directionless: v.Flag = key(False, "Readings have no sign. The search works it out.")

    def apply(self, flow: float, visit: Visit) -> float:
        return abs(flow)

    def stated(self) -> Statement:
        return {"directionless": True}


class Stuck(GrossError):
    """Now and then, the display repeats its last value."""

    example = {"stuck": "20 %"}

    class Keys(Section):
        stuck: v.Share = key("0 %", "The chance that the display repeats its last value.")

    def apply(self, flow: float, visit: Visit) -> float:
        stuck = visit.uniform("stuck") < self.rate()
        return visit.previous if stuck and visit.previous is not None else flow

    def rate(self) -> float:
        return self.keys.stuck

    def stated(self) -> Statement:
        return {"gross": True, "outliers": self.rate(), **self.stated_size()}


class Failures(ReadingError):
    """Now and then, a reading gives no value."""

    example = {"failures": "20 %"}

    class Hidden(Section):
        failures: v.Share = key("0 %", "The chance that a reading is paid for but gives no value.")

    def apply(self, flow: float, visit: Visit) -> float | None:
        return None if visit.uniform("failure") < self.rate() else flow

    def rate(self) -> float:
        return self.keys.failures
