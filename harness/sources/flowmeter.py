"""The errors of gain and of velocity that a flowmeter makes at every reading."""

import math
from typing import Annotated

from harness import values as v
from harness.section import Section, key
from harness.sources.source import ReadingError, Statement
from harness.sources.tables import Meter, Sensors
from harness.sources.visit import Visit


class Bias(ReadingError):
    """A systematic error of gain, drawn once for each place."""

    tables = (Meter, Sensors)
    example = {"bias": "2 %"}

    class Keys(Section):
        bias: v.Share = key("0 %", "Of the flow; drawn once for each place, so repeats keep it.")

    def apply(self, flow: float, visit: Visit) -> float:
        return flow * (1 + self.keys.bias * visit.normal_here("bias"))

    def stated(self) -> Statement:
        return {"bias": self.keys.bias}


class Offset(ReadingError):
    """A systematic error of velocity: the meter's zero is set anew at each place."""

    example = {"offset": "2 mm/s"}

    class Keys(Section):
        offset: v.Speed = key("0 mm/s", "Times the bore's area; drawn once for each place.")

    def apply(self, flow: float, visit: Visit) -> float:
        return flow + self.keys.offset * visit.area * visit.normal_here("offset")

    def stated(self) -> Statement:
        return {"offset": self.keys.offset * self.town.baseline.network.bore_area}


class Drift(ReadingError):
    """An error of gain that grows steadily from one calibration to the next."""

    example = {"drift": "4 %", "drift_period": 10}
    upper_bound = True

    class Keys(Section):
        drift: v.Share = key(
            "0 %", "Of the flow; the error that builds up between two calibrations."
        )
        drift_period: Annotated[int, v.whole(1, 10**6)] = key(
            20, "The number of readings between two calibrations."
        )

    def apply(self, flow: float, visit: Visit) -> float:
        period = self.keys.drift_period
        calibration, since = divmod(visit.number, period)
        purpose = f"drift {visit.instrument}" if visit.instrument else "drift"
        reached = self.keys.drift * visit.draws.normal(purpose, calibration)
        return flow * (1 + reached * (since + 1) / period)

    def stated(self) -> Statement:
        # It is both systematic and random. Repeats just before a calibration share its full size,
        # and two on either side of one differ: a ramp from 0 to 1 has a mean square of 1/3.
        return {"bias": self.keys.drift, "noise": self.keys.drift / math.sqrt(3)}


class Noise(ReadingError):
    """A random error of gain."""

    tables = (Meter, Sensors)
    example = {"noise": "1 %"}

    class Keys(Section):
        noise: v.Share = key("0 %", "Of the flow; new at each reading.")

    def apply(self, flow: float, visit: Visit) -> float:
        return flow * (1 + self.keys.noise * visit.normal("noise"))

    def stated(self) -> Statement:
        return {"noise": self.keys.noise}


class Floor(ReadingError):
    """A random error of velocity."""

    tables = (Meter, Sensors)
    example = {"floor": "5 mm/s"}

    class Keys(Section):
        floor: v.Speed = key("0 mm/s", "Times the bore's area; new at each reading.")

    def apply(self, flow: float, visit: Visit) -> float:
        return flow + self.keys.floor * visit.area * visit.normal("floor")

    def stated(self) -> Statement:
        return {"floor": self.keys.floor * self.town.baseline.network.bore_area}
