"""Small studies on the village network, shared by the tests of running and of reporting."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

VILLAGE = (Path(__file__).parent / "data" / "inp" / "village.inp").read_text()
BOTH = '[sweep]\n"search.strategy" = ["paper", "balance"]\n'

# Leaves the readings alone, so that a disturbed run can be set against an undisturbed one.
TROUBLE = """
import os, time

class Trouble:
    def apply(self, flow, visit):
        exec(os.environ.get("TROUBLE", ""))
        return flow
"""
SLOW = "time.sleep(0.25)"


def write_study(folder, *, trials=30, rest=BOTH, inp=VILLAGE, trouble=False, title="Village"):
    """A scenario file, noisy enough that outcomes and costs vary from trial to trial."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "village.inp").write_text(inp, encoding="utf-8")
    if trouble:
        (folder / "trouble.py").write_text(TROUBLE)
    scenario = folder / "study.toml"
    scenario.write_text(
        f"""version = 1
        title = '{title}'
        network = "village.inp"
        trials = {trials}
        leak.flow = ["0.1 L/s", "0.6 L/s"]
        meter.noise = "4 %"
        meter.faults = {["trouble.py:Trouble"] if trouble else []}
        customer_meters.noise = "1 %"
        search.budget = 25
        {rest}
        """,
        encoding="utf-8",
    )
    return scenario


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def wait_until(condition, patience=120):
    give_up = time.monotonic() + patience
    while not condition():
        assert time.monotonic() < give_up, "waited in vain"
        time.sleep(0.02)


@contextmanager
def started(words, cwd=None, **environment):
    """A process in a group of its own. It and its children are gone when the block ends."""
    # A suite in the background ignores SIGINT. A child inherits that, but never a handler.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = subprocess.Popen(
            list(map(str, words)),
            cwd=cwd,
            env=os.environ | environment,
            start_new_session=True,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
    finally:
        signal.signal(signal.SIGINT, before)
    with process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
            process.kill()
