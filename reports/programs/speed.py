"""How fast trials run, as ratios within one run. It rewrites the tables of reports/speed.md.

Run it on a quiet POSIX machine with two cores or more. It takes about eight minutes.
"""

import argparse
import os
import platform
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from harness.study.versions import versions
from harness.trial.conditions import trial_conditions
from reports.programs.grid import GRID_TRIAL, write_grid
from reports.programs.markdown import publish, table
from reports.programs.timing import (
    BY_READING,
    Process,
    bare_solve,
    mean_of,
    python,
    readings,
    scaled,
    seconds_each,
    timed,
    trial,
    whole_run,
    wntr_run,
)

BALANCE, GUIDED = "search.strategy=balance", "search.strategy=guided"
BWSN_2 = ("network=bwsn-2", 'leak.flow=["1.4 %", "2.6 %"]')  # about L-Town's share of consumption
# The crew works for an hour a day, so a few rounds take the town through many hours.
PART_TIME = 'crew.shift=["00:00", "01:00"]'


@dataclass(frozen=True)
class Ratio:
    """`released` is what version 0.1.0 measured. The bounds are such as "≤ 2.7"."""

    what: str
    top: float
    bottom: float
    unit: str
    released: str = ""
    must: str = ""
    aim: str = ""

    def cells(self) -> list[str]:
        ratio = self.top / self.bottom

        def judged(bound: str) -> str:
            if not bound:
                return ""
            limit = float(bound[2:])
            met = ratio >= limit if bound[0] == "≥" else ratio <= limit
            return f"{bound}: {'met' if met else '**missed**'}"

        scale = 1000 if self.unit == "ms" else 1
        source = " / ".join(f"{scale * x:.1f} {self.unit}" for x in (self.top, self.bottom))
        bounds = map(judged, (self.must, self.aim))
        return [self.what, self.released, f"{ratio:.2f}", *bounds, source]


def still(scale: float) -> Iterator[Ratio]:
    with ExitStack() as stack:
        tasks = {
            "wntr": (wntr_run(stack), 5),
            "bare": (bare_solve(stack), 100),
            "balance": (trial(stack, BALANCE), 200),
            "guided": (trial(stack, GUIDED), 50),
            "city": (trial(stack, BALANCE, *BWSN_2), 8),
            "city, bare": (bare_solve(stack, "bwsn-2"), 4),
            BY_READING: (trial(stack, GUIDED, *BWSN_2), 2),
        }
        each = seconds_each(tasks, scale)
    by_reading = "BWSN 2: a `guided` trial, for each reading / bare EPANET solve"
    for what, top, bottom, *bounds in (
        ("`balance` trial / bare EPANET solve", "balance", "bare", "3.5", "≤ 2.7", "≤ 1.5"),
        ("WNTR `run_sim` / `guided` trial", "wntr", "guided", "2.8", "≥ 4", "≥ 10"),
        ("WNTR `run_sim` / `balance` trial", "wntr", "balance", "9.1", "≥ 8"),
        ("`balance` trial, BWSN 2 / L-Town", "city", "balance", "5.8", "≤ 25"),
        (by_reading, BY_READING, "city, bare", "1.2", "≤ 20"),
    ):
        yield Ratio(what, each[top], each[bottom], "ms", *bounds)
    peak = whole_run(scaled(5, scale), (GUIDED, *BWSN_2)).megabytes
    yield Ratio("BWSN 2: peak memory of `guided` / 1 GB", peak, 1000, "MB", "0.29", "≤ 1")


def workers(scale: float) -> Iterator[Ratio]:
    few = scaled(500, scale)
    many = 10 * few
    short = whole_run(few, [BALANCE])
    # In this order, a steady drift in the machine's speed hits both alike.
    runs = [whole_run(many, [BALANCE], workers=count) for count in (1, 2, 2, 1)]
    long, shared = mean_of(runs[0], runs[3]), mean_of(runs[1], runs[2])
    what = f"time for {many:,} trials, one worker / two"
    yield Ratio(what, long.seconds, shared.seconds, "s", "1.7", "≥ 1.7", "≥ 1.9")
    yield Ratio("CPU time for those, two workers / one", shared.cpu_seconds, long.cpu_seconds, "s")
    sizes = f"{many:,} trials / {few:,}"
    yield Ratio(f"time, {sizes}", long.seconds, short.seconds, "s", "7.8", "≤ 11")
    yield Ratio(f"peak memory, {sizes}", long.megabytes, short.megabytes, "MB", "1.04", "≤ 1.1")


def grid(scale: float) -> Iterator[Ratio]:
    """With an empty cache and no warming up, so that the time includes growing the plans."""
    count = scaled(4, scale)

    def for_a_reading(junctions: int) -> float:
        with ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            stack.enter_context(mock.patch.dict(os.environ, LGP_CACHE=folder))
            network = f"network={write_grid(junctions, Path(folder)).as_posix()}"
            task = trial(stack, network, *GRID_TRIAL)
            with trial_conditions():
                seconds, done = timed(task, range(count))
        return seconds / readings(done)

    for_a_reading(100)  # pays for the imports, which would flatter the ratio
    before, large, after = map(for_a_reading, (2_000, 20_000, 2_000))
    small = (before + after) / 2  # against any drift in the machine's speed
    what = f"a `guided` reading in {count} trials on a street grid, 20,000 junctions / 2,000"
    yield Ratio(what, large, small, "ms", "over 60", "≤ 15", "≤ 10")


def living(scale: float) -> Iterator[Ratio]:
    with ExitStack() as stack:
        tasks = {
            "wntr": (wntr_run(stack, hours=24), 1),
            "guided": (trial(stack, GUIDED, scenario="living"), 10),
        }
        each = seconds_each(tasks, scale)
    what = "a living `guided` trial / WNTR `run_sim` of 24 hours"
    yield Ratio(what, each["guided"], each["wntr"], "ms", "", "≤ 1", "≤ 0.2")
    crews = [GUIDED], [GUIDED, PART_TIME]
    short, long = (whole_run(2, keys, scenario="living") for keys in crews)
    if long.cell["hours"]["max"] < 10 * short.cell["hours"]["max"]:
        raise RuntimeError(f"a search of {hours(long)} is hardly longer than one of {hours(short)}")
    what = f"peak memory, a search of {hours(long)} / one of {hours(short)}"
    yield Ratio(what, long.megabytes, short.megabytes, "MB", "", "≤ 1.1")
    city = (GUIDED, *BWSN_2, "search.smallest_leak=1 %")
    run = whole_run(scaled(2, scale), city, scenario="living")
    if run.cell["invalid"] == run.cell["trials"]:
        raise RuntimeError(f"no living trial of BWSN 2 was valid: {run.cell['invalid_reasons']}")
    what = f"BWSN 2: peak memory of `guided`, living up to {hours(run)} / 1 GB"
    yield Ratio(what, run.megabytes, 1000, "MB", "", "≤ 1")


def hours(run: Process) -> str:
    return f"{run.cell['hours']['max']:g} hours"


def commands(scale: float) -> Iterator[Ratio]:
    """What a newcomer waits for. It is the same at any scale."""
    tour = python("-m", "harness", "run")
    yield Ratio("`lgp run` with no arguments / a minute", tour.seconds, 60, "s", "", "≤ 1")
    bare, door = (min(python("-c", code).seconds for _ in range(5)) for code in ("", "import lgp"))
    yield Ratio("Python with `import lgp` / without", door, bare, "ms")


def against_release(checkout: Path) -> Iterator[Ratio]:
    now, then = (python("-m", "harness", "run", "default", checkout=at) for at in (None, checkout))
    what = "CPU time of `lgp run default`, now / released"
    yield Ratio(what, now.cpu_seconds, then.cpu_seconds, "s", "1", "≤ 1")


GROUPS: dict[str, Callable[[float], Iterator[Ratio]]] = {
    group.__name__: group for group in (still, workers, grid, living, commands)
}


def machine() -> str:
    facts = Path("/proc/cpuinfo")
    lines = facts.read_text().splitlines() if facts.exists() else []
    models = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return f"{next(models, platform.machine())}, {os.cpu_count()} cores, {platform.system()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)}")
    parser.add_argument("--scale", type=float, default=1, help="multiplies every count of trials")
    parser.add_argument("--print", action="store_true", help="leave the report as it is")
    parser.add_argument(
        "--released", type=Path, metavar="DIR", help="only compare with this checkout of 0.1.0"
    )
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"no group is called {unknown.pop()!r}")
    packages = ", ".join(f"{name} {version}" for name, version in versions().items())
    groups = {name: GROUPS[name](options.scale) for name in options.groups or GROUPS}
    if options.released:
        groups = {"released": against_release(options.released)}
    for name, ratios in groups.items():
        start = time.perf_counter()
        rows = [ratio.cells() for ratio in ratios]
        text = table([["ratio", "released", "measured", "must", "aim", "from"], *rows])
        text += (
            f"\nAt `--scale {options.scale:g}` on {machine()}.\n"
            f"Python {platform.python_version()}, {packages}.\n"
        )
        print(f"{text}{name}: done in {time.perf_counter() - start:.0f} s\n", flush=True)
        if not options.print:
            publish(f"speed-{name}", text)


if __name__ == "__main__":
    main()
