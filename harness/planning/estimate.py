"""What a campaign on a network will cost with exact meters, before anyone digs."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from harness import plugins
from harness.errors import InputError
from harness.network.model import Network
from harness.text import read_text
from lgp_core import Graph, Settings, Survey
from lgp_core.partition import PARTITIONERS, Partitioner
from lgp_core.topology.layout import Layout
from lgp_core.topology.plan import Plan
from lgp_core.topology.plan_cost import plan_cost

_PLUGIN_BYTES = 2**20


def make_partitioner(name: str, gamma: float | None = None) -> Partitioner:
    """A built-in partitioner or a plug-in. Raises InputError if it cannot be made."""
    file = plugins.file_of(name)
    files = {file: read_text(Path(file), limit_bytes=_PLUGIN_BYTES)} if file else {}
    try:
        kind = plugins.find(name, PARTITIONERS, files, "cut")
    except InputError as error:
        raise InputError(f"--partitioner: {error}") from None
    if gamma is None:
        return plugins.build(kind, {})
    if not 0 <= gamma < 0.5:
        raise InputError(f"--gamma must be at least 0 and below 0.5, not {gamma:g}")
    with_goal = [other for other, built_in in PARTITIONERS.items() if _has_gamma(built_in)]
    if kind in PARTITIONERS.values() and not _has_gamma(kind):
        raise InputError(f"--gamma does not apply to {name}, only to {', '.join(with_goal)}")
    return plugins.build(kind, {"gamma": gamma})


def _has_gamma(kind: object) -> bool:
    return is_dataclass(kind) and any(field.name == "gamma" for field in fields(kind))


def network_layout(network: Network, settings: Settings, *, merge_parallel: bool) -> Layout:
    """Junctions and pipes can leak. The paper's way, with links merged, lets everything leak."""
    graph = Graph(network.node_ids, network.link_ids, network.start, network.end)
    try:
        if merge_parallel:
            return Layout(graph.merge_parallel(), settings)
        survey = Survey(node_prior=network.is_junction, link_prior=network.is_pipe)
        return Layout(graph, settings, survey)
    except ValueError as error:
        raise InputError(f"{network.origin}: {error}") from None


def estimate(plan: Plan, progress: Callable[[int, int], None] | None = None) -> dict[str, Any]:
    """Grow the whole plan, and describe it in plain values, with the user's ids."""
    layout, cost = plan.layout, plan_cost(plan, progress)
    worst_nodes, worst_links = layout.names(cost.worst_volumes)
    return {
        "nodes": len(layout.graph.nodes),
        "links": len(layout.graph.links),
        "positions": layout.candidates(cost.volumes),
        "cost": cost.statistics,
        "worst_case": {"nodes": list(worst_nodes), "links": list(worst_links)},
        "first_cuts": [
            {
                "readings": [
                    {"link": layout.graph.links[layout.link[point]], "position": position}
                    for point, position in zip(
                        split.points, layout.position[split.points].tolist(), strict=True
                    )
                ],
                "pieces": sorted(filter(None, map(layout.candidates, split.pieces)), reverse=True),
            }
            for split in cost.first_cuts
        ],
        "cuts": {"total": cost.cuts, "proved": cost.proved, "stopped_early": cost.stopped_early},
    }
