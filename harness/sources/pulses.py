"""With a clock: water is used in pulses, so a small demand is rough."""

import numpy as np
from scipy.special import gammaincinv

from harness import values as v
from harness.section import Section, key
from harness.sources.draws import Draws, Key
from harness.sources.source import DemandError, Statement
from harness.sources.tables import Demand
from lgp_core.arrays import Floats


class Pulses(DemandError):
    """A gamma factor of mean 1, whose shape is the number of uses expected while a meter logs."""

    tables = (Demand,)
    example = {"pulse": "300 L"}
    clock = True

    class Keys(Section):
        pulse: v.Volume = key("0 L", "With a clock: the volume of one use of water.")

    @property
    def _flow(self) -> float:
        """What one use adds to a logged flow."""
        return self.keys.pulse / self.town.logging

    def factors(self, demand: Floats, moment: tuple[Key, ...], draws: Draws) -> Floats:
        # By quantile, so that a customer's busy hour is busy in every cell, whatever its shape.
        quantiles = draws.generator("pulses", *moment).random(len(demand))
        using = self.town.customers & (demand > 0)
        uses, factors = demand[using] / self._flow, np.ones(len(demand))
        factors[using] = gammaincinv(uses, quantiles[using]) / uses
        return factors

    def stated(self) -> Statement:
        return {"pulse": self._flow}  # a demand d has the variance d² / uses = d × this
