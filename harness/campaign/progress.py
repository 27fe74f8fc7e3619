"""Where a campaign stands, worked out from the set of its readings and from nothing else."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from harness.campaign.log import Record
from harness.errors import InputError
from harness.locator.locator import Locator
from harness.locator.suspects import likeliest
from lgp_core.search.search import Search
from lgp_core.verdict import Query, Verdict

_PLAIN_LOSS = 3  # standard deviations


@dataclass(frozen=True)
class Suspect:
    """A place that may leak. It has no `probability` in a search for several leaks."""

    kind: Literal["node", "pipe"]
    id: str
    probability: float | None


@dataclass(frozen=True)
class Progress:
    """Either `query` or `verdict` is None.

    Attributes:
        remaining: A rough number of the readings still to come, for one leak.
        suspects: The likeliest first. After a verdict, the places that it names.
    """

    query: Query | None
    verdict: Verdict | None
    cost: float
    remaining: int
    suspects: list[Suspect]


def replay(
    locator: Locator,
    outflows: Mapping[str, float],
    readings: Iterable[Record],
    skipped: Iterable[str],
) -> Progress:
    """Tell a new search all that is known, and ask it once. What was asked before plays no part."""
    search = locator.start(outflows)
    try:
        for link in skipped:
            search.skip(link)
        for reading in sorted(readings, key=lambda each: (each.link, each.position, each.flow)):
            search.record(reading.link, reading.position, reading.flow)
    except ValueError as error:
        raise InputError(f"does not fit this network and scenario: {error}") from None
    query = search.ask()
    if query and query.kind != "reading":
        raise InputError(f"a campaign records only flows, but the search asks for {query.kind!r}")
    if search.verdict:
        named = [s for leak in search.verdict.leaks for s in _places(leak.nodes, leak.links)]
        return Progress(None, search.verdict, search.cost, 0, named)
    suspects = _ranked(search) if search.settings.max_leaks == 1 else _in_losing_zones(search)
    return Progress(query, None, search.cost, _remaining(search), suspects)


def _places(nodes: Iterable[str], pipes: Iterable[str]) -> list[Suspect]:
    return [*(Suspect("node", n, None) for n in nodes), *(Suspect("pipe", p, None) for p in pipes)]


def _ranked(search: Search) -> list[Suspect]:
    nodes, pipes = search.probabilities()
    likely_nodes, likely_pipes = likeliest(nodes, pipes)
    suspects = [Suspect("node", node, nodes[node]) for node in likely_nodes]
    suspects += [Suspect("pipe", pipe, pipes[pipe]) for pipe in likely_pipes]
    return sorted(suspects, key=lambda suspect: suspect.probability or 0, reverse=True)


def _in_losing_zones(search: Search) -> list[Suspect]:
    balances = search.evidence.balances()
    each = [balances.of(balances.zoning.only(zone)) for zone in range(len(balances.zoning))]
    losing = np.array([loss > _PLAIN_LOSS * error for loss, error in each])
    return _places(*search.locator.layout.names(np.flatnonzero(losing[balances.zoning.zone_of])))


def _remaining(search: Search) -> int:
    budget_left = search.settings.budget - search.cost
    return max(round(min(search.cost_to_go(), budget_left) / search.locator.layout.usual_cost), 1)
