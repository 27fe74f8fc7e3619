"""`lgp paper`: the published tables beside ours."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import typer
from rich import box
from rich.table import Table

from harness.cli.output import JsonFlag, console, interruptible, print_json, progress_bar
from harness.cli.plan import NoCacheFlag
from harness.errors import InputError, suggest

_SHAPE = {"nodes": "d", "links": "d", "density": ".2e", "mean_degree": ".2f", "max_degree": "d"}
_COST = {"mean": ".2f", "median": "g", "mode": "g", "max": "g", "std": ".2f"}
_WIDTH = 200  # so that no figure is ever cut short to fit a narrow terminal

Row = dict[str, str]


def command(
    network: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this network. May be repeated."),
    ] = None,
    partitioner: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this partitioner. May be repeated."),
    ] = None,
    no_cache: NoCacheFlag = False,
    json: JsonFlag = False,
) -> None:
    """Print the paper's Tables 1 to 5 beside ours. The first full run takes some minutes."""
    from harness.planning import paper
    from harness.planning.published import NETWORKS

    names = _chosen("--network", network, NETWORKS)
    partitioners = _chosen("--partitioner", partitioner, paper.COMPARED)
    absent, screen = paper.absent(names), console()
    if not json:
        for name, source in absent.items():
            screen.print(f"{name} has published figures only: {source}.\n", soft_wrap=True)
    kept = "" if no_cache else "the cuts made so far are cached, and "
    with interruptible(f"{kept}--network and --partitioner make the run shorter"):
        tables = paper.tables(names, partitioners, progress_bar, use_cache=not no_cache)
    if json:
        print_json({"tables": tables, "absent": absent})
        return
    screen.width = _WIDTH
    for table in tables:
        rows = _shape_rows if table["table"] == 1 else _cost_rows
        screen.print("Table {table}. {title}".format_map(table), style="bold")
        screen.print(_drawn([row for entry in table["rows"] for row in rows(entry)]))


def _chosen(flag: str, given: list[str] | None, known: Sequence[str]) -> list[str]:
    for name in given or ():
        if name.lower() not in known:
            raise InputError(f"{flag}: the tables have no {name!r}{suggest(name, known)}")
    return [name for name in known if not given or name in map(str.lower, given)]


def _figures(values: dict[str, float], formats: dict[str, str]) -> Row:
    return {key.replace("_", " "): format(values[key], form) for key, form in formats.items()}


def _shape_rows(entry: dict[str, Any]) -> Iterator[Row]:
    for source in ("published", "ours"):
        if entry[source]:
            yield {"network": entry["network"], "source": source} | _figures(entry[source], _SHAPE)


def _cost_rows(entry: dict[str, Any]) -> Iterator[Row]:
    name, theirs = entry["network"], entry["published"]
    yield {"network": name, "source": "published"} | _figures(theirs, _COST)
    for run in entry["ours"]:
        goal = run["gamma"] and f"gamma {run['gamma']}"
        source = ", ".join(filter(None, [run["partitioner"], goal, run["pipe_method"]]))
        row = {"network": name, "source": source} | _figures(run["cost"], _COST)
        row["difference"] = f"{run['cost']['mean'] / theirs['mean'] - 1:+.1%}"
        if run["cuts"]["proved"] or run["cuts"]["stopped_early"]:
            row["proved optimal"] = "{proved} of {total}".format_map(run["cuts"])
        if run["cpu_seconds"] is not None:
            row["CPU s"] = f"{run['cpu_seconds']:.1f}"
        yield row


def _drawn(rows: list[Row]) -> Table:
    """A table that is also Markdown, ready to paste."""
    table, headings = Table(box=box.MARKDOWN), dict.fromkeys(key for row in rows for key in row)
    for heading in headings:
        table.add_column(heading, justify="left" if heading in ("network", "source") else "right")
    for row in rows:
        table.add_row(*(row.get(heading, "") for heading in headings))
    return table
