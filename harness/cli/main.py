"""The entry point: joins the subcommands, and turns bad input into exit status 2."""

import io
import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from harness.errors import InputError

app = typer.Typer(
    help="Find leaks in water networks from noisy flow readings, and test how well that works.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.callback()(lambda: None)
for name in (
    "run",
    "report",
    "replay",
    "list",
    "new",
    "schema",
    "check",
    "validate",
    "plan",
    "paper",
):
    if find_spec(f"harness.cli.{name}"):
        app.command(name)(import_module(f"harness.cli.{name}").command)
if find_spec("harness.cli.campaign"):
    app.add_typer(import_module("harness.cli.campaign").app, name="campaign")


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # an ASCII terminal must not choke on an id
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="lgp")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
