"""Runs a study from its first check to its summary."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from harness.errors import InputError, citing
from harness.records import TrialRecord
from harness.scenario.load import MOST_TRIALS, Study
from harness.study.dispatch import run_here, run_on
from harness.study.pools import Pool, cluster_pool, local_pool
from harness.study.rows import trial_row
from harness.study.summary import Summary, summarise
from harness.study.tally import Tally
from harness.trial.conditions import trial_conditions
from harness.trial.experiment import check

MOST_WORKERS = 1024


def count_trials(study: Study) -> list[int]:
    """Check every cell, and give the number of trials in each."""
    with trial_conditions(), citing(study.origin):
        counts = [check(cell.scenario, cell.network) for cell in study.cells]
    if sum(counts) > MOST_TRIALS:
        raise InputError(f"{study.origin}: {sum(counts):,} trials; the limit is {MOST_TRIALS:,}")
    return counts


def run_study(
    study: Study,
    *,
    workers: int,
    scheduler: str | None,
    out: Path | None,
    warn: Callable[[str], None],
    progress: Callable[[int, int], None] = lambda done, total: None,
    keep: Callable[[int, TrialRecord], None] = lambda cell, record: None,
    started: Pool | None = None,
) -> Summary:
    """Run the trials that `out` does not hold yet, and hand each to `keep` with its cell.

    `started` is a pool of that many workers, if one is open already.
    """
    if not (isinstance(workers, int) and 1 <= workers <= MOST_WORKERS):
        raise InputError(f"workers: {workers!r} is not a whole number from 1 to {MOST_WORKERS}")
    if scheduler and workers > 1:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    counts = count_trials(study)
    with ExitStack() as stack:
        writer = None
        if out is not None:
            from harness.study.writer import writing

            writer = stack.enter_context(writing(out, study, counts))
            if writer.continues_older_code:
                warn(
                    f"{out}: begun by an earlier lgp, whose searches and flows may differ from "
                    "these; for figures to publish, run the study afresh in another folder"
                )
        tallies = writer.tallies if writer else [Tally(count) for count in counts]
        done, total = sum(tally.done for tally in tallies), sum(counts)
        progress(done, total)
        jobs = [
            (index, study.cells[index], tally.to_do())
            for index, tally in enumerate(tallies)
            if tally.done < counts[index]
        ]
        if started:
            records = run_on(started, jobs)
        elif jobs and (scheduler or workers > 1):
            most = min(workers, total - done)
            pool = cluster_pool(scheduler, warn) if scheduler else local_pool(most)
            records = run_on(stack.enter_context(pool), jobs)
        else:
            records = run_here(jobs)
        for number, (cell, record) in enumerate(stack.enter_context(closing(records)), done + 1):
            tallies[cell].add(trial_row(cell, record))
            if writer:
                writer.add(cell, record)
            keep(cell, record)
            progress(number, total)
    return summarise(study, tallies)
