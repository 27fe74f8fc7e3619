"""WNTR's two simulators as solvers: its EPANET 2.2 with emitters, and its own with `add_leak`.

Each silently ignores the other's kind of leak, and some parts of a model, which are refused here.
"""

import math
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from harness.errors import InputError
from harness.hydraulics.case import Case
from harness.hydraulics.headloss import WATER_WEIGHT
from harness.hydraulics.run import Accuracy
from harness.hydraulics.snapshot import Snapshot
from harness.hydraulics.solver import Solution, Solver
from harness.hydraulics.state import GRAVITY
from harness.hydraulics.writer import MILLI, write_inp
from harness.network.model import LinkKind, Network, NodeKind
from lgp_core.arrays import Floats

_MOST_NEWTON_STEPS = 500


def open_wntr_solver(engine: str, network: Network, snapshot: Snapshot) -> Solver:
    """Raises InputError, naming the part, if that simulator cannot model the network."""
    if part := obstacle(engine, network, snapshot):
        raise InputError(
            f"{network.origin}: the {engine} engine cannot model {part}; use the epanet engine"
        )
    return _OwnSimulator() if engine == "wntr" else _EpanetSimulator()


def obstacle(engine: str, network: Network, snapshot: Snapshot) -> str | None:
    """What the engine cannot model in this network, if anything."""
    links, nodes = snapshot.links, snapshot.nodes
    parts = {
        "[LEAKAGE], as in pipe": links.leaky,
        "the positional control valve": links.kind == LinkKind.PCV,
    }
    if engine == "wntr-epanet" and not tempfile.gettempdir().isascii():
        return "anything while the temporary folder's path has accents (set TMPDIR)"
    if engine == "wntr":
        if snapshot.formula != "H-W":
            return "Darcy-Weisbach head loss" if snapshot.formula == "D-W" else "Chezy-Manning loss"
        if snapshot.emitter_exponent != 0.5:
            return "an emitter exponent other than 0.5"
        spilling = nodes.overflows & (nodes.levels[:, 0] >= nodes.levels[:, 2])
        if spilling.any():
            return f"the overflowing tank {network.node_ids[spilling.argmax()]!r}"
        # WNTR would fit one smooth curve to the points that EPANET joins with straight lines.
        pieced = np.zeros_like(links.closed)
        for link, curve in snapshot.curves.items():
            pieced[link] = len(curve) > 1 and (len(curve) != 3 or curve[0, 0] != 0)
        parts["the pressure breaker valve"] = links.kind == LinkKind.PBV
        parts["the general purpose valve"] = links.kind == LinkKind.GPV
        parts["the multi-point curve of pump"] = pieced & ~links.closed
    for part, found in parts.items():
        if found.any():
            return f"{part} {network.link_ids[found.argmax()]!r}"
    return None


class _Simulator:
    """Every solve gets a new model and folder, so none can affect the next."""

    def solve(self, case: Case, accuracy: Accuracy) -> Solution | None:
        import wntr

        snapshot = case.snapshot
        with (
            tempfile.TemporaryDirectory(prefix="lgp-", ignore_cleanup_errors=True) as folder,
            warnings.catch_warnings(action="ignore"),  # what matters is checked afterwards
        ):
            file = Path(folder, "snapshot.inp")
            file.write_text(write_inp(_at_unit_speed(snapshot), accuracy), encoding="ascii")
            model = wntr.network.WaterNetworkModel(str(file))
            model.options.hydraulic.flowchange = accuracy.flow_change * MILLI
            results = self._run(model, snapshot, Path(folder))
        if results is None or results.error_code is not None:
            return None
        nodes = [f"n{node}" for node in range(len(snapshot.nodes.kind))]
        links = [f"k{link}" for link in range(len(snapshot.links.kind))]
        at_node = {key: _first(table, nodes) for key, table in results.node.items()}
        delivered, emitted = self._outflows(snapshot, at_node)
        return Solution(
            flow=_first(results.link["flowrate"], links),
            status=_first(results.link["status"], links).astype(np.int64),
            head=at_node["head"],
            delivered=delivered,
            emitted=emitted,
            leakage=np.zeros_like(emitted),
            settled=False,  # WNTR's own solver may run a constant-power pump backwards
        )

    def _run(self, model: Any, snapshot: Snapshot, folder: Path) -> Any:
        raise NotImplementedError

    def _outflows(self, snapshot: Snapshot, at_node: dict[str, Floats]) -> tuple[Floats, Floats]:
        raise NotImplementedError


class _EpanetSimulator(_Simulator):
    def _run(self, model: Any, snapshot: Snapshot, folder: Path) -> Any:
        import wntr

        # Otherwise EPANET keeps its scratch file in the working folder, which may be read-only.
        model.options.hydraulic.hydraulics = "SAVE"
        model.options.hydraulic.hydraulics_filename = f'"{folder / "scratch"}" ;'
        simulator = wntr.sim.EpanetSimulator(model)
        try:
            results = simulator.run_sim(file_prefix=str(folder / "run"))
        except wntr.epanet.exceptions.EpanetException:
            return None
        unbalanced = any("unbalanced" in text.lower() for text in simulator.enData.errcodelist)
        return None if unbalanced else results

    def _outflows(self, snapshot: Snapshot, at_node: dict[str, Floats]) -> tuple[Floats, Floats]:
        """EPANET 2.2 reports only the sum of a node's demand and its emitter's flow."""
        nodes, total = snapshot.nodes, at_node["demand"]
        met = nodes.demand
        if law := snapshot.pressure_demand:
            share = (at_node["head"] - nodes.elevation - law.minimum) / (law.required - law.minimum)
            met = np.where(met > 0, met * share.clip(0, 1) ** law.exponent, met)
        emitted = np.where(nodes.emitter > 0, total - met, 0.0)
        return total - emitted, emitted


class _OwnSimulator(_Simulator):
    def _run(self, model: Any, snapshot: Snapshot, folder: Path) -> Any:
        import wntr

        for node in np.flatnonzero(snapshot.nodes.emitter):
            area = snapshot.nodes.emitter[node] / math.sqrt(2 * GRAVITY)
            model.get_node(f"n{node}").add_leak(model, area, discharge_coeff=1.0, start_time=0)
        for _, pump in model.power_pumps():  # WNTR's water is 0.08% heavier than EPANET's
            pump.power *= 1000 * GRAVITY / WATER_WEIGHT
        limits = {"MAXITER": _MOST_NEWTON_STEPS, "TOL": 1e-8}
        return wntr.sim.WNTRSimulator(model).run_sim(solver_options=limits)

    def _outflows(self, snapshot: Snapshot, at_node: dict[str, Floats]) -> tuple[Floats, Floats]:
        # WNTR drops the demand of a cut-off junction without a word; the checks must see it.
        fixed = (snapshot.nodes.kind == NodeKind.JUNCTION) & (snapshot.pressure_demand is None)
        return np.where(fixed, snapshot.nodes.demand, at_node["demand"]), at_node["leak_demand"]


def _first(table: Any, columns: list[str]) -> Floats:
    return table.iloc[0][columns].to_numpy(dtype=float)


def _at_unit_speed(snapshot: Snapshot) -> Snapshot:
    """WNTR's own solver has no pump speeds, so they go into the curves by the affinity laws."""
    links = snapshot.links
    is_pump = links.kind == LinkKind.PUMP
    speed = np.where(is_pump & (links.setting > 0), links.setting, 1.0)
    curves = {
        link: curve * speed[link] ** np.array([1, 2]) for link, curve in snapshot.curves.items()
    }
    links = replace(links, setting=links.setting / speed, power=links.power * speed**3)
    return replace(snapshot, links=links, curves=curves)
