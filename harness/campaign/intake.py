"""Take an export into a campaign: keep what the search can use, and check it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from harness.campaign.clock import time_text
from harness.campaign.control_room import ControlRoom
from harness.campaign.export import Export, read_export
from harness.campaign.history import Channel, History
from harness.campaign.signs import check_signs
from harness.campaign.tags import Tag, Tags
from harness.errors import InputError
from harness.hydraulics.baseline import Baseline
from harness.labels import counted, listed
from harness.locator.locator import Locator
from harness.scenario.schema import Scenario
from harness.sheets.dates import DAY
from lgp_core.arrays import Floats

LONGEST = 90 * DAY  # of a campaign
_LOOKING_BACK = DAY  # for the signs: a tank's level shows its flow only over some hours


def usable_export(
    path: Path, tags: Mapping[str, Tag], scenario: Scenario, locator: Locator, baseline: Baseline
) -> Export:
    """Without the sensors whose errors the scenario does not state, and levels that cannot be."""
    export = read_export(path, baseline.network, Tags(baseline, tags))
    values, notes = dict(export.history.values), list(export.notes)
    for kind, key, stated in (
        ("flow", "sensors.links", scenario.sensors.links),
        ("pressure", "pressure_sensors.nodes", scenario.pressure_sensors.nodes),
    ):
        if others := [at for at in values if at[0] == kind and at[1] not in stated]:
            notes.append(
                f"{path}: the {kind} at {listed(place for _, place in others)} is left out; to use "
                f"it, list it in the scenario's {key}, where its errors are stated"
            )
            values = {at: each for at, each in values.items() if at not in others}
    notes += _drop_impossible_levels(export, values, locator)
    sources = {channel: export.sources[channel] for channel in values}
    history = History(export.history.times, values)
    return replace(export, history=history, sources=sources, notes=notes)


def _drop_impossible_levels(
    export: Export, values: dict[Channel, Floats], locator: Locator
) -> Iterator[str]:
    lowest, highest = locator.level_limits()
    for tank, levels in export.history.each("level"):
        at, (name, _) = locator.network.node_index[tank], export.sources["level", tank][0]
        if (far := (levels < lowest[at]) | (levels > highest[at])).any():
            cause = f"{export.origin}: tag {name!r} has {tank} {levels[far][0]:g} m above its floor"
            if 2 * far.sum() > np.count_nonzero(levels == levels):
                raise InputError(
                    f"{cause}, far outside its range; check the unit, and call a height above the "
                    f"model's datum '{tank} head'"
                )
            values["level", tank] = np.where(far, np.nan, levels)
            yield f"{cause}, which cannot be; {counted(int(far.sum()), 'such value')} left out"


def last_whole_moment(export: Export, baseline: Baseline) -> int:
    """The latest time at which the export has every supply, or else its last time."""
    history = export.history
    supplies = compress(baseline.network.node_ids, baseline.suppliers)
    total = sum(history.values.get(("outflow", node), np.nan) for node in supplies)
    whole = np.broadcast_to(~np.isnan(total), history.times.shape)
    return int(history.times[whole | ~whole.any()][-1])


def checked(
    export: Export, known: list[History], room: ControlRoom, shut: Iterable[tuple[int, float]] = ()
) -> tuple[History, list[str]]:
    """The export's values from the start of the campaign on, and the warnings about their signs.

    `shut` has the spans of time in which the crew kept a valve shut.
    """
    first, times = room.began - room.logging, export.history.times
    if not len((kept := export.history.during(first, first + LONGEST)).times):
        span = f"from {time_text(int(times[0]))} to {time_text(int(times[-1]))}"
        raise InputError(
            f"{export.origin}: runs {span}, but the campaign begins at {time_text(room.began)}"
        )
    recent = export.history.during(first - _LOOKING_BACK * (not known), first + LONGEST)
    history = History.merging([*known, recent])
    usual = np.ones(len(kept.times), dtype=bool)
    for since, until in shut:
        usual &= (kept.times < since) | (kept.times >= until + room.logging)
    return kept, check_signs(replace(export, history=kept), history, room, usual)
