"""The end of a campaign on one page: the verdict, and the balance that bears it out."""

import textwrap
from collections.abc import Iterator
from statistics import fmean

from harness.campaign.campaign import Campaign
from harness.campaign.flows import both, in_unit, is_litres
from harness.campaign.words import listed, place_name, water_text
from harness.labels import counted, litres, percent
from lgp_core.verdict import Certificate, Location, Verdict

_WIDTH = 100
_MOST_LISTED = 20
_OBSTACLES = {
    "budget": "the budget does not cover the readings that are needed",
    "meter bias": "the portable meter's bias is too large for this leak, and repeats cannot help",
    "customers along pipes": "the customers along the pipes could draw as much as the leak",
    "customer meters": "the customers' flows are not known well enough",
    "supply meters": "the supply meters are not accurate enough",
    "solver residual": "the loss is too small to be told from rounding",
    "out of reach": "the links that would narrow it down are out of reach",
    "gross error": "the readings and the metered flows contradict each other",
    "more leaks": "there seem to be more leaks than search.max_leaks allows",
    "not heard": "every pipe has been sounded several times, and no leak was heard",
}
_ASSUMED = (
    "This assumes the same steady flows at every reading, and meters as good as the scenario says. "
    "Water taken without a meter looks like a leak. The method has been tried in simulation only: "
    "confirm the place before digging."
)


def summary(campaign: Campaign, verdict: Verdict) -> Iterator[str]:
    for line in _lines(campaign, verdict):
        wrapped = textwrap.wrap(line, _WIDTH, break_on_hyphens=False, break_long_words=False)
        yield from [line] if line.startswith(" ") or not line else wrapped


def _lines(campaign: Campaign, verdict: Verdict) -> Iterator[str]:
    manifest, log = campaign.manifest, campaign.log
    yield f"Campaign summary: {manifest.title}"
    yield (
        f"Network {manifest.network}; started {manifest.started[:10]}; "
        f"{counted(len(log.readings), 'reading')} at a cost of {verdict.cost:g}; "
        f"search {campaign.scenario.search.strategy}."
    )
    yield water_text(campaign)
    yield ""
    yield _headline(verdict, campaign.unit)
    for leak in verdict.leaks:
        yield _leak_text(leak, campaign.unit)
        if leak.certificate:
            yield from ("", *_certificate(campaign, leak.certificate), "")
        else:
            yield from ("No certificate: no closed balance is offered as proof of this loss.", "")
    if verdict.leaks and verdict.detectable:
        yield f"A further leak of {both(verdict.detectable, campaign.unit)} would have been seen."
    for reading in verdict.gross_errors:
        place = place_name(campaign, reading.link, reading.position)
        yield f"Set aside as contradicted: {both(reading.flow or 0, campaign.unit)} in {place}."
    if verdict.suspect_meters:
        yield f"Check the metered flow at: {listed(verdict.suspect_meters, _MOST_LISTED)}."
    if log.skipped:
        yield f"Out of reach: {listed(list(dict.fromkeys(log.skipped)), _MOST_LISTED)}."
    yield from (f"Caution: {warning}." for warning in campaign.warnings())
    yield _ASSUMED


def _headline(verdict: Verdict, unit: str) -> str:
    if verdict.status == "found":
        return f"Verdict: found {counted(len(verdict.leaks), 'leak')}."
    if verdict.status == "no-leak":
        limit = verdict.detectable
        seen = f" One of {both(limit, unit)} or more would have been seen." if limit else ""
        return f"Verdict: no leak shows.{seen}"
    cause = _OBSTACLES.get(str(verdict.obstacle), verdict.obstacle or "the search gave up")
    return f"Verdict: inconclusive, because {cause}."


def _leak_text(leak: Location, unit: str) -> str:
    places = [*(f"node {node}" for node in leak.nodes), *(f"pipe {link}" for link in leak.links)]
    where = "At" if len(places) == 1 else f"Among {len(places):,} places:"
    text = f"{where} {listed(places, _MOST_LISTED)}, losing {both(leak.flow, unit)}"
    if leak.flow_interval:
        text += ", between {} and {}".format(*(both(end, unit) for end in leak.flow_interval))
    return text + (f", at {percent(leak.confidence)}% confidence." if leak.confidence else ".")


def _certificate(campaign: Campaign, proof: Certificate) -> Iterator[str]:
    zone = [*(f"node {node}" for node in proof.nodes), *(f"pipe {link}" for link in proof.links)]
    yield f"Certificate: the water balance around {listed(zone)}. Water that enters is positive."
    rows = []
    for term in proof.terms:
        label, flow = place_name(campaign, term.link, term.position), term.sign * fmean(term.flows)
        label += f", mean of {len(term.flows)}" * (len(term.flows) > 1)
        rows.append((f"{'in' if flow >= 0 else 'out'} through {label}", flow, term.error))
    rows.append(("metered inside", -proof.outflow, proof.outflow_error))
    rows.append(("sum: lost", proof.imbalance, proof.error))
    width, unit = max(len(label) for label, _, _ in rows), campaign.unit
    for label, flow, error in rows:
        line = f"  {label:<{width}}  {litres(flow):>12} ± {litres(error):<12}"
        if not is_litres(unit):
            line += f"  {in_unit(flow, unit):>12} ± {in_unit(error, unit)}"
        yield line.rstrip()
    yield (
        f"Each ± is one standard deviation. The loss is {proof.imbalance / proof.error:,.1f} times "
        f"its own, where {proof.threshold:.1f} is needed."
    )
