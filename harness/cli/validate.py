"""`lgp validate`: whether the simulated flows can be believed."""

from dataclasses import asdict
from typing import Annotated

import typer

from harness.cli.check import NetworkArgument, TimeOption
from harness.cli.output import JsonFlag, console, print_json, progress_bar


def command(
    network: NetworkArgument,
    leaks: Annotated[int, typer.Option(min=1, max=1000, help="How many leaks to try.")] = 4,
    seed: Annotated[int, typer.Option(min=0, help="Chooses where they are.")] = 1,
    engine: Annotated[
        list[str] | None,
        typer.Option(help="Compare with this engine only: wntr-epanet, or wntr (slow on a city)."),
    ] = None,
    time: TimeOption = "00:00",
    json: JsonFlag = False,
) -> None:
    """Put the same leaks through every engine and compare. Exits 1 if a check fails."""
    from rich.table import Table

    from harness.hydraulics.crosscheck import cross_check
    from harness.hydraulics.engine import ENGINES
    from harness.network.load import load_network
    from harness.units import parse_time

    model, seconds = load_network(network), parse_time(time)
    with progress_bar("engines") as advance:
        checks = cross_check(
            model, leaks=leaks, seed=seed, time=seconds, engines=engine or ENGINES, progress=advance
        )
    passed = all(check.result != "fail" for check in checks)
    if json:
        print_json({"network": model.name, "passed": passed, "checks": list(map(asdict, checks))})
    else:
        table = Table("check", "engine", "worst", "tolerance", "result", box=None, pad_edge=False)
        for check in checks:
            sizes = (_amount(size, check.unit) for size in (check.worst, check.tolerance))
            result = f"{check.result}: {check.note}" if check.note else check.result
            style = "red" if check.result == "fail" else None
            table.add_row(check.name, check.engine, *sizes, result, style=style)
        console().print(table)
        console().print(f"{model.name} {'passes' if passed else 'FAILS'}", style="bold")
    if not passed:
        raise typer.Exit(1)


def _amount(size: float | None, unit: str) -> str:
    if size is None:
        return ""
    return f"{1000 * size:.2g} L/s" if unit == "m3/s" else f"{size:.3g} {unit}"
