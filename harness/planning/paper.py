"""The paper's five tables, worked out again on its networks and set beside its figures."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from time import process_time
from typing import Any, NamedTuple

import numpy as np

from harness.network.catalogue import KNOWN
from harness.network.load import load_network
from harness.network.model import Network
from harness.planning.cache import cached
from harness.planning.estimate import estimate, make_partitioner, network_layout
from harness.planning.published import published
from lgp_core import Settings
from lgp_core.settings import LeakKind, PipeMethod
from lgp_core.topology.plan import Plan

ProgressBar = Callable[[str], AbstractContextManager[Callable[[int, int], None]]]

COMPARED = ("ilp-goal", "spectral", "multilevel", "lookahead")


class _Method(NamedTuple):
    partitioner: str
    pipe_method: PipeMethod
    gamma: float | None = None


# Our own partitioners stand beside the paper's better one, and read pipes our way.
_GOAL = (
    _Method("ilp-goal", "midpoint", 0.1),
    _Method("multilevel", "near-node"),
    _Method("lookahead", "near-node"),
)
# The paper gives no γ for its spectral tables: here is the ILP's, and one that hardly ever binds.
_SPECTRAL = (_Method("spectral", "midpoint", 0.1), _Method("spectral", "midpoint", 0.49))
_COST_TABLES: dict[int, tuple[str, LeakKind, tuple[_Method, ...]]] = {
    2: ("Node leaks, against the goal ILP", "node", _GOAL),
    3: ("Node leaks, against the spectral method", "node", _SPECTRAL),
    4: ("Pipe leaks, against the goal ILP", "pipe", _GOAL),
    5: ("Pipe leaks, against the spectral method", "pipe", _SPECTRAL),
}


def absent(names: Collection[str]) -> dict[str, str]:
    """The networks that cannot be loaded here, each with where to get it."""
    return {
        name: KNOWN[name].source if name in KNOWN else "it is not public"
        for name in names
        if name not in KNOWN or KNOWN[name].path is None
    }


def tables(
    names: Collection[str], partitioners: Collection[str], bar: ProgressBar, *, use_cache: bool
) -> list[dict[str, Any]]:
    """Tables 1 to 5 in plain values. A network that is absent keeps its published rows."""
    networks = {name: load_network(name) for name in names if not absent([name])}
    shapes = [
        {
            "network": name,
            "published": published(1, name),
            "ours": _shape(networks[name]) if name in networks else None,
        }
        for name in names
    ]
    result = [{"table": 1, "title": "The networks, parallel links merged", "rows": shapes}]
    for number, (title, leaks, compared) in _COST_TABLES.items():
        rows = []
        for name in names:
            ours = []
            for method in compared:
                if name in networks and method.partitioner in partitioners:
                    with bar(f"Table {number}, {name}, {method.partitioner}") as progress:
                        ours.append(_run(networks[name], leaks, method, progress, use_cache))
            rows.append({"network": name, "published": published(number, name), "ours": ours})
        result.append({"table": number, "title": title, "rows": rows})
    return result


def _shape(network: Network) -> dict[str, float]:
    graph = network_layout(network, Settings(), merge_parallel=True).graph
    nodes, links = len(graph.nodes), len(graph.links)
    return {
        "nodes": nodes,
        "links": links,
        "density": 2 * links / (nodes * (nodes - 1)),
        "mean_degree": 2 * links / nodes,
        "max_degree": int(np.bincount(np.concatenate([graph.start, graph.end])).max()),
    }


def _run(
    network: Network,
    leaks: LeakKind,
    method: _Method,
    progress: Callable[[int, int], None],
    use_cache: bool,
) -> dict[str, Any]:
    settings = Settings(leaks=leaks, pipe_method=method.pipe_method)
    layout = network_layout(network, settings, merge_parallel=True)
    partitioner, began = make_partitioner(method.partitioner, method.gamma), process_time()
    facts = estimate(Plan(layout, cached(partitioner) if use_cache else partitioner), progress)
    return {
        "partitioner": method.partitioner,
        "gamma": method.gamma,
        "pipe_method": None if leaks == "node" else method.pipe_method,
        "cost": facts["cost"],
        "cuts": facts["cuts"],
        "cpu_seconds": None if use_cache else process_time() - began,  # a cached time says nothing
    }
