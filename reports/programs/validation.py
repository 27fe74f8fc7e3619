"""Run the validation study, and rewrite its tables and plots in reports/.

Exit status 1 means that a scenario missed one of its targets.
"""

import argparse
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from harness.cli.output import progress_bar, warn
from harness.errors import InputError
from harness.report.figures import house_style
from harness.scenario.load import load_study
from harness.study.runner import run_study
from harness.study.summary import Summary
from reports.programs import plots, tables
from reports.programs.markdown import REPORTS, publish

_ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Part:
    table: Callable[[Summary], str] = tables.outcomes
    plot: Callable[[Summary], Figure] | None = None
    folder: str = "scenarios/studies"


PARTS = {
    "reference": Part(plot=plots.side_by_side),
    "weak-leaks": Part(),
    "exact": Part(tables.side_by_side),
    "held-out": Part(),
    "bad-model": Part(),
    "pump-off": Part(),
    "many-leaks": Part(),
    "ablations": Part(folder="reports/programs"),
    "calibration": Part(tables.calibration, plots.calibration),
    "gross-error": Part(),
    "no-direction": Part(tables.side_by_side),
    "errors": Part(tables.side_by_side),
    "noise": Part(
        tables.side_by_side,
        partial(plots.curves, across="noise", label="portable meter's error, times the reference"),
    ),
    "leak-size": Part(
        tables.smallest_located,
        partial(
            plots.curves,
            across="leak.flow",
            label="leak, % of consumption",
            only={"meter.name": "reference"},
        ),
    ),
}


def scenario_file(name: str) -> Path:
    return _ROOT / PARTS[name].folder / f"{name}.toml"


def write_up(name: str, summary: Summary, folder: Path = REPORTS) -> None:
    part = PARTS[name]
    publish(name, part.table(summary), folder)
    if part.plot:
        with house_style():
            part.plot(summary).savefig(folder / f"{name}.png", dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1)
    parser.add_argument("--out", type=Path, help="store every trial here, and resume from it")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()!r}")
    missed = []
    for name in options.parts or PARTS:
        out = options.out and options.out / name
        try:
            study = load_study(scenario_file(name))
            with progress_bar(name) as progress:
                summary = run_study(
                    study,
                    workers=options.workers,
                    scheduler=None,
                    out=out,
                    warn=warn,
                    progress=progress,
                )
        except InputError as error:
            parser.exit(2, f"error: {error}\n")
        write_up(name, summary)
        missed += [f"{name}: {failure}" for failure in summary["failed_expectations"]]
        print(f"{name}: done", flush=True)
    sys.exit("\n".join(missed) or None)


if __name__ == "__main__":
    main()
