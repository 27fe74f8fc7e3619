"""With a clock: the customers of a district stray from their pattern together."""

import math
from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from harness import values as v
from harness.errors import citing
from harness.inflows.stretch import Stretch
from harness.inflows.swings import Swings, unpack_swings
from harness.section import Section, key
from harness.sources.districts import MOST_DISTRICTS, districts_of
from harness.sources.draws import Draws, Key
from harness.sources.source import DemandError, Statement
from harness.sources.tables import Demand
from harness.sources.town import Town
from lgp_core.arrays import Floats

_FORGOTTEN = 40  # memories, after which a correlation is below a double's precision


@lru_cache(maxsize=256)
def unit_swing(draws: Draws, memory: int, districts: int, time: int) -> Floats:
    """By district, a stationary Gaussian process of variance 1 and correlation exp(-lag / memory).

    On any even grid it is an AR(1) process. Its value at a time (s) does not depend on which other
    times are asked for: by Lévy's construction, it is drawn given its two neighbours on the
    next coarser grid of powers of two.
    """
    innovation = draws.generator("swing", time).standard_normal(districts)
    gap = time & -time  # the largest power of two that divides the time
    if not 0 < gap < _FORGOTTEN * memory:
        return innovation
    before, after = (unit_swing(draws, memory, districts, time + lag) for lag in (-gap, gap))
    correlation = math.exp(-gap / memory)
    mean = correlation / (1 + correlation**2) * (before + after)
    return mean + math.sqrt(math.tanh(gap / memory)) * innovation


@lru_cache(maxsize=4)
def _stretch(record: Swings, draws: Draws, districts: int, start_of_day: int) -> Stretch:
    return Stretch(record, draws.generator("record"), districts, start_of_day)


class Swing(DemandError):
    """A factor that wanders about 1, and forgets its past."""

    tables = (Demand,)
    example = {"swing": "8 %", "memory": "2 h", "districts": 2}
    clock = True

    class Keys(Section):
        swing: Annotated[float, v.share(0.5)] = key(
            "0 %", "With a clock: the standard deviation of a factor that customers share."
        )
        memory: Annotated[int, v.duration("1 s", "366 d")] = key(
            "3 h", "The swing's correlation falls to 1/e in this time."
        )
        districts: Annotated[int, v.whole(1, MOST_DISTRICTS)] = key(
            1, "Connected parts of the town, of about equal demand, that swing independently."
        )

    class Hidden(Section):
        record: Annotated[str | None, v.TEXT] = key(
            None,
            "With a clock: a CSV or XLSX [record of inflows](inflow-records.md), from which the "
            "true swing is taken. The search is still told `swing` and `memory`.",
        )

    @classmethod
    def is_on(cls, keys: Any, town: Town) -> bool:
        return bool(keys.swing or getattr(keys, "record", None))

    def __init__(self, keys: Any, town: Town) -> None:
        super().__init__(keys, town)
        with citing("demand.districts"):
            demand = town.mean_demand.clip(0)
            self.district = districts_of(town.baseline.network, demand, keys.districts)
        with citing("demand.record"):
            path = getattr(keys, "record", None)
            self._record = unpack_swings(town.files[path]) if path else None

    def factors(self, demand: Floats, moment: tuple[Key, ...], draws: Draws) -> Floats:
        time, districts = int(moment[0]), self.keys.districts
        if self._record:
            start_of_day = self.town.baseline.demands.times.start_clock
            by_district = _stretch(self._record, draws, districts, start_of_day).at(time)
        else:
            unit = unit_swing(draws, self.keys.memory, districts, time)
            by_district = np.maximum(1 + self.keys.swing * unit, 0)
        return np.where(self.town.customers, by_district[self.district], 1)

    def stated(self) -> Statement:
        return {"swing": self.keys.swing, "memory": self.keys.memory, "district": self.district}
