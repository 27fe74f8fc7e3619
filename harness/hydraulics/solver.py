"""The little that a hydraulic solver has to do: turn a snapshot into heads and flows."""

from dataclasses import dataclass
from typing import Protocol

from harness.hydraulics.snapshot import Snapshot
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


class Solver(Protocol):
    def solve(self, snapshot: Snapshot, flow_change: float) -> Solution | None:
        """Iterate until no flow moves by `flow_change`. None if that does not converge."""

    def close(self) -> None: ...
