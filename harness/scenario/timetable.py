"""From a scenario's [crew], [sounding] and [valves] to the pace of the work."""

import math

from harness.hydraulics.baseline import Baseline
from harness.scenario.schema import Scenario
from lgp_core import Pace


def pace_of(scenario: Scenario, baseline: Baseline) -> Pace:
    if (crew := scenario.crew) is None:
        return Pace()
    return Pace(
        round=crew.round,
        shift=crew.shift,
        clock=round(baseline.time_of_day(0)),
        travel=crew.travel or math.inf,
        sounding=scenario.sounding.speed if scenario.sounding else None,
        valve=scenario.valves.time,
    )
