"""What every command prints with: consoles, progress bars and JSON."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units.")]

_WIDTH_WHEN_PIPED = 120
_INTERRUPTED = 130


def console(*, stderr: bool = False) -> Console:
    """A console on which users' ids and titles stay text: no markup, no emoji codes."""
    screen = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = max(screen.width, _WIDTH_WHEN_PIPED)
    return screen


def warn(message: str) -> None:
    console(stderr=True).print(f"warning: {message}", style="yellow", soft_wrap=True)


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


@contextmanager
def interruptible(advice: str) -> Iterator[None]:
    """On Ctrl-C, say how to go on, and exit as the shell expects."""
    try:
        yield
    except KeyboardInterrupt:
        console(stderr=True).print(f"interrupted; {advice}", soft_wrap=True)
        raise typer.Exit(_INTERRUPTED) from None


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on standard error, moved by calling the result with (done, total)."""
    screen = console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
