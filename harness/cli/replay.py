"""`lgp replay`: run one stored trial again and tell its story."""

import json
from pathlib import Path
from typing import Annotated

import typer

from harness.cli.output import JsonFlag, console, print_json


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made by `lgp run --out`.")],
    trial: Annotated[int, typer.Argument(help="The trial's number in its cell, from 0.")],
    cell: Annotated[int, typer.Option(help="The cell's number, as `lgp run` prints it.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Run one stored trial again, reading by reading.

    This runs any plug-in that the study stored. The exit status is 1 if the trial does not come
    out as it was stored.
    """
    from harness.study.store import open_results
    from harness.study.story import heading, replay, stored_story, told, why_unlike

    results = open_results(folder)
    stored = stored_story(results, cell, trial)
    story = replay(results, cell, trial)
    same, settings = story.same_as(stored), results.study.cells[cell].settings
    if as_json:
        rows = {"settings": settings, "trial": story.trial, "readings": story.readings}
        finite = json.loads(json.dumps(rows), parse_constant=lambda _: None)  # JSON has no infinity
        print_json({**finite, "same": same})
    else:
        print(heading(results, cell, trial), *told(story, stored), sep="\n", flush=True)
    if not same:
        message = f"failed: {why_unlike(results, stored)}"
        console(stderr=True).print(message, style="red", soft_wrap=True)
        raise typer.Exit(1)
