"""Policies that try to make the stopping rule wrong."""

import numpy as np

from lgp_core import GiveUp, Policy
from lgp_core.measurement.actions import Read
from lgp_core.measurement.log import Log, Moment, Observation
from lgp_core.verdict import Reading


def around(now, volume):
    return now.if_afforded(now.layout.around(now.layout.whole_place(int(volume))).tolist())


def candidates(now):
    return np.flatnonzero(now.layout.prior > 0)


class EachInTurn(Policy):
    """Keeps trying place after place, but never the first, which is where a leak is planted."""

    turn = 0

    def choose(self, now):
        self.turn += 1
        others = candidates(now)[1:]
        return around(now, others[(self.turn - 1) % len(others)])


class UntilLucky(Policy):
    """Repeats the last place for as long as the budget lasts."""

    def choose(self, now):
        return around(now, candidates(now)[-1])


class Luckiest(EachInTurn):
    """Tries each place once, and then stays with the one that seems to lose most."""

    def choose(self, now):
        others = candidates(now)[1:]
        if self.turn < len(others):
            return super().choose(now)
        fit = now.ruling.fit
        return around(now, others[fit.score[fit.balances.zoning.zone_of[others]].argmax()])


class LuckiestZone(Policy):
    """Reads every point, and then stays with the places that seem to lose most, as one zone."""

    def choose(self, now):
        if len(now.log.moments) == 1:
            return range(len(now.layout.link))
        fit = now.ruling.fit
        best = np.argsort(-fit.score[fit.balances.zoning.zone_of])
        zone = best[:1]
        while len(zone) < now.settings.resolution:
            edge = now.layout.around(zone)
            beside = np.setdiff1d([now.layout.start[edge], now.layout.end[edge]], zone)
            zone = np.append(zone, best[np.isin(best, beside)][0])
        return now.if_afforded(now.layout.around(zone).tolist())


class WhileDemandIsHigh(Policy):
    """Looks at the last place only after a round with a high inflow, and else idles elsewhere."""

    def choose(self, now):
        if now.log.now.metered.outflows.sum() < 0 and self.is_high(now):
            return around(now, candidates(now)[-1])
        return [0] if now.affords([0]) else GiveUp("budget")

    def is_high(self, now):
        losses = [-moment.metered.outflows.sum() for moment in now.log.moments]
        return losses[-1] > np.std(losses)


def rounds_of(life, locator, rounds):
    """The log of reading these metering points, round by round, whatever the rule concludes."""
    log = Log((Moment(locator.metered(life.telemetry())),))
    for points in rounds:
        life.advance()
        log = log.moving_on(locator.metered(life.telemetry()))
        for point in points:
            place = locator.layout.where(point)
            reading = Reading(*place, life.read(*place), 1.0, time=life.time)
            log = log.observing(Observation(Read(point), reading))
    return log
