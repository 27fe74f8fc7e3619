"""Whether a model can be used: its size, sources and demand, and what a modeller should look at."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import asdict
from typing import Any

import numpy as np

from harness.hydraulics.run import USUAL
from harness.hydraulics.simulation import Simulation
from harness.hydraulics.state import Options
from harness.hydraulics.validity import NO_FLOW
from harness.network.model import LinkKind, Network, NodeKind
from lgp_core.arrays import Mask

_IDS_SHOWN = 3
_IMPLAUSIBLE_PRESSURE = 500.0  # m


def inspect_network(network: Network, time: float = 0) -> dict[str, Any]:
    """What `lgp check --json` prints. Raises InputError if the model cannot be solved."""
    with closing(Simulation(network, Options(time=time))) as engine:
        state, snapshot = engine.nominal, engine.snapshot
        return {
            "network": network.name,
            "time": time,
            "time_of_day": engine.own.run.times.time_of_day(time),
            "units": network.flow_units,
            "headloss": snapshot.formula,
            "nodes": len(network.node_ids),
            "links": len(network.link_ids),
            "junctions": int(network.is_junction.sum()),
            "pipes": int(network.is_pipe.sum()),
            "pumps": int((network.link_kind == LinkKind.PUMP).sum()),
            "valves": int((network.link_kind > LinkKind.PUMP).sum()),
            "sources": [
                {
                    "id": network.node_ids[node],
                    "kind": NodeKind(network.node_kind[node]).name.lower(),
                    "supply": 0.0 - float(state.outflow[node]),
                }
                for node in np.flatnonzero(~network.is_junction | (snapshot.nodes.demand < 0))
            ],
            "demand": float(snapshot.nodes.demand.sum()),
            "residual": float(np.abs(state.residual).max()),
            "difference": {**asdict(engine.difference), "agrees": engine.difference.agrees},
            "warnings": [*network.warnings, *engine.warnings, *_plausibility_checks(engine)],
        }


def _plausibility_checks(engine: Simulation) -> Iterator[str]:
    network, state, snapshot = engine.network, engine.nominal, engine.snapshot
    nodes, links, junction = snapshot.nodes, snapshot.links, network.is_junction
    for found, what in (
        (junction & (state.pressure < 0), "negative pressure, so a leak there cannot flow"),
        (state.pressure > _IMPLAUSIBLE_PRESSURE, f"pressure above {_IMPLAUSIBLE_PRESSURE:g} m"),
        (state.cut_off, "cut off from every reservoir and tank"),
        (junction & (state.outflow < nodes.demand - NO_FLOW), "demand not met in full"),
        (nodes.emitter > 0, "an emitter in the file, by default a known outflow"),
        (np.isnan(network.coordinates[:, 0]), "no coordinates"),
    ):
        if found.any():
            yield f"{_some(found, 'node', network.node_ids)}: {what}"
    if links.leaky.any():
        pipes = _some(links.leaky, "link", network.link_ids)
        yield f"{pipes}: [LEAKAGE] in the file, by default a known outflow"
    if snapshot.file_accuracy > USUAL.relative:
        yield (
            f"the file's ACCURACY of {snapshot.file_accuracy:g} is too loose for leak flows; "
            f"{USUAL.relative:g} is used instead"
        )


def _some(found: Mask, noun: str, ids: Sequence[str]) -> str:
    count = int(found.sum())
    shown = ", ".join(ids[index] for index in np.flatnonzero(found)[:_IDS_SHOWN])
    return f"{count} {noun}{'s' * (count > 1)} ({shown}{', ...' * (count > _IDS_SHOWN)})"
