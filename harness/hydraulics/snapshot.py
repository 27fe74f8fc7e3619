"""Freeze a network at one moment: that hour's demands, tank levels and control settings, in SI.

Every engine solves the same snapshot, so none has to interpret patterns, controls or units.
"""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from harness.epanet.toolkit import EpanetError, Link, LinkState, Node, Option, Project, Time
from harness.errors import InputError
from harness.hydraulics.engine import Options
from harness.network.model import LinkKind, Network, NodeKind
from harness.network.units import Units
from lgp_core.arrays import Floats, Ints, Mask

FORMULAS = ("H-W", "D-W", "C-M")
# A file's own accuracy gives wrong leak flows; a tighter ACCURACY than this may never converge.
TRIALS, ACCURACY, FLOW_CHANGE = 200, 1e-3, 1e-5
MAX_STEPS = 200_000
_LEAST_PRESSURE_RANGE = 0.1  # m: EPANET's own limit, and its default


@dataclass(frozen=True)
class PressureDemand:
    minimum: float
    required: float
    exponent: float


@dataclass(frozen=True, eq=False)
class Nodes:
    kind: Ints
    elevation: Floats  # a reservoir's is its head
    demand: Floats
    emitter: Floats
    levels: Floats  # (nodes, 3): a tank's present, lowest and highest
    overflows: Mask


@dataclass(frozen=True, eq=False)
class Links:
    kind: Ints
    start: Ints
    end: Ints
    length: Floats
    diameter: Floats
    roughness: Floats  # metres under Darcy-Weisbach
    minor_loss: Floats
    setting: Floats  # a pump's speed; a valve's head, flow or coefficient, NaN if held open
    power: Floats
    closed: Mask
    leakage: Floats  # (links, 2): mm² of cracks in 100 m, and their growth with each metre of head

    @property
    def leaky(self) -> Mask:
        return self.leakage.sum(axis=1) > 0


@dataclass(frozen=True, eq=False)
class Snapshot:
    nodes: Nodes
    links: Links
    curves: dict[int, Floats]  # by link: (flow, head) rows; for a PCV, percentages
    formula: str
    viscosity: float  # relative to water at 20 °C
    emitter_exponent: float
    pressure_demand: PressureDemand | None
    status_checks: tuple[int, int, float]  # EPANET's CHECKFREQ, MAXCHECK and DAMPLIMIT
    file_accuracy: float
    file_flow: Floats  # EPANET's solution of the file itself, to check the snapshot against


def clock(seconds: float) -> str:
    """
    >>> clock(27 * 3600 + 300)
    '27:05'
    """
    return f"{int(seconds // 3600):02}:{int(seconds % 3600 // 60):02}"


def take_snapshot(network: Network, options: Options) -> Snapshot:
    """Run the file's extended period up to `options.time`. Raises InputError if that fails."""
    units = Units(network.flow_units)
    with closing(Project(network.solver_inp)) as project:
        file_accuracy = project.option(Option.ACCURACY)
        gravity = project.option(Option.SPECIFIC_GRAVITY)
        metres = units.pressure(int(project.option(Option.PRESSURE_UNITS)), gravity)
        for option, value in (
            (Option.TRIALS, TRIALS),
            (Option.ACCURACY, ACCURACY),
            (Option.FLOW_CHANGE, 0),
            (Option.HEAD_ERROR, 0),
            (Option.UNBALANCED, 10),  # further trials, with every status held
            (Option.EMITTER_BACKFLOW, 0),
        ):
            project.set_option(option, value)
        pressure_demand = _choose_demand_model(project, options, metres, network.origin)
        _run_until(project, round(options.time), units, network.origin)
        exponent = options.emitter_exponent or project.option(Option.EMITTER_EXPONENT)
        formula = FORMULAS[int(project.option(Option.HEADLOSS_FORMULA))]
        return Snapshot(
            nodes=_nodes(project, network, units, exponent),
            links=_links(project, network, units, metres, formula),
            curves=_curves(project, network, units),
            formula=formula,
            viscosity=project.option(Option.VISCOSITY),
            emitter_exponent=exponent,
            pressure_demand=pressure_demand,
            status_checks=(
                int(project.option(Option.CHECK_FREQUENCY)),
                int(project.option(Option.MAX_CHECK)),
                project.option(Option.DAMP_LIMIT),
            ),
            file_accuracy=file_accuracy,
            file_flow=project.link_values(Link.FLOW) * units.flow,
        )


def _choose_demand_model(
    project: Project, options: Options, metres: float, origin: str
) -> PressureDemand | None:
    driven, low, high, exponent = project.demand_model()
    if options.demand_model is not None:
        driven = options.demand_model == "pressure-driven"
    if not driven:
        if options.minimum_pressure or options.required_pressure:
            raise InputError(
                f"{origin}: a minimum or required pressure needs the pressure-driven demand model"
            )
        project.set_demand_model(False, 0, 1, 1)
        return None
    if options.required_pressure is None and not project.demand_model()[0] and high <= 0.1:
        raise InputError(f"{origin}: pressure-driven demand needs a required pressure; none is set")
    low = low * metres if options.minimum_pressure is None else options.minimum_pressure
    high = high * metres if options.required_pressure is None else options.required_pressure
    if not 0 <= low < high:
        raise InputError(
            f"{origin}: the required pressure ({high:g} m) must be above the minimum ({low:g} m), "
            "which cannot be negative"
        )
    high = max(high, low + 1.001 * _LEAST_PRESSURE_RANGE * max(metres, 1))
    if exponent <= 0:
        raise InputError(f"{origin}: PRESSURE EXPONENT must be positive, not {exponent:g}")
    project.set_demand_model(True, low / metres, high / metres, exponent)
    return PressureDemand(low, high, exponent)


def _run_until(project: Project, time: int, units: Units, origin: str) -> None:
    """Past the file's own duration, its patterns repeat."""
    step = project.time(Time.HYDRAULIC_STEP)
    if not 0 <= time <= min(step * MAX_STEPS, 2**31 - 1):
        raise InputError(f"{origin}: the time must lie within {MAX_STEPS:,} hydraulic steps of 0")
    project.set_time(Time.DURATION, time)
    now = 0
    try:
        project.restart()
        for _ in range(2 * MAX_STEPS):
            if now >= time:
                project.set_option(Option.FLOW_CHANGE, FLOW_CHANGE / units.flow)
                project.solve()
                return
            if not project.solve():
                raise InputError(
                    f"{origin}: the extended run does not converge at {clock(now)}, so the tank "
                    f"levels at {clock(time)} are unknown; try an earlier time"
                )
            if time - now < step:  # land on the time asked for, not after it
                project.set_time(Time.HYDRAULIC_STEP, time - now)
            now += project.advance()
    except EpanetError as error:
        raise InputError(f"{origin}: EPANET cannot solve it at {clock(now)}: {error}") from None
    raise InputError(f"{origin}: its controls switch so often that the run stalls at {clock(now)}")


def _nodes(project: Project, network: Network, units: Units, exponent: float) -> Nodes:
    head = project.node_values(Node.HEAD) * units.length
    pressure = head - network.elevation
    lowest, highest = (
        project.node_values(code) * units.length for code in (Node.MIN_LEVEL, Node.MAX_LEVEL)
    )
    level = np.clip(pressure, lowest, highest)
    own_exponent = project.option(Option.EMITTER_EXPONENT)
    rating = units.emitter_pressure(project.option(Option.SPECIFIC_GRAVITY))
    emitter = project.node_values(Node.EMITTER) * units.flow / rating**own_exponent
    # Under another exponent, the file's own emitters keep the flow that they have now.
    emitter *= np.where(pressure > 0, pressure, 1) ** (own_exponent - exponent)
    return Nodes(
        kind=network.node_kind,
        elevation=np.where(network.node_kind == NodeKind.RESERVOIR, head, network.elevation),
        demand=project.node_values(Node.FULL_DEMAND) * units.flow * network.is_junction,
        emitter=emitter * network.is_junction,
        levels=np.column_stack([level, lowest, highest]),
        overflows=project.node_values(Node.CAN_OVERFLOW) > 0,
    )


def _links(project: Project, network: Network, units: Units, metres: float, formula: str) -> Links:
    kind, state = network.link_kind, project.link_values(Link.STATE)
    setting = project.link_values(Link.SETTING)
    # A valve held open or closed has no setting, which reads as 0. One that merely happens to be
    # closed, like a check valve, may open again when a leak changes the heads.
    is_valve = kind > LinkKind.PUMP
    held = is_valve & (setting == 0) & (state < LinkState.ACTIVE)
    can_reopen = np.isin(kind, [LinkKind.CV, LinkKind.PRV, LinkKind.PSV]) & ~held
    setting[held | network.is_pipe | (kind == LinkKind.GPV)] = np.nan
    setting[np.isin(kind, [LinkKind.PRV, LinkKind.PSV, LinkKind.PBV])] *= metres
    setting[kind == LinkKind.FCV] *= units.flow
    roughness_unit = units.length / 1000 if formula == "D-W" else 1.0
    leakage = [project.link_values(code) for code in (Link.LEAK_AREA, Link.LEAK_EXPANSION)]
    return Links(
        kind=kind,
        start=network.start,
        end=network.end,
        length=network.length,
        diameter=network.diameter,
        roughness=project.link_values(Link.ROUGHNESS) * roughness_unit,
        minor_loss=project.link_values(Link.MINOR_LOSS),
        setting=setting,
        power=project.link_values(Link.POWER) * units.power,
        closed=(state == LinkState.CLOSED) & ~can_reopen,
        leakage=np.column_stack(leakage) / units.length,
    )


def _curves(project: Project, network: Network, units: Units) -> dict[int, Floats]:
    curves = {}
    for kind, code, scale in (
        (LinkKind.PUMP, Link.HEAD_CURVE, (units.flow, units.length)),
        (LinkKind.GPV, Link.GPV_CURVE, (units.flow, units.length)),
        (LinkKind.PCV, Link.PCV_CURVE, (1.0, 1.0)),
    ):
        for link in np.flatnonzero(network.link_kind == kind).tolist():
            if number := int(project.link_value(link, code)):
                curves[link] = project.curve(number) * scale
    return curves
