"""Set a verdict against the truth."""

from harness.records import NamedZone, Outcome, ReadingRecord, TrialRecord, TrueLeak
from lgp_core.verdict import Location, Verdict


def score(
    trial: int,
    verdict: Verdict,
    leaks: tuple[TrueLeak, ...],
    readings: tuple[ReadingRecord, ...],
    resolution: int,
) -> TrialRecord:
    zones = tuple(_compare(location, leaks) for location in verdict.leaks)
    confidences = [zone.confidence for zone in zones if zone.confidence is not None]
    covered = [
        zone.flow_interval[0] <= zone.true_flow <= zone.flow_interval[1]
        for zone in zones
        if zone.flow_interval
    ]
    return TrialRecord(
        trial=trial,
        outcome=_outcome(verdict, leaks, resolution),
        reason=verdict.obstacle,
        status=verdict.status,
        cost=sum((reading.cost for reading in readings), 0.0),
        true_leaks=leaks,
        zones=zones,
        confidence=min(confidences, default=None),
        zone_holds_leak=_accounts_for(verdict, leaks) if zones else None,
        interval_covers_flow=all(covered) if covered else None,
        zone_size=max(map(_size, verdict.leaks), default=None),
        detectable=None if verdict.detectable is None else float(verdict.detectable),
        readings=readings,
    )


def _outcome(verdict: Verdict, leaks: tuple[TrueLeak, ...], resolution: int) -> Outcome:
    if verdict.status == "inconclusive":
        return "inconclusive"
    if verdict.status == "no-leak":
        return "missed" if leaks else "correct"
    if verdict.status != "found":
        raise ValueError(f"a verdict cannot have the status {verdict.status!r}")
    zones = verdict.leaks
    all_named = all(any(_holds(zone, leak) for zone in zones) for leak in leaks)
    none_empty = all(any(_holds(zone, leak) for leak in leaks) for zone in zones)
    resolved = all(_size(zone) <= resolution for zone in zones)
    return "correct" if zones and all_named and none_empty and resolved else "wrong"


def _accounts_for(verdict: Verdict, leaks: tuple[TrueLeak, ...]) -> bool:
    """Each zone holds a leak, and each leak is in a zone unless it is said to be too small."""
    zones, small = verdict.leaks, verdict.detectable or 0.0
    return all(any(_holds(zone, leak) for leak in leaks) for zone in zones) and all(
        leak.flow <= small or any(_holds(zone, leak) for zone in zones) for leak in leaks
    )


def _holds(zone: Location, leak: TrueLeak) -> bool:
    return leak.id in (zone.nodes if leak.kind == "node" else zone.links)


def _size(zone: Location) -> int:
    return len(zone.nodes) + len(zone.links)


def _compare(zone: Location, leaks: tuple[TrueLeak, ...]) -> NamedZone:
    interval = zone.flow_interval
    return NamedZone(
        nodes=tuple(zone.nodes),
        links=tuple(zone.links),
        confidence=None if zone.confidence is None else float(zone.confidence),
        flow=float(zone.flow),
        flow_interval=None if interval is None else (float(interval[0]), float(interval[1])),
        true_flow=sum((leak.flow for leak in leaks if _holds(zone, leak)), 0.0),
    )
