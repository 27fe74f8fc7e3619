"""The paper's five tables, worked out again on its networks and set beside its figures."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from time import process_time
from typing import Any

import numpy as np

from harness.network.catalogue import KNOWN
from harness.network.load import load_network
from harness.network.model import Network
from harness.planning.cache import cached
from harness.planning.estimate import estimate, network_sites
from harness.planning.published import published
from lgp_core import Settings
from lgp_core.inputs import LeakKind, PipeMethod
from lgp_core.partition import PARTITIONERS
from lgp_core.plan import Plan

ProgressBar = Callable[[str], AbstractContextManager[Callable[[int, int], None]]]

# Our own partitioners stand beside the paper's better one, and read pipes our way.
_OURS = ("multilevel", "lookahead")
COMPARED = ("ilp-goal", "spectral", *_OURS)
_COST_TABLES: dict[int, tuple[str, LeakKind, tuple[str, ...]]] = {
    2: ("Node leaks, against the goal ILP", "node", ("ilp-goal", *_OURS)),
    3: ("Node leaks, against the spectral method", "node", ("spectral",)),
    4: ("Pipe leaks, against the goal ILP", "pipe", ("ilp-goal", *_OURS)),
    5: ("Pipe leaks, against the spectral method", "pipe", ("spectral",)),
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
            for partitioner in compared:
                if name in networks and partitioner in partitioners:
                    with bar(f"Table {number}, {name}, {partitioner}") as progress:
                        ours.append(_run(networks[name], leaks, partitioner, progress, use_cache))
            rows.append({"network": name, "published": published(number, name), "ours": ours})
        result.append({"table": number, "title": title, "rows": rows})
    return result


def _shape(network: Network) -> dict[str, float]:
    graph = network_sites(network, Settings(), merge_parallel=True).graph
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
    name: str,
    progress: Callable[[int, int], None],
    use_cache: bool,
) -> dict[str, Any]:
    method: PipeMethod = "near-node" if name in _OURS else "midpoint"
    sites = network_sites(network, Settings(leaks=leaks, pipe_method=method), merge_parallel=True)
    partitioner, began = PARTITIONERS[name](), process_time()
    facts = estimate(Plan(sites, cached(partitioner) if use_cache else partitioner), progress)
    return {
        "partitioner": name,
        "pipe_method": None if leaks == "node" else method,
        "cost": facts["cost"],
        "cuts": facts["cuts"],
        "cpu_seconds": None if use_cache else process_time() - began,  # a cached time says nothing
    }
