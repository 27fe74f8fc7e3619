"""The errors of the supply meters and the customers' meters, and of estimates in their place."""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np

from harness import values as v
from harness.section import Section, key
from harness.sources.draws import Draws
from harness.sources.source import OutflowError, Statement
from harness.sources.tables import CustomerMeters, SupplyMeters
from harness.sources.town import Town
from lgp_core.arrays import Floats


@lru_cache(maxsize=1)
def _normals(draws: Draws, nodes: int) -> Floats:
    return draws.generator("outflow meters").standard_normal(nodes)


def _perturbed(outflows: Floats, deviations: Floats, draws: Draws) -> Floats:
    """Each node has one standard normal number. No two sources use it at the same node."""
    return outflows + _normals(draws, len(outflows)) * deviations


class SupplyNoise(OutflowError):
    """Each supply meter has its own error of gain."""

    tables = (SupplyMeters,)
    example = {"noise": "1 %"}

    class Keys(Section):
        noise: v.Share = key("0 %", "Of each flow; drawn once a trial.")

    def apply(self, outflows: Floats, draws: Draws) -> Floats:
        return _perturbed(outflows, self.town.suppliers * self.keys.noise * outflows, draws)

    def stated(self) -> Statement:
        return {"supply": self.keys.noise}


class CustomerNoise(OutflowError):
    """Each customer's meter has its own error of gain."""

    tables = (CustomerMeters,)
    example = {"noise": "2 %", "metered": "60 %"}

    class Keys(Section):
        noise: v.Share = key("0 %", "Of each flow; drawn once a trial.")

    def apply(self, outflows: Floats, draws: Draws) -> Floats:
        metered = ~(self.town.suppliers | self.town.unmetered)
        return _perturbed(outflows, metered * self.keys.noise * outflows, draws)

    def stated(self) -> Statement:
        # With a clock, each round's telemetry shows who is metered.
        metered = True if self.town.has_clock else ~self.town.unmetered
        return {"customers": metered * self.keys.noise}


class Estimates(OutflowError):
    """Without a clock, a customer who has no meter is estimated."""

    tables = (CustomerMeters,)
    example = {"estimate_error": "20 %", "metered": "40 %"}

    class Keys(Section):
        estimate_error: v.Share = key(
            "20 %", "Of the model's demand, for each customer without a meter. Unused with a clock."
        )

    @classmethod
    def is_on(cls, keys: Any, town: Town) -> bool:
        return not town.has_clock and bool(town.unmetered.any())

    def _deviations(self) -> Floats:
        return self.town.unmetered * self.keys.estimate_error * self.town.baseline.state.outflow

    def apply(self, outflows: Floats, draws: Draws) -> Floats:
        return _perturbed(outflows, self._deviations(), draws)

    def stated(self) -> Statement:
        return {"outflow_floor": self._deviations()}


class CustomerBias(OutflowError):
    """An error of gain that all customers' meters share."""

    tables = (CustomerMeters,)
    example = {"bias": "2 %"}

    class Keys(Section):
        bias: v.Share = key("0 %", "Of every flow alike; drawn once a trial.")

    def apply(self, outflows: Floats, draws: Draws) -> Floats:
        gain = 1 + self.keys.bias * draws.normal("customer bias")
        return np.where(self.town.customers, gain * outflows, outflows)

    def stated(self) -> Statement:
        return {"common": self.keys.bias}


class UnderRegistration(OutflowError):
    """Worn meters read low, by a known share."""

    tables = (CustomerMeters,)
    example = {"under_registration": "10 %"}

    class Keys(Section):
        under_registration: Annotated[float, v.share(0.9)] = key(
            "0 %", "Every customer's meter reads low by this share."
        )

    def _gain(self) -> Floats:
        return np.where(self.town.customers, 1 - self.keys.under_registration, 1)

    def apply(self, outflows: Floats, draws: Draws) -> Floats:
        return self._gain() * outflows

    def stated_mean(self) -> tuple[Floats, float]:
        return 1 / self._gain(), 0.0
