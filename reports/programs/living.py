"""Run the living town's study, and rewrite its tables, plots and CSV files in reports/.

Exit status 1 means that a scenario missed one of its targets.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from harness.cli.output import progress_bar, warn
from harness.errors import InputError
from harness.inflows.swings import read_swings
from harness.network.catalogue import FOLDER_VARIABLE
from harness.report.figures import house_style
from harness.scenario.load import Study, load_study
from harness.study.runner import run_study
from harness.study.store import open_results
from harness.study.summary import Summary, paired_difference
from reports.programs import living_findings as findings
from reports.programs import living_plots as plots
from reports.programs import living_tables as tables
from reports.programs.every_figure import write_csv
from reports.programs.markdown import REPORTS, publish

RECORD = "bwdf-inflows-2022.csv"
FIT = "fit"  # the one part that runs no trials
_STUDIES = Path(__file__).parents[2] / "scenarios" / "studies"


@dataclass(frozen=True)
class Part:
    finding: Callable[[Summary], str]
    table: Callable[[Summary], str] = tables.outcomes
    plot: Callable[[Summary], Figure] | None = None
    needs_record: bool = False


PARTS = {
    "targets": Part(findings.targets, plot=plots.by_town),
    "held-out": Part(findings.held_out, plot=plots.by_town),
    "no-leak": Part(findings.no_leak),
    "record": Part(findings.record, needs_record=True),
    "balance": Part(findings.balance),
    "meters": Part(findings.meters, tables.by_meters, plots.by_meters),
    "worth": Part(findings.worth, tables.changes, plots.changes),
}


def scenario_file(name: str) -> Path:
    return _STUDIES / f"living-{name}.toml"


def record_file() -> Path:
    path = Path(os.environ.get(FOLDER_VARIABLE, ""), RECORD).expanduser()
    if not path.is_file():
        raise InputError(
            f"put {RECORD} in a folder, and set {FOLDER_VARIABLE} to it; "
            "reports/living-town.md says where it comes from"
        )
    return path


def load_part(name: str, overrides: Sequence[str] = ()) -> Study:
    record = [f"demand.record={record_file().as_posix()}"] if PARTS[name].needs_record else []
    return load_study(scenario_file(name), [*record, *overrides])


def run_part(study: Study, out: Path, workers: int = 1) -> Summary:
    """The study's summary, in which each cell also has its paired difference from the first.

    A summary pairs only cells with the same truth. Cells that differ in their customer meters
    or their hour still draw the same leaks and errors, so these are paired too.
    """
    with progress_bar(study.name) as progress:
        summary = run_study(
            study, workers=workers, scheduler=None, out=out, warn=warn, progress=progress
        )
    scenarios = [cell.scenario for cell in study.cells]
    runs = list(zip(open_results(out).tallies(), scenarios, strict=True))
    for cell, run in zip(summary["cells"], runs, strict=True):
        cell["against_first"] = paired_difference(run, runs[0])
    return summary


def write_up(name: str, summary: Summary, folder: Path = REPORTS) -> None:
    part, stem = PARTS[name], f"living-{name}"
    publish(f"{stem}-finding", part.finding(summary) + "\n", folder)
    publish(stem, part.table(summary) + tables.misses(summary), folder)
    write_csv(summary, folder / f"{stem}.csv")
    if part.plot:
        with house_style():
            part.plot(summary).savefig(folder / f"{stem}.png", dpi=130)


def _do(name: str, options: argparse.Namespace) -> list[str]:
    """Run one part and write it up. Returns the targets that it missed."""
    if name == FIT:
        publish(f"living-{FIT}", tables.demand_fit(read_swings(record_file())), options.reports)
        return []
    study = load_part(name, [f"trials={options.trials}"] if options.trials else [])
    with tempfile.TemporaryDirectory() as scratch:
        summary = run_part(study, Path(options.out or scratch, name), options.workers)
    write_up(name, summary, options.reports)
    return [f"{name}: {failure}" for failure in summary["failed_expectations"]]


def main() -> None:
    names = [FIT, *PARTS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(names)}")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1)
    parser.add_argument("--out", type=Path, help="store every trial here, and resume from it")
    parser.add_argument("--trials", type=int, help="for each row, in place of the scenario's")
    parser.add_argument("--reports", type=Path, default=REPORTS, help="a copy of reports/ to write")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(names):
        parser.error(f"no part is called {unknown.pop()!r}")
    if not (options.reports / "living-town.md").is_file():
        parser.error(f"{options.reports} holds no living-town.md")
    missed = []
    for name in options.parts or names:
        start = time.perf_counter()
        try:
            missed += _do(name, options)
        except InputError as error:
            parser.exit(2, "\n".join([*missed, f"error: {error}\n"]))
        print(f"{name}: done in {time.perf_counter() - start:.0f} s", flush=True)
    sys.exit("\n".join(missed) or None)


if __name__ == "__main__":
    main()
