"""The model's roughness, diameters and demands are only near the true ones."""

import math
from dataclasses import replace
from typing import Annotated

from harness import values as v
from harness.hydraulics.engine import Conditions
from harness.section import Section, key
from harness.sources.draws import Draws
from harness.sources.source import NetworkError, Statement
from harness.sources.tables import ModelError
from lgp_core.arrays import Floats

_Width = Annotated[float, v.share(0.9)]


def _within(width: float, size: int, purpose: str, draws: Draws) -> Floats:
    return 1 + width * draws.generator(purpose).uniform(-1, 1, size)


class Roughness(NetworkError):
    """It is stated to the hydraulic model that steers a search, and enters no test."""

    tables = (ModelError,)
    example = {"roughness": "30 %"}

    class Keys(Section):
        roughness: _Width = key("0 %", "Each pipe's lies uniformly within this of the model's.")

    def alter(self, conditions: Conditions, draws: Draws) -> Conditions:
        links = len(self.town.baseline.network.link_ids)
        return replace(
            conditions, roughness=_within(self.keys.roughness, links, "roughness", draws)
        )

    def stated(self) -> Statement:
        return {"roughness": self.keys.roughness / math.sqrt(3)}


class Diameter(NetworkError):
    """It is stated to the hydraulic model that steers a search, and enters no test."""

    tables = (ModelError,)
    example = {"diameter": "5 %"}

    class Keys(Section):
        diameter: _Width = key("0 %", "Each pipe's lies uniformly within this of the model's.")

    def alter(self, conditions: Conditions, draws: Draws) -> Conditions:
        links = len(self.town.baseline.network.link_ids)
        return replace(conditions, diameter=_within(self.keys.diameter, links, "diameter", draws))

    def stated(self) -> Statement:
        return {"diameter": self.keys.diameter / math.sqrt(3)}


class SystematicDemand(NetworkError):
    """Each junction's demand differs from the model's by the same factor all through a trial."""

    tables = (ModelError,)
    example = {"demand": "20 %"}

    class Keys(Section):
        demand: v.Share = key("0 %", "Each junction's lies uniformly within this of the model's.")

    def alter(self, conditions: Conditions, draws: Draws) -> Conditions:
        nodes = len(self.town.customers)
        return replace(conditions, demand_factor=_within(self.keys.demand, nodes, "demand", draws))

    def stated(self) -> Statement:
        # Without a clock every customer is metered or estimated, so the model's demand is not used.
        return {"demand": self.keys.demand / math.sqrt(3)} if self.town.has_clock else {}
