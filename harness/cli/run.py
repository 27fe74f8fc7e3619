"""`lgp run`: run a scenario's trials and summarise them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harness.cli.output import JsonFlag, console, interruptible, print_json, progress_bar, warn

if TYPE_CHECKING:
    from harness.scenario.load import Study


TOUR = ("default", "living")  # the still town, and the living one


def command(
    context: typer.Context,
    scenario: Annotated[
        str | None, typer.Argument(help="A scenario file, or a name from `lgp list`.")
    ] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change one key, as in --set 'meter.noise=1 %'; may be repeated.",
        ),
    ] = None,
    workers: Annotated[int, typer.Option(metavar="N", help="Use this many local cores.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster at this address.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Store every trial here, or resume from here."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only check every cell and count the trials.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a scenario's trials, and summarise them.

    With no scenario, run `default`, which compares the searches on a still L-Town with noisy
    meters. With no option either, go on to `living`, where the clock runs. The exit status is 1
    if the scenario's [expect] is not met.
    """
    sources = map(context.get_parameter_source, context.params)
    if any(source and source.name != "DEFAULT" for source in sources):
        _run(scenario, overrides or (), workers, scheduler, out, dry_run, as_json)
        return
    from harness.scenario.source import shipped

    for number, name in enumerate(TOUR):
        print("\n" * bool(number) + f"== lgp run {name} ==", flush=True)
        _run(shipped()[name])  # by its path, as a file of that name here would come first


def _run(
    scenario: str | Path | None,
    overrides: Sequence[str] = (),
    workers: int = 1,
    scheduler: str | None = None,
    out: Path | None = None,
    dry_run: bool = False,
    as_json: bool = False,
) -> None:
    from harness.study.pools import head_start

    advice = "the same command resumes" if out else "with --out a study can be resumed"
    with head_start(1 if dry_run or scheduler else workers) as pool:
        from harness.scenario.load import load_study
        from harness.study.runner import run_study
        from harness.study.terminal import summary_lines

        study = load_study(scenario, overrides)
        if dry_run:
            _dry_run(study, as_json)
            return
        with interruptible(advice), progress_bar("Trials") as advance:
            summary = run_study(
                study,
                workers=workers,
                scheduler=scheduler,
                out=out,
                warn=warn,
                progress=advance,
                started=pool,
            )
    if as_json:
        print_json(summary)
    else:
        print(*summary_lines(study, summary), sep="\n", flush=True)
    for message in summary["warnings"]:
        warn(message)
    for failure in summary["failed_expectations"]:
        console(stderr=True).print(f"failed: {failure}", style="red", soft_wrap=True)
    if summary["failed_expectations"]:
        raise typer.Exit(1)


def _dry_run(study: "Study", as_json: bool) -> None:
    from harness.labels import counted, settings_text
    from harness.study.runner import count_trials

    counts = count_trials(study)
    for message in study.warnings:
        warn(message)
    cells = [
        {"cell": index, "settings": cell.settings, "trials": counts[index]}
        for index, cell in enumerate(study.cells)
    ]
    if as_json:
        print_json({"name": study.name, "trials": sum(counts), "cells": cells})
        return
    for index, cell in enumerate(study.cells):
        if cell.settings:
            print(f"{index} {settings_text(cell.settings)}: {counted(counts[index], 'trial')}")
    print(f"{counted(len(counts), 'cell')} checked; {counted(sum(counts), 'trial')} to run")
