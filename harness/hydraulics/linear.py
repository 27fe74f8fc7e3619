"""The nominal network, linearised: one sparse factorisation gives any leak's signature."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import splu

from harness.hydraulics.engine import ACTIVE, CLOSED, Conditions, State
from harness.hydraulics.headloss import head_loss
from harness.hydraulics.simulation import Simulation
from harness.network.model import LinkKind, Network
from lgp_core.arrays import Floats

# Where a pipe carries less than this share of the leak, the leak sets its resistance.
_LEAST_FLOW = 0.3
# The share of a leak's own head loss by which the linear answer may be out in any link.
_NONLINEARITY = 0.03
_WIDEST_RATIO = 1e5  # of a link's conductance to the median, for a well-conditioned matrix
_STEP, _TRICKLE = 1e-4, 1e-6  # for a derivative: a share, and a flow in m³/s
_SHUT = 1e-9  # the same for a shut link: it keeps a cut-off part from making the matrix singular


class LinearNetwork:
    """Small changes about one solved state.

    An open link answers the heads at its ends. A closed link or a regulating flow valve does not
    answer at all, and a regulating pressure valve passes whatever holds its node's head.
    """

    def __init__(
        self, network: Network, state: State, gradients: Floats, head_error: Floats
    ) -> None:
        self.head_error = head_error
        kind, active = network.link_kind, state.status == ACTIVE
        regulating = active & np.isin(kind, [LinkKind.PRV, LinkKind.PSV])
        fixed = (state.status == CLOSED) | regulating | (active & (kind == LinkKind.FCV))
        conductance = 1 / gradients
        typical = np.median(conductance[~fixed]) if not fixed.all() else 1.0
        conductance = np.clip(conductance, _SHUT * typical, _WIDEST_RATIO * typical)
        conductance[fixed] = _SHUT * typical
        self._conductance = conductance[:, None]
        self._valves = np.flatnonzero(regulating)
        self._free = network.is_junction.astype(float)[:, None]

        # Unknowns: the head at each node, then the flow through each regulating valve.
        nodes, links, valves = len(network.node_ids), np.arange(len(kind)), self._valves
        size, start, end = nodes + len(valves), network.start, network.end
        at_start, at_end = self._free[start, 0], self._free[end, 0]
        self._incidence = csr_array(
            (
                np.concatenate([at_start, -at_end]),
                (np.concatenate([start, end]), np.tile(links, 2)),
            ),
            shape=(size, len(links)),
        )
        self._transposed = self._incidence.T.tocsr()
        between, extra = conductance * at_start * at_end, np.arange(nodes, size)
        held = np.where(kind[valves] == LinkKind.PRV, end[valves], start[valves])
        sources = np.flatnonzero(~network.is_junction)
        entries = [
            (start, start, conductance * at_start),
            (end, end, conductance * at_end),
            (start, end, -between),
            (end, start, -between),
            (sources, sources, np.full(len(sources), typical)),
            (start[valves], extra, at_start[valves]),
            (end[valves], extra, -at_end[valves]),
            (extra, held, np.full(len(valves), typical)),
            (extra, extra, np.full(len(valves), _SHUT)),
        ]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        matrix = coo_array((values, (rows, columns)), shape=(size, size)).tocsc()
        self._factor = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)

    def respond(self, outflows: Floats, head_losses: Floats | None = None) -> Floats:
        nodes = len(self._free)
        loads = np.zeros((self._incidence.shape[0], outflows.shape[1]))
        loads[:nodes] = -self._free * outflows
        if head_losses is not None:
            loads += self._incidence @ (self._conductance * head_losses)
        unknowns = self._factor.solve(loads)
        drops = self._transposed @ unknowns
        flows = self._conductance * (drops if head_losses is None else drops - head_losses)
        flows[self._valves] += unknowns[nodes:]
        return flows

    def sensitivities(self, weights: Floats) -> tuple[Floats, Floats]:
        nodes = len(self._free)
        loads = self._incidence @ (self._conductance * weights)
        loads[nodes:] = weights[self._valves]
        adjoint = self._factor.solve(loads, trans="T")
        by_head_loss = self._conductance * (self._transposed @ adjoint - weights)
        return -self._free * adjoint[:nodes], by_head_loss


@dataclass(frozen=True)
class NominalModel:
    """The model as its file has it. `roughness` and `diameter` are the stated half-ranges."""

    engine: Simulation
    roughness: float = 0.0
    diameter: float = 0.0

    @cached_property
    def head_loss_error(self) -> Floats:
        """By link, the standard deviation of its head loss as a share of it."""
        snapshot, flow = self.engine.snapshot, np.abs(self.engine.nominal.flow).clip(_TRICKLE)
        pipes, variance = self.engine.network.is_pipe, np.zeros(len(flow))
        usual = head_loss(snapshot, flow)[pipes]
        for name, half_range in (("roughness", self.roughness), ("diameter", self.diameter)):
            links = replace(snapshot.links, **{name: getattr(snapshot.links, name) * (1 + _STEP)})
            changed = head_loss(replace(snapshot, links=links), flow)[pipes]
            variance[pipes] += ((changed / usual - 1) / _STEP * half_range) ** 2 / 3
        return np.sqrt(variance)

    def at(self, outflows: Floats) -> "MeteredModel":
        return MeteredModel(self, outflows)


@dataclass(frozen=True, eq=False)
class MeteredModel:
    """The model with the metered demands in place of its own: an `lgp_core` FlowModel."""

    nominal: NominalModel
    outflows: Floats

    def predict(self, leak: float) -> tuple[Floats, LinearNetwork] | None:
        engine, network = self.nominal.engine, self.nominal.engine.network
        state = engine.solve(Conditions(demands=self.outflows))
        if state.failure:
            return None
        gradients = engine.gradients(state, _LEAST_FLOW * leak)
        slopes = np.where(np.isfinite(gradients), gradients, 0)
        drop = (state.status != CLOSED) * (state.head[network.start] - state.head[network.end])
        head_error = np.hypot(self.nominal.head_loss_error * drop, _NONLINEARITY * slopes * leak)
        return state.flow, LinearNetwork(network, state, gradients, head_error)
