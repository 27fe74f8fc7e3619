"""Where batches of trials run: on this machine's cores, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any

from harness.errors import InputError
from harness.records import TrialRecord
from harness.study.lifeline import start_local_worker
from harness.study.versions import differences, versions

if TYPE_CHECKING:
    from harness.study.worker import Batch

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Pool:
    submit: Callable[["Batch"], Future[tuple[list[TrialRecord], float]]]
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
            workers, initializer=start_local_worker, initargs=(theirs, tmp)
        )

        def submit(batch: "Batch") -> Future[Any]:
            with _deaf_children():
                return executor.submit(_run_batch, batch)

        try:
            with _deaf_children():
                for _ in range(workers):
                    executor.submit(_load)
            yield Pool(submit, lambda: workers, batch_seconds=0.2)
        except BrokenExecutor:
            raise InputError(
                "a worker process died, from a crash in a plug-in or from lack of memory; "
                "try fewer workers"
            ) from None
        finally:
            executor.shutdown(kill_workers=True)


def head_start(workers: int) -> AbstractContextManager[Pool | None]:
    """A local pool that starts up while the study is read, if each worker has a core for that."""
    return local_pool(workers) if 1 < workers <= (os.cpu_count() or 1) else nullcontext()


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
    try:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install lgp with its 'dask' extra, here and on the cluster"
        ) from None
    with _unlogged("distributed"), _connect(address) as client:
        ours = versions()

        def submit(batch: "Batch") -> Future[Any]:
            return client.submit(_run_if_alike, batch, ours, pure=False)

        try:
            if not client.nthreads():
                warn(f"the scheduler at {address} has no workers yet; waiting for one")
                client.wait_for_workers(1)
            for run_there in (client.run_on_scheduler, client.run):
                run_there(version, "lgp")
            yield Pool(submit, lambda: max(len(client.nthreads()), 1), batch_seconds=1.0)
        except KilledWorker:
            raise InputError(
                f"{address}: one batch of trials killed every worker that tried it, "
                "from a crash in a plug-in or from lack of memory"
            ) from None
        except PackageNotFoundError:
            raise InputError(f"{address}: install lgp on the scheduler and every worker") from None
        except (CancelledError, ClosedClientError, OSError) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{address}: the scheduler was lost ({cause})") from None
        with suppress(OSError):
            client.run(_release, on_error="ignore")


@contextmanager
def _unlogged(library: str) -> Iterator[None]:
    """Dask logs tracebacks of the failures that are reported above in one line."""
    names = [name for name in logging.root.manager.loggerDict if name.split(".")[0] == library]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _run_if_alike(batch: "Batch", ours: dict[str, str]) -> tuple[list[TrialRecord], float]:
    # Checked with each batch, as a worker may join at any time.
    if unlike := differences(versions(), ours):
        raise InputError(
            f"a worker of the cluster has other versions, which could change the results: {unlike}"
        )
    return _run_batch(batch)


# The code of the trials is slow to import, so that is left to the process that runs them.


def _load() -> None:
    import_module("harness.study.worker")


def _run_batch(batch: "Batch") -> tuple[list[TrialRecord], float]:
    from harness.study.worker import run_batch

    return run_batch(batch)


def _release() -> None:
    from harness.study.worker import release

    release()
