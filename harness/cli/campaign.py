"""`lgp campaign`: keep a search in a folder, and tell a crew what to do next."""

import json
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from harness.cli.output import JsonFlag, print_json, warn
from harness.errors import InputError

if TYPE_CHECKING:
    from harness.campaign.by_rounds import RoundsCampaign
    from harness.campaign.campaign import Campaign
    from harness.campaign.entries import Standing
    from harness.campaign.progress import Progress
    from harness.campaign.steady import SteadyCampaign

app = typer.Typer(
    help="Run a search in the field, round by round or one reading at a time.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

_WHEN = '"DATE TIME"'
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The campaign's folder.")]
Time = Annotated[str, typer.Option(metavar=_WHEN, help='When it was done: "2026-03-02 01:30".')]
Tags = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="What each tag measures: columns Tag, Id, Quantity, Unit."),
]
ValveLink = Annotated[str, typer.Option(metavar="ID", help="The link that has the valve.")]
Stuck = Annotated[bool, typer.Option("--stuck", help="It would not move, and is as it was.")]


@app.command()
def start(
    folder: Folder,
    scenario: Annotated[
        str, typer.Option(metavar="FILE", help="The network, the meters' errors and the search.")
    ],
    telemetry: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With [crew]: the control room's export.")
    ] = None,
    tags: Tags = None,
    time: Annotated[
        str | None,
        typer.Option(metavar=_WHEN, help="When it begins. By default, at the export's end."),
    ] = None,
    metered: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Without [crew]: steady outflows under 'Node;Flow (m3/h)'. Supply is negative.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Begin a campaign in a new folder. Files may be CSV or XLSX."""
    from harness.campaign.opening import start_campaign

    assumed = start_campaign(folder, scenario, metered, telemetry, tags, time)
    _acknowledge(f"Started a campaign in {folder}", as_json)
    campaign = _open(folder)
    _show(campaign, campaign.progress(), as_json, assumed)


@app.command()
def record(
    folder: Folder,
    link: Annotated[list[str], typer.Option(metavar="ID", help="The link read, asked for or not.")],
    flow: Annotated[
        list[str],
        typer.Option(
            metavar='"NUMBER UNIT"', help="Positive from the link's start node to its end node."
        ),
    ],
    position: Annotated[
        list[str] | None,
        typer.Option(metavar="WHERE", help="start, middle or end. By default, where it was asked."),
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar=_WHEN, help="By rounds: when the logging ended.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Add a reading, such as --flow="-3.2 L/s", "11,5 m3/h" or "50 gpm".

    For a round, give --link, --flow and any --position once for each meter.
    """
    from harness.campaign.steady import SteadyCampaign

    campaign, notes = _open(folder), []
    if not isinstance(campaign, SteadyCampaign):
        if len(flow) != len(link) or len(position or link) != len(link):
            raise InputError("give one --flow for each --link, and a --position for each or none")
        if time is None:
            raise InputError('--time is needed: when the logging ended, like "2026-03-02 01:30"')
        typed = list(zip_longest(link, flow, position or []))
        return _recorded(campaign, campaign.record(time, typed), as_json)
    if time or len(link) + len(flow) > 2:
        raise InputError("this campaign's flows hold still: give one reading, with no --time")
    entry = campaign.record(link[0], flow[0], position[-1] if position else None)
    if twin := campaign.log.twin_of(entry):
        notes.append(f"entry {entry.entry} is the very same as entry {twin.entry}")
    if twin or entry.warning:
        notes.append(f"entry {entry.entry} is kept; if it is a slip, use `lgp campaign undo`")
    return _recorded(campaign, entry, as_json, notes)


@app.command()
def telemetry(
    folder: Folder,
    export: Annotated[Path, typer.Argument(metavar="FILE", help="The export, as CSV or XLSX.")],
    tags: Tags = None,
    as_json: JsonFlag = False,
) -> None:
    """Add the control room's export, with a column for each tag or a row for each value."""
    entry = (campaign := _by_rounds(folder)).add_telemetry(export, tags)
    notes = [f"{export}: replaces {entry.replaces:,} of the values given before"]
    _recorded(campaign, entry, as_json, notes if entry.replaces else [])


@app.command()
def sound(
    folder: Folder,
    time: Time,
    silent: Annotated[
        list[str] | None, typer.Option(metavar="ID,ID", help="Pipes on which nothing was heard.")
    ] = None,
    heard: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Pipes on which a leak was heard.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Add a walk: the pipes that were listened to, and what was heard."""
    campaign = _by_rounds(folder)
    _recorded(campaign, campaign.sound(time, silent or [], heard or []), as_json)


@app.command()
def close(
    folder: Folder, time: Time, link: ValveLink, stuck: Stuck = False, as_json: JsonFlag = False
) -> None:
    """Say that a valve was shut."""
    _operate("close", folder, time, link, stuck, as_json)


@app.command("open")
def reopen(
    folder: Folder, time: Time, link: ValveLink, stuck: Stuck = False, as_json: JsonFlag = False
) -> None:
    """Say that a valve that the crew had shut was opened again."""
    _operate("open", folder, time, link, stuck, as_json)


@app.command()
def skip(
    folder: Folder,
    link: Annotated[
        str | None, typer.Option(metavar="ID", help="By default, the link that is asked for.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Mark a link as out of reach, and plan around it."""
    campaign = _open(folder)
    _recorded(campaign, campaign.skip(link), as_json)


@app.command()
def undo(
    folder: Folder,
    entry: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="By default, the last that stands.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Take back an entry."""
    campaign = _open(folder)
    _recorded(campaign, campaign.undo(entry), as_json, verb="Took back")


@app.command()
def log(folder: Folder) -> None:
    """List the entries that stand."""
    from harness.campaign.words import entry_text

    campaign = _open(folder)
    entries = [entry_text(campaign, entry) for entry in campaign.log.standing.values()]
    print("\n".join(entries) or "No entry stands.")


@app.command()
def status(
    folder: Folder,
    picture: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="Draw a map: .png, .svg or .pdf.")
    ] = None,
    geojson: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the next places, or the verdict's.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what to do next or, at the end, print the summary with its certificate."""
    from harness.report.campaign_maps import write_geojson, write_map

    campaign = _open(folder)
    progress = campaign.progress()
    if picture:
        write_map(campaign, progress, picture)
    if geojson:
        write_geojson(campaign, progress, geojson)
    _show(campaign, progress, as_json)


def _open(folder: Path) -> "SteadyCampaign | RoundsCampaign":
    from harness.campaign.opening import open_campaign

    return open_campaign(folder)


def _by_rounds(folder: Path) -> "RoundsCampaign":
    from harness.campaign.steady import SteadyCampaign

    if isinstance(campaign := _open(folder), SteadyCampaign):
        raise InputError(
            f"{folder}: is a campaign of steady flows, which takes only readings; one goes by "
            "rounds if its scenario has a [crew]"
        )
    return campaign


def _operate(
    action: Literal["close", "open"], folder: Path, time: str, link: str, stuck: bool, as_json: bool
) -> None:
    campaign = _by_rounds(folder)
    _recorded(campaign, campaign.operate(action, time, link, stuck), as_json)


def _recorded(
    campaign: "Campaign",
    entry: "Standing",
    as_json: bool,
    notes: Sequence[str] = (),
    verb: str = "Recorded",
) -> None:
    from harness.campaign.words import entry_text

    _acknowledge(f"{verb} {entry_text(campaign, entry)}", as_json)
    _show(campaign, campaign.progress(), as_json, notes)


def _acknowledge(done: str, as_json: bool) -> None:
    """Said at once, since working out the next step may take a while."""
    if not as_json:
        print(f"{done}.\n", flush=True)


def _show(
    campaign: "Campaign", progress: "Progress", as_json: bool, notes: Sequence[str] = ()
) -> None:
    from harness.campaign.state import as_lines, as_object

    warnings = [*campaign.warnings(), *progress.warnings, *notes]
    if as_json:
        state = json.dumps(as_object(campaign, progress, warnings))
        print_json(json.loads(state, parse_constant=lambda _: None))  # no infinity
    else:
        print(*as_lines(campaign, progress), sep="\n", flush=True)
    for message in warnings:
        warn(message)
