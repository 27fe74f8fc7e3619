"""The steps of a step test: which valves isolate what, and what the supply meters then say."""

from dataclasses import dataclass

import numpy as np

from lgp_core.arrays import Floats, Mask
from lgp_core.lazy import cached_property
from lgp_core.measurement.log import Metered
from lgp_core.measurement.outflow_errors import covariance_of
from lgp_core.policies.policy import Situation
from lgp_core.policies.rivals.sounding import likely_size
from lgp_core.policies.setup import Setup
from lgp_core.policies.steering.belief import Distrust, OneLeakBelief
from lgp_core.topology.plan import Plan

_LEAST_CHANCE = 0.02  # of a zone that is thought of as a step
_LEAK_VARIATION = 0.08  # of its flow, as closures change the pressure
_DISTRUST: Distrust = ((1, 0.85), (2, 0.15))
_MOST_STEPS_KEPT = 4000


@dataclass(frozen=True, eq=False)
class Step:
    """Some valves, the one with the greatest flow last, and the control volumes that they dry."""

    valves: tuple[int, ...]
    dry: Mask


def _dry_volumes(setup: Setup, valves: list[int], shut: set[int]) -> Mask:
    """A valve sits at its pipe's start, so a pipe has water as long as its end has."""
    layout, dry = setup.layout, setup.valves.cut_off(valves, shut)
    return np.append(dry, dry[layout.graph.end[layout.place[len(dry) :] - len(dry)]])


def steps(now: Situation, chances: Floats) -> list[Step]:
    """Each likely zone of a plan of cuts through the valves: alone, or beside what is dry now."""
    setup, layout, held = now.setup, now.layout, set(now.log.closed)
    if "steps" not in setup.memo:
        costs = np.where(np.isfinite(layout.closure_cost), 1.0, np.inf)
        setup.memo["steps"] = Plan(layout, setup.cutter.plain.partitioner, costs=costs), {}
    plan, known = setup.memo["steps"]
    if len(known) > _MOST_STEPS_KEPT:
        known.clear()
    shut = frozenset(now.log.last_telemetry.closed) - set(layout.link[list(held)].tolist())
    levels = now.log.last_telemetry.levels
    tanks = np.zeros_like(layout.sources) if levels is None else ~np.isnan(levels)
    found: dict[tuple[int, ...], Step] = {}
    for zone, _, _ in plan.branches(chances, _LEAST_CHANCE):
        around = frozenset(layout.around(zone).tolist())
        for valves in (around, around | held):
            if (key := (valves, shut, tanks.tobytes())) not in known:
                known[key] = _step(setup, sorted(valves), set(shut), tanks)
            found[known[key].valves] = known[key]
    return [step for step in found.values() if step.valves]


def _step(setup: Setup, valves: list[int], shut: set[int], tanks: Mask) -> Step:
    """It has no valves if it would keep a tank from being refilled."""
    layout, dry = setup.layout, _dry_volumes(setup, valves, shut)
    needed = [at for at in valves if dry[layout.start[at]] != dry[layout.end[at]]]
    if tanks.any() and setup.valves.starves(needed, tanks):
        needed = []
    needed.sort(key=lambda point: abs(setup.error_model.usual_flow[point]))
    return Step(tuple(needed), dry)


class SupplyRecord:
    """The whole network's balance at each report of the control room, and where the leak seems.

    A leak shows in a balance unless its pipe was dry. The demand that is not metered enters with
    its stated errors, which are correlated between the reports.
    """

    def __init__(self, now: Situation) -> None:
        self._setup, log = now.setup, now.log
        worked = [each for each in log.errands if each.observations[0].action.changes_flows]
        points = {done.action.point for errand in worked for done in errand.observations}
        self.reports = [moment.metered for moment in log.moments]
        self.reports += [errand.metered for errand in worked if errand.metered]
        rows = [self._row(each, points) for each in self.reports]
        self._wet, self._loadings, self._losses = map(np.array, zip(*rows, strict=True))
        self._latest = log.last_telemetry
        self._size = likely_size(now)

    def _row(self, metered: Metered, points: set[int]) -> tuple[Mask, Floats, float]:
        if (key := (self._setup, "step")) not in metered.memo:
            held = [at for at in points if self._setup.layout.link[at] in metered.closed]
            wet = ~_dry_volumes(self._setup, held, set(metered.closed))
            if not held:
                wet[:] = True
            supplied = wet[None, : len(metered.outflows)].astype(float)
            loadings = self._setup.error_model.of_outflows(metered).loadings(supplied)[0]
            metered.memo[key] = wet, loadings, -float(supplied[0] @ metered.outflows)
        return metered.memo[key]

    def _covariances(self, loadings: Floats, times: list[float]) -> tuple[Floats, Floats]:
        """Of the meters and the leak's own changes, and of the demand."""
        model = self._setup.error_model
        errors = model.of_outflows(self._latest)
        meters, demand, pulses = covariance_of(loadings, times, errors.causes, model.memory)
        own = (_LEAK_VARIATION * self._size[0]) ** 2 + errors.residual**2
        return meters + own * np.eye(len(times)), demand + pulses

    @cached_property
    def belief(self) -> OneLeakBelief:
        """By control volume."""
        errors = self._covariances(self._loadings, [each.time or 0 for each in self.reports])
        wet, prior = self._wet.astype(float), self._setup.layout.prior
        return OneLeakBelief(self._losses, wet, *errors, _DISTRUST, prior=prior, size=self._size)

    def clarity(self, steps: list[Step], time: float) -> Floats:
        """By step, the leak in standard deviations of the drop in supply that it would show.

        The supply is also read one valve's time before the step is complete.
        """
        nodes, valve = len(self._latest.outflows), max(self._setup.settings.pace.valve, 1)
        wet = ~np.array([np.zeros(nodes, bool), *(step.dry[:nodes] for step in steps)])
        ahead = self._setup.error_model.of_outflows(self._latest).loadings(wet.astype(float))
        times = (
            [each.time or 0 for each in self.reports] + [time + 1] + [time + 1 + valve] * len(steps)
        )
        covariance = np.add(*self._covariances(np.vstack([self._loadings, ahead]), times))
        shown = np.append(self._wet @ self.belief.chances, np.ones(len(wet)))
        covariance += self._size[1] ** 2 * np.outer(shown, shown)
        known = len(self.reports) + 1
        between = covariance[:known, known:]
        explained = (between * np.linalg.solve(covariance[:known, :known], between)).sum(axis=0)
        leak = max(float(self.belief.chances @ self.belief.flows), self._size[0] / 2)
        return leak / np.sqrt((covariance.diagonal()[known:] - explained).clip(1e-6 * leak**2))
