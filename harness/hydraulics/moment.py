"""What a run carries from one instant to the next, so that it can be taken up again there."""

from dataclasses import dataclass

import numpy as np

from harness.epanet.toolkit import Link, LinkState
from harness.hydraulics.run import Run
from harness.hydraulics.tanks import HAIR
from harness.network.model import LinkKind
from harness.network.units import FOOT
from lgp_core.arrays import Floats, Mask

# EPANET takes a constant-power pump for closed once its curve is steeper than 1e8 ft per ft³/s.
_STALLING = 8.814 / 745.7 * FOOT**6 / 1e8  # (m³/s)² per watt


@dataclass(frozen=True, eq=False)
class Moment:
    """In the file's units. A link that only the hydraulics have closed is free to open again."""

    time: int
    levels: Floats  # by tank
    filling: Mask  # by tank: whether any of its links brings water in
    draining: Mask
    closed: Mask  # by link
    setting: Floats  # by link: a pump's speed or a valve's setting; NaN for any other, or if held
    stalled: Mask  # by link: a constant-power pump that is on but stuck at no flow
    idle: Mask  # by link: a pump that is open at speed 0, which a rule that opens it leaves so


def is_stalled(flow: Floats, power: Floats, speed: Floats) -> Mask:
    """Whether a constant-power pump has so little flow that EPANET solves as if it had none."""
    return flow**2 < _STALLING * power * speed**3


def link_settings(run: Run) -> tuple[Mask, Floats]:
    """Which links the file or its controls have closed, and the settings as a `Moment` has them."""
    network, kind = run.network, run.network.link_kind
    state, setting = (
        run.project.link_values(code)[: len(kind)] for code in (Link.STATE, Link.SETTING)
    )
    held = (kind > LinkKind.PUMP) & (setting == 0) & ~np.signbit(setting)  # see `controls`
    setting[held | network.is_pipe | (kind == LinkKind.GPV)] = np.nan
    regulates = ((kind == LinkKind.PRV) | (kind == LinkKind.PSV)) & ~held
    closed = (state == LinkState.CLOSED) & ~regulates & (kind != LinkKind.CV)
    return closed | ((kind == LinkKind.PUMP) & (setting == 0)), setting


def moment_of(run: Run) -> Moment:
    """The moment that the run has just solved."""
    network, tanks, levels = run.network, run.tanks, run.tanks.levels()
    closed, setting = link_settings(run)
    flow, power = (
        run.project.link_values(code)[: len(closed)] * unit
        for code, unit in ((Link.FLOW, run.units.flow), (Link.POWER, run.units.power))
    )
    # A stalled pump stays so until a control starts it, whereas a new solve would start it at once.
    blocked = np.isin(network.end, tanks.nodes[levels > tanks.highest - HAIR])
    blocked |= np.isin(network.start, tanks.nodes[levels < tanks.lowest + HAIR])
    stalled = is_stalled(flow, power, setting) & ~closed & ~blocked
    is_open = run.project.link_values(Link.STATUS)[: len(closed)] > 0
    idle = (network.link_kind == LinkKind.PUMP) & (setting == 0) & is_open
    return Moment(run.now, levels, *tanks.passing(), closed | stalled, setting, stalled, idle)
