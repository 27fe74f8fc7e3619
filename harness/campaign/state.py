"""Where a campaign stands, as lines for a crew and as an object for a program."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from harness.campaign.by_rounds import RoundsCampaign
from harness.campaign.campaign import Campaign
from harness.campaign.clock import as_datetime
from harness.campaign.orders import next_round
from harness.campaign.progress import Progress
from harness.campaign.summary import summary
from harness.campaign.words import next_step


def as_lines(campaign: Campaign, progress: Progress) -> Iterator[str]:
    if progress.verdict:
        yield from summary(campaign, progress, progress.verdict)
    elif isinstance(campaign, RoundsCampaign) and progress.clock:
        yield from next_round(campaign, progress, progress.clock)
    elif progress.query:
        yield from next_step(campaign, progress, progress.query)


def as_object(campaign: Campaign, progress: Progress, warnings: list[str]) -> dict[str, Any]:
    query, verdict, clock = progress.query, progress.verdict, progress.clock
    entries = campaign.log.standing.values()
    state: dict[str, Any] = {
        "query": query and {"link": query.link, "position": query.position},
        "round": [
            {"kind": q.kind, "link": q.link, "position": q.position} for q in progress.queries
        ],
        "verdict": verdict and verdict.as_dict(),
        "readings": len(campaign.log.readings),
        "entries": [entry.model_dump(mode="json", exclude={"telemetry"}) for entry in entries],
        "cost": progress.cost,
        "remaining": None if clock else progress.remaining,
        "suspects": [asdict(suspect) for suspect in progress.suspects],
        "warnings": warnings,
    }
    if clock:
        state |= {"began": as_datetime(clock.began).isoformat(), "hours": clock.hours}
        state |= {"rounds": clock.rounds, "waiting": clock.waiting}
        state["planned"] = clock.planned and as_datetime(clock.planned).isoformat()
    return state
