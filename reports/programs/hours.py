"""Run the study of a crew's hours, and rewrite its tables, figure and CSV files in reports/.

Exit status 1 means that a scenario missed one of its targets.
"""

import argparse
import os
import sys
import tempfile
import tomllib
from collections.abc import Sequence
from pathlib import Path

from harness.cli.output import progress_bar, warn
from harness.errors import InputError
from harness.network.catalogue import FOLDER_VARIABLE
from harness.network.load import load_network
from harness.scenario.load import Study, load_study
from harness.study.runner import run_study
from harness.study.store import open_results
from reports.programs import battledim
from reports.programs.hours_page import csv_file, figures_of, write_up
from reports.programs.markdown import REPORTS

BATTLEDIM = "battledim"
PARTS = ("targets", "held-out", "false-alarms", "sounding", "sizes", "reach", "best-cases")
_STUDIES = Path(__file__).parents[2] / "scenarios" / "studies"


def scenario_file(name: str) -> Path:
    return _STUDIES / f"hours-{name}.toml"


def load_part(name: str, overrides: Sequence[str] = ()) -> Study:
    if name != BATTLEDIM:
        return load_study(scenario_file(name), overrides)
    holes = battledim.read_holes(Path(os.environ.get(FOLDER_VARIABLE, ""), battledim.LIST))
    keys = tomllib.loads(scenario_file("sizes").read_text("utf-8"))
    loggers = keys.pop("sweep")["method"][-1]["pressure_sensors"]
    keys |= {name: battledim.scenario_of(holes)[name] for name in ("leak", "trials")}
    keys["customer_meters"]["metered"] = battledim.metered_junctions(load_network("l-town"))
    keys["search"]["smallest_leak"] = "0.5 L/s"
    methods = {"search.strategy": ["guided", "pressure", "step-test", "sounding"]}
    more = {"pressure_sensors": loggers, "valves": {"links": "all"}, "sweep": methods}
    return load_study(keys | more | {"title": "The BattLeDIM leaks, one at a time"}, overrides)


def run_part(name: str, study: Study, out: Path, reports: Path, workers: int = 1) -> list[str]:
    """Write one part's CSV file. Returns the targets that it missed."""
    with progress_bar(study.name) as progress:
        summary = run_study(
            study, workers=workers, scheduler=None, out=out, warn=warn, progress=progress
        )
    trials = open_results(out).trials().to_pandas()
    figures_of(study, trials).to_csv(csv_file(name, reports), index=False, float_format="%.4g")
    if name == BATTLEDIM:
        trials["method"] = [study.cells[cell].scenario.search.strategy for cell in trials["cell"]]
        columns = ["method", "leak_id", "leak_flow", "outcome", "reason", "hours", "water_lost"]
        each = csv_file(f"{name}-leaks", reports)
        trials[[*columns, "customer_hours"]].to_csv(each, index=False, float_format="%.4g")
    return [f"{name}: {failure}" for failure in summary["failed_expectations"]]


def main() -> None:
    names = [*PARTS, BATTLEDIM]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(names)}")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1)
    parser.add_argument("--out", type=Path, help="store every trial here, and resume from it")
    parser.add_argument("--trials", type=int, help="for each row, in place of the scenario's")
    parser.add_argument("--reports", type=Path, default=REPORTS, help="a copy of reports/ to write")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(names):
        parser.error(f"no part is called {unknown.pop()!r}")
    if not (options.reports / "hours.md").is_file():
        parser.error(f"{options.reports} holds no hours.md")
    missed: list[str] = []
    for name in options.parts or names:
        try:
            study = load_part(name, [f"trials={options.trials}"] if options.trials else [])
            with tempfile.TemporaryDirectory() as scratch:
                out = Path(options.out or scratch, name)
                missed += run_part(name, study, out, options.reports, options.workers)
        except InputError as error:
            parser.exit(2, "\n".join([*missed, f"error: {error}\n"]))
        print(f"{name}: done", flush=True)
    write_up(options.reports)
    sys.exit("\n".join(missed) or None)


if __name__ == "__main__":
    main()
