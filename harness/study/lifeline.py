"""The start of a local worker. It imports little, so that workers can start before the parent."""

import os
import shutil
import signal
import tempfile
import threading
from contextlib import suppress
from multiprocessing.connection import Connection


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
