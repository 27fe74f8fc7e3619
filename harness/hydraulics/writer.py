"""Write a snapshot as a metric INP text at full precision, for the WNTR engines to read.

Node i is called n<i> and link k is called k<k>, so a user's ids never reach a solver.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.hydraulics.run import TRIALS, USUAL, Accuracy
from harness.hydraulics.snapshot import Snapshot
from harness.network.model import LinkKind, NodeKind
from lgp_core.arrays import Floats, Mask

MILLI = 1000.0  # m³/s to L/s, and m to mm


def _written_roughness(snapshot: Snapshot) -> Floats:
    return snapshot.links.roughness * (MILLI if snapshot.formula == "D-W" else 1)


def write_inp(snapshot: Snapshot, accuracy: Accuracy = USUAL) -> str:
    parts = (_options(snapshot, accuracy), _nodes(snapshot), _links(snapshot), ["[END]", ""])
    return "\n".join(line for part in parts for line in part)


def _rows(form: str, chosen: Mask, *columns: NDArray[Any]) -> Iterator[str]:
    values = (column[chosen].tolist() for column in columns)
    return map(form.format, np.flatnonzero(chosen).tolist(), *values)


def _options(snapshot: Snapshot, accuracy: Accuracy) -> Iterator[str]:
    yield from ("[REPORT]", "MESSAGES NO", "SUMMARY NO", "[OPTIONS]", "UNITS LPS")
    yield from (f"HEADLOSS {snapshot.formula}", f"VISCOSITY {snapshot.viscosity}")
    yield from (f"TRIALS {TRIALS}", f"ACCURACY {accuracy.relative}")
    yield f"FLOWCHANGE {accuracy.flow_change * MILLI}"
    yield "CHECKFREQ {}\nMAXCHECK {}\nDAMPLIMIT {}".format(*snapshot.status_checks)
    yield f"EMITTER EXPONENT {snapshot.emitter_exponent}"
    if demand := snapshot.pressure_demand:
        yield from ("DEMAND MODEL PDA", f"PRESSURE EXPONENT {demand.exponent}")
        yield from (f"MINIMUM PRESSURE {demand.minimum}", f"REQUIRED PRESSURE {demand.required}")


def _nodes(snapshot: Snapshot) -> Iterator[str]:
    nodes = snapshot.nodes
    yield "[JUNCTIONS]"
    yield from _rows(
        "n{} {} {}", nodes.kind == NodeKind.JUNCTION, nodes.elevation, nodes.demand * MILLI
    )
    yield "[RESERVOIRS]"
    yield from _rows("n{} {}", nodes.kind == NodeKind.RESERVOIR, nodes.elevation)
    yield "[TANKS]"  # in a steady solve a tank's diameter plays no part
    yield from _rows(
        "n{} {} {} {} {} 10 0 {}",
        nodes.kind == NodeKind.TANK,
        nodes.elevation,
        *nodes.levels.T,
        np.where(nodes.overflows, "* YES", ""),
    )
    yield "[EMITTERS]"
    yield from _rows("n{} {}", nodes.emitter > 0, nodes.emitter * MILLI)


def _links(snapshot: Snapshot) -> Iterator[str]:
    links = snapshot.links
    yield "[CURVES]"
    for link, points in snapshot.curves.items():
        scale = 1 if links.kind[link] == LinkKind.PCV else MILLI
        yield from (f"c{link} {x * scale} {y}" for x, y in points.tolist())
    yield "[PIPES]"
    yield from _rows(
        "k{} n{} n{} {} {} {} {} {}",
        links.kind <= LinkKind.PIPE,
        *(links.start, links.end, links.length, links.diameter * MILLI),
        *(_written_roughness(snapshot), links.minor_loss),
        np.where((links.kind == LinkKind.CV) & ~links.closed, "CV", "OPEN"),
    )
    yield "[PUMPS]"
    for link in np.flatnonzero(links.kind == LinkKind.PUMP).tolist():
        drive = f"HEAD c{link}" if link in snapshot.curves else f"POWER {links.power[link] / 1000}"
        speed = links.setting[link] or 1.0  # a pump that is off is also closed
        yield f"k{link} n{links.start[link]} n{links.end[link]} {drive} SPEED {speed}"
    yield "[VALVES]"
    is_valve = links.kind > LinkKind.PUMP
    yield from (_valve(snapshot, link) for link in np.flatnonzero(is_valve).tolist())
    yield "[STATUS]"
    yield from _rows("k{} CLOSED", links.closed)
    yield from _rows("k{} OPEN", is_valve & np.isnan(links.setting) & ~links.closed)
    if links.leakage.any():
        yield "[LEAKAGE]"
        yield from _rows("k{} {} {}", links.leaky, *links.leakage.T)


def _valve(snapshot: Snapshot, link: int) -> str:
    links = snapshot.links
    kind = LinkKind(links.kind[link])
    curve = f"c{link}" if link in snapshot.curves else ""
    setting = np.nan_to_num(links.setting[link]) * (MILLI if kind == LinkKind.FCV else 1)
    loss = links.minor_loss[link]
    rest = f"{curve} {loss}" if kind == LinkKind.GPV else f"{setting} {loss} {curve}"
    ends = f"n{links.start[link]} n{links.end[link]}"
    return f"k{link} {ends} {links.diameter[link] * MILLI} {kind.name} {rest}"
