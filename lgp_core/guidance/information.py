"""How much a reading at each gate is expected to say of where the leak is."""

import numpy as np

from lgp_core.arrays import Floats, Ints

_BINS = 16
_SHORTLIST = 32


def representatives(chances: Floats, count: int) -> tuple[Ints, Floats]:
    """At most `count` points that stand for the whole belief, and the share of each.

    >>> representatives(np.array([0.0, 0.75, 0.25]), 4)
    (array([1, 2]), array([0.75, 0.25]))
    """
    cumulative = np.cumsum(chances)
    picks = np.searchsorted(cumulative, (np.arange(count) + 0.5) / count * cumulative[-1])
    chosen, times = np.unique(picks, return_counts=True)
    return chosen, times / count


def best_gate(
    flows: Floats, shares: Floats, variance: Floats, bonus: Floats, costs: Floats
) -> tuple[int, float]:
    """The gate with the most information and bonus for its cost, and that ratio.

    `flows` is gates by points. A histogram ranks every gate roughly; the best few are then
    scored by the mutual information of a normal mixture, estimated from pairwise overlaps.
    """
    low = flows.min(axis=1)
    span, error = flows.max(axis=1) - low, np.sqrt(variance)
    rough = np.zeros(len(flows))
    telling = np.flatnonzero((span > 0.5 * error) & np.isfinite(costs))
    width = np.maximum(1.5 * error[telling], span[telling] / (_BINS - 1))
    bins = ((flows[telling] - low[telling, None]) / width[:, None] + 0.5).astype(np.int64)
    bins += _BINS * np.arange(len(telling))[:, None]
    mass = np.bincount(bins.ravel(), np.tile(shares, len(telling)), _BINS * len(telling))
    rough[telling] = -np.log(mass[bins]) @ shares

    count = min(_SHORTLIST, len(flows))
    shortlist = np.sort(np.argpartition(-(rough + bonus) / costs, count - 1)[:count])
    scaled = ((flows[shortlist] - low[shortlist, None]) / (2 * error[shortlist, None])).astype("f4")
    gaps = np.minimum((scaled[:, :, None] - scaled[:, None, :]) ** 2, 30)
    information = -np.log(np.exp(-gaps) @ shares) @ shares
    value = (information + bonus[shortlist]) / costs[shortlist]
    return int(shortlist[value.argmax()]), float(value.max())
