"""Apply one solve's conditions to a snapshot, splitting each pipe that holds a leak."""

from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from harness.hydraulics.moment import Moment
from harness.hydraulics.snapshot import Links, Nodes, Snapshot
from harness.hydraulics.state import Conditions, Emitter
from harness.network.model import LinkKind, Network, NodeKind
from lgp_core.arrays import Floats, Ints

_SHORTEST_PART = 1e-4  # of the pipe: a leak at its very end still needs a part beyond it

_Table = TypeVar("_Table", Nodes, Links)


@dataclass(frozen=True, eq=False)
class Case:
    """The network's own nodes and links keep their indices; those from splitting come after."""

    snapshot: Snapshot
    emitters: tuple[Emitter, ...]
    leak_nodes: Ints  # by emitter
    split_pipes: Ints  # by added node: the pipe that it lies in
    extra_outflow: Floats | None
    pattern_factor: Floats | None  # by node, on each of the file's demands
    steady_demand: Floats | None  # by node: demand that follows no pattern
    is_metered: bool  # whether metered outflows stand in for the file's demands and leaks
    moment: Moment | None = None  # if it is not the snapshot's own


def build_case(network: Network, snapshot: Snapshot, conditions: Conditions) -> Case:
    """Raises ValueError for a leak where none can be, or a size that no pipe can have."""
    emitters = tuple(conditions.emitters)
    for emitter in emitters:
        _check(network, emitter)
    extra = conditions.extra_outflow
    extra = None if extra is None else np.where(network.is_junction, extra, 0.0)
    factor, steady = _demands(network, conditions, extra)
    snapshot = _with_pipes(network, snapshot, conditions)
    if is_metered := conditions.demands is not None:
        snapshot = _without_own_leaks(snapshot)
    if factor is not None or steady is not None:
        demand = snapshot.nodes.demand * (1 if factor is None else factor)
        demand += 0 if steady is None else steady
        snapshot = replace(snapshot, nodes=replace(snapshot.nodes, demand=demand))

    points = sorted({(e.link, e.position) for e in emitters if e.link is not None})
    if points:
        snapshot = _split(network, snapshot, points)
    added = {point: len(network.node_ids) + number for number, point in enumerate(points)}
    leak_nodes = np.array(
        [e.node if e.link is None else added[e.link, e.position] for e in emitters], dtype=np.int64
    )
    coefficients = snapshot.nodes.emitter.copy()
    np.add.at(coefficients, leak_nodes, [emitter.coefficient for emitter in emitters])
    snapshot = replace(snapshot, nodes=replace(snapshot.nodes, emitter=coefficients))
    split_pipes = np.array([link for link, _ in points], dtype=np.int64)
    return Case(snapshot, emitters, leak_nodes, split_pipes, extra, factor, steady, is_metered)


def _check(network: Network, emitter: Emitter) -> None:
    node, link = emitter.node, emitter.link
    at_junction = link is None and node is not None and node >= 0 and network.is_junction[node]
    in_pipe = node is None and link is not None and link >= 0 and network.is_pipe[link]
    if not (at_junction or (in_pipe and 0 <= emitter.position <= 1)):
        raise ValueError(f"a leak lies at a junction or at 0 to 1 along a pipe, unlike {emitter}")
    if not 0 <= emitter.coefficient < np.inf:
        raise ValueError(f"a leak's coefficient is finite and not negative, unlike {emitter}")


def _with_pipes(network: Network, snapshot: Snapshot, conditions: Conditions) -> Snapshot:
    changes = {}
    for name in ("roughness", "diameter"):
        if (factors := getattr(conditions, name)) is not None:
            factors = np.where(network.is_pipe, factors, 1.0)
            if not 0 < factors.min() <= factors.max() < np.inf:
                raise ValueError(f"the {name} factors must be positive and finite")
            changes[name] = getattr(snapshot.links, name) * factors
    if len(conditions.closed):
        changes["closed"] = snapshot.links.closed.copy()
        changes["closed"][list(conditions.closed)] = True
    return replace(snapshot, links=replace(snapshot.links, **changes)) if changes else snapshot


def _demands(
    network: Network, conditions: Conditions, extra: Floats | None
) -> tuple[Floats | None, Floats | None]:
    """The factors on the file's demands, and the steady demand that is added to them."""
    factor, steady = conditions.demand_factor, extra
    if conditions.demands is not None:
        metered = conditions.demands * (1 if factor is None else factor)
        factor, steady = np.zeros(len(metered)), metered + (0 if extra is None else extra)
    return at_junctions(network, factor), at_junctions(network, steady)


def at_junctions(network: Network, demands: Floats | None) -> Floats | None:
    """Demands, or factors on them, with 0 at reservoirs and tanks. Raises ValueError for NaN."""
    if demands is None:
        return None
    demands = np.where(network.is_junction, demands, 0.0)
    if not np.isfinite(demands).all():
        raise ValueError("the demands must be finite")
    return demands


def _without_own_leaks(snapshot: Snapshot) -> Snapshot:
    """What was metered already includes the file's own leaks, and any shortfall of pressure."""
    nodes = replace(snapshot.nodes, emitter=np.zeros_like(snapshot.nodes.emitter))
    links = replace(snapshot.links, leakage=np.zeros_like(snapshot.links.leakage))
    return replace(snapshot, nodes=nodes, links=links, pressure_demand=None)


def _split(network: Network, snapshot: Snapshot, points: list[tuple[int, float]]) -> Snapshot:
    """The first part keeps the pipe's index, and its check valve, closure and minor loss."""
    pipes = [pipe for pipe, _ in points]
    nodes = _extended(snapshot.nodes, [0] * len(points))
    links = _extended(snapshot.links, pipes)
    node_count, link_count = len(network.node_ids), len(network.link_ids)
    nodes.kind[node_count:] = NodeKind.JUNCTION
    nodes.elevation[node_count:] = [network.elevation_along(*point) for point in points]
    nodes.demand[node_count:] = nodes.emitter[node_count:] = 0
    links.kind[link_count:] = LinkKind.PIPE
    links.minor_loss[link_count:], links.closed[link_count:] = 0, False

    for pipe in dict.fromkeys(pipes):
        numbers = np.flatnonzero(np.equal(pipes, pipe))
        parts = [pipe, *(link_count + numbers)]
        shares = np.diff([0, *(points[number][1] for number in numbers), 1]).clip(_SHORTEST_PART)
        links.length[parts] = network.length[pipe] * shares / shares.sum()
        links.start[parts[1:]] = links.end[parts[:-1]] = node_count + numbers
    return replace(snapshot, nodes=nodes, links=links)


def _extended(table: _Table, copied_rows: list[int]) -> _Table:
    columns = (getattr(table, field.name) for field in fields(table))
    return type(table)(*(np.concatenate([column, column[copied_rows]]) for column in columns))
