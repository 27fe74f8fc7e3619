"""How long the listening would take after one more round of readings."""

from functools import lru_cache

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.policies.listening.walk import Walk, expected_seconds, with_misses
from lgp_core.policies.steering.guide import Guide
from lgp_core.policies.steering.information import representatives

_LEAKS = 96  # that stand for the whole belief


@lru_cache(maxsize=16)
def _errors(readings: int) -> Floats:
    """Fixed draws in opposite pairs, so that a search is a function of its log alone."""
    draws = np.random.default_rng(0).standard_normal((readings, _LEAKS))
    return np.stack([draws, -draws], axis=1)


class Outlook:
    """A sample of leaks from the belief, and what the crew would face if each were the true one.

    The round's readings are simulated under each leak. The sample is weighted by each result, as
    the belief would be, and walked in its best order.
    """

    def __init__(self, guide: Guide, walk: Walk) -> None:
        self.forecast = guide.forecast(_LEAKS)
        sites, self._shares = representatives(guide.belief.chances, _LEAKS)
        self.volumes: Ints = guide.sites.volume[sites]
        pipes = walk.pipes
        self.pipes, member = np.unique(pipes.of_volume[self.volumes], return_inverse=True)
        self._members = np.equal.outer(member, np.arange(len(self.pipes))).astype(float)
        # No sounding finds a leak at a node, which is charged as a long pipe instead.
        self._own = np.append(pipes.seconds, 2 * walk.now.settings.pace.round)[self.pipes]
        chances = np.append(pipes.total(guide.chances), 1.0)[self.pipes]
        # An unlikely pipe that was drawn stands for the many like it that were not.
        self._seconds = self._own * np.maximum(self._shares @ self._members / chances, 1)
        self._confirming = walk.confirmations * self._own
        self._detection = walk.now.setup.error_model.detection

    def shares(self, silent: int | None = None) -> Floats:
        """By leak, its chance; or its chance of being the leak and not heard along one pipe."""
        return self._shares * (1 - self._detection * self._members @ (self.pipes == silent))

    def seconds(self, points: list[int], shares: Floats) -> Floats:
        """By draw and by true leak, the listening that is expected after reading these points."""
        flows = self.forecast.flows[points] / np.sqrt(self.forecast.variance[points, None])
        readings = flows[:, None] + _errors(len(points))[:, :, : len(shares)]
        misfits = ((readings[..., None] - flows[:, None, None]) ** 2).sum(axis=0)
        weights = np.exp((misfits.min(axis=-1, keepdims=True) - misfits).clip(-200) / 2)
        chances = (weights * (shares + 1e-12)) @ self._members
        chances /= chances.sum(axis=-1, keepdims=True)
        to_hear = expected_seconds(chances, self._seconds, self._own) * with_misses(self._detection)
        return to_hear + chances @ self._confirming
