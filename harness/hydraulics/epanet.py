"""EPANET 2.3 as a solver. The project stays open, and only what changed is set again."""

from contextlib import closing
from dataclasses import fields

import numpy as np

from harness.epanet.toolkit import EpanetError, Link, LinkState, Node, Option, Project
from harness.hydraulics.engine import ACTIVE, CLOSED, OPEN
from harness.hydraulics.snapshot import Snapshot
from harness.hydraulics.solver import Solution
from harness.hydraulics.writer import MILLI, link_order, node_order, write_inp, written_roughness
from harness.network.model import LinkKind, NodeKind
from lgp_core.arrays import Floats, Ints

_SETTABLE = ("demand", "emitter", "roughness", "diameter")
_STATUS = np.full(16, OPEN)  # by EPANET's state
_STATUS[: LinkState.CLOSED + 1], _STATUS[LinkState.ACTIVE] = CLOSED, ACTIVE


class EpanetSolver:
    def __init__(self, snapshot: Snapshot) -> None:
        self._usual = _OpenSnapshot(snapshot)
        self._usual.update(snapshot)

    def solve(self, snapshot: Snapshot, flow_change: float) -> Solution | None:
        if self._usual.can_become(snapshot):
            self._usual.update(snapshot)
            return self._usual.solve(flow_change)
        # Split or closed links get a project of their own, so there is nothing to undo.
        with closing(_OpenSnapshot(snapshot)) as other:
            return other.solve(flow_change)

    def close(self) -> None:
        self._usual.close()


class _OpenSnapshot:
    def __init__(self, snapshot: Snapshot) -> None:
        self._project = Project(write_inp(snapshot))
        self._project.set_option(Option.EMITTER_BACKFLOW, 0)
        self._first, self._held = snapshot, dict[str, Floats]()
        self._node_place = np.argsort(node_order(snapshot))
        self._link_place = np.argsort(link_order(snapshot))
        self._pipes = np.flatnonzero(snapshot.links.kind <= LinkKind.PIPE)
        self._junctions = np.flatnonzero(snapshot.nodes.kind == NodeKind.JUNCTION)

    def close(self) -> None:
        self._project.close()

    def can_become(self, snapshot: Snapshot) -> bool:
        first = self._first
        return snapshot.pressure_demand == first.pressure_demand and all(
            getattr(ours, field.name) is getattr(theirs, field.name)
            for ours, theirs in ((first.nodes, snapshot.nodes), (first.links, snapshot.links))
            for field in fields(ours)
            if field.name not in _SETTABLE
        )

    def update(self, snapshot: Snapshot) -> None:
        """The first call sets everything, since a setter may round unlike the file's parser."""
        project, nodes, links = self._project, snapshot.nodes, snapshot.links
        held, self._held = self._held, {}  # so that an interrupted update is redone in full
        now = {
            Node.BASE_DEMAND.name: nodes.demand * MILLI,
            Node.EMITTER.name: nodes.emitter * MILLI,
            Link.ROUGHNESS.name: written_roughness(snapshot),
            Link.DIAMETER.name: links.diameter * MILLI,
        }

        def changed(code: Node | Link, among: Ints) -> tuple[Ints, Floats]:
            if code.name in held:
                among = among[(now[code.name] != held[code.name])[among]]
            return among, now[code.name][among]

        for code in (Node.BASE_DEMAND, Node.EMITTER):
            junctions, values = changed(code, self._junctions)
            project.set_node_values(code, self._node_place[junctions], values)
        pipes, values = changed(Link.ROUGHNESS, self._pipes)
        project.set_link_values(Link.ROUGHNESS, self._link_place[pipes], values)
        pipes, values = changed(Link.DIAMETER, self._pipes)
        project.set_link_values(Link.DIAMETER, self._link_place[pipes], values)
        # A new diameter rescales the stored minor loss, whose rounding would then drift.
        pipes = pipes[links.minor_loss[pipes] > 0]
        project.set_link_values(Link.MINOR_LOSS, self._link_place[pipes], links.minor_loss[pipes])
        self._held = now

    def solve(self, flow_change: float) -> Solution | None:
        project = self._project
        project.set_option(Option.FLOW_CHANGE, flow_change * MILLI)
        project.restart()
        try:
            if not project.solve():
                return None
        except EpanetError:  # an ill-conditioned system
            return None

        def node_flows(code: Node) -> Floats:
            return project.node_values(code)[self._node_place] / MILLI

        emitted = node_flows(Node.EMITTER_FLOW)
        has_leakage = self._first.links.leakage.any()
        leakage = node_flows(Node.LEAKAGE_FLOW) if has_leakage else np.zeros_like(emitted)
        return Solution(
            flow=project.link_values(Link.FLOW)[self._link_place] / MILLI,
            status=_STATUS[project.link_values(Link.STATE)[self._link_place].astype(int)],
            head=project.node_values(Node.HEAD)[self._node_place],
            delivered=node_flows(Node.TOTAL_OUTFLOW) - emitted - leakage,
            emitted=emitted,
            leakage=leakage,
        )
