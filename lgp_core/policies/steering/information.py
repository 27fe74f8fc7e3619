"""How much a reading at each metering point is expected to say of where the leak is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lgp_core.arrays import Floats, Ints, Mask
from lgp_core.lazy import cached_property

_BINS = 16
_SHORTLIST = 32
_BLOCK = 1024

Singles = NDArray[np.float32]


def blocks(count: int) -> list[slice]:
    """Parts of a city's links, so small that the work on each stays in the processor's cache."""
    return [slice(first, first + _BLOCK) for first in range(0, count, _BLOCK)]


def representatives(chances: Floats, count: int) -> tuple[Ints, Floats]:
    """At most `count` sites that stand for the whole belief, and the share of each.

    >>> representatives(np.array([0.0, 0.75, 0.25]), 4)
    (array([1, 2]), array([0.75, 0.25]))
    """
    cumulative = chances.cumsum()
    times = np.bincount(cumulative.searchsorted(np.arange(0.5, count) * (cumulative[-1] / count)))
    chosen = times.nonzero()[0]
    return chosen, times.take(chosen) / count


@dataclass(frozen=True, eq=False)
class Forecast:
    """What each metering point would show under each of some leaks, less a common offset.

    Attributes
    ----------
    flows : points by leaks.
    shares : by leak, its probability.
    variance : by point, of a reading about its forecast.
    """

    flows: Singles
    shares: Floats
    variance: Floats

    @cached_property
    def _histogram(self) -> tuple[Ints, NDArray[np.uint8]]:
        """The points at which the leaks differ, and by leak, the bin that it falls in at each."""
        by_leak = np.ascontiguousarray(self.flows.T)
        low = by_leak.min(axis=0)
        span, error = by_leak.max(axis=0) - low, np.sqrt(self.variance)
        telling = (span > 0.5 * error).nonzero()[0]
        width = np.maximum(1.5 * error, span / (_BINS - 1)).take(telling).astype(np.float32)
        bins = by_leak.take(telling, axis=1)
        bins -= low.take(telling)
        bins /= width
        bins += 0.5
        return telling, bins.astype(np.uint8)

    def _gaps(self, points: Ints | list[int]) -> Singles:
        """For each point, minus the log of the overlap between each two leaks' readings."""
        flows = np.ascontiguousarray(self.flows[points])
        scaled = (flows - flows[:, :1]) / (2 * np.sqrt(self.variance[points, None])).astype("f4")
        gaps = scaled[:, :, None] - scaled[:, None, :]
        return np.square(gaps, out=gaps)

    def _information(self, gaps: Singles) -> Floats:
        """It overwrites the gaps. They are capped, as the exponential of a large one is slow."""
        np.minimum(gaps, 30, out=gaps)
        overlaps = np.exp(np.negative(gaps, out=gaps), out=gaps).reshape(-1, len(self.shares))
        mixed = (overlaps @ self.shares.astype(np.float32)).reshape(gaps.shape[:-1])
        return -np.log(mixed) @ self.shares

    def information(self, points: list[int]) -> float:
        """The mutual information of these readings together and the leak's site, in nats.

        It is that of a normal mixture, estimated from pairwise overlaps (Kolchinsky and Tracey,
        "Estimating mixture entropy with pairwise distances", Entropy 19, 2017).
        """
        return float(self._information(self._gaps(points).sum(axis=0)))

    def best(self, bonus: Floats, costs: Floats, beside: Sequence[int] = ()) -> tuple[int, float]:
        """The point that adds most information and bonus for its cost, and that ratio.

        A histogram ranks every point roughly, and the best few are then scored with care.
        """
        rough = bonus + self._roughly(beside)
        count = min(_SHORTLIST, len(rough))
        shortlist = np.sort(np.argpartition(-rough / costs, count - 1)[:count])
        gaps, before = self._gaps(shortlist), 0.0
        if beside:
            gaps, before = gaps + self._gaps(list(beside)).sum(axis=0), self.information([*beside])
        value = (self._information(gaps) - before + bonus[shortlist]) / costs[shortlist]
        return int(shortlist[value.argmax()]), float(value.max())

    def most_telling(self, allowed: Mask, beside: Sequence[int], count: int) -> list[int]:
        """At most `count` of the points allowed, that add most by the histogram."""
        rough = np.where(allowed, self._roughly(beside), 0)
        shortlist = np.argsort(-rough, kind="stable")[:count]
        return shortlist[rough[shortlist] > 1e-6].tolist()

    def _roughly(self, beside: Sequence[int]) -> Floats:
        """By point, the entropy that its bins add to those of the points `beside`."""
        (telling, bins), rough = self._histogram, np.zeros(len(self.flows))
        groups = np.zeros(len(self.shares), dtype=np.int64)
        for row in bins.T[np.isin(telling, beside)] if beside else ():
            groups = np.unique(groups * _BINS + row, return_inverse=True)[1]
        size = _BINS * (groups.max() + 1)
        before = np.log(np.bincount(groups, self.shares)[groups]) @ self.shares
        for block in blocks(len(telling)):
            points = telling[block]
            cells = bins[:, block] + np.arange(0, size * len(points), size)
            if beside:
                cells += _BINS * groups[:, None]
            mass = np.bincount(cells.ravel(), self.shares.repeat(len(points)), size * len(points))
            logs = np.log(mass.astype(np.float32).take(cells))
            rough[points] = before - self.shares.astype(np.float32) @ logs
        return rough
