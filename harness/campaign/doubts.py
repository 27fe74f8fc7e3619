"""Warnings about inputs and readings that are allowed, but look like slips."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from harness.campaign.flows import both
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import Conditions, open_engine
from harness.locator.locator import Locator
from harness.scenario.schema import Scenario
from harness.units import flow_unit
from lgp_core.arrays import Floats

_DEVIATIONS = 4
_MODEL_SHARE, _MODEL_SPEED = 0.5, 0.05  # how far a link's flow may be from the model's; m/s
_UNLIKE_THE_MODEL = 3  # times its consumption, either way
_MOST_IDS_LISTED = 5
_DISPLAY_UNITS = ("L/s", "m3/h", "gpm", "L/min", "m3/d", "m3/s", "ML/d", "MGD", "cfs")


@dataclass(frozen=True)
class WaterBalance:
    """Of the whole network, with `error` as one standard deviation of `loss`."""

    supplied: float
    loss: float
    error: float

    @classmethod
    def of(cls, locator: Locator, outflows: Floats) -> "WaterBalance":
        own, shared = locator.variances.of_outflows(outflows)
        variance = own.sum() + shared.sum() ** 2 + locator.variances.residual(outflows) ** 2
        return cls(
            float(-outflows[outflows < 0].sum()), float(-outflows.sum()), float(variance**0.5)
        )


def exact_meters(scenario: Scenario) -> str | None:
    """Say which meters the search takes to be perfect."""
    told, meter = scenario.told, scenario.told.meter
    errors = {
        "meter": (meter.noise, meter.floor, meter.bias, meter.resolution, meter.drift),
        "supply_meters": (told.supply_meters.noise,),
        "customer_meters": (told.customer_meters.noise, told.customer_meters.bias),
    }
    if scenario.sensors.links:
        errors["sensors"] = (told.sensors.noise, told.sensors.floor, told.sensors.bias)
    if exact := [f"[{section}]" for section, sizes in errors.items() if not any(sizes)]:
        return (
            f"the scenario states no error under {', '.join(exact)}, so the campaign assumes "
            "exact meters there; a real meter's error, or rounding, can then pass for a leak"
        )
    return None


def of_outflows(
    outflows: Floats, water: WaterBalance, baseline: Baseline, unit: str
) -> Iterator[str]:
    consumed, usual = float(outflows[baseline.customers].sum()), baseline.consumption
    if not usual / _UNLIKE_THE_MODEL <= consumed <= usual * _UNLIKE_THE_MODEL:
        yield (
            f"the customers take {both(consumed, unit)}, and in the model {both(usual, unit)}; "
            "check the unit in the metered file, and the scenario's time"
        )
    opposed = (outflows * baseline.state.outflow < 0) & (np.abs(outflows) > water.error)
    if ids := [baseline.network.node_ids[at] for at in np.flatnonzero(opposed)]:
        more = " and others" * (len(ids) > _MOST_IDS_LISTED)
        yield (
            f"the flow at {', '.join(ids[:_MOST_IDS_LISTED])}{more} has the opposite sign to the "
            "model's; supply, as from a draining tank, is negative, and all else is positive"
        )
    if water.loss < -_DEVIATIONS * water.error:
        yield (
            f"{both(-water.loss, unit)} more leaves the network than enters it, which the meters' "
            "errors do not explain and which can hide a leak; check the metered file"
        )


@dataclass(frozen=True)
class Plausible:
    """The flows that a link could well carry: `slack` either side of the model's `flow`."""

    flow: float
    slack: float

    @classmethod
    def of(cls, locator: Locator, baseline: Baseline, outflows: Floats, link: int) -> "Plausible":
        options = replace(baseline.options, engine="epanet")
        with closing(open_engine(baseline.network, options)) as engine:
            state = engine.solve(Conditions(demands=outflows))
        flow = float((baseline.state if state.failure else state).flow[link])
        water, gate = WaterBalance.of(locator, outflows), locator.sites.gates_of(link)[0]
        meters = np.sqrt(water.error**2 + sum(locator.variances.of_reading(gate, flow)))
        model = _MODEL_SHARE * abs(flow) + _MODEL_SPEED * baseline.network.bore_area[link]
        # All of the loss may pass through any one link, in either direction.
        return cls(flow, float(abs(water.loss) + _DEVIATIONS * meters + model))

    def __contains__(self, flow: float) -> bool:
        return abs(flow - self.flow) <= self.slack


def of_reading(flow: float, unit: str, plausible: Plausible, ends: tuple[str, str]) -> str | None:
    """Name the likely slip in a reading that is far from anything plausible.

    >>> print(of_reading(0.036, "L/s", Plausible(0.011, 0.006), ("a", "b")))
    36 L/s is far from the 11 L/s that the model expects; check the unit: 36 m3/h would fit
    """
    if flow in plausible:
        return None
    start = (
        f"{both(flow, unit)} is far from the {both(plausible.flow, unit)} that the model expects"
    )
    sign = f"positive is from {ends[0]} towards {ends[1]}"
    if -flow in plausible:
        return f"{start}; check the sign: {sign}"
    shown = flow / flow_unit(unit)
    meant = {other: shown * flow_unit(other) for other in _DISPLAY_UNITS}
    other = min(meant, key=lambda other: abs(abs(meant[other]) - abs(plausible.flow)))
    if meant[other] in plausible and (flow * plausible.flow > 0 or 0 in plausible):
        return f"{start}; check the unit: {shown:g} {other} would fit"
    if -meant[other] in plausible:
        return f"{start}; check the sign and the unit: {-shown:g} {other} would fit, as {sign}"
    return f"{start}; check the link, the unit and the sign, and look for a shut valve"
