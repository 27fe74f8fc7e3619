"""The engine: any solver, with the conditions applied before it and every check made after it."""

from dataclasses import replace

import numpy as np

from harness.epanet.toolkit import EpanetError
from harness.errors import InputError
from harness.hydraulics.case import Case, build_case
from harness.hydraulics.engine import CLOSED, Conditions, Failure, Options, State
from harness.hydraulics.epanet import EpanetSolver
from harness.hydraulics.headloss import gradients
from harness.hydraulics.snapshot import FLOW_CHANGE, Snapshot, clock, take_snapshot
from harness.hydraulics.solver import Solution, Solver
from harness.hydraulics.validity import NO_FLOW, find_failure
from harness.network.model import Network, NodeKind
from harness.network.sections import refusal
from lgp_core.arrays import Floats, Ints, Mask, components

_CURED_BY_ITERATING = (Failure.BACKFLOW, Failure.LEAK_LAW, Failure.IMBALANCE)


class Simulation:
    """Implements `Engine`. Make one with `open_engine`."""

    def __init__(self, network: Network, options: Options) -> None:
        self.network, self._options = network, options
        self.snapshot = take_snapshot(network, options)
        self.emitter_exponent = self.snapshot.emitter_exponent
        self._last_cut_off: tuple[bytes, Mask] | None = None
        self._solver = self._open_solver()
        self.nominal = self.solve(Conditions())
        if self.nominal.failure:
            self.close()
            raise self._refusal()

    def _open_solver(self) -> Solver:
        if self._options.engine != "epanet":
            from harness.hydraulics.wntr_solvers import open_wntr_solver

            return open_wntr_solver(self._options.engine, self.network, self.snapshot)
        try:
            return EpanetSolver(self.snapshot)
        except EpanetError as error:
            raise InputError(f"{self.network.origin}: EPANET cannot solve it: {error}") from None

    def _refusal(self) -> InputError:
        network, state = self.network, self.nominal
        when = f"at {clock(self._options.time)}"
        if state.failure == Failure.CUT_OFF:
            stranded = np.flatnonzero(state.cut_off & (np.abs(state.outflow) > NO_FLOW))
            others = f" (as do {len(stranded) - 1} more)" if len(stranded) > 1 else ""
            inside = state.cut_off[network.start] != state.cut_off[network.end]
            shut = ", ".join(repr(network.link_ids[k]) for k in np.flatnonzero(inside)[:5])
            return refusal(
                network.origin,
                network.node_line[stranded[0]],
                f"junction {network.node_ids[stranded[0]]!r} has a demand{others} but no open path "
                f"to a reservoir or tank {when}" + (f"; closed: {shut}" if shut else ""),
            )
        cause = f"the {self._options.engine} engine cannot solve it {when}: {state.failure}"
        if state.failure == Failure.IMBALANCE:
            worst = np.abs(state.residual).argmax()
            cause += (
                f", by {1000 * abs(state.residual[worst]):.3g} L/s at {network.node_ids[worst]!r}"
            )
            return refusal(network.origin, network.node_line[worst], cause)
        return InputError(f"{network.origin}: {cause}")

    def close(self) -> None:
        self._solver.close()

    def gradients(self, state: State, least_flow: float | Floats) -> Floats:
        return gradients(self.snapshot, state, least_flow)

    def solve(self, conditions: Conditions) -> State:
        case = build_case(self.network, self.snapshot, conditions)
        state = self._attempt(case, FLOW_CHANGE)
        # A leak no larger than the usual stopping rule needs a finer one.
        for flow_change in (FLOW_CHANGE / 4, FLOW_CHANGE / 30, FLOW_CHANGE / 1000):
            if state.failure in _CURED_BY_ITERATING:
                finer = self._attempt(case, flow_change)
                state = state if finer.failure == Failure.NOT_CONVERGED else finer
        return state

    def _attempt(self, case: Case, flow_change: float) -> State:
        solution = self._solver.solve(case.snapshot, flow_change)
        if solution is not None:
            return self._state(case, solution)
        nodes = np.full(len(case.snapshot.nodes.kind), np.nan)
        links = np.full(len(case.snapshot.links.kind), np.nan)
        unknown = Solution(links, np.ones(len(links), dtype=np.int64), nodes, nodes, nodes, nodes)
        return replace(self._state(case, unknown), failure=Failure.NOT_CONVERGED)

    def _state(self, case: Case, solution: Solution) -> State:
        network, snapshot = self.network, case.snapshot
        nodes, leak_nodes = snapshot.nodes, case.leak_nodes
        node_count, link_count = len(network.node_ids), len(network.link_ids)
        cut_off = self._cut_off(snapshot, solution.status)
        head = np.where(cut_off, nodes.elevation, solution.head)
        pressure = np.where(nodes.kind == NodeKind.RESERVOIR, 0.0, head - nodes.elevation)

        # Emitters that share a node share its flow in proportion.
        own = np.array([emitter.coefficient for emitter in case.emitters])
        leak_flows = solution.emitted[leak_nodes] * own / nodes.emitter[leak_nodes].clip(1e-300)
        existing = solution.emitted + solution.leakage
        np.subtract.at(existing, leak_nodes, leak_flows)

        # The file's leakage at a node made by splitting is booked to the pipe's start node.
        flow, pipes = solution.flow[:link_count].copy(), case.split_pipes
        np.subtract.at(flow, pipes, existing[node_count:])
        np.add.at(existing, network.start[pipes], existing[node_count:].copy())

        residual = _residual(snapshot, solution)
        np.add.at(residual, network.end[pipes], residual[node_count:].copy())
        outflow = solution.delivered[:node_count] - _extra_delivered(case, solution)
        if self._options.existing_leaks_known:
            outflow += existing[:node_count]
        return State(
            flow=flow,
            outflow=outflow,
            head=head[:node_count],
            pressure=pressure[:node_count],
            status=solution.status[:link_count],
            residual=residual[:node_count],
            cut_off=cut_off[:node_count],
            emitters=case.emitters,
            leak_flows=leak_flows,
            leak_pressures=pressure[leak_nodes],
            failure=find_failure(snapshot, solution, cut_off, residual),
        )

    def _cut_off(self, snapshot: Snapshot, status: Ints) -> Mask:
        """EPANET itself goes on serving demand behind a closed link."""
        links, is_open = snapshot.links, status != CLOSED
        key = is_open.tobytes() + links.end.tobytes()
        if self._last_cut_off is None or self._last_cut_off[0] != key:
            kind = snapshot.nodes.kind
            count, piece = components(len(kind), links.start[is_open], links.end[is_open])
            fed = np.bincount(piece[kind != NodeKind.JUNCTION], minlength=count) > 0
            self._last_cut_off = key, ~fed[piece]
        return self._last_cut_off[1].copy()


def _residual(snapshot: Snapshot, solution: Solution) -> Floats:
    links, size = snapshot.links, len(solution.head)
    entering, leaving = (
        np.bincount(ends, solution.flow, size) for ends in (links.end, links.start)
    )
    return entering - leaving - solution.delivered - solution.emitted - solution.leakage


def _extra_delivered(case: Case, solution: Solution) -> Floats | float:
    """Where pressure falls short, unmetered water falls short by the same share as metered."""
    extra = case.extra_outflow
    if extra is None or case.snapshot.pressure_demand is None:
        return 0.0 if extra is None else extra
    wanted, met = case.snapshot.nodes.demand[: len(extra)], solution.delivered[: len(extra)]
    return extra * np.divide(met, wanted, out=np.ones_like(extra), where=wanted > 0)
