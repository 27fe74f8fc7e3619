import os
import subprocess
import sys
from importlib.metadata import version

import pytest


def test_version(lgp):
    result = lgp("--version")
    assert (result.returncode, result.stdout) == (0, f"lgp {version('lgp')}\n")


@pytest.mark.parametrize("command", ["list", "schema"])
def test_a_closed_pipe_is_not_a_failed_expectation(lgp_command, command):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*lgp_command, command], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")


# Presses Ctrl-C as a module is first imported, and treats that as some libraries do.
INTERRUPTED_START = """
import signal, sys, time

def press():
    signal.raise_signal(signal.SIGINT)

def press_and_disguise():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None

def press_in_a_callback():
    type("Doomed", (), {"__del__": lambda self: press()})()
    for _ in range(600):
        time.sleep(0.05)

class Finder:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            globals()[sys.argv[2]]()

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
from harness.cli.main import main
main(["check", "net1"])
"""


@pytest.mark.parametrize("how", ["press", "press_and_disguise", "press_in_a_callback"])
@pytest.mark.parametrize("module", ["typer", "numpy"])
def test_ctrl_c_during_start_up_leaves_no_traceback(module, how):
    words = [sys.executable, "-c", INTERRUPTED_START, module, how]
    result = subprocess.run(words, capture_output=True, text=True)
    assert (result.returncode, result.stderr.strip()) == (130, "")
