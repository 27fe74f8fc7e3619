"""`lgp new`: start a scenario file."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from harness.cli.output import console
from harness.errors import InputError, suggest


def command(
    name: Annotated[str, typer.Argument(help="The file to write; .toml is added if missing.")],
    like: Annotated[
        str | None, typer.Option(help="Copy this scenario from `lgp list` instead.")
    ] = None,
) -> None:
    """Write a commented scenario that runs as it is."""
    from harness.scenario.source import shipped

    if like is not None and like not in shipped():
        raise InputError(
            f"--like: no shipped scenario is called {like!r}{suggest(like, shipped())}"
        )
    template = shipped()[like] if like else files("harness.scenario") / "template.toml"
    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    if path.name == ".toml":
        raise InputError(f"{name!r} is not a file's name; try `lgp new first`")
    try:
        with path.open("xb") as file:
            file.write(template.read_bytes())
    except FileExistsError:
        raise InputError(f"{path}: already exists; choose another name") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    console().print(f"Wrote {path}. Edit it, and run it with `lgp run`.", soft_wrap=True)
