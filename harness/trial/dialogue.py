"""A search questions a world until it has a verdict: query by query, or round by round."""

from collections.abc import Callable

from harness.records import ReadingRecord
from harness.truth.living import LivingWorld
from harness.truth.world import World
from lgp_core import Query, Search, Verdict

Watch = Callable[[Search], None]
_MOST_QUERIES = 100_000  # free readings do not use up the budget, so a search could go on for ever


class SearchFailure(Exception):
    """The search broke its contract. The message is the trial's recorded reason."""


def by_queries(
    search: Search, world: World, log: list[ReadingRecord], watch: Watch | None
) -> Verdict:
    """Adds each reading to the log, and calls `watch` after each answer."""
    while (query := search.ask()) is not None:
        _require_an_end(log)
        reading = _carry_out(query, world)
        log.append(reading)
        if reading.flow is None:
            search.fail(query)
        else:
            search.tell(query, world.outflows() if query.kind == "closure" else reading.flow)
        if watch:
            watch(search)
    return _verdict_of(search)


def by_rounds(
    search: Search, world: LivingWorld, log: list[ReadingRecord], watch: Watch | None
) -> Verdict:
    """Adds each reading to the log, and calls `watch` after each round."""
    while queries := search.ask_round():
        _require_an_end(log)
        places = [(query.link, float(query.position)) for query in queries]
        if any(query.kind != "reading" for query in queries):
            raise SearchFailure("the search asked a round for something other than readings")
        if sum(not world.has_sensor(*place) for place in places) > world.crew.meters:
            raise SearchFailure("the search asked a round for more readings than crew.meters")
        world.next_round()
        readings = world.read(places)
        log += [
            ReadingRecord("reading", *place, *flows, float(query.cost), world.time, world.rounds)
            for query, place, flows in zip(queries, places, readings, strict=True)
        ]
        search.tell_round([shown for shown, _ in readings], world.telemetry)
        if watch:
            watch(search)
    return _verdict_of(search)


def _require_an_end(log: list[ReadingRecord]) -> None:
    if len(log) >= _MOST_QUERIES:
        raise SearchFailure(f"the search did not end in {_MOST_QUERIES:,} queries")


def _verdict_of(search: Search) -> Verdict:
    if search.verdict is None:
        raise SearchFailure("the search ended without a verdict")
    return search.verdict


def _carry_out(query: Query, world: World) -> ReadingRecord:
    link, position = query.link, float(query.position)
    if query.kind == "reading":
        shown, flow = world.read(link, position)
    elif world.close(link):
        shown, flow = 0.0, 0.0
    else:
        shown, flow = None, world.true_flow(link, position)
    return ReadingRecord(query.kind, link, position, shown, flow, float(query.cost))
