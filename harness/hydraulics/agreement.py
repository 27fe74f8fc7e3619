"""How far two solutions lie apart, and how far the start of the trials is from the file's run."""

from dataclasses import dataclass

import numpy as np

from harness.hydraulics.snapshot import Snapshot
from harness.hydraulics.state import CLOSED, State
from harness.network.model import Network

FLOW_TOLERANCE = 1e-5  # m³/s
_RESIDUALS_ALLOWED = 4  # two solves, and two ends to a link


def flow_tolerance(*states: State) -> float:
    """Two solves agree no better than either balances."""
    residual = max(float(np.abs(state.residual).max()) for state in states)
    return max(FLOW_TOLERANCE, _RESIDUALS_ALLOWED * residual)


@dataclass(frozen=True)
class Difference:
    """Between a leak-free state and EPANET's own run of the file. Flows are in m³/s."""

    link_flow: float  # the largest difference
    link: str  # where that is
    source_flow: float
    source: str
    statuses: tuple[str, ...]  # the links that are closed in one and carry water in the other
    tolerance: float

    @property
    def agrees(self) -> bool:
        return max(self.link_flow, self.source_flow) <= self.tolerance and not self.statuses


def difference(network: Network, snapshot: Snapshot, state: State) -> Difference:
    tolerance = flow_tolerance(state)
    by_link = np.abs(state.flow - snapshot.file_flow)
    sources = np.flatnonzero(~network.is_junction)
    by_source = np.abs(state.outflow + snapshot.file_supply)[sources]
    switched = ((state.status == CLOSED) != snapshot.file_closed) & (by_link > tolerance)
    return Difference(
        link_flow=float(by_link.max()),
        link=network.link_ids[by_link.argmax()],
        source_flow=float(by_source.max()),
        source=network.node_ids[sources[by_source.argmax()]],
        statuses=tuple(network.link_ids[link] for link in np.flatnonzero(switched)),
        tolerance=tolerance,
    )
