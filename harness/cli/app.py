"""The command `lgp`, joined from its subcommands."""

from importlib.metadata import version
from typing import Annotated

import typer

from harness.cli import campaign, check, new, paper, plan, replay, report, run, schema, validate
from harness.cli import list as listing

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
