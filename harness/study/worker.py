"""What happens inside a worker process: it is sent a batch of trials, and returns their records."""

import pickle
import threading
import time
from dataclasses import dataclass

from harness.records import TrialRecord
from harness.trial.conditions import trial_conditions
from harness.trial.experiment import Experiment

# METIS and HiGHS keep state for the whole process, so a worker with threads takes turns.
_turn = threading.Lock()
_set_up: dict[bytes, Experiment] = {}  # the last cell's only, which keeps memory flat


@dataclass(frozen=True)
class Batch:
    """Some trials of one cell, with all that is needed to run them on any machine."""

    cell: bytes  # pickled once, and unpickled only by a worker that has not set it up yet
    trials: list[int]


def run_batch(batch: Batch) -> tuple[list[TrialRecord], float]:
    """The records of a batch, and the seconds that its trials took, set-up apart."""
    with _turn, trial_conditions():
        if batch.cell not in _set_up:
            _close_cell()
            cell = pickle.loads(batch.cell)
            _set_up[batch.cell] = Experiment(cell.scenario, cell.network)
        experiment, started = _set_up[batch.cell], time.perf_counter()
        return [experiment.run(number) for number in batch.trials], time.perf_counter() - started


def release() -> None:
    """Free what a cluster's worker holds, since it outlives the study."""
    with _turn:
        _close_cell()


def _close_cell() -> None:
    while _set_up:
        _set_up.popitem()[1].close()
