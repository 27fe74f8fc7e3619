"""The file's own EPANET project, stepped through time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from harness.epanet.toolkit import EpanetError, Option, Project, Time
from harness.errors import InputError
from harness.hydraulics.clock import Times, clock
from harness.hydraulics.controls import Controls
from harness.hydraulics.state import Options
from harness.hydraulics.tanks import Tanks
from harness.network.model import Network
from harness.network.units import Units

TRIALS = 200
MAX_STEPS = 200_000
_HELD_TRIALS = 10  # further ones, with every status held
_FOR_EVER = 2**31 - 2  # s: the most that EPANET can count on every platform
_LEAST_PRESSURE_RANGE = 0.1  # m: EPANET's own limit, and its default
_LOOSEST = 0.1  # that EPANET can be set to


class Accuracy(NamedTuple):
    """When EPANET stops iterating."""

    relative: float  # its ACCURACY: the sum of the changes in flow, over the sum of the flows
    flow_change: float  # m³/s in any one link, or 0 for no limit
    held: bool = False  # whether it may end with statuses held, because they do not settle


# A file's own accuracy gives wrong leak flows; a tighter ACCURACY than this may never converge.
USUAL = Accuracy(1e-3, 1e-5)


@dataclass(frozen=True)
class PressureDemand:
    minimum: float
    required: float
    exponent: float


@dataclass
class History:
    """What happened on the way to a time. The dictionaries give a tank's first such time."""

    loosest: Accuracy = USUAL
    loosest_at: int = 0
    ran_empty: dict[int, int] = field(default_factory=dict)
    supplied_empty: dict[int, int] = field(default_factory=dict)


class Run:
    """The project with our solver settings, at time 0. Raises InputError for unusable options."""

    def __init__(self, network: Network, options: Options) -> None:
        self.network, self.units = network, Units(network.flow_units)
        self.project = project = Project(network.solver_inp)
        self.times, self.now = Times.read(project), 0
        self.file_accuracy = project.option(Option.ACCURACY)
        self.ladder = _ladder(self.file_accuracy)
        self.controls, self.tanks = Controls(project, network), Tanks(project, network)
        gravity = project.option(Option.SPECIFIC_GRAVITY)
        self.metres = self.units.pressure(int(project.option(Option.PRESSURE_UNITS)), gravity)
        self.pressure_demand = _demand_model(project, options, self.metres, network.origin)
        self.set_demand_model(self.pressure_demand)
        extra = project.option(Option.UNBALANCED)
        self._held_trials = extra if extra > 0 else _HELD_TRIALS
        project.set_option(Option.TRIALS, TRIALS)
        project.set_option(Option.UNBALANCED, self._held_trials)
        project.set_option(Option.HEAD_ERROR, 0)
        project.set_option(Option.EMITTER_BACKFLOW, 0)
        project.set_time(Time.DURATION, _FOR_EVER)  # past the file's own, its patterns repeat
        self._limits: tuple[float, ...] = ()

    def close(self) -> None:
        self.project.close()

    def set_demand_model(self, law: PressureDemand | None) -> None:
        if law is None:
            self.project.set_demand_model(False, 0, 1, 1)
        else:
            low, high = law.minimum / self.metres, law.required / self.metres
            self.project.set_demand_model(True, low, high, law.exponent)

    def restart(self, time: int = 0) -> None:
        """Take up the initial levels, statuses and flows, with the patterns at `time`."""
        self.project.restart()
        self.project.set_time(Time.NOW, time)
        self.now = time

    def solve(self, accuracies: Sequence[Accuracy]) -> Accuracy | None:
        """Iterate from the present flows to each accuracy in turn, and return the first reached.

        Raises EpanetError for equations that have no solution.
        """
        for accuracy in accuracies:
            if accuracy[:2] != self._limits:
                self._limits = ()
                self.project.set_option(Option.ACCURACY, accuracy.relative)
                self.project.set_option(Option.FLOW_CHANGE, accuracy.flow_change / self.units.flow)
                self._limits = accuracy[:2]
            trials = self.project.iterate()
            if trials <= TRIALS + accuracy.held * self._held_trials:
                return accuracy._replace(held=trials > TRIALS)
        return None

    def step(self, until: int) -> int:
        """Go on to EPANET's next event, but not past `until`. Returns the seconds: 0 for a halt."""
        # EPANET stops at each reporting time, but loses count of them after a restart part-way.
        report = self.times.report_step
        longest = min(self.times.hydraulic_step, report - self.now % report, until - self.now)
        self.project.set_time(Time.HYDRAULIC_STEP, longest)
        seconds = self.project.advance()
        self.now += seconds
        return seconds

    def whole_seconds(self, time: float) -> int:
        """Raises InputError for a time that no run could reach."""
        if not 0 <= time <= min(self.times.hydraulic_step * MAX_STEPS, _FOR_EVER - 1):
            origin = self.network.origin
            raise InputError(
                f"{origin}: the time must lie within {MAX_STEPS:,} hydraulic steps of 0"
            )
        return round(time)

    def run_to(self, time: int) -> tuple[Accuracy, History]:
        """Run from 0, and solve at `time`. Raises InputError where EPANET cannot."""
        origin, history, tanks = self.network.origin, History(), self.tanks
        try:
            self.restart()
            for _ in range(2 * MAX_STEPS):
                if (reached := self.solve(self.ladder)) is None:
                    raise self._diverges(time)
                if looseness(reached) > looseness(history.loosest):
                    history.loosest, history.loosest_at = reached, self.now
                if self.now >= time:
                    return reached, history
                before, since = tanks.read(), self.now
                seconds = self.step(time)
                for tank in tanks.overdrawn(before, seconds):
                    history.supplied_empty.setdefault(tank, since)
                for tank in tanks.emptied(before, seconds):
                    history.ran_empty.setdefault(tank, self.now)
        except EpanetError as error:
            raise InputError(
                f"{origin}: EPANET cannot solve it at {clock(self.now)}: {error}; look for a part "
                "that closed links or regulating valves leave without a reservoir or tank"
            ) from None
        raise InputError(
            f"{origin}: its controls switch so often that the run stalls at {clock(self.now)}; "
            "try an earlier time"
        )

    def _diverges(self, time: int) -> InputError:
        levels = f", so the tank levels at {clock(time)} are unknown" * (self.now < time)
        way_out = "try an earlier time, or " * (self.now > 0)
        return InputError(
            f"{self.network.origin}: the extended run does not converge at {clock(self.now)}, even "
            f"at an accuracy of {self.ladder[-1].relative:g}{levels}; {way_out}look in EPANET's "
            "status report for the pumps and valves that keep switching"
        )


def looseness(accuracy: Accuracy) -> tuple[float, float, bool]:
    return accuracy.relative, accuracy.flow_change or np.inf, accuracy.held


def _ladder(file_accuracy: float) -> tuple[Accuracy, ...]:
    """From the usual accuracy to the file's own, tightest first."""
    own = min(file_accuracy, _LOOSEST)
    changes = [USUAL.flow_change * times for times in (1, 10, 100, 0)]
    looser = [relative for relative in (2e-3, 5e-3, 1e-2, 2e-2, 5e-2) if relative < own]
    rungs = [(USUAL.relative, change) for change in changes]
    rungs += [(relative, 0.0) for relative in (*looser, own) if relative > USUAL.relative]
    return tuple(Accuracy(*rung, held=True) for rung in rungs)


def _demand_model(
    project: Project, options: Options, metres: float, origin: str
) -> PressureDemand | None:
    driven, low, high, exponent = project.demand_model()
    if options.demand_model is not None:
        driven = options.demand_model == "pressure-driven"
    if not driven:
        if options.minimum_pressure or options.required_pressure:
            raise InputError(
                f"{origin}: a minimum or required pressure needs the pressure-driven demand model"
            )
        return None
    if options.required_pressure is None and not project.demand_model()[0] and high <= 0.1:
        raise InputError(f"{origin}: pressure-driven demand needs a required pressure; none is set")
    low = low * metres if options.minimum_pressure is None else options.minimum_pressure
    high = high * metres if options.required_pressure is None else options.required_pressure
    if not 0 <= low < high:
        raise InputError(
            f"{origin}: the required pressure ({high:g} m) must be above the minimum ({low:g} m), "
            "which cannot be negative"
        )
    high = max(high, low + 1.001 * _LEAST_PRESSURE_RANGE * max(metres, 1))
    if exponent <= 0:
        raise InputError(f"{origin}: PRESSURE EXPONENT must be positive, not {exponent:g}")
    return PressureDemand(low, high, exponent)
