"""The proof of a leak, set out so that it can be checked on paper."""

from collections.abc import Iterator
from statistics import fmean

from harness.campaign.by_rounds import RoundsCampaign
from harness.campaign.campaign import Campaign
from harness.campaign.clock import as_time, time_text
from harness.campaign.entries import Walk
from harness.campaign.flows import in_unit, is_litres
from harness.campaign.words import listed, place_name
from harness.labels import litres, percent
from lgp_core.verdict import Certificate, Hearing, Term

_Row = tuple[str, float, float | None]  # a label, a flow, and its error unless it is a detail


def certificate(campaign: Campaign, proof: Certificate) -> Iterator[str]:
    zone = [*(f"node {node}" for node in proof.nodes), *(f"pipe {link}" for link in proof.links)]
    times = [_times(campaign, term) for term in proof.terms]
    when = ""
    if len(moments := {time for each in times for time in each}) == 1:
        when, times = f" at {moments.pop()}", [[] for _ in times]
    yield (
        f"Certificate: the water balance around {listed(zone)}{when}. "
        "Water that enters is positive."
    )
    rows = [row for pair in zip(proof.terms, times, strict=True) for row in _rows(campaign, *pair)]
    rows.append((_inside(campaign, proof), -proof.outflow, proof.outflow_error))
    rows.append(("sum: lost", proof.imbalance, proof.error))
    width, unit = max(len(label) for label, _, _ in rows), campaign.unit
    for label, flow, error in rows:
        line = f"  {label:<{width}}  {litres(flow):>12} "
        line += " " * 14 if error is None else f"± {litres(error):<12}"
        if not is_litres(unit):
            line += f"  {in_unit(flow, unit):>12}"
            line += "" if error is None else f" ± {in_unit(error, unit)}"
        yield line.rstrip()
    yield (
        f"Each ± is one standard deviation. The loss is {proof.imbalance / proof.error:,.1f} times "
        f"its own, where {proof.threshold:.1f} is needed."
    )


def _times(campaign: Campaign, term: Term) -> list[str]:
    if not isinstance(campaign, RoundsCampaign):
        return []
    return [time_text(campaign.logged_until(time)) for time in term.times]


def _rows(campaign: Campaign, term: Term, times: list[str]) -> Iterator[_Row]:
    flow, place = term.sign * fmean(term.flows), place_name(campaign, term.link, term.position)
    label = f"{'in' if flow >= 0 else 'out'} through {place}"
    if len(term.flows) == 1:
        yield ", ".join([label, *times]), flow, term.error
        return
    yield f"{label}, mean of {len(term.flows)}", flow, term.error
    for time, each in zip(times, term.flows, strict=False):
        yield f"  at {time}", term.sign * each, None


def _inside(campaign: Campaign, proof: Certificate) -> str:
    if not isinstance(campaign, RoundsCampaign):
        return "metered inside"
    drawing = campaign.baseline.customers | campaign.baseline.suppliers
    nodes = {node for node in proof.nodes if drawing[campaign.network.node_index[node]]}
    expected = nodes - set(campaign.history.means("outflow"))
    if not expected:
        return "metered inside" if nodes else "drawn inside"
    return "expected inside" if expected == nodes else "metered and expected inside"


def hearing(campaign: Campaign, link: str, proof: Hearing) -> Iterator[str]:
    """Each sounding, with the running product of the odds where false alarms are stated."""
    yield f"Certificate: the soundings of pipe {link}."
    times = sorted(as_time(walk.at) for walk in campaign.log.of(Walk) if link in walk.heard)
    hit, false, odds = proof.detection, proof.false_alarms, 1.0
    for time, heard in zip(times, proof.heard, strict=False):
        line = f"  {time_text(time)}  {'leak heard' if heard else 'silent':<10}"
        if false:
            above, below = (hit, false) if heard else (1 - hit, 1 - false)
            odds *= above / below
            line += f"  × {above:.4g} / {below:.4g} = {odds:,.5g}"
        yield line.rstrip()
    if proof.ratio is None or proof.threshold is None:
        yield "The scenario states that no alarm is false, so one is taken as proof."
    else:
        yield (
            f"A leak is heard in {percent(hit)}% of soundings, and a sound pipe gives an alarm in "
            f"{percent(false)}%. So these answers are {proof.ratio:,.0f} times as likely with a "
            f"leak as without, where {proof.threshold:,.0f} is needed."
        )
