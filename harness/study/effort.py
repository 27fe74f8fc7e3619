"""What each trial of a cell took: its cost and readings, and its hours and rounds."""

import math
from typing import Any

import numpy as np

from harness.records import EFFORTS
from harness.scenario.schema import Scenario
from harness.study.intervals import mean_interval
from harness.study.tally import Tally
from lgp_core.arrays import Floats, Mask
from lgp_core.topology.plan_cost import cost_statistics

Efforts = dict[str, Floats]


def efforts_of(tally: Tally, scenario: Scenario) -> Efforts:
    """By trial. A search that failed is charged its whole budget, so failing saves nothing."""
    budget, crew = scenario.most_cost, scenario.crew
    readings = budget / scenario.costs.reading
    charges = {"cost": budget, "readings": readings}
    if crew:
        rounds = math.ceil(readings)  # at their slowest: one reading each, after the longest wait
        seconds = crew.seconds_for(rounds, time_of_day=crew.shift[1] if crew.shift else 0)
        charges |= {"hours": min(seconds, scenario.time_limit) / 3600, "rounds": rounds}
    efforts = {name: getattr(tally, name) for name in charges}
    if tally.search_failed.any():
        return {
            name: np.where(tally.search_failed, charges[name], efforts[name]) for name in efforts
        }
    return efforts


def effort_summary(efforts: Efforts, trials: Mask) -> dict[str, Any]:
    """The statistics of some trials, and an interval for each mean. None without a clock."""
    summary: dict[str, Any] = {}
    for name in EFFORTS:
        values = efforts[name][trials] if name in efforts else None
        summary[name] = None if values is None else cost_statistics(values)
        summary[f"mean_{name}_interval"] = None if values is None else mean_interval(values)
    return summary
