"""Where batches of trials run: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import signal
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from harness.errors import InputError
from harness.records import TrialRecord
from harness.study import worker
from harness.study.versions import differences, versions

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Pool:
    submit: Callable[[worker.Batch], Future[tuple[list[TrialRecord], float]]]
    size: Callable[[], int]  # a cluster's workers come and go
    batch_seconds: float  # long enough to hide the cost of sending a batch


@contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    """Fresh processes, which end with this one however it ends."""
    from loky import ProcessPoolExecutor  # unlike the standard pool, it never re-runs __main__

    theirs, ours = multiprocessing.Pipe(duplex=False)
    with (
        theirs,
        ours,
        tempfile.TemporaryDirectory(prefix="lgp-", ignore_cleanup_errors=True) as tmp,
    ):
        executor = ProcessPoolExecutor(
            workers, initializer=worker.start_local_worker, initargs=(theirs, tmp)
        )

        def submit(batch: worker.Batch) -> Future[Any]:
            with _deaf_children():
                return executor.submit(worker.run_batch, batch)

        try:
            yield Pool(submit, lambda: workers, batch_seconds=0.2)
        except BrokenExecutor:
            raise InputError(
                "a worker process died, from a crash in a plug-in or from lack of memory; "
                "try fewer workers"
            ) from None
        finally:
            executor.shutdown(kill_workers=True)


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes started here inherit a blocked Ctrl-C, so it cannot break into their imports."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def cluster_pool(address: str, warn: Callable[[str], None]) -> Iterator[Pool]:
    """A running Dask cluster. Its scheduler gives a dead worker's batches to the others."""
    with _connect(address) as client:
        from distributed import KilledWorker

        if not client.nthreads():
            warn(f"the scheduler at {address} has no workers yet; waiting for one")
            client.wait_for_workers(1)
        ours = versions()

        def submit(batch: worker.Batch) -> Future[Any]:
            return client.submit(_run_if_alike, batch, ours, pure=False)

        try:
            yield Pool(submit, lambda: max(len(client.nthreads()), 1), batch_seconds=1.0)
        except KilledWorker:
            raise InputError(
                f"{address}: one batch of trials killed every worker that tried it, "
                "from a crash in a plug-in or from lack of memory"
            ) from None
        except _lost_cluster() as error:
            raise InputError(f"{address}: the scheduler was lost ({error})") from None
        with suppress(OSError):
            client.run(worker.release, on_error="ignore")


def _lost_cluster() -> tuple[type[BaseException], ...]:
    from concurrent.futures import CancelledError

    from distributed.client import ClosedClientError

    return CancelledError, ClosedClientError, OSError


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install lgp with its 'dask' extra, here and on the cluster"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _run_if_alike(batch: worker.Batch, ours: dict[str, str]) -> tuple[list[TrialRecord], float]:
    # Checked with each batch, as a worker may join at any time.
    if unlike := differences(versions(), ours):
        raise InputError(
            f"a worker of the cluster has other versions, which could change the results: {unlike}"
        )
    return worker.run_batch(batch)
