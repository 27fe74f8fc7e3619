"""Put a case into the file's own project, setting only what differs from the last case."""

from ctypes import c_int, create_string_buffer

import numpy as np

from harness.epanet.toolkit import Link, LinkState, Node, Option
from harness.hydraulics.case import Case
from harness.hydraulics.demands import Demands
from harness.hydraulics.moment import Moment, is_stalled
from harness.hydraulics.run import Run
from harness.hydraulics.snapshot import Snapshot, emitter_unit, roughness_unit
from harness.hydraulics.solver import Solution
from harness.hydraulics.state import ACTIVE, CLOSED, OPEN
from harness.network.model import LinkKind, NodeKind
from lgp_core.arrays import Floats, Ints, Mask

_STATUS = np.full(16, OPEN)  # by EPANET's state
_STATUS[: LinkState.CLOSED + 1], _STATUS[LinkState.ACTIVE] = CLOSED, ACTIVE
_OURS = "~lgp"  # begins the ids that we add; no id in a solver's text does
_UNCONDITIONAL = 0


class Editor:
    """Each property is set in full the first time, since a setter may round unlike the parser.

    So what the project holds never depends on the cases that came before.
    """

    def __init__(self, run: Run, snapshot: Snapshot, demands: Demands) -> None:
        self.run, self._snapshot, self._demands = run, snapshot, demands
        self._project, self._network = run.project, run.network
        self._junctions = int(run.network.is_junction.sum())  # they come first
        self._sizes = len(run.network.node_ids), len(run.network.link_ids)
        self._pipes = np.flatnonzero(run.network.is_pipe)
        self._check_valves = np.flatnonzero(run.network.link_kind == LinkKind.CV)
        self._pumps = np.flatnonzero(run.network.link_kind == LinkKind.PUMP)
        self._leaky = np.flatnonzero(snapshot.links.leaky)
        self._emitter_unit = emitter_unit(run.project, run.units, snapshot.emitter_exponent)
        # Setting an emitter gives its node a flow until the next restart, even if it is set to 0.
        own_emitters = np.where(snapshot.nodes.emitter[: self._junctions] > 0, np.nan, 0.0)
        self._held: dict[str, Floats | Mask] = {"emitters": own_emitters}
        self._shape: tuple[list[int], list[int]] = [], []  # split pipes, and closed check valves
        self._law = snapshot.pressure_demand
        self._has_steady = False
        self._moment: Moment | None = None

    def _changes(self, name: str, values: Floats | Mask) -> Ints:
        """Where `values` differ from those held, which are forgotten until they have been set."""
        held = self._held.pop(name, None)
        return np.arange(len(values)) if held is None else (values != held).nonzero()[0]

    def _set_links(self, code: Link, links: Ints, values: Floats, unit: float) -> Ints:
        values = values[links]
        changed = self._changes(code.name, values)
        if len(changed):
            self._project.set_link_values(code, links[changed], values[changed] / unit)
        self._held[code.name] = values
        return links[changed]

    def reshape(self, case: Case) -> None:
        """Split the pipes that hold leaks. A check valve has to become a pipe to be closed."""
        project, links = self._project, case.snapshot.links
        valves = self._check_valves
        shape = case.split_pipes.tolist(), valves[links.closed[valves]].tolist()
        if shape != self._shape:
            with project.rebuilding():
                self._join()
                self._shape = shape
                self._split(case)
            self._held["in pipes"] = np.zeros(len(case.split_pipes))
        if not len(case.split_pipes):
            return
        (node_count, link_count), units = self._sizes, self.run.units
        added = np.arange(link_count, len(links.kind))
        parts = np.append(case.split_pipes, added)
        project.set_link_values(Link.LENGTH, parts, links.length[parts] / units.length)
        self._set_parts(self._snapshot, added, case.split_pipes)
        elevation = case.snapshot.nodes.elevation[node_count:] / units.length
        project.set_node_values(Node.ELEVATION, self._junctions + np.arange(len(added)), elevation)

    def _set_parts(self, snapshot: Snapshot, added: Ints, rows: Ints) -> None:
        links, units = snapshot.links, self.run.units
        for code, values in (
            (Link.DIAMETER, links.diameter[rows] / units.diameter),
            (Link.ROUGHNESS, links.roughness[rows] / roughness_unit(units, snapshot.formula)),
            (Link.LEAK_AREA, links.leakage[rows, 0] * units.length),
            (Link.LEAK_EXPANSION, links.leakage[rows, 1] * units.length),
        ):
            self._project.set_link_values(code, added, values)

    def _join(self) -> None:
        project, network = self._project, self._network
        pipes, valves = self._shape
        for pipe in pipes:
            self._connect(pipe, network.start[pipe], network.end[pipe], len(pipes))
            project.set_link_value(pipe, Link.LENGTH, network.length[pipe] / self.run.units.length)
        for number in range(len(pipes), 0, -1):
            project.call("deletelink", self._sizes[1] + number, _UNCONDITIONAL)
        for number in range(len(pipes), 0, -1):
            project.call("deletenode", self._junctions + number, _UNCONDITIONAL)
        for valve in valves:
            project.call("setlinktype", (c_int * 1)(valve + 1), LinkKind.CV, _UNCONDITIONAL)

    def _split(self, case: Case) -> None:
        project, links = self._project, case.snapshot.links
        pipes, valves = self._shape
        names = [f"{_OURS}{number}".encode() for number in range(len(pipes))]
        first = create_string_buffer(64)
        project.call("getnodeid", 1, first)
        for name in names:
            project.get(c_int, "addnode", name, NodeKind.JUNCTION)
            project.get(c_int, "addlink", name, LinkKind.PIPE, name, first)
        for link in (*pipes, *range(self._sizes[1], len(links.kind))):
            self._connect(link, links.start[link], links.end[link], len(pipes))
        for valve in valves:
            project.call("setlinktype", (c_int * 1)(valve + 1), LinkKind.PIPE, _UNCONDITIONAL)
            project.set_link_value(valve, Link.INITIAL_STATUS, CLOSED)

    def _connect(self, link: int, start: int, end: int, added: int) -> None:
        def place(node: int) -> int:  # EPANET puts added junctions before the reservoirs and tanks
            if node >= self._sizes[0]:
                return node - self._sizes[0] + self._junctions
            return node + added * (node >= self._junctions)

        self._project.call("setlinknodes", link + 1, place(int(start)) + 1, place(int(end)) + 1)

    def apply(self, case: Case) -> None:
        """Set the pipes, emitters and demands. The project must already have the case's shape."""
        project, units, snapshot = self._project, self.run.units, case.snapshot
        links, (node_count, link_count) = snapshot.links, self._sizes
        if Link.ROUGHNESS.name not in self._held:
            project.set_option(Option.EMITTER_EXPONENT, snapshot.emitter_exponent)
            whole = np.setdiff1d(self._pipes, case.split_pipes)
            project.set_link_values(Link.LENGTH, whole, links.length[whole] / units.length)
        unit = roughness_unit(units, snapshot.formula)
        self._set_links(Link.ROUGHNESS, self._pipes, links.roughness, unit)
        resized = self._set_links(Link.DIAMETER, self._pipes, links.diameter, units.diameter)
        # A new diameter rescales the stored minor loss, whose rounding would then drift.
        if len(resized := resized[links.minor_loss[resized] > 0]):
            project.set_link_values(Link.MINOR_LOSS, resized, links.minor_loss[resized])
        if len(self._leaky):
            for code, values in zip(
                (Link.LEAK_AREA, Link.LEAK_EXPANSION), links.leakage.T, strict=True
            ):
                self._set_links(code, self._leaky, values, 1 / units.length)

        self._set_emitters("emitters", 0, snapshot.nodes.emitter[: self._junctions])
        if len(case.split_pipes):
            added = np.arange(link_count, len(links.kind))
            self._set_parts(snapshot, added, added)
            self._set_emitters("in pipes", self._junctions, snapshot.nodes.emitter[node_count:])

        if snapshot.pressure_demand != self._law:
            self.run.set_demand_model(snapshot.pressure_demand)
            self._law = snapshot.pressure_demand
        self.scale_demands(case.pattern_factor)
        self._set_steady(case.steady_demand)

    def _set_emitters(self, name: str, first: int, coefficients: Floats) -> None:
        changed = self._changes(name, coefficients)
        values = coefficients[changed] / self._emitter_unit
        self._project.set_node_values(Node.EMITTER, first + changed, values)
        self._held[name] = coefficients

    def scale_demands(self, factor: Floats | None) -> None:
        """Multiply every category of the file's demands by its node's factor."""
        demands = self._demands
        base = demands.base if factor is None else demands.base * factor[demands.node]
        if base is self._held.get("demands"):
            return
        changed = self._changes("demands", base)
        categories = demands.category[changed]
        for category in np.unique(categories).tolist():
            chosen = changed[categories == category]
            self._project.set_base_demands(category, demands.node[chosen], base[chosen])
        self._held["demands"] = base

    def _set_steady(self, flows: Floats | None) -> None:
        """Demand that follows no pattern goes in a category of its own, added when first needed."""
        project, demands = self._project, self._demands
        if not self._has_steady:
            if flows is None:
                return
            project.call("addpattern", _OURS.encode())
            for junction in range(self._junctions):
                project.call("adddemand", junction + 1, 0.0, _OURS.encode(), b"")
            self._has_steady = True
        base = np.zeros(self._junctions) if flows is None else flows[: self._junctions]
        changed = self._changes("steady", base)
        counts = demands.counts[changed]
        for count in np.unique(counts).tolist():
            chosen = changed[counts == count]
            project.set_base_demands(count + 1, chosen, base[chosen] / demands.scale)
        self._held["steady"] = base

    def restore(self, moment: Moment, closed: Mask) -> None:
        """Restart at a moment with these links closed, and with the controls suspended."""
        run, project, kind = self.run, self._project, self._network.link_kind
        run.controls.suspend()
        last, self._moment = self._moment, None
        if moment is not last:
            run.tanks.set_levels(run.tanks.settable(moment.levels, moment.filling, moment.draining))
        closed = closed[: len(kind)]
        changed = self._changes("closed", closed)
        if moment is not last:
            changed = np.union1d(changed, np.flatnonzero(kind >= LinkKind.PUMP))
        for link in changed[kind[changed] != LinkKind.CV].tolist():
            setting, is_open = moment.setting[link], moment.idle[link] or not closed[link]
            if has_setting := not np.isnan(setting):
                project.set_link_value(link, Link.INITIAL_SETTING, setting)
            # A valve that is given a status is held at it, and no longer follows its setting.
            if not (has_setting and is_open and kind[link] > LinkKind.PUMP):
                project.set_link_value(link, Link.INITIAL_STATUS, is_open)
        self._held["closed"], self._moment = closed, moment
        run.restart(moment.time)

    def close_links(self, links: Ints) -> None:
        """Close links where the run stands. None may be a check valve."""
        self._project.set_link_values(Link.STATUS, links, np.zeros(len(links)))

    def read(self, *, settled: bool) -> Solution:
        project, units = self._project, self.run.units
        junctions, added = self._junctions, project.nodes - self._sizes[0]
        stores_first = [
            *range(junctions + added, project.nodes),
            *range(junctions, junctions + added),
        ]

        def by_node(code: Node, unit: float) -> Floats:
            values = project.node_values(code)
            values *= unit
            if added:  # from before the reservoirs and tanks to after them
                values[junctions:] = values[stores_first]
            return values

        emitted = by_node(Node.EMITTER_FLOW, units.flow)
        delivered = by_node(Node.TOTAL_OUTFLOW, units.flow) - emitted
        leakage = np.zeros(len(emitted))
        if len(self._leaky):
            leakage = by_node(Node.LEAKAGE_FLOW, units.flow)
            delivered -= leakage
        status = _STATUS[project.link_values(Link.STATE).astype(np.intp)]
        flow = project.link_values(Link.FLOW) * units.flow
        if len(pumps := self._pumps[status[self._pumps] != CLOSED]):
            # EPANET calls a pump open that is at speed 0, or has just stalled.
            speed = np.array([project.link_value(pump, Link.SETTING) for pump in pumps.tolist()])
            idle = (speed == 0) | is_stalled(flow[pumps], self._snapshot.links.power[pumps], speed)
            status[pumps[idle]], flow[pumps[idle]] = CLOSED, 0
        return Solution(
            flow=flow,
            status=status,
            head=by_node(Node.HEAD, units.length),
            delivered=delivered,
            emitted=emitted,
            leakage=leakage,
            wanted=by_node(Node.FULL_DEMAND, units.flow) if self._law else None,
            settled=settled,
        )
