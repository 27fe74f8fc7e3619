"""Check a solver's solution, and put it in terms of the network's own nodes and links."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harness.hydraulics.case import Case
from harness.hydraulics.snapshot import Snapshot
from harness.hydraulics.solver import Solution
from harness.hydraulics.state import CLOSED, Failure, State
from harness.hydraulics.validity import find_failure
from harness.network.model import LinkKind, Network, NodeKind
from lgp_core.arrays import Floats, Ints, Mask, components

_PATTERNS_KEPT = 32  # of open and closed links


class Assessment(NamedTuple):
    """By node of the case, those from splitting included."""

    cut_off: Mask
    residual: Floats
    failure: Failure | None


class Assessor:
    def __init__(self, network: Network, existing_leaks_known: bool) -> None:
        self._network, self._existing_leaks_known = network, existing_leaks_known
        self._is_tank = network.node_kind == NodeKind.TANK
        self._reservoirs = np.flatnonzero(network.node_kind == NodeKind.RESERVOIR)
        self._can_be_shut = network.link_kind != LinkKind.CV
        self._cut_offs: dict[bytes, Mask] = {}

    def assess(self, case: Case, solution: Solution) -> Assessment:
        cut_off = self._cut_off(case, solution.status)
        residual = _residual(case.snapshot, solution)
        return Assessment(
            cut_off, residual, find_failure(case.snapshot, solution, cut_off, residual)
        )

    def failed(self, case: Case, failure: Failure) -> State:
        """A state for a case that has no solution."""
        nodes = np.full(len(case.snapshot.nodes.kind), np.nan)
        links = np.full(len(case.snapshot.links.kind), np.nan)
        unknown = Solution(links, np.ones(len(links), dtype=np.int64), nodes, nodes, nodes, nodes)
        return replace(self.state(case, unknown), failure=failure)

    def state(self, case: Case, solution: Solution) -> State:
        network, nodes, leak_nodes = self._network, case.snapshot.nodes, case.leak_nodes
        node_count, link_count = len(network.node_ids), len(network.link_ids)
        cut_off, residual, failure = self.assess(case, solution)
        head = np.where(cut_off, nodes.elevation, solution.head)
        pressure = head - nodes.elevation
        pressure[self._reservoirs] = 0

        # Emitters that share a node share its flow in proportion.
        own = np.array([emitter.coefficient for emitter in case.emitters])
        leak_flows = (
            solution.emitted[leak_nodes] * own / np.maximum(nodes.emitter[leak_nodes], 1e-300)
        )
        existing = solution.emitted + solution.leakage
        np.subtract.at(existing, leak_nodes, leak_flows)

        flow, closed = solution.flow[:link_count].copy(), solution.status == CLOSED
        if len(pipes := case.split_pipes):
            # The file's leakage at a node made by splitting is booked to the pipe's start node.
            np.subtract.at(flow, pipes, existing[node_count:])
            np.add.at(existing, network.start[pipes], existing[node_count:].copy())
            np.add.at(residual, network.end[pipes], residual[node_count:].copy())
            closed[pipes[closed[link_count:]]] = True  # a tank shuts the part that is next to it
        by_hand = case.snapshot.links.closed[:link_count]

        outflow = solution.delivered[:node_count] - _extra_delivered(case, solution)
        if self._existing_leaks_known:
            outflow += existing[:node_count]
        return State(
            flow=flow,
            outflow=outflow,
            head=head[:node_count],
            pressure=pressure[:node_count],
            status=solution.status[:link_count],
            residual=residual[:node_count],
            cut_off=cut_off[:node_count].copy(),
            emitters=case.emitters,
            leak_flows=leak_flows,
            leak_pressures=pressure[leak_nodes],
            levels=np.where(self._is_tank, pressure[:node_count], 0.0),
            shut=closed[:link_count] & (self._can_be_shut | by_hand),
            failure=failure,
        )

    def _cut_off(self, case: Case, status: Ints) -> Mask:
        """EPANET itself goes on serving demand behind a closed link."""
        links, is_open = case.snapshot.links, status != CLOSED
        key = is_open.tobytes() + case.split_pipes.tobytes()
        if key not in self._cut_offs:
            if len(self._cut_offs) >= _PATTERNS_KEPT:
                self._cut_offs.clear()
            kind = case.snapshot.nodes.kind
            count, piece = components(len(kind), links.start[is_open], links.end[is_open])
            fed = np.bincount(piece[kind != NodeKind.JUNCTION], minlength=count) > 0
            self._cut_offs[key] = ~fed[piece]
        return self._cut_offs[key]


def _residual(snapshot: Snapshot, solution: Solution) -> Floats:
    links, size = snapshot.links, len(solution.head)
    net = np.bincount(links.end, solution.flow, size) - np.bincount(
        links.start, solution.flow, size
    )
    return net - solution.delivered - solution.emitted - solution.leakage


def _extra_delivered(case: Case, solution: Solution) -> Floats | float:
    """Where pressure falls short, unmetered water falls short by the same share as metered."""
    extra = case.extra_outflow
    if extra is None or case.snapshot.pressure_demand is None:
        return 0.0 if extra is None else extra
    wanted = case.snapshot.nodes.demand if solution.wanted is None else solution.wanted
    wanted, met = wanted[: len(extra)], solution.delivered[: len(extra)]
    return extra * np.divide(
        met, wanted, out=np.ones_like(extra), where=(wanted > 0) & (extra != 0)
    )
