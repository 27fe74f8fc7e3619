"""Which pipes to listen along next, given where the leak seems to be.

With no travel, the expected time to the find is least if the next pipe is always the one with the
most chance of an alarm for its time, the chances being updated after each silence [1]_. Travel is
counted into that time, which is a heuristic.

References
----------
.. [1] W. L. Black, "Discrete sequential search", Information and Control 8, 1965.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lgp_core.arrays import Floats, Ints, sum_by
from lgp_core.inference.soundings import proofs, threshold
from lgp_core.lazy import cached_property
from lgp_core.measurement.actions import Sound, Step
from lgp_core.policies.policy import Choice, GiveUp, Situation
from lgp_core.policies.setup import Setup

# Every pipe of a round is walked, even after an alarm. So a round lasts only this share of the
# time that is still expected, and on average wastes half of that.
_ROUND_SHARE = 0.02
_MOST_DETECTION, _LEAST_FALSE_ALARMS = 0.99, 1e-9  # so that no answer settles a pipe for good
UNMODELLED, _TOO_SURE, _POWER = 0.001, 0.05, 0.3
_GIVEN_UP = 2e-3  # once silence has cut every pipe's odds to this, no leak can be heard


@dataclass(frozen=True, eq=False)
class Pipes:
    """The pipes that can be sounded: each one's metering point, link, and seconds of listening."""

    points: Ints
    links: Ints
    seconds: Floats
    of_volume: Ints  # by control volume, its pipe; for a node, the number of pipes

    @staticmethod
    def of(setup: Setup) -> "Pipes":
        if "pipes" not in setup.memo:
            layout, nodes = setup.layout, len(setup.graph.nodes)
            points = np.flatnonzero((layout.start < nodes) & (layout.end >= nodes))
            links = layout.link[points]
            at = np.where(
                layout.place < nodes, len(links), links.searchsorted(layout.place - nodes)
            )
            setup.memo["pipes"] = Pipes(points, links, setup.timetable.listening[links].clip(1), at)
        return setup.memo["pipes"]

    def total(self, by_volume: Floats) -> Floats:
        return sum_by(self.of_volume, by_volume, len(self.links) + 1)[:-1]


def expected_seconds(chances: Floats, seconds: Floats, own: Floats | None = None) -> Floats:
    """The mean time to the end of the leak's pipe, in the best order, with no miss and no travel.

    Each row of `chances` is one belief. Where an entry stands for many alike pipes, `seconds` is
    for them all and `own` for one: the leak's is then halfway through them.

    >>> float(expected_seconds(np.array([0.5, 0.5]), np.array([300.0, 100.0])))
    250.0
    """
    order = np.argsort(-chances / seconds, axis=-1)
    ends = seconds[order].cumsum(axis=-1)
    if own is not None:
        ends -= ((seconds - own) / 2)[order]
    return (np.take_along_axis(chances, order, axis=-1) * ends).sum(axis=-1)


def with_misses(detection: float) -> float:
    """By how much misses lengthen a search of alike pipes: each costs one more pass over them."""
    return (2 - detection) / detection


def hedged(now: Situation, chances: Floats) -> Floats:
    """Allow for a model that is too sure of itself, and for one that misleads altogether.

    A linear model can all but rule out the true pipe in favour of its neighbours. So some of the
    chance follows the evidence at a lower power, and the walk widens from where it began.
    """
    prior = now.layout.prior
    tempered = chances**_POWER * prior ** (1 - _POWER)
    tempered *= _TOO_SURE / (tempered.sum() or 1)
    return (1 - _TOO_SURE - UNMODELLED) * chances + tempered + UNMODELLED * prior


def odds_heard(now: Situation) -> Floats:
    """By pipe, the factor by which its soundings have multiplied the odds that it leaks."""
    pipes, errors = Pipes.of(now.setup), now.setup.error_model
    detection = min(errors.detection, _MOST_DETECTION)
    false_alarms = max(errors.false_alarms, _LEAST_FALSE_ALARMS)
    alarm, silence = detection / false_alarms, (1 - detection) / (1 - false_alarms)
    soundings = now.log.soundings
    alarms = np.array([sum(each.flow or 0 for each in done) for done in soundings.values()])
    silences = np.array([len(done) for done in soundings.values()]) - alarms
    log_odds = np.zeros(len(pipes.points))
    sounded = pipes.points.searchsorted(np.array(list(soundings), dtype=np.int64))
    log_odds[sounded] = alarms * np.log(alarm) + silences * np.log(silence)
    if now.settings.max_leaks > 1:  # the next leak is sought
        log_odds[pipes.points.searchsorted(list(proofs(now.setup.standard, now.log)))] = -np.inf
    return np.exp(log_odds.clip(-200, 50))


class Walk:
    """The pipes in the order to walk them, from where the crew is.

    Parameters
    ----------
    now : Situation
    chances : array by control volume
        Of the leak, before any sounding is taken into account.
    detour : float
        The weight of a second's travel against a second's listening. Above 1, the crew finishes
        one neighbourhood before it leaves for the next, which saves coming back.
    """

    def __init__(self, now: Situation, chances: Floats, detour: float = 1.0) -> None:
        self.now, self.pipes, self._detour = now, Pipes.of(now.setup), detour
        self.odds = odds_heard(now)
        weights = chances * np.append(self.odds, 1)[self.pipes.of_volume]
        self.by_volume: Floats = weights / weights.sum()
        barred = [each.point for each in now.listed_prices.failed if type(each) is Sound]
        self._allowed = ~np.isin(self.pipes.points, barred)
        self.chances = self.pipes.total(self.by_volume) * self._allowed

    @cached_property
    def seconds(self) -> float:
        """About how long it would take to find the leak by listening alone."""
        chances = self.chances / (self.chances.sum() or 1)
        seconds = expected_seconds(chances, self.pipes.seconds)
        to_hear = float(seconds) * with_misses(self.now.setup.error_model.detection)
        return to_hear + self.confirmations * float(chances @ self.pipes.seconds)

    @cached_property
    def confirmations(self) -> float:
        """About how many more times the leak's pipe is walked after its first alarm."""
        standard = self.now.setup.standard
        if not standard.sounding_alpha:
            return 0.0
        detection = standard.errors.detection
        alarms = np.log(threshold(standard, 2)) / np.log(detection / standard.errors.false_alarms)
        return float(np.ceil(alarms) - 1) / detection

    def route(self) -> Iterator[tuple[int, float]]:
        """Each pipe in turn, were they all silent, with the seconds to reach and to sound it."""
        timetable, pipes, node = self.now.setup.timetable, self.pipes, self.now.log.crew.node
        chances = np.maximum(self.chances, 1e-250) * self._allowed
        missed = 1 - min(self.now.setup.error_model.detection, _MOST_DETECTION)
        while chances.any():
            detours = self._detour * timetable.approaches(node, pipes.links)
            pipe = int((chances / (pipes.seconds + detours)).argmax())
            seconds, node = timetable.along(node, int(pipes.links[pipe]))
            chances[pipe] *= missed
            yield pipe, seconds

    def links(self) -> Iterator[int]:
        return (self.pipes.links.item(pipe) for pipe, _ in self.route())

    def next_round(self) -> Choice:
        """The first few pipes of the route, or `GiveUp` once nothing is left to hear."""
        if not (self.odds * self._allowed > _GIVEN_UP).any():
            return GiveUp("not heard")
        chosen: list[int] = []
        left = _ROUND_SHARE * self.seconds
        for pipe, seconds in self.route():
            left -= seconds
            if chosen and (left < 0 or pipe in chosen):
                break
            chosen.append(pipe)
        return list[Step](Sound(point) for point in self.pipes.points[chosen].tolist())
