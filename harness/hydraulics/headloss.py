"""Head loss by the formulas of EPANET's manual, and its slope, computed without any solver."""

import numpy as np

from harness.hydraulics.snapshot import Snapshot
from harness.hydraulics.state import ACTIVE, CLOSED, State
from harness.network.model import LinkKind
from harness.network.units import FOOT
from lgp_core.arrays import Floats

_GRAVITY = 32.2 * FOOT  # EPANET's constants, which it holds in feet
_VISCOSITY = 1.1e-5 * FOOT**2
WATER_WEIGHT = 745.7 / (8.814 * FOOT**4)  # N/m³
_LEAST_GRADIENT = 1e-4  # s/m²: a link with no loss at all would make the network singular
_FIXED_FLOW_GRADIENT = 1e9
_NO_FLOW = 1e-12


def head_loss(snapshot: Snapshot, flow: Floats) -> Floats:
    """The fall in head from each pipe's start to its end; for a valve, its loss when wide open."""
    links = snapshot.links
    size = np.abs(flow).clip(_NO_FLOW)
    loss = links.minor_loss * _velocity_head(size, links.diameter)
    pipes = links.kind <= LinkKind.PIPE
    q, d, roughness = size[pipes], links.diameter[pipes], links.roughness[pipes]
    if snapshot.formula == "H-W":
        slope = 4.727 * (q / FOOT**3 / roughness) ** 1.852 / (d / FOOT) ** 4.871
    elif snapshot.formula == "C-M":
        speed = q / (np.pi / 4 * d**2) / FOOT
        slope = (roughness * speed / 1.49) ** 2 / (d / FOOT / 4) ** 1.333
    else:
        reynolds = 4 * q / (np.pi * d * _VISCOSITY * snapshot.viscosity)
        slope = _friction_factor(reynolds, roughness / d) * _velocity_head(q, d) / d
    loss[pipes] += slope * links.length[pipes]
    return np.sign(flow) * loss


def _velocity_head(flow: Floats, diameter: Floats) -> Floats:
    area = np.pi / 4 * np.where(diameter > 0, diameter, np.inf) ** 2
    return (flow / area) ** 2 / (2 * _GRAVITY)


def _friction_factor(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """Laminar below 2000, Swamee-Jain above 4000, and the cubic that joins them smoothly."""

    def turbulent(number: Floats | float) -> Floats:
        return 0.25 / np.log10(relative_roughness / 3.7 + 5.74 / number**0.9) ** 2

    t = (reynolds / 2000 - 1).clip(0, 1)
    low, high = 64 / 2000, turbulent(4000.0)
    low_slope, high_slope = -low, (turbulent(4001.0) - turbulent(3999.0)) * 1000
    between = (1 - t) ** 2 * (low * (1 + 2 * t) + low_slope * t)
    between += t**2 * (high * (3 - 2 * t) + high_slope * (t - 1))
    beyond = np.where(reynolds < 4000, between, turbulent(reynolds.clip(4000)))
    return np.where(reynolds < 2000, 64 / reynolds, beyond)


def gradients(snapshot: Snapshot, state: State, least_flow: float | Floats) -> Floats:
    """An active PRV or PSV fixes a head, which no slope can express: it gets an open valve's."""
    links = snapshot.links
    flow = np.maximum(np.abs(state.flow), least_flow).clip(1000 * _NO_FLOW)
    step = 1e-5 * flow
    slope = (head_loss(snapshot, flow + step) - head_loss(snapshot, flow - step)) / (2 * step)

    active = state.status == ACTIVE
    follows_setting = (state.status != CLOSED) & ~np.isnan(links.setting)
    throttled = follows_setting & (links.kind == LinkKind.TCV)
    slope[throttled] = (2 * links.setting * _velocity_head(flow, links.diameter) / flow)[throttled]
    positioned = follows_setting & (links.kind == LinkKind.PCV) & (np.abs(state.flow) > _NO_FLOW)
    drop = np.abs(state.head[links.start] - state.head[links.end])[positioned]
    slope[positioned] = 2 * drop * flow[positioned] / state.flow[positioned] ** 2
    slope[active & (links.kind == LinkKind.FCV)] = _FIXED_FLOW_GRADIENT
    slope[follows_setting & (links.kind == LinkKind.PBV)] = 0

    running = state.status != CLOSED
    for link in np.flatnonzero(running & (links.kind == LinkKind.GPV)).tolist():
        slope[link] = _segment_slope(snapshot.curves[link], flow[link])
    for link in np.flatnonzero(running & (links.kind == LinkKind.PUMP)).tolist():
        slope[link] = _pump_slope(snapshot, link, flow[link])
    return np.where(running, slope.clip(_LEAST_GRADIENT), np.inf)


def _segment_slope(curve: Floats, flow: float) -> float:
    if len(curve) == 1:
        return float(curve[0, 1] / curve[0, 0])
    upper = np.searchsorted(curve[:, 0], flow).clip(1, len(curve) - 1)
    run, rise = curve[upper] - curve[upper - 1]
    return float(rise / run)


def _pump_slope(snapshot: Snapshot, link: int, flow: float) -> float:
    """At speed s a pump lifts s²·H(q/s)."""
    speed, curve = snapshot.links.setting[link], snapshot.curves.get(link)
    flow /= speed
    if curve is None:
        return speed * snapshot.links.power[link] / (WATER_WEIGHT * flow**2)
    if len(curve) == 1:
        curve = curve * [[0, 4 / 3], [1, 1], [2, 0]]
    if len(curve) != 3 or curve[0, 0] != 0:
        return -speed * _segment_slope(curve, flow)
    (_, shutoff), (q1, h1), (q2, h2) = curve  # H = shutoff - r·qⁿ through three points
    power = np.log((shutoff - h2) / (shutoff - h1)) / np.log(q2 / q1)
    return speed * power * (shutoff - h1) / q1 * (flow / q1) ** (power - 1)
