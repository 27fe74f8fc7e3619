"""Plausibility checks: warnings about inputs and readings that look like slips."""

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
from lgp_core.inference.evidence import Evidence
from lgp_core.measurement.log import Metered

_DEVIATIONS = 4
_MODEL_SHARE, _MODEL_SPEED = 0.5, 0.02  # how far a link's flow may be from the model's; m/s
_UNLIKE_THE_MODEL = 3  # times its consumption, either way
_FAR_BETTER = 10  # times nearer to the model's flow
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
        evidence = Evidence(locator.layout, locator.error_model, Metered(outflows), {})
        return cls(float(-outflows[outflows < 0].sum()), *evidence.balances().whole)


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
    """The flows that a link could well carry: from `low` to `high`, around the model's `flow`."""

    flow: float
    low: float
    high: float

    @classmethod
    def of(cls, locator: Locator, baseline: Baseline, outflows: Floats, link: int) -> "Plausible":
        network, water = baseline.network, WaterBalance.of(locator, outflows)
        loss = abs(water.loss) + water.error
        with closing(open_engine(network, replace(baseline.options, engine="epanet"))) as engine:
            state = engine.solve(Conditions(demands=outflows))
            flow = float((baseline.state if state.failure else state).flow[link])
            reach = [flow]
            # No place for the loss moves a link's flow further than one of its own two ends.
            for end, sign in ((network.start[link], -1), (network.end[link], 1)):
                demands = outflows + loss * (np.arange(len(outflows)) == end)
                leaking = engine.solve(Conditions(demands=demands))
                solved = network.is_junction[end] and not leaking.failure
                reach.append(float(leaking.flow[link]) if solved else flow + sign * loss)
        return cls.around(locator, link, flow, reach, loss)

    @classmethod
    def around(
        cls, locator: Locator, link: int, flow: float, reach: list[float], loss: float
    ) -> "Plausible":
        """The flows that a loss can `reach`, widened by the errors of the meter and the model."""
        if len(points := locator.layout.points_of(link)) > 1:  # the pipe itself may leak
            reach = [min(reach) - loss, max(reach) + loss]
        variances = locator.error_model.of_readings(np.array(points[:1]), np.array([flow]))
        meter = _DEVIATIONS * np.sqrt(np.sum(variances))
        area = locator.network.bore_area[link]
        slack = float(meter + _MODEL_SHARE * abs(flow) + _MODEL_SPEED * area)
        return cls(flow, min(reach) - slack, max(reach) + slack)

    def either_way(self, flow: float) -> "Plausible":
        """For a meter that shows no direction: the same sizes, with the sign of `flow`."""
        low, high = max(self.low, -self.high, 0), max(-self.low, self.high)
        if flow < 0:
            return Plausible(-abs(self.flow), -high, -low)
        return Plausible(abs(self.flow), low, high)

    def __contains__(self, flow: float) -> bool:
        return self.low <= flow <= self.high


def of_new_unit(flow: float, unit: str, usual: str, plausible: Plausible) -> str | None:
    """Query a reading in a new unit whose number, in the crew's usual unit, fits far better.

    A small flow can be many times too large, and still be one that the leak could cause.

    >>> print(of_new_unit(0.002, "L/s", "gpm", Plausible(0.0001, -0.003, 0.003)))
    2 L/s is in a new unit, and the model expects 0.1 L/s; check the unit: 2 gpm would fit better
    """
    shown = flow / flow_unit(unit)
    meant = shown * flow_unit(usual)
    if abs(flow - plausible.flow) <= _FAR_BETTER * abs(meant - plausible.flow):
        return None
    return (
        f"{both(flow, unit)} is in a new unit, and the model expects {both(plausible.flow, unit)}; "
        f"check the unit: {shown:g} {usual} would fit better"
    )


def of_reading(flow: float, unit: str, plausible: Plausible, ends: tuple[str, str]) -> str | None:
    """Name the likely slip in a reading that is far from anything plausible.

    >>> print(of_reading(0.036, "L/s", Plausible(0.011, 0.005, 0.017), ("a", "b")))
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
