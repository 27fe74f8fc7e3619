import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

_SEEDED = {"derandomize": True, "deadline": None, "database": None}
settings.register_profile(
    "quick", max_examples=40, suppress_health_check=list(HealthCheck), **_SEEDED
)
settings.register_profile("deep", settings.get_profile("quick"), max_examples=1500)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_finish():
    gc.freeze()  # the libraries are loaded by now, and need not be searched for garbage again


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LGP_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def village():
    return Path(__file__).parent / "data" / "inp" / "village.inp"


@pytest.fixture
def lgp(capsys):
    """Run the command line in this process, and return its status and both streams."""
    from harness.cli.main import main

    def call(*arguments):
        words = [str(argument) for argument in arguments]
        with pytest.raises(SystemExit) as stop:
            main(words)
        return subprocess.CompletedProcess(words, stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def lgp_command():
    """The words that start the command line as a process of its own."""
    return [sys.executable, "-m", "harness"]
