"""Keys that are each valid, but that cannot work together or are more often a slip."""

import math
from collections.abc import Iterator
from itertools import product

from harness.errors import InputError
from harness.scenario.schema import Scenario
from harness.sources.registry import SOURCES

_WIDEST_SHARE = 0.1


def refuse_conflicts(scenario: Scenario) -> None:
    """Raises InputError for a key that needs a clock and has none, or cannot work with one."""
    if scenario.crew is None:
        for name in _needing_a_clock(scenario):
            raise InputError(f"{name} needs a clock; add a section [crew], even an empty one")
    else:
        for name, advice in _needing_a_still_town(scenario):
            raise InputError(f"{name} cannot be used with [crew], which runs the clock; {advice}")
    if scenario.sounding and scenario.search.leaks == "node":
        raise InputError('[sounding] finds leaks along pipes; set leak.kind = "pipe" or "any"')


def _set_keys(scenario: Scenario, *, clock: bool) -> Iterator[tuple[str, str]]:
    """The keys away from their defaults among the sources that need a clock, or that need none."""
    both = ("", scenario), ("told.", scenario.told)
    for source in (source for source in SOURCES if source.clock is clock):
        for table, (prefix, sections) in product(source.tables, both):
            section = getattr(sections, table.name)
            usual = type(section)()
            for name in source.key_names():
                if getattr(section, name, None) != getattr(usual, name, None):
                    yield f"{prefix}{table.name}.{name}", source.instead


def _needing_a_clock(scenario: Scenario) -> Iterator[str]:
    yield from (name for name, _ in _set_keys(scenario, clock=True))
    if scenario.told.model_error.demand != scenario.model_error.demand:
        yield "told.model_error.demand"
    if scenario.sounding:
        yield "[sounding]"
    if scenario.pressure_sensors.nodes:
        yield "pressure_sensors.nodes"
    if scenario.time_limit < math.inf:
        yield "search.budget, as a time,"


def _needing_a_still_town(scenario: Scenario) -> Iterator[tuple[str, str]]:
    yield from _set_keys(scenario, clock=False)
    if scenario.hydraulics.engine != "epanet":
        yield f"hydraulics.engine = {scenario.hydraulics.engine!r}", "use 'epanet'"


def likely_slips(scenario: Scenario) -> Iterator[str]:
    """Settings that are allowed, but more often a slip than an experiment."""
    leak, search, told = scenario.leak, scenario.search, scenario.told
    shares = [told.meter.noise, told.meter.bias, told.supply_meters.noise]
    if max(*shares, told.customer_meters.noise, told.customer_meters.bias) > _WIDEST_SHARE:
        yield "a meter's error is over 10 % of its flow, where the stated confidence may not hold"
    if told.background.flow and "uncertainty" not in told.background.model_fields_set:
        yield (
            "the search is told the total of the background leaks exactly, which no crew knows; "
            'set background.uncertainty, such as "30 %"'
        )
    if scenario.crew and "estimate_error" in told.customer_meters.model_fields_set:
        yield (
            "customer_meters.estimate_error is not used with [crew]; model_error.demand says how "
            "far an unmetered customer's demand is from the model's"
        )
    if leak.kind == "none" or leak.model:
        return
    if search.leaks not in (leak.kind, "any"):
        yield f"leak.kind is {leak.kind!r}, but search.leaks is {search.leaks!r}"
    if (most := leak.counts[1]) > search.max_leaks:
        count = most if leak.count == most else f"up to {most}"
        yield f"leak.count is {count}, but search.max_leaks is {search.max_leaks}"
