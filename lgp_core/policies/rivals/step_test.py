"""Shut valves at night, watch the supply, then listen in the step that lost water. It cuts
customers off, and needs [sounding] and valves.links.

A step is a part of the network that closed valves isolate. If the supply drops by more than the
step's customers use, the leak is in it [1]_ [2]_. A crew usually works through a fixed list of
steps. Here each is chosen from all that the earlier ones showed, so that the suspects are halved,
and the test ends as soon as listening is quicker. No step keeps a tank from being refilled.

References
----------
.. [1] J. Thornton, R. Sturm and G. Kunkel, *Water Loss Control*, second edition, McGraw-Hill,
   2008, chapter 16.
.. [2] M. Farley, *Leakage Management and Control: A Best Practice Training Manual*, World Health
   Organization, 2001.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import entr

from lgp_core.arrays import Floats
from lgp_core.measurement.actions import Action, Close, Open
from lgp_core.policies.listening.walk import Walk, expected_seconds, hedged, with_misses
from lgp_core.policies.policy import Choice, Situation
from lgp_core.policies.rivals.sounding import Sounding
from lgp_core.policies.rivals.steps import Step, SupplyRecord, steps
from lgp_core.policies.setup import Setup
from lgp_core.settings import DAY

NIGHT = 22 * 3600, 6 * 3600  # every valve is open again by its end
_SHORTLIST = 10
_MOST_REPORTS = 400  # of the supply, whose covariance is dense
_ERRORS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(3)


class _Option(NamedTuple):
    step: Step
    seconds: float  # that it adds: to shut its valves, and to open them again
    clarity: float


class StepTest(Sounding):
    """Takes the step that shortens the listening fastest, while one saves more than it takes."""

    @classmethod
    def check(cls, setup: Setup) -> None:
        super().check(setup)
        if not (setup.layout.has_valves and setup.layout.sources.any()):
            raise ValueError('step-test needs a source, and valves to shut: valves.links = "all"')

    def choose(self, now: Situation) -> Choice:
        record = SupplyRecord(now)
        walk, held = self.walk(now, hedged(now, record.belief.chances)), now.log.closed[::-1]
        goes_on = _night_left(now) and len(record.reports) < _MOST_REPORTS
        step = _best(walk, _options(now, record, walk)) if goes_on else None
        wanted = step.valves if step else ()
        opening: list[Action] = [Open(at) for at in held if at not in wanted]
        opening = [each for each in opening if each not in now.listed_prices.failed]
        closing: list[Action] = [Close(at) for at in wanted if at not in held]
        # The supply is read just before and after the valve that stops or restores the water.
        if opening and not closing:
            return opening[:1] if now.log.last_telemetry is not now.log.now.metered else opening
        return [*opening, *(closing[:-1] or closing)] or walk.next_round()

    def before_listening(self, now: Situation) -> Floats:
        return hedged(now, SupplyRecord(now).belief.chances)


def _night_left(now: Situation) -> float:
    """The seconds for which valves may still be shut: in this night, shift and search."""
    time, timetable = now.log.crew.time, now.setup.timetable
    into = (now.settings.pace.time_of_day(time) - NIGHT[0]) % DAY
    left = (NIGHT[1] - NIGHT[0]) % DAY - into
    return max(min(left, timetable.shift_left(time), now.time_left), 0)


def _options(now: Situation, record: SupplyRecord, walk: Walk) -> list[_Option]:
    """The steps that can be made and undone tonight."""
    timetable, held, left = now.setup.timetable, set(now.log.closed), _night_left(now)
    fitting, seconds = [], []
    for step in steps(now, walk.by_volume):
        closing = [Close(at) for at in step.valves if at not in held]
        one_way = timetable.pace.valve * len(closing)
        if closing and 2 * one_way <= left and now.affords(closing):
            one_way += timetable.drive(now.log.crew.node, now.places(closing))
            reopening = timetable.pace.valve * len(held)
            reopening += timetable.drive(now.log.crew.node, now.places(list(held)))
            if 2 * one_way + reopening <= left:
                fitting.append(step)
                seconds.append(max(2 * one_way, 60))
    clarities = record.clarity(fitting, now.log.crew.time).tolist() if fitting else []
    return list(map(_Option, fitting, seconds, clarities))


def _best(walk: Walk, options: list[_Option]) -> Step | None:
    def information_rate(option: _Option) -> float:
        inside = min(walk.by_volume[option.step.dry].sum(), 1.0)
        through_noise = np.log1p(inside * (1 - inside) * option.clarity**2) / 2
        return min(entr(inside) + entr(1 - inside), through_noise) / option.seconds

    shortlist = sorted(options, key=information_rate, reverse=True)[:_SHORTLIST]
    outlooks = [(option, _listening_after(walk, option)) for option in shortlist]
    rates = [
        (np.log(walk.seconds / after) / option.seconds, option.step)
        for option, after in outlooks
        if option.seconds + after < walk.seconds
    ]
    return max(rates, key=lambda each: each[0])[1] if rates else None


def _listening_after(walk: Walk, option: _Option) -> float:
    """The mean over whether the leak is in the step, and over the error of the drop in supply."""
    chances = walk.chances / walk.chances.sum()
    dry, clarity = walk.pipes.total(option.step.dry.astype(float)) > 0, min(option.clarity, 8)
    inside = chances[dry].sum()
    log_odds = np.add.outer([clarity**2 / 2, -(clarity**2) / 2], clarity * _ERRORS).ravel()
    after = chances * np.where(dry, np.exp(log_odds)[:, None], 1)
    seconds = expected_seconds(after / after.sum(axis=1, keepdims=True), walk.pipes.seconds)
    weights = np.outer([inside, 1 - inside], _WEIGHTS / _WEIGHTS.sum()).ravel()
    to_hear = float(weights @ seconds) * with_misses(walk.now.setup.error_model.detection)
    return to_hear + walk.confirmations * float(chances @ walk.pipes.seconds)
