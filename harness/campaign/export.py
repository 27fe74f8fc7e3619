"""Read a control room's export into SI units and the network's own ids and signs."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.campaign.history import Channel, History, Kind
from harness.campaign.metered import MOST_FLOW
from harness.campaign.tags import INTO_NETWORK, OUT_OF_NETWORK, Tag, Tags
from harness.errors import InputError, citing
from harness.labels import listed
from harness.network.model import Network
from harness.sheets.series import Series, read_series
from harness.units import FLOW, HEAD, LENGTH, parse_quantity
from lgp_core.arrays import Floats

_KINDS: dict[str, Kind] = {
    **dict.fromkeys((*INTO_NETWORK, *OUT_OF_NETWORK), "outflow"),
    **dict.fromkeys(("level", "head"), "level"),
    **dict.fromkeys(("flow", "reverse flow"), "flow"),
    "pressure": "pressure",
    "status": "open",
}
_UNITS = {"outflow": FLOW, "flow": FLOW, "level": LENGTH, "pressure": HEAD}
_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]\s*$")


@dataclass(frozen=True, eq=False)
class Export:
    """`sources` has the name in the file, and the meaning, of each tag behind a channel."""

    origin: str
    history: History
    sources: dict[Channel, list[tuple[str, Tag]]]
    unit: str  # of the first supply
    notes: list[str]


def read_export(path: Path, network: Network, tags: Tags) -> Export:
    """Raises InputError, naming the line or the tag, for whatever could be misread."""
    series = read_series(path, sought=tags.is_known, switches=tags.is_status)
    sources: dict[Channel, list[tuple[str, Tag]]] = defaultdict(list)
    values: dict[Channel, Floats] = {}
    unknown = []
    for name, unit, column in zip(series.tags, series.units, series.values.T, strict=True):
        with citing(f"{path}: tag {name!r}"):
            unit = unit or "".join(_BRACKETED.findall(unicodedata.normalize("NFKC", name)))
            if (tag := tags.find(name, unit)) is None:
                unknown.append(name)
                continue
            channel = _KINDS[tag.quantity], tag.id
            _refuse_second(tag, sources[channel])
            values[channel] = values.get(channel, 0) + _in_si(column, tag, unit, network)
            sources[channel].append((name, tag.model_copy(update={"unit": unit or tag.unit})))
    if not values:
        source = network.node_ids[int(network.is_junction.argmin())]
        raise InputError(
            f"{path}: none of its tags ({listed(unknown)}) is known; name them like "
            f"'{source} supply (m3/h)', or say what each measures in a table, with --tags"
        )
    history, repeated = _by_local_time(series, values)
    units = [
        tag.unit
        for (kind, place), each in sources.items()
        for _, tag in each
        if kind == "outflow" and not network.is_junction[network.node_index[place]]
    ]
    notes = [f"{path}: {note}" for note in _notes(series, unknown, repeated)]
    return Export(str(path), history, dict(sources), next(iter(units), "L/s"), notes)


def _refuse_second(tag: Tag, others: list[tuple[str, Tag]]) -> None:
    """A node may have a meter for each direction, as at a tank's inlet and outlet."""
    for name, other in others:
        if (tag.quantity in INTO_NETWORK) == (other.quantity in INTO_NETWORK):
            raise InputError(f"measures the same as {name!r}; keep one, or add them up")


def _in_si(values: Floats, tag: Tag, unit: str, network: Network) -> Floats:
    if (kind := _KINDS[tag.quantity]) == "open":
        return _held(values)
    units = _UNITS[kind]
    if not (given := [each for each in (unit, tag.unit) if each]):
        example = f"{tag.id} {tag.quantity} ({'m3/h' if units is FLOW else 'm'})"
        raise InputError(f"has no unit; give it in the name, as in {example!r}, or with --tags")
    factors = {parse_quantity(f"1 {each}", units) for each in given if not each[0].isdigit()}
    if not factors:
        raise InputError(f"unknown unit {given[0]!r}; use one such as {next(iter(units))}")
    if len(factors) > 1:
        raise InputError(f"is in {unit} here, but in {tag.unit} in the table of tags")
    values = values * factors.pop()
    if (np.abs(values) > MOST_FLOW).any():
        raise InputError(f"has a value that is too large to be a {tag.quantity}")
    if tag.quantity == "head":
        return values - network.elevation[network.node_index[tag.id]]
    return -values if tag.quantity in (*INTO_NETWORK, "reverse flow") else values


def _held(states: Floats) -> Floats:
    """A state is often reported only when it changes, so it holds to the end of the export."""
    if (states < 0).any():
        raise InputError(f"{np.nanmin(states):g} is no status; 0 is shut or off, and 1 open or on")
    last_given = np.maximum.accumulate(np.where(np.isnan(states), 0, np.arange(len(states))))
    return np.sign(states[last_given])


def _by_local_time(series: Series, values: dict[Channel, Floats]) -> tuple[History, bool]:
    """Without the hour that daylight saving repeats, in which a crew's time means two moments."""
    local = series.local.astype(np.int64)
    is_before = np.r_[True, local[1:] > np.maximum.accumulate(local)[:-1]]
    is_after = np.r_[local[:-1] < np.minimum.accumulate(local[::-1])[::-1][1:], True]
    kept = is_before & is_after
    return History(local[kept], {key: each[kept] for key, each in values.items()}), not kept.all()


def _notes(series: Series, unknown: list[str], repeated: bool) -> Iterator[str]:
    if unknown:
        yield f"these tags name nothing in the network, and are left out: {listed(unknown)}"
    if series.in_utc:
        yield (
            "its times are in UTC, and are taken as they are written; if the crew's clock and the "
            "model's show another time, undo this and export local times"
        )
    if repeated:
        yield "the hour that daylight saving repeats is left out"
