"""What a round becomes in the log while the clock runs: a moment, an errand, or both."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lgp_core.measurement.actions import Action, Open, Sound
from lgp_core.measurement.log import Log, Metered, Observation
from lgp_core.policies.policy import Situation

_MOST_MOMENTS_WHILE_WALKING = 100  # so that a long walk leaves room for rounds of readings


def is_errand(action: Action) -> bool:
    """Whether actions of this kind are done in turn, and not all at one moment."""
    return type(action) is Sound or action.changes_flows


def turned(answer: Any) -> bool | None:
    """A valve that would not turn is an action that was paid for and gave nothing."""
    if not (answer is None or isinstance(answer, bool | np.bool_)):
        raise ValueError(f"the answer for a valve must be True or False, not {answer!r}")
    return True if answer else None


def logged(
    now: Situation,
    observations: Sequence[Observation],
    metered: Metered | None,
    sensors: Sequence[Observation],
) -> Log:
    """The log after a round. Without telemetry, it is taken to have kept to the timetable."""
    ends = now.ends([each.action for each in observations])
    if metered and metered.time is not None:
        ends = [end._replace(time=min(end.time, metered.time)) for end in ends]
        ends[-1] = ends[-1]._replace(time=metered.time)
    in_turn = is_errand(observations[0].action)
    times = [float(end.time if in_turn else ends[-1].time) for end in ends]
    observations = [
        replace(each, reading=replace(each.reading, time=time))
        for each, time in zip(observations, times, strict=True)
    ]
    log = replace(now.log, crew=ends[-1])
    with_errand = log.running(observations) if in_turn else log
    if metered is None:
        return with_errand
    if closed := with_errand.closed:
        shut = {*metered.closed, *now.layout.link[list(closed)].tolist()}
        metered = replace(metered, closed=tuple(sorted(shut)))
        if now.setup.valves.cut_off(closed, shut).any():
            return log.running(observations, metered)
    if type(observations[0].action) is Sound and not _is_news(now, metered):
        return log.running(observations, metered)
    return with_errand.moving_on(metered).observing(*(() if in_turn else observations), *sensors)


def _is_news(now: Situation, metered: Metered) -> bool:
    """Telemetry averages over part of a round, so it has new errors only a round later."""
    moments = now.log.moments
    since = (metered.time or 0) - (moments[-1].metered.time or 0)
    return since >= now.settings.pace.round and len(moments) < _MOST_MOMENTS_WHILE_WALKING


def in_time(now: Situation, actions: Sequence[Action]) -> int:
    """How many of a round's actions end within the time limit. Valves are opened whatever it is."""
    if type(actions[0]) is Open:
        return len(actions)
    count = sum(end.time - now.log.crew.time <= now.time_left for end in now.ends(actions))
    return count if type(actions[0]) is Sound or count == len(actions) else 0


def reopening(now: Situation) -> list[Action]:
    """The valves that must be opened again before the search ends."""
    shut = (Open(point) for point in reversed(now.log.closed))
    return [action for action in shut if action not in now.listed_prices.failed]
