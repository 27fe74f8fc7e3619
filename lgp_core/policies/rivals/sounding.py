"""Listen along every pipe, short and likely ones first, and go round again. It needs [sounding].

This is the routine sounding survey of Farley [1]_, in the best order that we know of.

References
----------
.. [1] M. Farley, *Leakage Management and Control: A Best Practice Training Manual*, World Health
   Organization, 2001.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from lgp_core.arrays import Floats
from lgp_core.inference.rounds import RoundBalances
from lgp_core.inference.stopping import judge
from lgp_core.measurement.log import Log, Metered, Moment
from lgp_core.policies.listening.walk import Pipes, Walk
from lgp_core.policies.policy import Choice, Policy, Situation
from lgp_core.policies.setup import Setup

_DETOURS = (1.0, 2.0, 4.0, 8.0, 16.0)
_MOST_PIPES_TRIED, _USUAL_DETOUR = 3000, 4.0  # trying a route takes time as the square of its pipes


class Sounding(Policy):
    """Walks by the prior. A subclass supplies `before_listening`, from evidence of its own."""

    needs_model = False

    @classmethod
    def check(cls, setup: Setup) -> None:
        if not setup.layout.can_listen:
            raise ValueError(
                f"the strategy {setup.settings.strategy!r} ends by listening, so it needs a clock "
                "and a sounding speed; add the sections [crew] and [sounding]"
            )

    def choose(self, now: Situation) -> Choice:
        return self.walk(now).next_round()

    def chances(self, now: Situation) -> Floats:
        return self.walk(now).by_volume

    def route(self, now: Situation) -> Iterator[int]:
        return self.walk(now).links()

    def walk(self, now: Situation, chances: Floats | None = None) -> Walk:
        if "detour" not in self.setup.memo:
            self.setup.memo["detour"] = _best_detour(self.setup)
        chances = self.before_listening(now) if chances is None else chances
        return Walk(now, chances, self.setup.memo["detour"])

    def before_listening(self, now: Situation) -> Floats:
        """By control volume, the chance of the leak by all the evidence but the soundings."""
        return now.layout.prior


def likely_size(now: Situation) -> tuple[float, float]:
    """The prior on the leak's flow, as `guided` has it: its mean and its standard deviation."""
    memo, key = now.log.moments[0].memo, (now.setup, "likely size")
    if key not in memo:
        loss, error = RoundBalances.of(now.setup.standard, Log(now.log.moments[:1])).whole
        smallest = now.settings.smallest_leak or 0.0
        leak = max(loss - 2 * error * bool(smallest), 2 * smallest or error)
        memo[key] = leak, max(leak / 2, min(error, leak))
    return memo[key]


def _best_detour(setup: Setup) -> float:
    """The weight on travel whose route over this network finds a leak soonest, on average."""
    pipes = Pipes.of(setup)
    if setup.settings.pace.travel == np.inf or len(pipes.links) > _MOST_PIPES_TRIED:
        return _USUAL_DETOUR
    start = Situation(setup, Log((Moment(Metered(np.zeros(0))),)), judge)

    def mean_seconds(detour: float) -> float:
        walk = Walk(start, setup.layout.prior, detour)
        unfound, total = walk.chances.copy(), 0.0
        for pipe, seconds in islice(walk.route(), 2 * len(pipes.links)):
            total += seconds * unfound.sum()
            unfound[pipe] *= 1 - setup.error_model.detection
        return total

    return min(_DETOURS, key=mean_seconds)
