"""The virtual meters: on links, and at the supplies and the customers."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from harness.errors import citing
from harness.hydraulics.baseline import Baseline
from harness.plugins import describe
from harness.scenario.schema import Scenario
from harness.truth.draws import Draws
from harness.truth.faults import MeterFault, Visit
from harness.truth.leaks import InvalidTrial
from lgp_core.arrays import Floats


class Flowmeter:
    """One instrument through one trial."""

    def __init__(self, faults: Sequence[MeterFault], draws: Draws) -> None:
        self._faults, self._draws = faults, draws
        self._visits: Counter[tuple[str, float]] = Counter()
        self._number = 0
        self._previous: float | None = None

    def repeats(self, link: str, position: float) -> int:
        return self._visits[link, position]

    def read(self, link: str, position: float, area: float, flow: float) -> float | None:
        """What it shows where the true flow is `flow`. None if the reading fails."""
        repeat = self.repeats(link, position)
        visit = Visit(link, position, area, self._number, repeat, self._previous, self._draws)
        self._visits[link, position] += 1
        self._number += 1
        for fault in self._faults:
            try:
                shown = fault.apply(flow, visit)
                if shown is None:
                    return None
                if not math.isfinite(shown):
                    raise ValueError(f"{type(fault).__name__} gave a reading of {shown}")
            except (Exception, SystemExit) as error:
                if isinstance(error, MemoryError):
                    raise
                raise InvalidTrial(describe(error)) from None  # no fault of the search
            flow = float(shown)
        self._previous = flow
        return flow


class OutflowMeters:
    """The supply meters, the customers' meters, and the estimates for customers who have none."""

    def __init__(self, scenario: Scenario, baseline: Baseline) -> None:
        customers = scenario.customer_meters
        with citing("customer_meters.metered"):
            estimated = baseline.estimated(customers.metered)
        self._section, self._customers = customers, baseline.customers
        self._noise = np.where(baseline.suppliers, scenario.supply_meters.noise, customers.noise)
        self._noise[estimated] = 0
        self._guesswork = estimated * customers.estimate_error * baseline.state.outflow

    def read(self, outflow: Floats, draws: Draws) -> Floats:
        """Each meter errs alike whenever it is read in one trial."""
        error = draws.generator("outflow meters").standard_normal(len(outflow))
        shared = 1 + self._section.bias * draws.normal("customer bias")
        gain = np.where(self._customers, shared * (1 - self._section.under_registration), 1)
        return gain * (outflow + error * (self._noise * outflow + self._guesswork))
