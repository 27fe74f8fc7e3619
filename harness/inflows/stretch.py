"""One trial's stretch of a record."""

from bisect import bisect_right
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from harness.inflows.swings import Swings, bridged, unbroken_rows
from harness.sheets.dates import DAY
from lgp_core.arrays import Floats, Ints

_WANTED = 2 * DAY  # with no long gap, which outlasts nearly every search


class Stretch:
    """Swing factors for a town's districts, taken from a random place in a record.

    Each district follows another of the record's, all from the same moment, so that they keep
    their correlation. If the record has too few, the rest follow it from other moments. Short gaps
    are bridged. At a long gap, or at the record's end, the stretch goes on from another day at the
    same time of day. It is drawn as far as it is read, and is the same however far that is.

    Parameters
    ----------
    swings : Swings
        The record.
    generator : numpy.random.Generator
        The source of the trial's random choices.
    districts : int
        How many the town has.
    start_of_day : int
        The time of day at elapsed time 0, in seconds since midnight.

    Examples
    --------
    >>> hours = np.arange(96) % 24
    >>> record = Swings(("A",), 3600, hours * 3600, 1 + hours[:, None] / 100)
    >>> Stretch(record, np.random.default_rng(1), 2, start_of_day=7 * 3600).at([0, 86400 + 3600])
    array([[1.07, 1.07],
           [1.08, 1.08]])
    """

    def __init__(
        self, swings: Swings, generator: np.random.Generator, districts: int, start_of_day: int = 0
    ) -> None:
        self._step, self._start = swings.step, start_of_day
        self._groups: list[_Group] = []
        for wanted in range(districts, 0, -len(swings.districts)):
            columns = generator.permutation(len(swings.districts))[:wanted].tolist()
            together = _runs(swings, frozenset(columns)).max() >= DAY // swings.step
            for group in [columns] if together else [[column] for column in columns]:
                own = np.random.default_rng(generator.integers(2**63))
                self._groups.append(_Group(swings, group, own, start_of_day // swings.step))

    def at(self, elapsed: ArrayLike) -> Floats:
        """The factors at these elapsed times (s), with a last axis for the districts."""
        steps = (np.asarray(elapsed, dtype=np.int64) + self._start) // self._step
        rows = [
            np.concatenate([group.at(step) for group in self._groups])
            for step in steps.ravel().tolist()
        ]
        return np.reshape(rows, (*steps.shape, -1))


class _Group:
    """Districts that follow the record from the same moments."""

    def __init__(
        self, swings: Swings, columns: list[int], generator: np.random.Generator, first: int
    ) -> None:
        self._swings, self._columns, self._generator = swings, columns, generator
        self._starts, self._rows = [first], list[int]()  # of each piece, and where the last ends

    def at(self, step: int) -> Floats:
        if step < self._starts[0]:
            raise ValueError("an elapsed time cannot be negative")
        while step >= self._starts[-1]:
            self._add_piece()
        piece = bisect_right(self._starts, step) - 1
        return _bridged(self._swings)[self._rows[piece] + step - self._starts[piece], self._columns]

    def _add_piece(self) -> None:
        swings, runs = self._swings, _runs(self._swings, frozenset(self._columns))
        rows = np.flatnonzero(swings.time_of_day == self._starts[-1] * swings.step % DAY)
        enough = min(_WANTED // swings.step, runs[rows].max())
        row = int(self._generator.choice(rows[runs[rows] >= enough]))
        self._rows.append(row)
        self._starts.append(self._starts[-1] + int(runs[row]))


@lru_cache(maxsize=4)
def _bridged(swings: Swings) -> Floats:
    return np.column_stack([bridged(factors, swings.step) for factors in swings.factors.T])


@lru_cache(maxsize=64)
def _runs(swings: Swings, columns: frozenset[int]) -> Ints:
    return unbroken_rows(_bridged(swings)[:, sorted(columns)], swings.time_of_day, swings.step)
