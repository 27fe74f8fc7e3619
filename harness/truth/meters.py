"""The virtual flowmeters."""

import math
from collections import Counter
from collections.abc import Sequence

from harness.errors import InvalidTrial
from harness.plugins import describe
from harness.sources.draws import Draws
from harness.sources.visit import MeterFault, Visit


class Flowmeters:
    """Some instruments of one kind through one trial. Each has its own drift and its own display.

    The errors of a place, and of each repeat there, do not depend on which instrument is used.
    """

    def __init__(self, faults: Sequence[MeterFault], draws: Draws, instruments: int = 1) -> None:
        self._faults, self._draws = faults, draws
        self._visits: Counter[tuple[str, float]] = Counter()
        self._taken, self._total = [0] * instruments, 0
        self._previous: list[float | None] = [None] * instruments

    def repeats(self, link: str, position: float) -> int:
        return self._visits.get((link, position), 0)

    def read(
        self, link: str, position: float, area: float, flow: float, instrument: int = 0
    ) -> float | None:
        """What one shows where the true flow is `flow`. None if the reading fails.

        Raises InvalidTrial for a fault that breaks its contract, which is no fault of the search.
        """
        repeat, number = self.repeats(link, position), self._taken[instrument]
        history = number, repeat, self._previous[instrument]
        visit = Visit(link, position, area, *history, self._draws, instrument, self._total - number)
        self._visits[link, position] = repeat + 1
        self._taken[instrument] += 1
        self._total += 1
        try:
            for fault in self._faults:
                if (shown := fault.apply(flow, visit)) is None:
                    return None
                if not math.isfinite(shown):
                    raise ValueError(f"{type(fault).__name__} gave a reading of {shown}")
                flow = float(shown)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise InvalidTrial(describe(error)) from None
        self._previous[instrument] = flow
        return flow
