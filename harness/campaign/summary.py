"""The end of a campaign on one page: the verdict, and the balance that bears it out."""

import textwrap
from collections.abc import Iterator

from harness.campaign import proofs
from harness.campaign.by_rounds import RoundsCampaign
from harness.campaign.campaign import Campaign
from harness.campaign.clock import time_text
from harness.campaign.flows import both
from harness.campaign.orders import work_done
from harness.campaign.progress import Progress
from harness.campaign.rounds import shut_after
from harness.campaign.words import listed, place_name, water_text
from harness.labels import OBSTACLES, counted, percent
from lgp_core.verdict import Location, Verdict

_WIDTH = 100
_MOST_LISTED = 20
_STEADY = (
    "This assumes the same steady flows at every reading, and meters as good as the scenario says."
)
_BY_ROUNDS = "This assumes that the meters and soundings are as good as the scenario says."
_ON_DEMAND = "It also assumes that unmetered demand strays from its pattern no more than is stated."
_ON_MODEL = "That no other leak is left rests on the hydraulic model as well."
_ALWAYS = (
    "Water taken without a meter looks like a leak. The method has been tried in simulation only: "
    "confirm the place before digging."
)


def summary(campaign: Campaign, progress: Progress, verdict: Verdict) -> Iterator[str]:
    for line in _lines(campaign, progress, verdict):
        wrapped = textwrap.wrap(line, _WIDTH, break_on_hyphens=False, break_long_words=False)
        yield from [line] if line.startswith(" ") or not line else wrapped


def _lines(campaign: Campaign, progress: Progress, verdict: Verdict) -> Iterator[str]:
    manifest, log = campaign.manifest, campaign.log
    yield f"Campaign summary: {manifest.title}"
    yield from _effort(campaign, progress)
    yield ""
    yield _headline(verdict, campaign.unit)
    for leak in verdict.leaks:
        yield _leak_text(leak, campaign.unit)
        if leak.certificate:
            yield from ("", *proofs.certificate(campaign, leak.certificate), "")
        elif leak.hearing:
            yield from ("", *proofs.hearing(campaign, leak.links[0], leak.hearing), "")
        else:
            yield from ("No certificate: no closed balance is offered as proof of this loss.", "")
    if verdict.leaks and verdict.detectable:
        yield f"A further leak of {both(verdict.detectable, campaign.unit)} would have been seen."
    for reading in verdict.gross_errors:
        place = place_name(campaign, reading.link, reading.position)
        yield f"Set aside as contradicted: {both(reading.flow or 0, campaign.unit)} in {place}."
    if verdict.suspect_meters:
        yield f"Check the metered flow at: {listed(verdict.suspect_meters, _MOST_LISTED)}."
    if verdict.suspect_links:
        yield f"The meter seems always wrong on: {listed(verdict.suspect_links, _MOST_LISTED)}."
    if log.skipped:
        yield f"Out of reach: {listed(list(dict.fromkeys(log.skipped)), _MOST_LISTED)}."
    yield from (f"Caution: {warning}." for warning in [*campaign.warnings(), *progress.warnings])
    assumed = [_BY_ROUNDS, *[_ON_DEMAND] * verdict.rests_on_demand] if progress.clock else [_STEADY]
    assumed += [_ON_MODEL] * verdict.rests_on_model
    yield " ".join([*assumed, _ALWAYS])


def _effort(campaign: Campaign, progress: Progress) -> Iterator[str]:
    manifest, strategy = campaign.manifest, campaign.scenario.search.strategy
    if not (isinstance(campaign, RoundsCampaign) and (clock := progress.clock)):
        yield (
            f"Network {manifest.network}; started {manifest.started[:10]}; "
            f"{counted(len(campaign.log.readings), 'reading')} at a cost of {progress.cost:g}; "
            f"search {strategy}."
        )
        yield water_text(progress.water, campaign.unit)
        return
    span = f"from {time_text(clock.began)} to {time_text(clock.last)}"
    yield f"Network {manifest.network}; search {strategy}; {span}."
    yield f"Time spent: {work_done(campaign, clock)}."
    yield water_text(progress.water, campaign.unit, "At the start, of")
    if shut := shut_after(campaign.rounds):
        yield f"Still shut by the crew: {listed(shut, len(shut))}."


def _headline(verdict: Verdict, unit: str) -> str:
    if verdict.status == "found":
        return f"Verdict: found {counted(len(verdict.leaks), 'leak')}."
    if verdict.status == "no-leak":
        limit = verdict.detectable
        seen = f" One of {both(limit, unit)} or more would have been seen." if limit else ""
        return f"Verdict: no leak shows.{seen}"
    obstacle = verdict.obstacle or "the search gave up"
    cause = OBSTACLES[obstacle][0] if obstacle in OBSTACLES else obstacle
    return f"Verdict: inconclusive, because {cause}."


def _leak_text(leak: Location, unit: str) -> str:
    places = [*(f"node {node}" for node in leak.nodes), *(f"pipe {link}" for link in leak.links)]
    where = "At" if len(places) == 1 else f"Among {len(places):,} places:"
    text = f"{where} {listed(places, _MOST_LISTED)}"
    text += (
        ", by sounding, which does not measure the loss"
        if leak.hearing
        else f", losing {both(leak.flow, unit)}"
    )
    if leak.flow_interval:
        text += ", between {} and {}".format(*(both(end, unit) for end in leak.flow_interval))
    return text + (f", at {percent(leak.confidence)}% confidence." if leak.confidence else ".")
