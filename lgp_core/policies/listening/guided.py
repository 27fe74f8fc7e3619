"""`guided` for a crew that can listen: another round, or a walk, by the hours to the end."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lgp_core.arrays import Floats
from lgp_core.measurement.actions import Step
from lgp_core.policies.balance_in_rounds import errors_around, looks_at, ruling_of, to_read
from lgp_core.policies.guided_in_rounds import GuidedInRounds
from lgp_core.policies.listening.outlook import Outlook
from lgp_core.policies.listening.walk import UNMODELLED, Walk, hedged
from lgp_core.policies.policy import Choice, GiveUp, Situation
from lgp_core.policies.steering.guide import Guide

_DETOUR = 1.5
_LEAST = 1e-12  # of the prior, so that silence everywhere else can bring any pipe back
_SHORTLIST = 10  # metering points, for each meter
_LIKELY_PLACES = 3  # whose own balance is thought of
_NARROWING = 3.0  # by which a later round is taken to shorten the listening
_PROOF_MARGIN = 3.6  # standard deviations, at which a pipe's own balance is likely to prove it


class GuidedListening(GuidedInRounds):
    """Takes a round while it saves more listening than it takes time.

    Without a sounding speed, it is `GuidedInRounds`.
    """

    def choose(self, now: Situation) -> Choice:
        if not now.layout.can_listen:
            return super().choose(now)
        walk = self._walk(now)
        # Listening finds no leak at a node, and cannot tell that no further leak is left.
        is_long = walk.seconds > now.settings.pace.round
        if walk.chances.sum() < 0.5 or (is_long and now.settings.max_leaks > 1):
            choice = super().choose(now)
            if not (isinstance(choice, GiveUp) and walk.chances.sum() > UNMODELLED):
                return choice
        elif is_long and (points := self._round(now)):
            return list[Step](points)
        return walk.next_round()

    def chances(self, now: Situation) -> Floats:
        return self._walk(now).by_volume if now.log.soundings else super().chances(now)

    def route(self, now: Situation) -> Iterator[int]:
        return self._walk(now).links() if now.layout.can_listen else iter(())

    def _walk(self, now: Situation) -> Walk:
        return Walk(now, hedged(now, super().chances(now)), _DETOUR)

    def _round(self, now: Situation) -> list[int]:
        """The best round's points, or none if it is quicker to listen first."""
        if (guide := self._guided(now)) is None:
            return []
        # Without the hedge: no reading narrows that, so a round would promise what it cannot save.
        walk = Walk(now, super().chances(now) + _LEAST * now.layout.prior, _DETOUR)
        # This prior brings all that was heard into the guide's belief.
        factor = walk.by_volume / guide.chances.clip(1e-200)
        guide = replace(guide, prior=guide.prior * factor[guide.sites.volume])
        choosing = _Rounds(now, guide, Outlook(guide, walk))
        points = min(choosing.candidates(), key=choosing.in_the_long_run, default=[])
        if not points or not _fits(now, points, choosing.takes(points)):
            return []
        outlook, (pipe, first) = choosing.outlook, next(walk.route())
        shares, if_silent = outlook.shares(), outlook.shares(silent=pipe)
        round_first = choosing.then_listening(points, shares)
        listening = choosing.then_listening([], shares)
        pipe_first = first + choosing.then_listening(points, if_silent)
        return points if round_first < min(listening, pipe_first) else []


def _fits(now: Situation, points: list[int], seconds: float) -> bool:
    """Whether the round ends in time, and needs no wait that listening could fill."""
    start, end = now.log.crew.time, now.ends(points)[-1].time
    can_listen_now = now.setup.timetable.shift_left(start) > 0
    return end - start <= now.time_left and not (can_listen_now and end - start > seconds + 60)


class _Rounds:
    """The rounds that are worth a thought, and the seconds to the end by way of each."""

    def __init__(self, now: Situation, guide: Guide, outlook: Outlook) -> None:
        self.now, self.guide, self.outlook = now, guide, outlook
        self._proofs = list(self._provable())

    def takes(self, points: list[int]) -> float:
        """The seconds of work in a round, with the drive to each point."""
        driving = self.now.setup.timetable.drive(self.now.log.crew.node, self.now.places(points))
        return self.now.settings.pace.round + driving

    def then_listening(self, points: list[int], shares: Floats) -> float:
        seconds = self._left(points, shares) + (self.takes(points) if points else 0)
        return float(seconds.mean(axis=0) @ shares)

    def in_the_long_run(self, points: list[int]) -> float:
        """The same, where a long walk would be cut short by further rounds."""
        shares, one_round = self.outlook.shares(), self.now.settings.pace.round
        left = self._left(points, shares)
        worth_a_round = one_round * _NARROWING / (_NARROWING - 1)
        rounds = np.log(np.maximum(left / worth_a_round, 1)) / math.log(_NARROWING)
        left = np.minimum(left, worth_a_round) + rounds * one_round
        return self.takes(points) + float(left.mean(axis=0) @ shares)

    def candidates(self) -> Iterator[list[int]]:
        """The most telling points, and the same beside the two ends of each likely pipe."""
        for first in [[], *(points for points, _ in self._proofs)]:
            if points := self._filled(first):
                yield points

    def _filled(self, points: list[int]) -> list[int]:
        now, forecast = self.now, self.outlook.forecast
        while len(points) < (now.settings.meters or 1):
            prices = now.prices.reading
            allowed = (prices > 0) & (prices <= now.budget_left - now.prices.of(points))
            allowed &= np.isfinite(prices)
            allowed[points] = False
            telling = forecast.most_telling(allowed, points, _SHORTLIST)
            if not telling:
                break
            points = min(([*points, point] for point in telling), key=self.in_the_long_run)
        return points

    def _left(self, points: list[int], shares: Floats) -> Floats:
        seconds = self.outlook.seconds(points, shares)
        for around, chance in self._proofs:
            if set(around) <= set(points):
                seconds = seconds * (1 - chance)
        return seconds

    def _provable(self) -> Iterator[tuple[list[int], Floats]]:
        """Likely places whose boundary a round can read; by leak, the chance that it is proved."""
        now, guide, layout = self.now, self.guide, self.now.layout
        chances = np.bincount(layout.place, guide.chances)
        flows = guide.seen[-1].signatures.flows[layout.link]
        for place in np.argsort(-chances)[:_LIKELY_PLACES].tolist():
            volumes = layout.whole_place(int(layout.place.searchsorted(place)))
            points = to_read(now, layout.around(volumes))
            if points and ruling_of(now).can_read_at_once(volumes) and now.affords(points):
                error = math.sqrt(sum(errors_around(now, volumes, flows)))
                leak = guide.belief.flows[np.isin(guide.sites.volume, volumes)].max(initial=0)
                success = min(leak / error / _PROOF_MARGIN, 1) ** 2
                success /= 2 ** looks_at(now, volumes)  # what failed before may fail again
                yield points, np.where(np.isin(self.outlook.volumes, volumes), success, 0.0)
