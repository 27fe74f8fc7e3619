"""The network at one moment of the file's own run, described in SI.

The head loss formulas, the checks and the WNTR engines read this description. EPANET does not: it
goes on solving the file's own project.
"""

from dataclasses import dataclass

import numpy as np

from harness.epanet.toolkit import Link, LinkState, Node, Option, Project
from harness.hydraulics.moment import Moment
from harness.hydraulics.run import PressureDemand, Run
from harness.network.model import LinkKind, Network, NodeKind
from harness.network.units import Units
from lgp_core.arrays import Floats, Ints, Mask

FORMULAS = ("H-W", "D-W", "C-M")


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
    file_flow: Floats  # the solution of the file's own run, which every engine is checked against
    file_supply: Floats  # by node: what each reservoir and tank gives
    file_closed: Mask


def take_snapshot(run: Run, moment: Moment, emitter_exponent: float | None) -> Snapshot:
    """Describe a run that has just been solved."""
    project, network, units = run.project, run.network, run.units
    exponent = emitter_exponent or project.option(Option.EMITTER_EXPONENT)
    formula = FORMULAS[int(project.option(Option.HEADLOSS_FORMULA))]
    return Snapshot(
        nodes=_nodes(project, network, units, exponent),
        links=_links(run, moment, formula),
        curves=_curves(project, network, units),
        formula=formula,
        viscosity=project.option(Option.VISCOSITY),
        emitter_exponent=exponent,
        pressure_demand=run.pressure_demand,
        status_checks=(
            int(project.option(Option.CHECK_FREQUENCY)),
            int(project.option(Option.MAX_CHECK)),
            project.option(Option.DAMP_LIMIT),
        ),
        file_accuracy=run.file_accuracy,
        file_flow=project.link_values(Link.FLOW) * units.flow,
        file_supply=-project.node_values(Node.TOTAL_OUTFLOW) * units.flow * ~network.is_junction,
        file_closed=(project.link_values(Link.STATE) <= LinkState.CLOSED) | moment.closed,
    )


def emitter_unit(project: Project, units: Units, exponent: float) -> float:
    """The file's unit for an emitter's coefficient, in SI."""
    return units.flow / units.emitter_pressure(project.option(Option.SPECIFIC_GRAVITY)) ** exponent


def roughness_unit(units: Units, formula: str) -> float:
    return units.length / 1000 if formula == "D-W" else 1.0


def settings_in_si(run: Run, moment: Moment) -> Floats:
    kind, setting = run.network.link_kind, moment.setting.copy()
    setting[(kind >= LinkKind.PRV) & (kind <= LinkKind.PBV)] *= run.metres
    setting[kind == LinkKind.FCV] *= run.units.flow
    return setting


def _nodes(project: Project, network: Network, units: Units, exponent: float) -> Nodes:
    head = project.node_values(Node.HEAD) * units.length
    pressure = head - network.elevation
    lowest, highest = (
        project.node_values(code) * units.length for code in (Node.MIN_LEVEL, Node.MAX_LEVEL)
    )
    level = np.clip(pressure, lowest, highest)
    own_exponent = project.option(Option.EMITTER_EXPONENT)
    emitter = project.node_values(Node.EMITTER) * emitter_unit(project, units, own_exponent)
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


def _links(run: Run, moment: Moment, formula: str) -> Links:
    project, network, units = run.project, run.network, run.units
    leakage = [project.link_values(code) for code in (Link.LEAK_AREA, Link.LEAK_EXPANSION)]
    return Links(
        kind=network.link_kind,
        start=network.start,
        end=network.end,
        length=network.length,
        diameter=network.diameter,
        roughness=project.link_values(Link.ROUGHNESS) * roughness_unit(units, formula),
        minor_loss=project.link_values(Link.MINOR_LOSS),
        setting=settings_in_si(run, moment),
        power=project.link_values(Link.POWER) * units.power,
        closed=moment.closed,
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
