"""Whether a loss could be a wrong place instead, which only the balance beyond it can tell.

A wrong place makes the zone on one side of it lose what the zone on the other side gains. Where
that zone's balance closes, the two together have a *second boundary*, which shows the same loss
without that place. A wrong place gets past it only if a leak there is just as large as its error.
"""

import math

import numpy as np

from lgp_core.arrays import Floats, Ints
from lgp_core.inference.evidence import Evidence
from lgp_core.inference.fit import Fit
from lgp_core.measurement.faults import Faults

_MOST_DEVIATIONS = 6.0


def coincidence(
    faults: Faults, points: Ints, flows: Floats, loss: Floats | float, gap: Floats, error: Floats
) -> Floats:
    """The chance that a wrong place, were there one, would pass for this loss.

    The second boundary differs from the first by `gap`, with the standard deviation `error`. The
    chance is the density of a gross error of the loss's size, over the density of that gap.
    """
    density = np.maximum(*(faults.density(points, flows, side * loss, error) for side in (1, -1)))
    misfit = np.minimum(np.abs(gap) / error, _MOST_DEVIATIONS) ** 2
    return np.minimum(density * error * math.sqrt(2 * math.pi) * np.exp(misfit / 2), 1)


def unconfirmed(evidence: Evidence, leaky: list[int], alpha: float) -> list[int]:
    """The points around the losing zones that may be wrong, if the rest mislead at most at `alpha`.

    The least likely are dismissed first. Beyond a point that borders many candidates, each point
    that was read counts as a further chance for the search to have been drawn there.
    """
    balances = evidence.balances()
    is_leaky = np.isin(np.arange(len(balances.zoning)), leaky)
    stated = evidence.chance_wrong()
    at = np.flatnonzero((is_leaky[balances.tail] | is_leaky[balances.head]) & (stated > 0))
    if len(at) == 0:
        return []
    fit, inward = Fit(balances, leaky), is_leaky[balances.head[at]]
    effects = fit.effects @ balances.incidence[:, at]
    information = np.add.reduce(effects * effects).clip((1e6 * max(balances.whole)) ** -2)
    near = np.where(inward, balances.head[at], balances.tail[at])
    beyond = np.where(inward, balances.tail[at], balances.head[at])
    gap, points = fit.observed @ effects / information, balances.points[at]
    read = evidence.errors.faults, points, balances.flow[at], balances.imbalance[near]
    chances = stated[at] * coincidence(*read, gap, information**-0.5)
    chances *= np.where(balances.candidates[beyond] > 1, len(balances.points), 1)
    order = np.argsort(chances, kind="stable")
    return points[order[np.cumsum(chances[order]) > alpha]].tolist()
