"""From what the search is told about each error to standard deviations and corrections."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from harness.errors import InputError, citing
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import Conditions, open_engine
from harness.scenario.error_sections import Told
from lgp_core import Errors
from lgp_core.arrays import Floats

_FLOAT32 = 2.0**-23
_SEEPAGE = 1e-9  # m³/s that EPANET lets through a closed link, unreported, per metre of head
_RESIDUAL_MARGIN = 10  # a solve with a leak may end further from balance than the model's did
_MOVEMENT_SOLVES = 32
_MOVEMENT_MARGIN = 1.25  # two standard errors of a deviation estimated from that many


@dataclass(frozen=True, eq=False)
class Correction:
    """Takes the errors of known mean out of the metered outflows."""

    factor: Floats
    unmetered: Floats

    def __call__(self, metered: Floats) -> Floats:
        return metered * self.factor + self.unmetered


def correction_of(told: Told, baseline: Baseline) -> Correction:
    factor = np.where(baseline.customers, 1 / (1 - told.customer_meters.under_registration), 1)
    return Correction(factor, _unmetered(told, baseline)[0])


def errors_of(told: Told, baseline: Baseline) -> Errors:
    meter, customers, area = told.meter, told.customer_meters, baseline.network.bore_area
    with citing("customer_meters.metered"):
        estimated = baseline.estimated(customers.metered)
    guesswork = estimated * customers.estimate_error * baseline.state.outflow
    # Drift differs between two readings of one place, yet does not average away: it is both.
    noise = np.hypot(meter.noise, meter.drift / np.sqrt(3))
    movement = _movement(told.demand.movement, baseline)
    taken, chance = _theft(told, baseline)
    return Errors(
        noise=noise,
        floor=np.hypot(meter.floor * area, movement),
        bias=np.hypot(meter.bias, meter.drift),
        sensor_noise=told.sensors.noise,
        sensor_floor=np.hypot(told.sensors.floor * area, movement),
        sensor_bias=told.sensors.bias,
        offset=meter.resolution / np.sqrt(12),
        cutoff=meter.cutoff * area,
        supply=told.supply_meters.noise,
        customers=~estimated * customers.noise,
        outflow_floor=np.hypot(guesswork, _unmetered(told, baseline)[1]),
        common=customers.bias,
        theft=taken * (chance < 1),  # a thief at a known place is corrected for instead
        residual=_residual(baseline),
        gross=any((meter.outliers, meter.gross_error_within, meter.reversed, meter.stuck)),
        directionless=meter.directionless,
    )


def _unmetered(told: Told, baseline: Baseline) -> tuple[Floats, Floats]:
    """The mean and the deviation of what each node loses to background leaks and theft."""
    mean = told.background.flow.of(baseline.consumption) * baseline.pipe_share
    variance = mean**2 / 3  # uniform from nothing to twice the mean
    taken, chance = _theft(told, baseline)
    return mean + taken * chance, np.sqrt(variance + taken**2 * chance * (1 - chance))


def _theft(told: Told, baseline: Baseline) -> tuple[Floats, float]:
    """What a thief would take at each junction where one may be, and the chance at each."""
    taken = np.zeros(len(baseline.customers))
    if not (theft := told.customer_meters.theft.of(baseline.consumption)):
        return taken, 0.0
    with citing("customer_meters.theft_at"):
        thieves = baseline.thieves(told.customer_meters.theft_at)
    taken[thieves] = theft
    return taken, 1 / len(thieves)


def _residual(baseline: Baseline) -> float:
    """How far a balance can fail through the solver, or through flows stored as float32."""
    state = baseline.state
    rounding = _FLOAT32 * np.linalg.norm(np.append(state.flow, state.outflow))
    seepage = _SEEPAGE * max(state.head[~state.cut_off].max() - baseline.network.elevation.min(), 0)
    return float(_RESIDUAL_MARGIN * np.linalg.norm(state.residual) + rounding + seepage)


def _movement(movement: float, baseline: Baseline) -> Floats | float:
    """How much each link's flow moves with the demands, from solves of the model alone."""
    if not movement:
        return 0.0
    shifts = np.random.default_rng(0).normal(
        0, movement, (_MOVEMENT_SOLVES, len(baseline.customers))
    )
    factors = np.maximum(1 + shifts * baseline.customers, 0)
    with closing(open_engine(baseline.network, baseline.options)) as engine:
        states = [engine.solve(Conditions(demand_factor=factor)) for factor in factors]
    changes = [state.flow - baseline.state.flow for state in states if not state.failure]
    if len(changes) < _MOVEMENT_SOLVES / 2:
        raise InputError("demand.movement: most solves of the model fail when demand moves so much")
    return _MOVEMENT_MARGIN * np.sqrt(np.mean(np.square(changes), axis=0))
