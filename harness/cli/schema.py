"""`lgp schema`: describe scenario files to an editor."""

from typing import Annotated

import typer

from harness.cli.output import print_json


def command(
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the table of keys for people instead.")
    ] = False,
) -> None:
    """Print the JSON Schema of scenario files, which gives editors completion."""
    from harness.scenario.reference import json_schema, key_table

    if markdown:
        print(key_table(), end="")
    else:
        print_json(json_schema())
