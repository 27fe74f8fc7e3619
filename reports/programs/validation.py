"""Run the validation study, and rewrite its tables, plots and CSV files in reports/.

Exit status 1 means that a scenario missed one of its targets.
"""

import argparse
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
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
from reports.programs.every_figure import write_csv
from reports.programs.living_tables import misses
from reports.programs.markdown import REPORTS, publish

_ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Part:
    table: Callable[[Summary], str] = tables.outcomes
    plot: Callable[[Summary], Figure] | None = None
    folder: str = "scenarios/studies"
    shown: Summary = field(default_factory=dict)  # the page's rows; the CSV file has them all


_GUIDED, _L_TOWN = {tables.STRATEGY: "guided"}, {"town": "l-town"}
PARTS = {
    "reference": Part(plot=plots.side_by_side),
    "weak-leaks": Part(),
    "exact": Part(shown=_GUIDED),
    "held-out": Part(),
    "bad-model": Part(),
    "pump-off": Part(),
    "many-leaks": Part(shown=_L_TOWN),
    "ablations": Part(folder="reports/programs", shown=_L_TOWN),
    "calibration": Part(tables.calibration, plots.calibration, shown={"search.confidence": 0.95}),
    "gross-error": Part(),
    "no-direction": Part(),
    "errors": Part(shown=_GUIDED),
    "noise": Part(
        plot=partial(
            plots.curves, across="noise", label="portable meter's error, times the reference"
        ),
        shown=_L_TOWN,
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
    rows = part.table(tables.narrowed(summary, part.shown))
    publish(name, f"{rows}{misses(summary)}\n[Every figure]({name}.csv).\n", folder)
    write_csv(summary, folder / f"{name}.csv")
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
