"""What a summary needs of one cell's trials, at 13 bytes a trial."""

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
        self.reasons: dict[str, Counter[str]] = {"invalid": Counter(), "inconclusive": Counter()}
        self.zone_holds_leak: Counter[bool | None] = Counter()
        self.interval_covers_flow: Counter[bool | None] = Counter()

    def add(self, row: Row) -> None:
        trial, outcome = row["trial"], row["outcome"]
        self.outcome[trial] = OUTCOMES.index(outcome)
        self.cost[trial], self.readings[trial] = row["cost"] or 0, row["readings"] or 0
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
    def done(self) -> int:
        return int(np.count_nonzero(self.outcome != _TO_DO))

    @property
    def valid(self) -> Mask:
        return (self.outcome != _TO_DO) & ~self.having("invalid")
