"""The proof of a leak by listening, and the stopping rule of a crew that can listen.

On a sound pipe each sounding gives a false alarm with the stated chance f. On a leaking one it
gives an alarm with the chance d. After a alarms and s silences, the likelihood ratio
(d / f)^a ((1 - d) / (1 - f))^s is a martingale of mean one if the pipe is sound. By Ville's
inequality it then ever reaches 1 / α' with a chance of at most α'. Each pipe's α' is fixed before
it is first sounded, and they add up to no more than the soundings' share of α.

Silence never proves anything: a leak that is missed once may be one that cannot be heard.
"""

from collections.abc import Sequence
from dataclasses import replace

from lgp_core.inference.confidence import share_of
from lgp_core.inference.living import LivingRuling
from lgp_core.inference.ruling import Standard
from lgp_core.lazy import cached_property
from lgp_core.measurement.log import Log
from lgp_core.verdict import Hearing, Location, Obstacle, Reading, Verdict

# A pipe that is certain to be heard could never recover from one silence, which is not worth
# being faithful to: any d below one gives a martingale.
_MOST_DETECTION = 0.99


def threshold(standard: Standard, rank: int) -> float:
    """The likelihood ratio that names the `rank`th pipe to be sounded.

    Half of the soundings' α goes to the first few pipes, and half is shared evenly among all.
    """
    if not standard.sounding_alpha:
        return 1.0
    return 2 / (standard.sounding_alpha * (share_of(rank) + 1 / standard.candidates))


def proof(standard: Standard, soundings: Sequence[Reading], rank: int) -> Hearing | None:
    """One pipe's soundings, up to the one at which they first prove a leak, if any does."""
    detection = min(standard.errors.detection, _MOST_DETECTION)
    false_alarms, needed, ratio = standard.errors.false_alarms, threshold(standard, rank), 1.0
    for count, sounding in enumerate(soundings, 1):
        if not sounding.flow:
            ratio *= (1 - detection) / (1 - false_alarms)
        elif not false_alarms or (ratio := ratio * detection / false_alarms) >= needed:
            return Hearing(
                heard=tuple(bool(each.flow) for each in soundings[:count]),
                times=tuple(each.time or 0.0 for each in soundings[:count]),
                detection=detection,
                false_alarms=false_alarms,
                ratio=ratio if false_alarms else None,
                threshold=needed if false_alarms else None,
            )
    return None


def proofs(standard: Standard, log: Log) -> dict[int, Hearing]:
    """By metering point, the pipes that the soundings prove to leak."""
    found = (
        (point, proof(standard, soundings, rank))
        for rank, (point, soundings) in enumerate(log.soundings.items(), 1)
        if any(each.flow for each in soundings)
    )
    return {point: hearing for point, hearing in found if hearing}


class SoundingRuling(LivingRuling):
    """A pipe is named by its balance, as ever, or by what was heard along it."""

    @cached_property
    def heard(self) -> list[Location]:
        """The leaks that soundings prove. Their flows are estimates, as no meter bounds them."""
        layout, leaks = self.standard.layout, []
        for point, hearing in proofs(self.standard, self.log).items():
            volumes = layout.whole_place(int(layout.end[point]))
            flow = max(self.fit.flow[self.balances.zoning.zone_of[volumes[0]]], 0.0)
            confidence = self.standard.settings.confidence
            leaks.append(
                self.standard.locate(volumes, flow, confidence=confidence, hearing=hearing)
            )
        return leaks

    @cached_property
    def verdict(self) -> Verdict | None:
        by_balance = self._by_balance()
        if not self.heard:
            return by_balance
        leaks, most = self._with_heard(), self.standard.settings.max_leaks
        if len(leaks) >= most:
            obstacle: Obstacle | None = "more leaks" if len(leaks) > most else None
            rests = any(looks.rests_on_demand for looks in self.proved)
            return self._concluding(leaks, obstacle, rests_on_demand=rests)
        if by_balance is None:
            return None
        if by_balance.status == "found" and len(leaks) == len(self.proved) == len(by_balance.leaks):
            return by_balance
        return self.giving_up(by_balance.obstacle or "more leaks")

    def giving_up(self, obstacle: Obstacle) -> Verdict:
        verdict = super().giving_up(obstacle)
        if not self.heard:
            return verdict
        # Nothing bounds a heard leak's flow, so all that is lost beside it could be another's.
        return replace(verdict, leaks=tuple(self._with_heard()), detectable=self.most_hidden)

    def _with_heard(self) -> list[Location]:
        proved = [looks.location() for looks in self.proved]
        named = {link for leak in proved for link in leak.links}
        return proved + [leak for leak in self.heard if leak.links[0] not in named]

    def _by_balance(self) -> Verdict | None:
        """A walk adds no balance, so this is worked out once for all of it."""
        memo, key = self.log.now.memo, (self.standard, "verdict", self.log.skipped, self.log.cost)
        if key not in memo:
            memo[key] = LivingRuling(self.standard, self.log).verdict
        return memo[key]
