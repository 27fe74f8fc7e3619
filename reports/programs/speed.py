"""How fast trials run, as ratios within one run. It prints Markdown.

Run it on a quiet POSIX machine with two cores or more. It takes some minutes.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from harness.epanet.toolkit import Link, Node
from harness.hydraulics.engine import Options
from harness.hydraulics.run import USUAL, Run
from harness.hydraulics.snapshot import emitter_unit
from harness.network.catalogue import KNOWN
from harness.network.load import load_network
from harness.scenario.load import load_study
from harness.study.versions import versions
from harness.trial.conditions import trial_conditions
from harness.trial.experiment import Experiment

Task = Callable[[int], object]  # does the nth piece of some work
BY_READING = "city, guided"  # the task whose time is counted for each reading, not each trial

ROUNDS = 5
BALANCE, GUIDED = "search.strategy=balance", "search.strategy=guided"
BWSN_2 = ("network=bwsn-2", 'leak.flow=["1.4 %", "2.6 %"]')  # about L-Town's share of consumption

# A child starts with its parent's peak memory, so a small process in between does the measuring.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def trial(stack: ExitStack, *overrides: str) -> Task:
    """A whole trial of the default scenario: leak, solve, meters, search and record."""
    [cell] = load_study(None, overrides).cells
    experiment = stack.enter_context(closing(Experiment(cell.scenario, cell.network)))
    return experiment.run


def wntr_solve(stack: ExitStack) -> Task:
    import wntr

    model = wntr.network.WaterNetworkModel(str(KNOWN["l-town"].path))
    model.options.time.duration = 0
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


def seconds_each(scale: float) -> dict[str, float]:
    """The median over rounds of the mean time. Tasks take turns, so that drift hits all alike.

    Every trial is a new one. One more round goes first, untimed, while the plans begin to grow.
    """
    with ExitStack() as stack:
        tasks = {
            "wntr": (wntr_solve(stack), 10),
            "bare": (bare_solve(stack), 200),
            "balance": (trial(stack, BALANCE), 200),
            "guided": (trial(stack, GUIDED), 50),
            "city": (trial(stack, BALANCE, *BWSN_2), 40),
            "city, bare": (bare_solve(stack, "bwsn-2"), 20),
            BY_READING: (trial(stack, GUIDED, *BWSN_2), 5),
        }
        stack.enter_context(trial_conditions())
        times: dict[str, list[float]] = {name: [] for name in tasks}
        for turn in range(ROUNDS + 1):
            for name, (task, usual) in tasks.items():
                count, start = max(1, round(usual * scale)), time.perf_counter()
                done: list[Any] = list(map(task, range(turn * count, (turn + 1) * count)))
                seconds = time.perf_counter() - start
                if name == BY_READING:
                    count = max(1, sum(len(record.readings) for record in done))
                times[name].append(seconds / count)
    return {name: statistics.median(rounds[1:]) for name, rounds in times.items()}


def whole_run(
    trials: int, workers: int, overrides: Sequence[str] = (BALANCE,)
) -> tuple[float, float]:
    """The seconds and peak megabytes of `lgp run --out`, start-up included."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "harness", "run", "--out", folder]
        words += [f"--set={override}" for override in overrides]
        words += ["--set", f"trials={trials}", "--set", "expect={}", "--workers", str(workers)]
        seconds, peak = subprocess.check_output([sys.executable, "-c", MEASURE, *words]).split()
    return float(seconds), float(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def row(what: str, ratio: float, must: str, aim: str, source: str) -> str:
    def judged(bound: str) -> str:
        if not bound:
            return ""
        limit = float(bound[2:])
        met = ratio >= limit if bound[0] == "≥" else ratio <= limit
        return f"{bound}: {'met' if met else '**missed**'}"

    return f"| {what} | {ratio:.2f} | {judged(must)} | {judged(aim)} | {source} |"


def table(scale: float) -> Iterator[str]:
    each, few = seconds_each(scale), max(2, round(1000 * scale))

    def quotient(top: str, bottom: str, what: str, must: str, aim: str) -> str:
        source = f"{each[top] * 1000:.1f} ms / {each[bottom] * 1000:.1f} ms"
        return row(what, each[top] / each[bottom], must, aim, source)

    yield from ("| ratio | measured | must | aim | from |", "|---|---|---|---|---|")
    yield quotient("wntr", "balance", "WNTR `run_sim` / `balance` trial", "≥ 8", "")
    yield quotient("balance", "bare", "`balance` trial / bare EPANET solve", "", "≤ 2")
    yield quotient("wntr", "guided", "WNTR `run_sim` / `guided` trial", "≥ 1", "≥ 5")
    yield quotient("city", "balance", "`balance` trial, BWSN 2 / L-Town", "≤ 25", "")
    what = "BWSN 2: a `guided` trial, for each reading / bare EPANET solve"
    yield quotient(BY_READING, "city, bare", what, "≤ 20", "")
    peak = whole_run(max(2, round(20 * scale)), 1, (GUIDED, *BWSN_2))[1]
    yield row("BWSN 2: peak memory of `guided` / 1 GB", peak / 1000, "≤ 1", "", f"{peak:.0f} MB")
    (short, small), (long, large) = whole_run(few, 1), whole_run(10 * few, 1)
    shared, _ = whole_run(10 * few, 2)
    sizes = f"{10 * few:,} trials / {few:,}"
    for what, top, bottom, unit, must, aim in (
        (f"time for {10 * few:,} trials, one worker / two", long, shared, "s", "≥ 1.6", "≥ 1.9"),
        (f"time, {sizes}", long, short, "s", "≤ 11", ""),
        (f"peak memory, {sizes}", large, small, "MB", "≤ 1.1", ""),
    ):
        yield row(what, top / bottom, must, aim, f"{top:.1f} {unit} / {bottom:.1f} {unit}")


def machine() -> str:
    facts = Path("/proc/cpuinfo")
    lines = facts.read_text().splitlines() if facts.exists() else []
    models = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return f"{next(models, platform.machine())}, {os.cpu_count()} cores, {platform.system()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every count of trials")
    rows = list(table(parser.parse_args().scale))
    packages = ", ".join(f"{name} {version}" for name, version in versions().items())
    print(
        "# Speed\n",
        f"`{' '.join(['python -m reports.programs.speed', *sys.argv[1:]])}` on {machine()}.",
        f"Python {platform.python_version()}, {packages}.\n",
        *rows,
        "\nThe network is L-Town and the scenario is the default one, unless a row says otherwise.",
        f"Times in ms are the median of {ROUNDS} rounds' means, after one round of warming up.",
        "Times in s are of a whole `lgp run --out` of `balance`, start-up included.",
        sep="\n",
    )


if __name__ == "__main__":
    main()
