"""The little that a hydraulic solver has to do: turn a case into heads and flows."""

from dataclasses import dataclass
from typing import Protocol

from harness.hydraulics.case import Case
from harness.hydraulics.run import Accuracy
from lgp_core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Solution:
    """Unchecked, in SI and in the snapshot's order."""

    flow: Floats
    status: Ints
    head: Floats
    delivered: Floats  # a junction's demand as met; a source's inflow
    emitted: Floats
    leakage: Floats
    wanted: Floats | None = None  # under pressure-driven demand, each junction's full demand
    settled: bool = True  # whether the solver has made sure that statuses agree with flows


class Solver(Protocol):
    def solve(self, case: Case, accuracy: Accuracy) -> Solution | None:
        """None if it does not converge to that accuracy."""
