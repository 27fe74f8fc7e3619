"""While the flows move: read a second boundary, where a zone's loss could be a wrong place."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from lgp_core.arrays import Ints, reachable
from lgp_core.inference.living import LivingRuling
from lgp_core.inference.second_boundary import SecondBoundaries
from lgp_core.policies.policy import Choice, GiveUp, Situation

_MOST_LOOKS = 3  # at one boundary, to sharpen the comparison
_UNCUT = 1000  # meters, for a point that cannot serve


def check(now: Situation, ruling: LivingRuling) -> Choice:
    """A round that may confirm or expose a zone in doubt. It is empty if none is in doubt."""
    for doubt in ruling.in_doubt:
        beyond = [_beyond(now, doubt, point) for point in doubt.unconfirmed]
        zones = [zone for zone in beyond if len(zone) and ruling.can_read_at_once(zone)]
        boundaries = [now.layout.around(zone) for zone in (*zones, doubt.looks.volumes)]
        paid = [points[now.prices.reading[points] > 0].tolist() for points in boundaries]
        rounds: list[list[int]] = [points for points in paid if points and now.affords(points)]
        rounds.sort(key=lambda each: _times_read(now, each))
        if rounds and _times_read(now, rounds[0]) < _MOST_LOOKS:
            return rounds[0]
    return GiveUp("too few meters") if ruling.in_doubt and now.settings.max_leaks == 1 else []


def _times_read(now: Situation, points: list[int]) -> int:
    """In how many rounds all of these points were asked for."""
    asked = ({each.action.point for each in moment.observations} for moment in now.log.moments)
    return sum(each.issuperset(points) for each in asked)


def _beyond(now: Situation, doubt: SecondBoundaries, point: int) -> Ints:
    """The smallest zone just beyond a point whose boundary takes fewest meters: a minimum cut."""
    layout, inside = now.layout, doubt.looks.balances[0].inside
    near, far = layout.start[point], layout.end[point]
    near, far = (near, far) if inside[near] else (far, near)
    prices = now.prices.reading
    meters = np.where(np.isinf(prices) | (layout.link == layout.link[point]), _UNCUT, prices > 0)
    meters[inside[layout.start] & inside[layout.end]] = _UNCUT
    meters[point] = 0
    ends = np.append(layout.start, layout.end), np.append(layout.end, layout.start)
    capacity = csr_array((np.tile(meters, 2).astype(np.int32), ends), (layout.size, layout.size))
    cut = maximum_flow(capacity, int(far), int(near))
    if cut.flow_value >= (now.settings.meters or 0):
        return np.empty(0, dtype=np.int64)
    tails, heads = ((capacity - cut.flow) > 0).nonzero()
    return np.flatnonzero(reachable(layout.size, tails, heads, np.array([far])))
