"""With a clock: the errors of the permanent pressure loggers."""

from typing import Annotated

from harness import values as v
from harness.section import Section, key
from harness.sources.draws import Draws
from harness.sources.source import PressureError, Statement
from harness.sources.tables import PressureSensors
from lgp_core.arrays import Floats


class PressureNoise(PressureError):
    """A logger's error that is new at each round."""

    tables = (PressureSensors,)
    example = {"noise": "0.1 m"}
    clock = True

    class Keys(Section):
        noise: Annotated[float, v.HEAD] = key("0 m", "New at each round.")

    def apply(self, pressures: Floats, time: int, draws: Draws) -> Floats:
        unit = draws.generator("pressure noise", time).standard_normal(len(pressures))
        return pressures + self.keys.noise * unit

    def stated(self) -> Statement:
        return {"noise": self.keys.noise}


class PressureOffset(PressureError):
    """A logger's systematic error, most of which is in its surveyed height."""

    tables = (PressureSensors,)
    example = {"offset": "0.3 m"}
    clock = True

    class Keys(Section):
        offset: Annotated[float, v.HEAD] = key("0 m", "Drawn once a trial for each sensor.")

    def apply(self, pressures: Floats, time: int, draws: Draws) -> Floats:
        unit = draws.generator("pressure offset").standard_normal(len(pressures))
        return pressures + self.keys.offset * unit

    def stated(self) -> Statement:
        return {"offset": self.keys.offset}
