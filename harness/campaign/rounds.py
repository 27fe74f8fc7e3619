"""A log's field work as rounds in the order of time, and where a search stands after them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from harness.campaign import plausibility
from harness.campaign.clock import as_time, time_text
from harness.campaign.control_room import ControlRoom
from harness.campaign.entries import Flow, Readings, Valve, Walk
from harness.campaign.expected import Expected
from harness.campaign.history import History
from harness.campaign.log import Log
from harness.campaign.progress import Clock, Progress, standing
from harness.errors import InputError
from harness.locator.locator import Locator
from lgp_core import Action, Query, Search, Telemetry
from lgp_core.measurement.actions import Close, Open, Read, Sound

Work = Readings | Walk | Valve
KINDS = ("reading", "sounding", "closure", "opening")
_LONGEST_WALK = 20  # pipes


@dataclass(frozen=True)
class Round:
    """The entries of one kind that ended at one time."""

    time: int
    entries: tuple[Work, ...]

    @property
    def is_walk(self) -> bool:
        return isinstance(self.entries[0], Walk)

    @property
    def readings(self) -> list[tuple[int, Flow]]:
        """With the number of each one's entry."""
        logged = [each for each in self.entries if isinstance(each, Readings)]
        return [(entry.entry, flow) for entry in logged for flow in entry.readings]


def rounds_of(log: Log) -> list[Round]:
    """Work that ended at the same time keeps the order in which it was entered."""
    together: dict[tuple[int, str], list[Work]] = {}
    for entry in log.standing.values():
        if isinstance(entry, Work):
            together.setdefault((as_time(entry.at), entry.action), []).append(entry)
    rounds = [Round(time, tuple(entries)) for (time, _), entries in together.items()]
    return sorted(rounds, key=lambda each: each.time)


def shut_after(rounds: Sequence[Round]) -> list[str]:
    """The valves that the crew has shut, and not opened again."""
    valves = [entry for each in rounds for entry in each.entries if isinstance(entry, Valve)]
    last = {valve.link: valve.action for valve in valves if not valve.stuck}
    return [link for link, action in last.items() if action == "close"]


def spans_shut(rounds: Sequence[Round]) -> list[tuple[int, float]]:
    """From each round after which a valve is shut, until the next round."""
    ends = [*(each.time for each in rounds[1:]), math.inf]
    return [(each.time, ends[at]) for at, each in enumerate(rounds) if shut_after(rounds[: at + 1])]


def replay(
    room: ControlRoom, history: History, rounds: Sequence[Round], skipped: Sequence[str]
) -> Progress:
    """Tell a new search each round that has its telemetry, and ask it once."""
    locator = room.locator
    first = Expected(locator, room.telemetry(history, room.began))
    search, warnings = locator.start(first.telemetry), list[str]()
    clock = Clock(room.began, rounds[-1].time if rounds else room.began, len(rounds))
    for number, each in enumerate(rounds):
        try:
            telemetry = _telemetry(room, history, each, shut_after(rounds[: number + 1]))
        except InputError as error:
            clock = replace(clock, waiting=f"For the round at {time_text(each.time)}, {error}.")
            break
        try:
            done = [pair for entry in each.entries for pair in _done(room.locator, entry)]
            search.record_round(done, telemetry, room.model_time(each.time))
        except ValueError as error:
            cause = f"does not fit this network and scenario: {error}"
            raise InputError(f"entry {each.entries[0].entry} {cause}") from None
        if telemetry and each.readings:
            warnings += _implausible(room, Expected(locator, telemetry), each)
    for link in skipped:
        try:
            search.skip(link)
        except ValueError as error:
            raise InputError(f"does not fit this network and scenario: {error}") from None
    progress = standing(search, first.water, KINDS, asks=clock.waiting is None)
    if queries := progress.queries:
        crew = search.log.crew._replace(time=room.model_time(clock.last))
        queries = _whole_walk(search) if queries[0].kind == "sounding" else queries
        places = [(locator.link_number(query.link), query.position) for query in queries]
        end = locator.timetable.ends(crew, queries[0].kind, places)[-1].time
        clock = replace(clock, planned=60 * math.ceil(room.local_time(end) / 60))
    return replace(progress, queries=queries, clock=clock, warnings=warnings)


def _whole_walk(search: Search) -> list[Query]:
    """The pipes that the search would ask for while all are silent, for about a round's time.

    A search may ask for one pipe at a time, but a crew should not have to come back after each.
    """
    walk: dict[str, Query] = {}
    until = search.log.crew.time + search.settings.pace.round
    while search.log.crew.time < until and len(walk) < _LONGEST_WALK:
        queries = search.ask_round()
        if not queries or any(q.kind != "sounding" or q.link in walk for q in queries):
            break
        walk |= {query.link: query for query in queries}
        search.tell_round([False] * len(queries))
    return list(walk.values())


def _telemetry(
    room: ControlRoom, history: History, work: Round, shut: list[str]
) -> Telemetry | None:
    if work.readings:
        return room.telemetry(history, work.time, shut)
    return None if work.is_walk else room.after(history, work.time, shut)


def _done(locator: Locator, entry: Work) -> list[tuple[Action, Any]]:
    def start_of(link: str) -> int:
        return locator.layout.points_of(locator.link_number(link))[0]

    if isinstance(entry, Walk):
        return [(Sound(start_of(link)), heard) for link, heard in entry.heard.items()]
    if isinstance(entry, Valve):
        action = Close if entry.action == "close" else Open
        return [(action(start_of(entry.link)), not entry.stuck)]
    return [(Read(locator.point_at(r.link, r.position)), r.flow) for r in entry.readings]


def _implausible(room: ControlRoom, expected: Expected, work: Round) -> Iterator[str]:
    network = room.network
    for number, reading in work.readings:
        link = network.link_index[reading.link]
        ends = network.node_ids[network.start[link]], network.node_ids[network.end[link]]
        plausible = expected.plausible(link)
        if plausible and (
            warning := plausibility.of_reading(reading.flow, reading.unit, plausible, ends)
        ):
            yield f"entry {number}, link {reading.link}: {warning}"
