"""The next round of a campaign by rounds, in a crew's words."""

import shlex
from collections.abc import Iterator, Sequence

from harness.campaign import words
from harness.campaign.by_rounds import RoundsCampaign
from harness.campaign.clock import span_text, time_text
from harness.campaign.entries import Walk
from harness.campaign.progress import Clock, Progress
from harness.campaign.rounds import shut_after
from harness.labels import counted
from harness.network.units import FOOT, Units
from lgp_core import Query

_TIME = '--time "YYYY-MM-DD HH:MM"'  # left to fill in, as a planned time would be pasted unchanged


def work_done(campaign: RoundsCampaign, clock: Clock) -> str:
    """Such as `3 h 10 min, with 4 readings and 2 soundings in 3 rounds`."""
    if not clock.rounds:
        return "no rounds"
    done = counted(len(campaign.log.readings), "reading")
    if walked := [link for walk in campaign.log.of(Walk) for link in walk.heard]:
        done += f" and {counted(len(walked), 'sounding')} over {_length(campaign, walked)}"
    return f"{span_text(clock.last - clock.began)}, with {done} in {counted(clock.rounds, 'round')}"


def next_round(campaign: RoundsCampaign, progress: Progress, clock: Clock) -> Iterator[str]:
    yield f"Since {time_text(clock.began)}: {work_done(campaign, clock)}."
    yield words.water_text(progress.water, campaign.unit, "  At the start, of")
    yield from words.known(campaign, progress)
    if shut := shut_after(campaign.rounds):
        yield f"  Shut by the crew: {words.listed(shut, len(shut))}."
    if (last := campaign.rounds[-1:]) and 0 < len(last[0].readings) < campaign.crew.meters:
        yield "  If another meter logged in the last round, record it with the same time."
    yield ""
    if not (queries := progress.queries):
        yield f"Next: get the control room's export. {clock.waiting}"
        yield f"  Then: {words.command(campaign, 'telemetry')} FILE"
        return
    orders = {"reading": _readings, "sounding": _walk}.get(queries[0].kind, _valves)
    yield from orders(campaign, queries)
    if clock.planned:
        yield f"  At the scenario's pace, this ends at {time_text(clock.planned)}."


def _readings(campaign: RoundsCampaign, queries: Sequence[Query]) -> Iterator[str]:
    flows = "this flow" if len(queries) == 1 else f"these {len(queries)} flows together"
    yield f"Next: log {flows} for {span_text(campaign.crew.logging)}."
    for number, query in enumerate(queries, 1):
        yield f"  {number}. {_link_text(campaign, query.link)}."
        yield from (f"     {line}" for line in words.how_to_read(campaign, query))
    placed = any(len(campaign.positions(query.link)) > 1 for query in queries)
    flags = " ".join(words.reading_flags(campaign, query, placed) for query in queries)
    yield "  Then give the mean flows, with the time at which the logging ended:"
    yield f"    {words.command(campaign, 'record')} {_TIME} {flags}"
    yield f"  If one is out of reach: {words.command(campaign, 'skip')} --link ID"


def _walk(campaign: RoundsCampaign, queries: Sequence[Query]) -> Iterator[str]:
    links = [query.link for query in queries]
    pipes = f"these {len(links)} pipes in this order, {_length(campaign, links)} in all"
    yield f"Next: listen along {pipes if links[1:] else 'this pipe'}."
    walked = {link for walk in campaign.log.of(Walk) for link in walk.heard}
    for number, link in enumerate(links, 1):
        yield f"  {number}. {_link_text(campaign, link)}{', again' * (link in walked)}."
    yield "  Stop if you hear a leak. Then name the pipes walked, with the time at which you ended:"
    yield f"    {words.command(campaign, 'sound')} {_TIME} --silent ID,ID --heard ID"


def _valves(campaign: RoundsCampaign, queries: Sequence[Query]) -> Iterator[str]:
    verb, name = ("shut", "close") if queries[0].kind == "closure" else ("open", "open")
    yield f"Next: {verb} {'this valve' if len(queries) == 1 else 'these valves in this order'}."
    for number, query in enumerate(queries, 1):
        yield f"  {number}. {_link_text(campaign, query.link)}."
    if cut_off := _customers_cut_off(campaign, queries):
        yield f"  Caution: the model then has {counted(cut_off, 'demand node')} without water."
    when = "the last was done, for each" if queries[1:] else "it was done"
    yield f"  Then give the time at which {when}. Add --stuck if a valve would not move:"
    for query in queries:
        yield f"    {words.command(campaign, name)} {_TIME} --link {shlex.quote(query.link)}"


def _customers_cut_off(campaign: RoundsCampaign, queries: Sequence[Query]) -> int:
    if queries[0].kind != "closure":
        return 0
    locator, links = campaign.locator, [*shut_after(campaign.rounds), *(q.link for q in queries)]
    points = [locator.layout.points_of(locator.link_number(link))[0] for link in links]
    shut = (~campaign.baseline.is_open & campaign.network.is_pipe).nonzero()[0]
    return int((locator.valves.cut_off(points, shut) & campaign.baseline.customers).sum())


def _link_text(campaign: RoundsCampaign, link: str) -> str:
    name, (start, end) = words.link_name(campaign, link), campaign.ends(link)
    return (
        f"{name[0].upper()}{name[1:]}, between {start} and {end}{words.size_text(campaign, link)}"
    )


def _length(campaign: RoundsCampaign, links: Sequence[str]) -> str:
    network = campaign.network
    metres = sum(network.length[network.link_index[link]] for link in links)
    return f"{metres / FOOT:,.0f} ft" if Units(network.flow_units).us else f"{metres:,.0f} m"
