"""The nominal network, linearised: one sparse factorisation gives any leak's signature."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import splu

from harness.hydraulics.case import build_case
from harness.hydraulics.headloss import gradients, head_loss
from harness.hydraulics.layout import layout_of
from harness.hydraulics.moment import Moment
from harness.hydraulics.schedule import Schedule
from harness.hydraulics.simulation import Simulation
from harness.hydraulics.snapshot import Snapshot
from harness.hydraulics.state import ACTIVE, CLOSED, Conditions, State
from harness.hydraulics.validity import NO_FLOW
from harness.network.model import LinkKind, Network
from lgp_core.arrays import Floats, Ints, Mask

# Where a pipe carries less than this share of the leak, the leak sets its resistance.
_LEAST_FLOW = 0.3
# The share of a leak's own head loss by which the linear answer may be out in any link: beside the
# leak, and in most links.
_NONLINEARITY, _USUAL_NONLINEARITY = 0.2, 0.03
# A change of flow under this share of the leak is taken linearly, as the leak itself is.
_SHORT = 0.15
_SIZES_KEPT = 4
_WIDEST_RATIO = 1e5  # of a link's conductance to the median, for a well-conditioned matrix
_STEP, _TRICKLE = 1e-4, 1e-6  # for a derivative: a share, and a flow in m³/s
_SHUT = 1e-9  # the same for a shut link: it keeps a cut-off part from making the matrix singular


class LinearNetwork:
    """Small changes about one solved state.

    An open link answers the heads at its ends. A closed link or a regulating flow valve does not
    answer at all, and a regulating pressure valve passes whatever holds its node's head.
    """

    def __init__(
        self, network: Network, state: State, gradients: Floats, head_errors: Sequence[Floats]
    ) -> None:
        (self.head_error, self.usual_head_error), self.pressures = head_errors, state.pressure
        self._layout = layout = layout_of(network)
        active = state.status == ACTIVE
        fixed = (state.status == CLOSED) | (active & (network.link_kind == LinkKind.FCV))
        regulating = active[layout.valves]
        self._valves, self._valve_flows = layout.valves[regulating], layout.flows[regulating]
        fixed[self._valves] = True
        conductance = 1 / gradients
        typical = float(np.median(conductance[~fixed])) if not fixed.all() else 1.0
        conductance = np.clip(conductance, _SHUT * typical, _WIDEST_RATIO * typical)
        conductance[fixed] = _SHUT * typical
        self._conductance, self._free = conductance[:, None], layout.free[:, None]
        matrix = layout.matrix(conductance, regulating.astype(float), typical, _SHUT)
        # A network's factors have no dense blocks, so looking for them only takes time.
        self._factor = splu(matrix, "NATURAL", diag_pivot_thresh=0.01, relax=1, panel_size=1)

    def respond(self, outflows: Floats, head_losses: Floats | None = None) -> Floats:
        layout = self._layout
        if head_losses is None:
            loads = np.zeros((layout.size, outflows.shape[1]))
        else:
            loads = layout.incidence @ (self._conductance * head_losses)
        loads[layout.nodes] -= self._free * outflows
        unknowns = self._factor.solve(loads)
        flows = layout.transposed @ unknowns
        if head_losses is not None:
            flows -= head_losses
        flows *= self._conductance
        flows[self._valves] += unknowns[self._valve_flows]
        return flows

    def sensitivities(self, weights: Floats) -> tuple[Floats, Floats]:
        layout = self._layout
        loads = layout.incidence @ (self._conductance * weights)
        loads[self._valve_flows] = weights[self._valves]
        adjoint = self._factor.solve(loads, trans="T")
        by_head_loss = self._conductance * (layout.transposed @ adjoint - weights)
        return -self._free * adjoint[layout.nodes], by_head_loss

    def pressure_sensitivities(self, nodes: Ints) -> tuple[Floats, Floats]:
        layout = self._layout
        loads = np.zeros((layout.size, len(nodes)))
        loads[layout.nodes[nodes], np.arange(len(nodes))] = 1
        adjoint = self._factor.solve(loads, trans="T")
        by_head_loss = self._conductance * (layout.transposed @ adjoint)
        return -self._free * adjoint[layout.nodes], by_head_loss


@dataclass(frozen=True)
class NominalModel:
    """The model as its file has it. `roughness` and `diameter` are the stated half-ranges."""

    engine: Simulation
    roughness: float = 0.0
    diameter: float = 0.0
    _by_leak: dict[float, LinearNetwork] = field(default_factory=dict, init=False, compare=False)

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

    def linearised(self, snapshot: Snapshot, state: State, leak: float) -> LinearNetwork:
        """About a solved state, for a leak of about this flow."""
        network = self.engine.network
        by_link = gradients(snapshot, state, _LEAST_FLOW * leak)
        slopes = np.where(np.isfinite(by_link), by_link, 0)
        drop = (state.status != CLOSED) * (state.head[network.start] - state.head[network.end])
        head_errors = [
            np.hypot(self.head_loss_error * drop, share * slopes * leak)
            for share in (_NONLINEARITY, _USUAL_NONLINEARITY)
        ]
        return LinearNetwork(network, state, by_link, head_errors)

    def nearby(self, outflows: Floats, leak: float) -> tuple[Floats, LinearNetwork] | None:
        """A prediction by one linear step from the file's own solution, if so short a step will do.

        Searches for leaks of about the same flow then share one linearised network.
        """
        state = self.engine.nominal
        if state.failure or not 0 < leak < math.inf:
            return None
        size, kept = 2 ** (round(2 * math.log2(leak)) / 2), self._by_leak
        network = kept.pop(size, None) or self.linearised(self.engine.snapshot, state, size)
        kept[size] = network
        if len(kept) > _SIZES_KEPT:
            del kept[next(iter(kept))]
        step = network.respond((outflows - state.outflow)[:, None])[:, 0]
        return (state.flow + step, network) if np.abs(step).max() <= _SHORT * leak else None

    def at(
        self,
        outflows: Floats,
        *,
        time: float | None = None,
        levels: Floats | None = None,
        closed: Mask | Sequence[int] | None = None,
    ) -> "MeteredModel":
        """The model under what the meters show. Nothing is solved until `predict` is called.

        Parameters
        ----------
        outflows : array by node
            In m³/s. Those of junctions are held fixed.
        time : float, optional
            Seconds from the start of the file's run. Reservoir heads, pump speeds and valve
            settings are the model's own then.
        levels : array by node, optional
            Each tank's level in metres above its floor. One past a limit is taken as at it.
        closed : mask by link, or indices of links, optional
            These are closed. All others are open or regulating, whatever the controls would say.

        What is left out, or NaN, is as the model has it at the engine's own time.
        """
        if time is None and levels is None and closed is None:
            return MeteredModel(self, outflows)
        own, tanks = self.engine.own, self.engine.own.run.tanks
        shut, level = own.moment.closed, own.moment.levels
        if closed is not None:
            shut = np.zeros_like(shut)
            shut[np.asarray(closed) if len(closed) else []] = True
        if levels is not None:
            told = levels[tanks.nodes] / own.run.units.length
            level = np.where(np.isnan(told), level, told)
        time, into = own.moment.time if time is None else time, outflows[tanks.nodes]
        setting, none = self._schedule.at(time), np.zeros_like(shut)
        # A tank at a limit goes on filling or draining only if its meter and its links say so.
        moment = Moment(
            round(time), level, into > NO_FLOW, into < -NO_FLOW, shut, setting, none, none
        )
        return MeteredModel(self, outflows, moment)

    @cached_property
    def _schedule(self) -> Schedule:
        return Schedule(self.engine.network, self.engine.options)


@dataclass(frozen=True, eq=False)
class MeteredModel:
    """The model with the metered demands in place of its own: an `lgp_core` FlowModel."""

    nominal: NominalModel
    outflows: Floats
    moment: Moment | None = None

    @cached_property
    def _solved(self) -> tuple[Snapshot, State]:
        engine, moment = self.nominal.engine, self.moment
        snapshot = engine.snapshot if moment is None else engine.own.snapshot_at(moment)
        case = build_case(engine.network, snapshot, Conditions(demands=self.outflows))
        return snapshot, engine.solve_case(replace(case, moment=moment))

    @property
    def state(self) -> State:
        """The model's leak-free solution, with its heads."""
        return self._solved[1]

    def drawing(self, outflows: Floats) -> "MeteredModel":
        """The same model, with these further outflows by node."""
        return replace(self, outflows=self.outflows + outflows)

    def predict(self, leak: float) -> tuple[Floats, LinearNetwork] | None:
        if self.moment is None and (prediction := self.nominal.nearby(self.outflows, leak)):
            return prediction
        snapshot, state = self._solved
        if state.failure:
            return None
        return state.flow.copy(), self.nominal.linearised(snapshot, state, leak)
