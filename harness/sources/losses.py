"""Water that leaves the network past every meter, beside the leaks that are sought."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from harness import values as v
from harness.errors import InputError, citing
from harness.hydraulics.engine import Conditions
from harness.section import Section, key
from harness.sources.draws import Draws
from harness.sources.source import NetworkError, Statement
from harness.sources.tables import Background, CustomerMeters
from harness.sources.town import Town
from lgp_core.arrays import Floats


def _losing(conditions: Conditions, flows: Floats) -> Conditions:
    before = conditions.extra_outflow
    return replace(conditions, extra_outflow=flows if before is None else before + flows)


class BackgroundLeaks(NetworkError):
    """Every junction loses a little, in proportion to its pipes' length."""

    tables = (Background,)
    example = {"flow": "10 %", "uncertainty": "40 %"}

    class Keys(Section):
        flow: Annotated[v.Amount, v.AMOUNT] = key(
            "0 L/s", "Their mean total. Each junction loses 0 to 2 times its share by pipe length."
        )
        uncertainty: Annotated[float, v.share(0.5)] = key(
            "0 %", "The standard deviation of a factor on them all, which is drawn once a trial."
        )

    def __init__(self, keys: Any, town: Town) -> None:
        super().__init__(keys, town)
        self._mean = self.flow_of("flow") * town.baseline.pipe_share

    def alter(self, conditions: Conditions, draws: Draws) -> Conditions:
        # Cut off on both sides, so that no loss is negative and the mean stays as it is stated.
        common = 1 + np.clip(self.keys.uncertainty * draws.normal("background total"), -1, 1)
        own = draws.generator("background").uniform(0, 2, len(self._mean))
        return _losing(conditions, self._mean * own * common)

    def stated(self) -> Statement:
        # A junction's own factor has a variance of 1/3, and the common one a mean square of 1 + u².
        uncertainty = self.keys.uncertainty
        own = {"outflow_floor": np.sqrt(self._mean**2 * (1 + uncertainty**2) / 3)}
        return own | {"shared": [uncertainty * self._mean]} if uncertainty else own

    def stated_mean(self) -> tuple[float, Floats]:
        return 1.0, self._mean


class UnauthorisedConsumption(NetworkError):
    """One junction, drawn for each trial, takes water past its meter."""

    tables = (CustomerMeters,)
    example = {"theft": "2 %"}
    upper_bound = True  # it is stated junction by junction, though the total is certain

    class Keys(Section):
        theft: Annotated[v.Amount, v.AMOUNT] = key(
            "0 L/s", "Unauthorised consumption: taken past the meter at one junction."
        )
        theft_at: Annotated[str | tuple[str, ...], v.word_or_ids("random")] = key(
            "random", "That junction is one of these, or any customer, drawn for each trial."
        )

    def __init__(self, keys: Any, town: Town) -> None:
        super().__init__(keys, town)
        with citing("customer_meters.theft_at"):
            named = isinstance(keys.theft_at, tuple)
            self._places = (
                town.baseline.junctions(keys.theft_at) if named else np.flatnonzero(town.customers)
            )
            if not len(self._places):
                raise InputError("there is no junction to choose from")
        self._chance = 1 / len(self._places)
        self._taken = np.zeros(len(town.customers))  # at each junction, were it the one
        self._taken[self._places] = self.flow_of("theft")

    def alter(self, conditions: Conditions, draws: Draws) -> Conditions:
        place = self._places[int(len(self._places) * draws.uniform("thief"))]
        return _losing(conditions, np.where(np.arange(len(self._taken)) == place, self._taken, 0))

    def stated(self) -> Statement:
        deviation = np.sqrt(self._taken**2 * self._chance * (1 - self._chance))
        # At a known junction it is corrected for, and cannot be taken for a leak.
        return {"outflow_floor": deviation, "theft": self._taken * (self._chance < 1)}

    def stated_mean(self) -> tuple[float, Floats]:
        return 1.0, self._taken * self._chance
