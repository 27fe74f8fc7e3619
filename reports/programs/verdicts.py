"""Run the studies of hard verdicts, and rewrite their tables in reports/verdicts.md.

Each study is a file verdicts-NAME.toml in scenarios/studies. Exit status 1 means that one missed
a target.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

from harness.cli.output import progress_bar, warn
from harness.errors import InputError
from harness.scenario.load import Study, load_study
from harness.study.runner import run_study
from harness.study.summary import VALID_OUTCOMES, Summary, cost_name
from reports.programs.every_figure import write_csv
from reports.programs.living_tables import by_cell, misses
from reports.programs.markdown import REPORTS, publish
from reports.programs.tables import left_out_text, mean_text, share_text

REPORT = "verdicts.md"
_PREFIX = "verdicts-"
_STUDIES = Path(__file__).parents[2] / "scenarios" / "studies"

Column = Callable[[Summary], object]


def scenario_files() -> dict[str, Path]:
    """Every study, by its name."""
    files = sorted(_STUDIES.glob(f"{_PREFIX}*.toml"))
    return {path.stem.removeprefix(_PREFIX): path for path in files}


def _share(outcome: str) -> Column:
    return lambda cell: share_text(cell["shares"][outcome])


def outcomes(summary: Summary) -> str:
    """A row for each cell. A column that would hold nothing but zeros is left to the CSV file."""
    cells = summary["cells"]
    columns: dict[str, Column] = {"trials": lambda cell: cell["trials"]}
    columns |= {f"{outcome} %": _share(outcome) for outcome in VALID_OUTCOMES}
    columns["readings"] = lambda cell: mean_text(cell, "readings")
    if cost_name(summary) == "cost":
        columns["cost"] = lambda cell: mean_text(cell, "cost")
    if any(cell["search_failed"]["count"] for cell in cells):
        columns["search failed %"] = lambda cell: share_text(cell["search_failed"])
    if any(cell["overlooked"]["count"] for cell in cells):
        columns["overlooked %"] = lambda cell: share_text(cell["overlooked"])
    if any(cell["left_out"]["count"] for cell in cells):
        columns["left out %"] = left_out_text
    return by_cell(summary, columns)


def write_up(name: str, title: str, summary: Summary, folder: Path = REPORTS) -> None:
    """Rewrite a study's table and its CSV file. A new study gets a section at the end."""
    stem, report = _PREFIX + name, folder / REPORT
    if f"<!-- {stem} -->" not in (text := report.read_text("utf-8")):
        report.write_text(f"{text}\n## {title}\n\n<!-- {stem} -->\n<!-- end -->\n", "utf-8")
    source = f"\n[Scenario](../scenarios/studies/{stem}.toml), [every figure]({stem}.csv).\n"
    publish(stem, outcomes(summary) + misses(summary) + source, folder)
    write_csv(summary, folder / f"{stem}.csv")


def _run(study: Study, out: Path | None, workers: int) -> Summary:
    with progress_bar(study.name) as progress:
        return run_study(
            study, workers=workers, scheduler=None, out=out, warn=warn, progress=progress
        )


def main(arguments: list[str] | None = None) -> None:
    files = scenario_files()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(files)}")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1)
    parser.add_argument("--out", type=Path, help="store every trial here, and resume from it")
    parser.add_argument("--trials", type=int, help="for each row, in place of the scenario's")
    parser.add_argument("--reports", type=Path, default=REPORTS, help="a copy of reports/ to write")
    options = parser.parse_args(arguments)
    names = [Path(name).stem.removeprefix(_PREFIX) for name in options.names] or list(files)
    if unknown := [name for name in names if name not in files]:
        parser.error(f"no study is called {unknown[0]!r}; choose from {', '.join(files)}")
    if not (options.reports / REPORT).is_file():
        parser.error(f"{options.reports} holds no {REPORT}")
    overrides = [] if options.trials is None else [f"trials={options.trials}"]
    missed: list[str] = []
    for name in names:
        start = time.perf_counter()
        try:
            study = load_study(files[name], overrides)
            summary = _run(study, options.out and options.out / name, options.workers)
        except InputError as error:
            parser.exit(2, "\n".join([*missed, f"error: {error}\n"]))
        write_up(name, study.title, summary, options.reports)
        missed += [f"{name}: {failure}" for failure in summary["failed_expectations"]]
        print(f"{name}: done in {time.perf_counter() - start:.0f} s", flush=True)
    sys.exit("\n".join(missed) or None)


if __name__ == "__main__":
    main()
