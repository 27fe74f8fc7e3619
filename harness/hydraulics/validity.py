"""The checks that every solve must pass before its flows are believed."""

import numpy as np

from harness.hydraulics.run import USUAL
from harness.hydraulics.snapshot import Snapshot
from harness.hydraulics.solver import Solution
from harness.hydraulics.state import Failure
from harness.network.model import LinkKind
from lgp_core.arrays import Floats, Mask

BALANCE_TOLERANCE = 5e-5  # m³/s at a node
LEAK_TOLERANCE = 0.005  # of the leak's flow
NO_FLOW = 1e-6  # m³/s: a closed link lets this much through at 1000 m of head
# A leak no larger than the usual limit on changes of flow needs a finer one.
CURED_BY_ITERATING = (Failure.BACKFLOW, Failure.LEAK_LAW, Failure.IMBALANCE)
FINER = tuple(USUAL.flow_change / times for times in (4, 30, 1000))
_ONE_WAY = (LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)


def find_failure(
    snapshot: Snapshot, solution: Solution, cut_off: Mask, residual: Floats
) -> Failure | None:
    """The first check that fails, causes before their symptoms."""
    if not np.isfinite(residual.sum() + solution.head.sum()):  # a residual sums every flow
        return Failure.NOT_FINITE
    if (np.abs(solution.delivered[cut_off]) > NO_FLOW).any():
        return Failure.CUT_OFF
    if min(solution.emitted.min(), solution.leakage.min()) < -NO_FLOW:
        return Failure.BACKFLOW
    if not _emitters_follow_their_law(snapshot, solution, cut_off):
        return Failure.LEAK_LAW
    if np.abs(residual).max() > BALANCE_TOLERANCE:
        return Failure.IMBALANCE
    if not solution.settled:
        kind, held_open = snapshot.links.kind, np.isnan(snapshot.links.setting)
        one_way = (kind == LinkKind.CV) | (np.isin(kind, _ONE_WAY) & ~held_open)
        if (solution.flow[one_way] < -BALANCE_TOLERANCE).any():
            return Failure.REVERSED
    return None


def _emitters_follow_their_law(snapshot: Snapshot, solution: Solution, cut_off: Mask) -> bool:
    nodes = snapshot.nodes
    leaking = np.flatnonzero(nodes.emitter)
    pressure = (solution.head[leaking] - nodes.elevation[leaking]).clip(0) * ~cut_off[leaking]
    expected = nodes.emitter[leaking] * pressure**snapshot.emitter_exponent
    allowed = np.where(expected > NO_FLOW, LEAK_TOLERANCE * expected, NO_FLOW)
    return bool((np.abs(solution.emitted[leaking] - expected) <= allowed).all())
