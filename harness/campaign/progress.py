"""Where a campaign stands, worked out from its log and from nothing else."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from harness.campaign.entries import Flow
from harness.campaign.plausibility import WaterBalance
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
class Clock:
    """The times of a campaign by rounds, on the crew's clock.

    Attributes:
        last: When the latest of the `rounds` ended.
        planned: When the next would end, at the scenario's pace.
        waiting: What the telemetry lacks. Nothing is asked or concluded until that is there.
    """

    began: int
    last: int
    rounds: int
    planned: int | None = None
    waiting: str | None = None

    @property
    def hours(self) -> float:
        return (self.last - self.began) / 3600


@dataclass(frozen=True)
class Progress:
    """It has `queries` or a `verdict`, unless its clock is waiting for telemetry.

    Attributes:
        remaining: A rough number of the readings still to come, for one leak in steady flows.
        suspects: The likeliest first. After a verdict, the places that it names.
        water: The whole network's balance at the start.
        warnings: What the plausibility checks find in readings that have their telemetry.
    """

    queries: Sequence[Query]
    verdict: Verdict | None
    cost: float
    remaining: int
    suspects: list[Suspect]
    water: WaterBalance
    clock: Clock | None = None
    warnings: Sequence[str] = ()

    @property
    def query(self) -> Query | None:
        return self.queries[0] if self.queries else None


def replay(
    locator: Locator,
    outflows: Mapping[str, float],
    readings: Iterable[Flow],
    skipped: Iterable[str],
) -> Progress:
    """Tell a new search all the steady flows that are known, in no order, and ask it once."""
    search = locator.start(outflows)
    try:
        for link in skipped:
            search.skip(link)
        for reading in sorted(readings, key=lambda each: (each.link, each.position, each.flow)):
            search.record(reading.link, reading.position, reading.flow)
    except ValueError as error:
        raise InputError(f"does not fit this network and scenario: {error}") from None
    water = WaterBalance.of(locator, search.log.now.metered.outflows)
    return standing(search, water, ["reading"])


def standing(
    search: Search, water: WaterBalance, kinds: Collection[str], asks: bool = True
) -> Progress:
    """Raises InputError if the search asks for anything but the `kinds` that can be entered."""
    if not asks:
        return Progress([], None, search.cost, 0, [], water)
    if (queries := search.ask_round()) and queries[0].kind not in kinds:
        raise InputError(f"the search asks for {queries[0].kind!r}, which a campaign cannot record")
    if search.verdict:
        named = [s for leak in search.verdict.leaks for s in _places(leak.nodes, leak.links)]
        return Progress([], search.verdict, search.cost, 0, named, water)
    if search.locator.has_clock:
        return Progress(queries, None, search.cost, 0, _ranked(search), water)
    suspects = _ranked(search) if search.settings.max_leaks == 1 else _in_losing_zones(search)
    return Progress(queries, None, search.cost, _remaining(search), suspects, water)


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
