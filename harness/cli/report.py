"""`lgp report`: turn a results folder into a page, with its figures, tables and maps."""

from pathlib import Path
from typing import Annotated

import typer

from harness.cli.output import JsonFlag, print_json


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made by `lgp run --out`.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write; DIR/report if omitted.")
    ] = None,
    cell: Annotated[int | None, typer.Option(help="The cell to map and to step through.")] = None,
    trial: Annotated[int | None, typer.Option(help="The trial to step through.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a study's report: one page that works offline.

    Its figures come beside it as SVG and PNG, its tables as CSV and its maps as GeoJSON.
    """
    from harness.report.build import write_report
    from harness.study.store import open_results

    page, *files = write_report(open_results(folder), out or folder / "report", cell, trial)
    if as_json:
        print_json({"page": str(page), "files": [str(file) for file in files]})
    else:
        print(f"Wrote {page}, with {len(files)} figures, tables and maps beside it.")
