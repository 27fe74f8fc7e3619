"""Pieces of work to time, and the ways to time them."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harness.epanet.toolkit import Link, Node
from harness.hydraulics.engine import Options
from harness.hydraulics.run import USUAL, Run
from harness.hydraulics.snapshot import emitter_unit
from harness.network.catalogue import KNOWN
from harness.network.load import load_network
from harness.records import TrialRecord
from harness.scenario.load import load_study
from harness.scenario.source import shipped
from harness.study.summary import Summary
from harness.trial.conditions import trial_conditions
from harness.trial.experiment import Experiment

Task = Callable[[int], object]  # does the nth piece of some work
BY_READING = "city, guided"  # the task whose time is counted for each reading, not each trial

ROOT = Path(__file__).parents[2]
ROUNDS = 5

# A child starts with its parent's peak memory, so a small process in between does the measuring.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


class Process(NamedTuple):
    """What a command took, start-up included, and what it printed."""

    seconds: float
    cpu_seconds: float  # its workers' included
    megabytes: float
    output: str

    @property
    def cell(self) -> Summary:
        """The first in the summary of `lgp run --json`."""
        return json.loads(self.output)["cells"][0]


def mean_of(one: Process, other: Process) -> Process:
    """Of two runs of the same command."""
    return Process(
        (one.seconds + other.seconds) / 2,
        (one.cpu_seconds + other.cpu_seconds) / 2,
        (one.megabytes + other.megabytes) / 2,
        one.output,
    )


def trial(stack: ExitStack, *overrides: str, scenario: str = "default") -> Task:
    """A whole trial of a shipped scenario: leak, solve, meters, search and record."""
    [cell] = load_study(shipped()[scenario], overrides).cells
    experiment = stack.enter_context(closing(Experiment(cell.scenario, cell.network)))
    return experiment.run


def wntr_run(stack: ExitStack, hours: int = 0) -> Task:
    """L-Town in WNTR's EpanetSimulator, at the file's own steps."""
    import wntr

    model = wntr.network.WaterNetworkModel(str(KNOWN["l-town"].path))
    model.options.time.duration = 3600 * hours
    prefix = str(Path(stack.enter_context(tempfile.TemporaryDirectory()), "model"))
    return lambda _: wntr.sim.EpanetSimulator(model).run_sim(file_prefix=prefix)


def bare_solve(stack: ExitStack, name: str = "l-town") -> Task:
    """One leak in an open project: set the emitter, solve, and fetch the flows."""
    network = load_network(name)
    run = stack.enter_context(closing(Run(network, Options())))
    run.restart()
    run.solve([USUAL])  # which leaves our accuracy set
    project = run.project
    coefficient = np.array([1.5e-4 / emitter_unit(project, run.units, 0.5)])  # 1 L/s in L-Town

    def solve(number: int) -> object:
        junction = np.array([number % network.is_junction.sum()])
        project.set_node_values(Node.EMITTER, junction, coefficient)
        project.restart()
        project.iterate()
        project.set_node_values(Node.EMITTER, junction, np.zeros(1))
        return project.link_values(Link.FLOW)

    return solve


def seconds_each(tasks: dict[str, tuple[Task, int]], scale: float) -> dict[str, float]:
    """The median over rounds of the mean CPU time. Tasks take turns, so that drift hits all alike.

    Each task comes with its count for a round. Every trial is a new one. One more round goes
    first, untimed, while the plans begin to grow.
    """
    times: dict[str, list[float]] = {name: [] for name in tasks}
    with trial_conditions():
        for turn in range(ROUNDS + 1):
            for name, (task, usual) in tasks.items():
                count = scaled(usual, scale)
                seconds, done = timed(task, range(turn * count, (turn + 1) * count))
                times[name].append(seconds / (readings(done) if name == BY_READING else count))
    return {name: statistics.median(rounds[1:]) for name, rounds in times.items()}


def scaled(count: int, scale: float) -> int:
    return max(1, round(count * scale))


def timed(task: Task, numbers: range) -> tuple[float, list[Any]]:
    start = time.process_time()
    done = list(map(task, numbers))
    return time.process_time() - start, done


def readings(records: Sequence[TrialRecord]) -> int:
    return max(1, sum(len(record.readings) for record in records))


def python(*words: str, checkout: Path | None = None) -> Process:
    """Run Python in an empty folder, with the `lgp` of another checkout if one is given."""
    environment = os.environ | {"PYTHONPATH": str((checkout or ROOT).resolve())}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", MEASURE, sys.executable, *words]
        printed = subprocess.check_output(command, text=True, cwd=folder, env=environment)
    output, _, measured = printed.rstrip().rpartition("\n")
    seconds, cpu_seconds, peak = map(float, measured.split())
    return Process(seconds, cpu_seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), output)


def whole_run(
    trials: int, overrides: Sequence[str], workers: int = 1, scenario: str = "default"
) -> Process:
    """`lgp run --out`."""
    settings = [f"--set={override}" for override in (*overrides, f"trials={trials}")]
    options = "--json", "--out", "results", "--workers", str(workers)
    return python("-m", "harness", "run", scenario, *settings, *options)
