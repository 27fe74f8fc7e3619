"""`lgp campaign`: keep a search in a folder, and tell a crew what to read next."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from harness.cli.output import JsonFlag, print_json, warn

if TYPE_CHECKING:
    from harness.campaign.campaign import Campaign
    from harness.campaign.progress import Progress

app = typer.Typer(
    help="Run a search in the field, one reading at a time.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The campaign's folder.")]


@app.command()
def start(
    folder: Folder,
    scenario: Annotated[
        str, typer.Option(metavar="FILE", help="The network, the meters' errors and the search.")
    ],
    metered: Annotated[
        Path,
        typer.Option(metavar="FILE", help="CSV or XLSX with a header like 'Node;Flow (m3/h)'."),
    ],
    as_json: JsonFlag = False,
) -> None:
    """Begin a campaign in a new folder, from the metered outflows. Supply is negative."""
    from harness.campaign.campaign import Campaign

    campaign, assumed = Campaign.start(folder, scenario, metered)
    _acknowledge(f"Started a campaign in {folder}", as_json)
    _show(campaign, campaign.progress(), as_json, assumed)


@app.command()
def record(
    folder: Folder,
    link: Annotated[str, typer.Option(metavar="ID", help="The link read, asked for or not.")],
    flow: Annotated[
        str,
        typer.Option(
            metavar='"NUMBER UNIT"', help="Positive from the link's start node to its end node."
        ),
    ],
    position: Annotated[
        str | None,
        typer.Option(metavar="WHERE", help="start, middle or end. By default, where it was asked."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Add a reading, such as --flow="-3.2 L/s", "11,5 m3/h" or "50 gpm"."""
    from harness.campaign.campaign import Campaign
    from harness.campaign.words import entry_text

    campaign = Campaign(folder)
    entry = campaign.record(link, flow, position)
    _acknowledge(f"Recorded {entry_text(campaign, entry)}", as_json)
    notes = []
    if twin := campaign.log.twin_of(entry):
        notes.append(f"entry {entry.entry} is the very same as entry {twin.entry}")
    if twin or entry.warning:
        notes.append(f"entry {entry.entry} is kept; if it is a slip, use `lgp campaign undo`")
    _show(campaign, campaign.progress(), as_json, notes)


@app.command()
def skip(
    folder: Folder,
    link: Annotated[
        str | None, typer.Option(metavar="ID", help="By default, the link that is asked for.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Mark a link as out of reach, and plan around it."""
    from harness.campaign.campaign import Campaign
    from harness.campaign.words import entry_text

    campaign = Campaign(folder)
    _acknowledge(f"Recorded {entry_text(campaign, campaign.skip(link))}", as_json)
    _show(campaign, campaign.progress(), as_json)


@app.command()
def undo(folder: Folder, as_json: JsonFlag = False) -> None:
    """Take back the last reading or skip that still stands."""
    from harness.campaign.campaign import Campaign
    from harness.campaign.words import entry_text

    campaign = Campaign(folder)
    _acknowledge(f"Took back {entry_text(campaign, campaign.undo())}", as_json)
    _show(campaign, campaign.progress(), as_json)


@app.command()
def status(
    folder: Folder,
    picture: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="Draw a map: .png, .svg or .pdf.")
    ] = None,
    geojson: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the next place, or the verdict's.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what to do next or, at the end, print the summary with its certificate."""
    from harness.campaign.campaign import Campaign
    from harness.report.campaign_maps import write_geojson, write_map

    campaign = Campaign(folder)
    progress = campaign.progress()
    if picture:
        write_map(campaign, progress, picture)
    if geojson:
        write_geojson(campaign, progress, geojson)
    _show(campaign, progress, as_json)


def _acknowledge(done: str, as_json: bool) -> None:
    """Said at once, since working out the next step may take a while."""
    if not as_json:
        print(f"{done}.\n", flush=True)


def _show(
    campaign: "Campaign", progress: "Progress", as_json: bool, notes: Sequence[str] = ()
) -> None:
    from harness.campaign.summary import summary
    from harness.campaign.words import next_step

    query, verdict, warnings = progress.query, progress.verdict, [*campaign.warnings(), *notes]
    if as_json:
        result = {
            "query": query and {"link": query.link, "position": query.position},
            "verdict": verdict and verdict.as_dict(),
            "readings": len(campaign.log.readings),
            "entries": [entry.model_dump() for entry in campaign.log.standing.values()],
            "cost": progress.cost,
            "remaining": progress.remaining,
            "suspects": [asdict(suspect) for suspect in progress.suspects],
            "warnings": warnings,
        }
        print_json(json.loads(json.dumps(result), parse_constant=lambda _: None))  # no infinity
    elif verdict:
        print(*summary(campaign, verdict), sep="\n", flush=True)
    elif query:
        print(*next_step(campaign, progress, query), sep="\n", flush=True)
    for message in warnings:
        warn(message)
