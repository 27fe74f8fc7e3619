"""Set a verdict against the truth."""

from collections.abc import Sequence

from harness.records import NamedZone, Outcome, ReadingRecord, TrialRecord, TrueLeak
from lgp_core.verdict import Location, Verdict


def score(
    trial: int,
    verdict: Verdict,
    leaks: tuple[TrueLeak, ...],
    readings: tuple[ReadingRecord, ...],
    resolution: int,
    smallest_leak: float | None = None,
    history: Sequence[Sequence[float]] = (),
) -> TrialRecord:
    """A leak under `smallest_leak` may be overlooked. `history` is the leaks' flows over time."""
    zones = tuple(_compare(location, leaks, history) for location in verdict.leaks)
    confidences = [zone.confidence for zone in zones if zone.confidence is not None]
    covered = [_covers(zone.flow_interval, zone) for zone in zones if zone.flow_interval]
    named = () if verdict.status == "no-leak" else verdict.leaks
    unnamed = [leak for leak in leaks if not any(_holds(zone, leak) for zone in named)]
    owed = [leak for leak in unnamed if leak.flow >= (smallest_leak or 0)]
    none_empty = all(any(_holds(zone, leak) for leak in leaks) for zone in verdict.leaks)
    accounted_for = none_empty and all(leak.flow <= (verdict.detectable or 0) for leak in owed)
    size = max(map(_size, verdict.leaks), default=None)
    sharp = size is not None and size <= resolution
    concluded = smallest_leak is not None and verdict.status != "inconclusive"
    return TrialRecord(
        trial=trial,
        outcome=_outcome(verdict.status, all_named=not owed, zones_right=none_empty and sharp),
        reason=verdict.obstacle,
        status=verdict.status,
        cost=sum((reading.cost for reading in readings), 0.0),
        true_leaks=leaks,
        zones=zones,
        confidence=min(confidences, default=None),
        zone_holds_leak=accounted_for if zones else None,
        interval_covers_flow=all(covered) if covered else None,
        zone_size=size,
        detectable=None if verdict.detectable is None else float(verdict.detectable),
        readings=readings,
        overlooked=len(unnamed) - len(owed) if concluded else None,
    )


def _outcome(status: str, *, all_named: bool, zones_right: bool) -> Outcome:
    if status == "inconclusive":
        return "inconclusive"
    if status == "no-leak":
        return "correct" if all_named else "missed"
    if status != "found":
        raise ValueError(f"a verdict cannot have the status {status!r}")
    return "correct" if all_named and zones_right else "wrong"


def _covers(interval: tuple[float, float], zone: NamedZone) -> bool:
    """Whether the interval holds a flow that the zone's leaks had during the search."""
    least, most = zone.true_flow_range or (zone.true_flow, zone.true_flow)
    return interval[0] <= most and least <= interval[1]


def _holds(zone: Location, leak: TrueLeak) -> bool:
    return leak.id in (zone.nodes if leak.kind == "node" else zone.links)


def _size(zone: Location) -> int:
    return len(zone.nodes) + len(zone.links)


def _compare(
    zone: Location, leaks: tuple[TrueLeak, ...], history: Sequence[Sequence[float]]
) -> NamedZone:
    interval = zone.flow_interval
    inside = [index for index, leak in enumerate(leaks) if _holds(zone, leak)]
    losses = [sum((flows[index] for index in inside), 0.0) for flows in history]
    return NamedZone(
        nodes=tuple(zone.nodes),
        links=tuple(zone.links),
        confidence=None if zone.confidence is None else float(zone.confidence),
        flow=float(zone.flow),
        flow_interval=None if interval is None else (float(interval[0]), float(interval[1])),
        true_flow=sum((leaks[index].flow for index in inside), 0.0),
        true_flow_range=(min(losses), max(losses)) if losses else None,
        proved_by=zone.proved_by if history else None,
    )
