import os
import subprocess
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
