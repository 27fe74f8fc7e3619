"""What to do next and what is known so far, in a crew's words."""

import shlex
from collections.abc import Iterator, Sequence

from harness.campaign.campaign import POSITIONS, Campaign
from harness.campaign.clock import as_time, time_text
from harness.campaign.entries import Flow, Import, Readings, Record, Skip, Standing, Valve, Walk
from harness.campaign.flows import both
from harness.campaign.history import History
from harness.campaign.plausibility import WaterBalance
from harness.campaign.progress import Progress, Suspect
from harness.labels import counted
from harness.network.model import LinkKind
from harness.network.units import FOOT, Units
from lgp_core.verdict import Query

_MOST_LISTED = 4
_WORTH_NAMING = 0.02
_POSITION_WORDS = {position: word for word, position in POSITIONS.items()}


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


def entry_text(campaign: Campaign, entry: Standing) -> str:
    try:
        return f"entry {entry.entry}: {_work_text(campaign, entry)}"
    except KeyError as link:  # from another network's log
        return f"entry {entry.entry}: link {link.args[0]}"


def _work_text(campaign: Campaign, entry: Standing) -> str:
    match entry:
        case Skip():
            return f"{link_name(campaign, entry.link)} is out of reach"
        case Record():
            return _flow_text(campaign, entry)
        case Import():
            return _import_text(entry)
        case Readings():
            done = "; ".join(_flow_text(campaign, reading) for reading in entry.readings)
        case Walk():
            heard = [link for link, alarm in entry.heard.items() if alarm]
            sound = f"a leak on {listed(heard)}" if heard else "nothing"
            done = f"walked {listed(list(entry.heard))}, and heard {sound}"
        case Valve():
            verb = "shut" if entry.action == "close" else "open"
            verb = f"could not {verb}" if entry.stuck else verb.replace("open", "opened")
            done = f"{verb} {valve_name(campaign, entry.link)}"
    return f"at {time_text(as_time(entry.at))}, {done}"


def valve_name(campaign: Campaign, link: str) -> str:
    name = link_name(campaign, link)
    return f"the valve on {name}" if name.startswith("pipe") else name


def _flow_text(campaign: Campaign, reading: Flow) -> str:
    place, ends = place_name(campaign, reading.link, reading.position), campaign.ends(reading.link)
    text = f"{both(reading.flow, reading.unit)} in {place}"
    if reading.flow and campaign.has_sign(reading.link, reading.position):
        text += ", flowing from {} towards {}".format(*ends[:: 1 if reading.flow > 0 else -1])
    return text


def _import_text(entry: Import) -> str:
    added = History.of([entry.telemetry])
    if not added.count:
        return f"{entry.file}, which has no new value"
    first, last = (time_text(int(time)) for time in added.times[[0, -1]])
    span = f"at {last}" if first == last else f"from {first} to {last}"
    return f"{counted(added.count, 'new value')} in {entry.file}, {span}"


def listed(names: Sequence[str], most: int = _MOST_LISTED) -> str:
    """
    >>> listed(["a", "b", "c"], most=2)
    'a, b and 1 more'
    """
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def water_text(water: WaterBalance, unit: str, opening: str = "Of") -> str:
    return (
        f"{opening} {both(water.supplied, unit)} supplied, {both(water.loss, unit)} is "
        f"unaccounted for, give or take {both(2 * water.error, unit)}."
    )


def next_step(campaign: Campaign, progress: Progress, query: Query) -> Iterator[str]:
    log, several = campaign.log, campaign.scenario.search.max_leaks > 1
    water = water_text(progress.water, campaign.unit)
    yield f"So far: {counted(len(log.readings), 'reading')}. {water}"
    yield from known(campaign, progress)
    yield (
        f"  About {counted(progress.remaining, 'more reading')}"
        f"{' for the next leak' * several}, as a rough guess."
    )
    yield ""
    yield from _instructions(campaign, query)


def known(campaign: Campaign, progress: Progress) -> Iterator[str]:
    if progress.suspects:
        yield f"  {_suspects_text(progress.suspects, campaign.scenario.search.max_leaks > 1)}"
    if skipped := campaign.log.skipped:
        yield f"  Out of reach: {listed(list(dict.fromkeys(skipped)))}."


def _suspects_text(suspects: list[Suspect], several: bool) -> str:
    names, places = [f"{s.kind} {s.id}" for s in suspects], counted(len(suspects), "place")
    chances = [s.probability for s in suspects if s.probability is not None]
    if not chances:
        return f"The zones that plainly lose water hold {places}: {listed(names)}."
    text = f"With 95% probability, the leak is {'among' if names[1:] else 'in'} {places}"
    if several:  # the chances then add up to the number of leaks, so they bound no one of them
        text = f"The search suspects {places}"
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
        f"between {start} and {end}{size_text(campaign, link)}."
    )
    yield from (f"  {line}" for line in how_to_read(campaign, query))
    yield f"  Then: {command(campaign, 'record')} {reading_flags(campaign, query)}"
    yield f"  If it is out of reach: {command(campaign, 'skip')} --link {shlex.quote(link)}"


def how_to_read(campaign: Campaign, query: Query) -> Iterator[str]:
    word, (start, end) = _POSITION_WORDS[query.position], campaign.ends(query.link)
    if len(campaign.positions(query.link)) == 1:
        yield f"Where: {'at the meter' if query.cost == 0 else 'anywhere between those two nodes'}."
    elif word == "middle":
        yield "Where: at its middle."
    else:
        yield f"Where: at its {word}, as close to {start if word == 'start' else end} as you can."
    if campaign.has_sign(query.link, query.position):
        yield f"Sign: positive if the water flows from {start} towards {end}, otherwise negative."
    else:
        yield "Sign: none is needed; the direction is taken from the model."


def command(campaign: Campaign, name: str) -> str:
    return f"lgp campaign {name} {shlex.quote(str(campaign.folder.path))}"


def reading_flags(campaign: Campaign, query: Query, with_position: bool = False) -> str:
    with_position |= len(campaign.positions(query.link)) > 1
    position = f" --position {_POSITION_WORDS[query.position]}" * with_position
    return f'--link {shlex.quote(query.link)}{position} --flow="... {campaign.unit}"'


def size_text(campaign: Campaign, link: str) -> str:
    network, index = campaign.network, campaign.network.link_index[link]
    if not network.is_pipe[index]:
        return ""
    units, bore, length = Units(network.flow_units), network.diameter[index], network.length[index]
    if units.us:
        return f" ({bore / units.diameter:.4g} in bore, {length / FOOT:,.0f} ft long)"
    return f" ({bore / units.diameter:.4g} mm bore, {length:,.0f} m long)"
