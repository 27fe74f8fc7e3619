"""Without a clock: each customer's demand shifts by itself between one reading and the next."""

from contextlib import closing
from typing import Annotated

import numpy as np

from harness import values as v
from harness.errors import InputError
from harness.hydraulics.engine import Conditions, open_engine
from harness.section import Section, key
from harness.sources.draws import Draws, Key
from harness.sources.source import DemandError, Statement
from harness.sources.tables import Demand
from lgp_core.arrays import Floats

_SOLVES = 32
_MARGIN = 1.25  # two standard errors of a deviation estimated from that many


class Movement(DemandError):
    """It is stated as a random error of each link's flow, from solves of the model alone."""

    tables = (Demand,)
    example = {"movement": "5 %"}
    clock, instead = False, "use demand.swing and demand.pulse instead"
    upper_bound = True

    class Keys(Section):
        movement: Annotated[float, v.share(0.3)] = key(
            "0 %", "Without a clock: of each customer's demand, new at each reading."
        )

    def _shifted(self, rng: np.random.Generator) -> Floats:
        shifts = self.keys.movement * rng.standard_normal(len(self.town.customers))
        return np.maximum(1 + shifts * self.town.customers, 0)

    def factors(self, demand: Floats, moment: tuple[Key, ...], draws: Draws) -> Floats:
        return self._shifted(draws.generator("movement", *moment))

    def stated(self) -> Statement:
        baseline, rng = self.town.baseline, np.random.default_rng(0)
        with closing(open_engine(baseline.network, baseline.options)) as engine:
            states = [
                engine.solve(Conditions(demand_factor=self._shifted(rng))) for _ in range(_SOLVES)
            ]
        changes = [state.flow - baseline.state.flow for state in states if not state.failure]
        if len(changes) < _SOLVES / 2:
            raise InputError(
                "demand.movement: most solves of the model fail when demand moves so much"
            )
        deviation = _MARGIN * np.sqrt(np.mean(np.square(changes), axis=0))
        return {"floor": deviation, "sensor_floor": deviation}
