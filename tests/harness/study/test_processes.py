"""Real processes, stopped as users and machines stop them."""

import json
import os
import signal
import socket
import sys
from contextlib import ExitStack

import pandas as pd
import psutil
import pytest

import harness
from harness.study import pools
from tests.studies import SLOW, contents, started, wait_until, write_study

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def scenario(tmp_path):
    return write_study(tmp_path / "in", trials=40, trouble=True)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("stop", ["Ctrl-C", "kill -9"])
def test_a_stopped_run_leaves_no_worker_and_resumes(lgp, lgp_command, scenario, tmp_path, stop):
    out, scratch = tmp_path / "out", tmp_path / "scratch"
    scratch.mkdir()
    words = [*lgp_command, "run", scenario, "--workers", 2, "--out", out]
    with started(words, TROUBLE=SLOW, TMPDIR=str(scratch)) as run:
        wait_until(lambda: any(out.glob("trials/part-*")) or run.poll() is not None)
        assert "another run is writing" in lgp("run", scenario, "--out", out).stderr
        children = psutil.Process(run.pid).children(recursive=True)
        if stop == "Ctrl-C":
            os.killpg(run.pid, signal.SIGINT)
            assert (run.wait(), run.stderr.read()) == (
                130,
                "interrupted; the same command resumes\n",
            )
        else:
            run.kill()
        assert len(children) >= 2
        wait_until(lambda: all(map(has_ended, children)))
    assert not list(scratch.iterdir())
    kept = contents(out / "trials")
    assert 0 < len(pd.read_parquet(out / "trials")) < 80
    resumed = harness.run(scenario, out=out)
    pd.testing.assert_frame_equal(resumed, harness.run(scenario), check_exact=True)
    assert kept.items() <= contents(out / "trials").items()


def test_a_local_worker_that_dies_is_reported(lgp, scenario, monkeypatch):
    monkeypatch.setenv("TROUBLE", "os._exit(1)")
    result = lgp("run", scenario, "--workers", 2)
    assert result.returncode == 2
    assert "a worker process died" in result.stderr


def test_a_cluster_survives_the_death_of_a_worker(scenario, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    contact = tmp_path / "scheduler.json"
    expected = harness.run(scenario)
    with ExitStack() as stack:

        def dask(role, *words, **environment):
            module = [sys.executable, "-m", f"distributed.cli.dask_{role}"]
            common = [*loopback, "--scheduler-file", contact]
            return stack.enter_context(
                started([*module, *common, *words], tmp_path, TMPDIR=str(tmp_path), **environment)
            )

        dask("scheduler", "--port", 0)
        die_midway = "time.calls = getattr(time, 'calls', 0) + 1; time.calls < 20 or os._exit(7)"
        doomed = dask("worker", "--no-nanny", "--nthreads", 1, TROUBLE=die_midway)
        survivor = dask("worker", "--no-nanny", "--nthreads", 2)
        with distributed.Client(scheduler_file=str(contact), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        address = json.loads(contact.read_text())["address"]

        def then_remove_the_files(*arguments):
            for file in scenario.parent.iterdir():  # the workers can have no use of this disk
                file.unlink()
            return pools.cluster_pool(*arguments)

        monkeypatch.setattr("harness.study.runner.cluster_pool", then_remove_the_files)
        got = harness.run(scenario, scheduler=address)
        assert (doomed.wait(60), survivor.poll()) == (7, None)
        pd.testing.assert_frame_equal(got, expected, check_exact=True)

        write_study(scenario.parent)
        newer = pools.versions() | {"lgp": "99"}
        monkeypatch.setattr(pools, "versions", lambda: newer)
        with pytest.raises(harness.InputError, match=r"other versions.*here 99"):
            harness.run(scenario, scheduler=address)


def test_a_scheduler_that_does_not_answer_is_reported(lgp, scenario, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = lgp("run", scenario, "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert result.returncode == 2
    assert "no Dask scheduler answers" in result.stderr
