"""From the sources of error under [told] to the numbers that a search is given."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.hydraulics.baseline import Baseline
from harness.scenario.schema import Scenario
from harness.sources.own import own_sources
from harness.sources.registry import sources_of
from harness.sources.source import RATES
from lgp_core import Errors
from lgp_core.arrays import Floats, Mask

_FLOAT32 = 2.0**-23
_SEEPAGE = 1e-9  # m³/s that EPANET lets through a closed link, unreported, per metre of head
_RESIDUAL_MARGIN = 10  # a solve with a leak may end further from balance than the model's did
_OF_THE_MODEL = ("roughness", "diameter")


@dataclass(frozen=True, eq=False)
class Correction:
    """Takes the errors of known mean out of the metered outflows."""

    factor: Floats
    unmetered: Floats

    def __call__(self, outflows: Floats, is_metered: Mask | bool = True) -> Floats:
        return outflows * np.where(is_metered, self.factor, 1) + self.unmetered


@dataclass(frozen=True, eq=False)
class Stated:
    """All that crosses the wall: numbers, and no source or draw.

    `model_errors` is for the hydraulic model: the half-widths of uniform errors that have the
    stated variance of `roughness` and of `diameter`.
    """

    errors: Errors
    correction: Correction
    model_errors: dict[str, float]


def stated_by(scenario: Scenario, baseline: Baseline) -> Stated:
    """Raises InputError for an id or an amount under [told] that the network cannot have."""
    nodes = len(baseline.network.node_ids)
    factor, unmetered = np.ones(nodes), np.zeros(nodes)
    # A sensor's errors are its own, even where it has none.
    fields: dict[str, Any] = dict.fromkeys(("sensor_noise", "sensor_floor", "sensor_bias"), 0.0)
    town = scenario.town(baseline, told=True)
    own = own_sources(scenario.told, town, scenario.files, told=True)
    for table, source in (*sources_of(scenario.told, town, told=True), *own):
        gain, flow = source.stated_mean()
        factor, unmetered = factor * gain, unmetered + flow
        for name, value in source.stated().items():
            field = table.prefix + name
            fields[field] = _together(field, fields[field], value) if field in fields else value
    of_the_model = {name: float(np.sqrt(3) * fields.pop(name, 0.0)) for name in _OF_THE_MODEL}
    fields |= scenario.told.sounding.model_dump()
    errors = Errors(**fields, residual=_residual(baseline))
    return Stated(errors, Correction(factor, unmetered), of_the_model)


def _together(field: str, one: Any, other: Any) -> Any:
    """Sources are independent, so their variances add."""
    if field == "shared":
        return [*one, *other]
    if field in RATES:
        return 1 - (1 - one) * (1 - other)
    if field in ("gross_size", "gross_floor"):  # all gross errors have the one `outlier_size`
        return one
    return one or other if isinstance(one, bool) else np.hypot(one, other)


def _residual(baseline: Baseline) -> float:
    """How far a balance can fail through the solver, or through flows stored as float32."""
    state = baseline.state
    rounding = _FLOAT32 * np.linalg.norm(np.append(state.flow, state.outflow))
    seepage = _SEEPAGE * max(state.head[~state.cut_off].max() - baseline.network.elevation.min(), 0)
    return float(_RESIDUAL_MARGIN * np.linalg.norm(state.residual) + rounding + seepage)
