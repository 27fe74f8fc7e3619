"""What happens inside a worker process: it is sent a batch of trials, and returns their records."""

import os
import pickle
import shutil
import signal
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection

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


def start_local_worker(lifeline: Connection, scratch: str) -> None:
    """End this process when the parent's end of `lifeline` closes, as even `kill -9` makes it."""

    def follow_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    tempfile.tempdir = scratch
    threading.Thread(target=follow_parent, daemon=True).start()
