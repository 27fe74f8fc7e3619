"""What to do next and what is known so far, in a crew's words."""

import shlex
from collections.abc import Iterator, Sequence

from harness.campaign.campaign import POSITIONS, Campaign
from harness.campaign.flows import both
from harness.campaign.log import Record, Skip
from harness.campaign.progress import Progress, Suspect
from harness.labels import counted
from harness.network.model import LinkKind
from harness.network.units import FOOT, Units
from lgp_core.verdict import Query

_MOST_LISTED = 4
_WORTH_NAMING = 0.02


def link_name(campaign: Campaign, link: str) -> str:
    network, index = campaign.network, campaign.network.link_index[link]
    other = "pump" if network.link_kind[index] == LinkKind.PUMP else "valve"
    return f"{'pipe' if network.is_pipe[index] else other} {link}"


def place_name(campaign: Campaign, link: str, position: float) -> str:
    """A link, and the point on it if that matters."""
    name = link_name(campaign, link)
    if len(campaign.positions(link)) == 1:
        return name
    start, end = campaign.ends(link)
    return name + {0.0: f" beside {start}", 1.0: f" beside {end}"}.get(position, " at its middle")


def entry_text(campaign: Campaign, entry: Record | Skip) -> str:
    if entry.link not in campaign.network.link_index:  # from another network's log
        return f"entry {entry.entry}: link {entry.link}"
    if isinstance(entry, Skip):
        return f"entry {entry.entry}: {link_name(campaign, entry.link)} is out of reach"
    place, ends = place_name(campaign, entry.link, entry.position), campaign.ends(entry.link)
    text = f"entry {entry.entry}: {both(entry.flow, entry.unit)} in {place}"
    if entry.flow and campaign.has_sign(entry.link, entry.position):
        text += ", flowing from {} towards {}".format(*ends[:: 1 if entry.flow > 0 else -1])
    return text


def listed(names: Sequence[str], most: int = _MOST_LISTED) -> str:
    """
    >>> listed(["a", "b", "c"], most=2)
    'a, b and 1 more'
    """
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def water_text(campaign: Campaign) -> str:
    water, unit = campaign.water, campaign.unit
    return (
        f"Of {both(water.supplied, unit)} supplied, {both(water.loss, unit)} is unaccounted for, "
        f"give or take {both(2 * water.error, unit)}."
    )


def next_step(campaign: Campaign, progress: Progress, query: Query) -> Iterator[str]:
    log, several = campaign.log, campaign.scenario.search.max_leaks > 1
    yield f"So far: {counted(len(log.readings), 'reading')}. {water_text(campaign)}"
    if progress.suspects:
        yield f"  {_suspects_text(progress.suspects)}"
    if log.skipped:
        yield f"  Out of reach: {listed(list(dict.fromkeys(log.skipped)))}."
    yield (
        f"  About {counted(progress.remaining, 'more reading')}"
        f"{' for the next leak' * several}, as a rough guess."
    )
    yield ""
    yield from _instructions(campaign, query)


def _suspects_text(suspects: list[Suspect]) -> str:
    names, places = [f"{s.kind} {s.id}" for s in suspects], counted(len(suspects), "place")
    chances = [s.probability for s in suspects if s.probability is not None]
    if not chances:
        return f"The zones that plainly lose water hold {places}: {listed(names)}."
    text = f"With 95% probability, the leak is {'among' if names[1:] else 'in'} {places}"
    likely = [
        f"{name} ({min(chance, 0.99):.0%})"
        for name, chance in zip(names[:_MOST_LISTED], chances, strict=False)
        if chance >= _WORTH_NAMING
    ]
    return f"{text}. Likeliest: {', '.join(likely)}." if likely else f"{text}."


def _instructions(campaign: Campaign, query: Query) -> Iterator[str]:
    link, (start, end) = query.link, campaign.ends(query.link)
    anywhere = len(campaign.positions(link)) == 1
    again = any(
        reading.link == link and (anywhere or reading.position == query.position)
        for reading in campaign.log.readings
    )
    meter = "the permanent meter on " * (query.cost == 0)
    yield (
        f"Next: read {meter}{link_name(campaign, link)}{' again' * again}, "
        f"between {start} and {end}{_size(campaign, link)}."
    )
    word = next(word for word, position in POSITIONS.items() if position == query.position)
    if anywhere:
        yield f"  Where: {'at the meter' if meter else 'anywhere between those two nodes'}."
    elif word == "middle":
        yield "  Where: at its middle."
    else:
        yield f"  Where: at its {word}, as close to {start if word == 'start' else end} as you can."
    if campaign.has_sign(link, query.position):
        yield f"  Sign: positive if the water flows from {start} towards {end}, otherwise negative."
    else:
        yield "  Sign: none is needed; the direction is taken from the model."
    target = f"{shlex.quote(str(campaign.folder.path))} --link {shlex.quote(link)}"
    position = f" --position {word}" * (not anywhere)
    yield f'  Then: lgp campaign record {target}{position} --flow="... {campaign.unit}"'
    yield f"  If it is out of reach: lgp campaign skip {target}"


def _size(campaign: Campaign, link: str) -> str:
    network, index = campaign.network, campaign.network.link_index[link]
    if not network.is_pipe[index]:
        return ""
    units, bore, length = Units(network.flow_units), network.diameter[index], network.length[index]
    if units.us:
        return f" ({bore / units.diameter:.4g} in bore, {length / FOOT:,.0f} ft long)"
    return f" ({bore / units.diameter:.4g} mm bore, {length:,.0f} m long)"
