"""What a summary needs of one cell's trials, at 14 bytes a trial, or 26 with a clock."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from harness.records import OUTCOMES
from harness.study.rows import Row
from lgp_core.arrays import Mask

_TO_DO = -1


class Tally:
    """Indexed by trial number, so that the order in which trials arrive cannot matter."""

    def __init__(self, trials: int) -> None:
        self.outcome = np.full(trials, _TO_DO, dtype=np.int8)
        self.cost = np.zeros(trials)
        self.readings = np.zeros(trials, dtype=np.int32)
        self.search_failed = np.zeros(trials, dtype=bool)
        # These take no memory until they are written.
        self.hours, self.rounds = np.zeros(trials), np.zeros(trials, dtype=np.int32)
        self.overlooking = 0  # trials
        self.least_detectable = np.inf  # among the missed leaks
        self.reasons: dict[str, Counter[str]] = {"invalid": Counter(), "inconclusive": Counter()}
        self.zone_holds_leak: Counter[bool | None] = Counter()
        self.interval_covers_flow: Counter[bool | None] = Counter()

    def add(self, row: Row) -> None:
        trial, outcome = row["trial"], row["outcome"]
        self.outcome[trial] = OUTCOMES.index(outcome)
        self.cost[trial], self.readings[trial] = row["cost"] or 0, row["readings"] or 0
        self.search_failed[trial] = row["search_failed"]
        if row["rounds"]:
            self.hours[trial], self.rounds[trial] = row["hours"], row["rounds"]
        self.overlooking += bool(row["overlooked"])
        if outcome == "missed" and row["detectable"]:
            self.least_detectable = min(self.least_detectable, row["detectable"])
        if outcome in self.reasons:
            self.reasons[outcome][row["reason"] or "not stated"] += 1
        self.zone_holds_leak[row["zone_holds_leak"]] += 1
        self.interval_covers_flow[row["interval_covers_flow"]] += 1

    def having(self, outcome: str) -> Mask:
        return self.outcome == OUTCOMES.index(outcome)

    def awaits(self, trial: int) -> bool:
        return 0 <= trial < len(self.outcome) and bool(self.outcome[trial] == _TO_DO)

    def to_do(self) -> Iterator[int]:
        return filter(self.awaits, range(len(self.outcome)))

    @property
    def has_run(self) -> Mask:
        return self.outcome != _TO_DO

    @property
    def done(self) -> int:
        return int(np.count_nonzero(self.has_run))

    @property
    def valid(self) -> Mask:
        return self.has_run & ~self.having("invalid")

    @property
    def counted(self) -> Mask:
        """The trials behind each share: the valid ones, and those in which the search failed."""
        return self.valid | self.search_failed
