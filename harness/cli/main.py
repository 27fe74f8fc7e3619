"""The entry point: joins the subcommands, and turns bad input into exit status 2."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from harness.cli import campaign, check, new, paper, plan, replay, report, run, schema, validate
from harness.cli import list as listing
from harness.errors import InputError

app = typer.Typer(
    help="Find leaks in water networks from noisy flow readings, and test how well that works.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (run, report, replay, listing, new, schema, check, validate, plan, paper):
    app.command(module.__name__.rpartition(".")[2])(module.command)
app.add_typer(campaign.app, name="campaign")

_BROKEN_PIPE = 141  # as the shell reports SIGPIPE


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"lgp {version('lgp')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an ASCII terminal must not choke on an id
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="lgp")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    except SystemExit as stop:
        # Typer and rich both give a closed pipe status 1, which here means a failed expectation.
        if isinstance(stop.__context__, BrokenPipeError):
            raise SystemExit(_BROKEN_PIPE) from None
        raise
