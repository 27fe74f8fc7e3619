"""Turns trials that are still to do into records, always in order of cell and trial."""

import pickle
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import islice

from harness.records import TrialRecord
from harness.scenario.load import Cell
from harness.study.pools import Pool
from harness.study.worker import Batch
from harness.trial.conditions import trial_conditions
from harness.trial.experiment import Experiment

Job = tuple[int, Cell, Iterator[int]]  # a cell's number, the cell, and its trials still to do
Records = Generator[tuple[int, TrialRecord], None, None]

_BATCHES_A_WORKER = 4  # in flight: enough that one slow batch leaves no worker idle
_FIRST_BATCH, _LARGEST_BATCH = 2, 500


def run_here(jobs: Iterable[Job]) -> Records:
    """Run the trials in this process."""
    with trial_conditions():
        for index, cell, trials in jobs:
            with closing(Experiment(cell.scenario, cell.network)) as experiment:
                for number in trials:
                    yield index, experiment.run(number)


def run_on(pool: Pool, jobs: Iterable[Job]) -> Records:
    """Run the trials on a pool, in batches sized by how long each cell's trials take."""
    sizes: dict[int, int] = {}

    def batches() -> Iterator[tuple[int, Batch]]:
        for index, cell, trials in jobs:
            packed = pickle.dumps(cell)
            while numbers := list(islice(trials, sizes.get(index, _FIRST_BATCH))):
                yield index, Batch(packed, numbers)

    submitted = ((index, pool.submit(batch)) for index, batch in batches())
    in_flight = deque(islice(submitted, 1))
    while in_flight:
        room = _BATCHES_A_WORKER * pool.size() - len(in_flight)
        in_flight.extend(islice(submitted, max(room, 1)))
        index, future = in_flight.popleft()
        records, seconds = future.result()
        fitting = int(pool.batch_seconds * len(records) / max(seconds, 1e-6))
        sizes[index] = max(1, min(fitting, 4 * len(records), _LARGEST_BATCH))
        yield from ((index, record) for record in records)
