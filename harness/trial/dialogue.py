"""A search questions a world until it has a verdict: query by query, or round by round."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from harness.records import ReadingRecord
from harness.trial.scene import Scene
from harness.truth.living import LivingWorld
from harness.truth.world import World
from lgp_core import Query, Search, Verdict
from lgp_core.measurement.actions import Close, Open, Sound

Answered = tuple[Sequence[float | None], list[ReadingRecord]]
Watch = Callable[[Search], None]
_MOST_QUERIES = 100_000  # free readings do not use up the budget, so a search could go on for ever


class SearchFailure(Exception):
    """The search broke its contract. The message is the trial's recorded reason."""


def by_queries(
    search: Search, world: World, log: list[ReadingRecord], watch: Watch | None
) -> Verdict:
    """Adds each reading to the log, and calls `watch` at the start and after each answer."""
    if watch:
        watch(search)
    while (query := search.ask()) is not None:
        _require_an_end(log)
        built_in = query.kind in ("reading", "closure")
        reading = _carry_out(query, world) if built_in else _simulate(search, world, log)[0]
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
    """Adds each reading to the log, and calls `watch` at the start and after each round."""
    if watch:
        watch(search)
    while queries := search.ask_round():
        _require_an_end(log)
        told = world.telemetry
        in_turn = queries[0].kind != "reading" and type(search.actions[0]) in (Sound, Close, Open)
        answers, done = (_in_turn if in_turn else _at_once)(search, queries, world, log)
        log += [replace(each, round=world.rounds) for each in done]
        search.tell_round(answers, None if world.telemetry is told else world.telemetry)
        if watch:
            watch(search)
    return _verdict_of(search)


def _at_once(
    search: Search, queries: list[Query], world: LivingWorld, log: list[ReadingRecord]
) -> Answered:
    places = [(query.link, float(query.position)) for query in queries]
    if sum(not world.has_sensor(*place) for place in places) > world.crew.meters:
        raise SearchFailure("the search asked a round for more readings than crew.meters")
    world.next_round(places)
    if queries[0].kind == "reading":
        done = [
            ReadingRecord("reading", *place, *flows, float(query.cost))
            for query, place, flows in zip(queries, places, world.read(places), strict=True)
        ]
    else:
        done = _simulate(search, world, log)
    return [each.flow for each in done], [replace(each, time=world.time) for each in done]


def _in_turn(
    search: Search, queries: list[Query], world: LivingWorld, log: list[ReadingRecord]
) -> Answered:
    """A walk, or valves. The record has 1 for an alarm, and 0 for silence or a valve turned."""
    kind, links = queries[0].kind, [query.link for query in queries]
    if kind == "sounding":  # only a hydraulic model can steer a walk by the telemetry
        results = world.sound(links, reporting=search.policy.needs_model)
    else:
        results = world.turn(kind, links)
    done = []
    for query, (answer, time) in zip(queries, results, strict=True):
        place = query.link, float(query.position)
        shown = float(answer) if kind == "sounding" else 0.0 if answer else None
        flow = world.true_flow(*place)
        done.append(ReadingRecord(kind, *place, shown, flow, float(query.cost), time))
    return [answer for answer, _ in results], done


def _simulate(
    search: Search, world: World | LivingWorld, log: list[ReadingRecord]
) -> list[ReadingRecord]:
    """Carry out a round of actions of a plug-in's own kind."""
    done = []
    for query, action in zip(search.ask_round(), search.actions, strict=True):
        if not (simulate := getattr(action, "simulate", None)):
            raise SearchFailure(f"the search asked for a {query.kind}, which cannot be simulated")
        asked = query.kind, query.link, float(query.position)
        repeat = sum((each.kind, each.link, each.position) == asked for each in log)
        flow = world.true_flow(*asked[1:])
        answer = simulate(Scene(*asked[1:], flow, world.leaks, repeat, world.draws))
        value = None if answer is None else float(answer)
        done.append(ReadingRecord(*asked, value, flow, float(query.cost)))
    return done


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
