"""With a clock: the customers of a district stray from their pattern together."""

import math
from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from harness import values as v
from harness.errors import citing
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

    def __init__(self, keys: Any, town: Town) -> None:
        super().__init__(keys, town)
        with citing("demand.districts"):
            demand = town.mean_demand.clip(0)
            self.district = districts_of(town.baseline.network, demand, keys.districts)

    def factors(self, demand: Floats, moment: tuple[Key, ...], draws: Draws) -> Floats:
        unit = unit_swing(draws, self.keys.memory, self.keys.districts, int(moment[0]))
        by_district = np.maximum(1 + self.keys.swing * unit, 0)
        return np.where(self.town.customers, by_district[self.district], 1)

    def stated(self) -> Statement:
        return {"swing": self.keys.swing, "memory": self.keys.memory, "district": self.district}
