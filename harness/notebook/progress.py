"""A study's progress, in a notebook or on a terminal."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

Advance = Callable[[int, int], None]  # takes the trials done, and their total

_SECONDS_APART = 0.25  # a notebook drops output that comes too fast


def showing_progress(wanted: bool) -> AbstractContextManager[Advance]:
    """Nothing is shown in a log or a pipe."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if wanted and hasattr(shell, "kernel"):
        return _in_a_notebook(sys.modules["IPython.display"].display)
    if wanted and sys.stderr and sys.stderr.isatty():
        return _on_a_terminal()
    return nullcontext(lambda done, total: None)


@contextmanager
def _on_a_terminal() -> Iterator[Advance]:
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Trials", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def _in_a_notebook(display: Any) -> Iterator[Advance]:
    """A plain HTML bar, which needs no widget extension and survives in a saved notebook."""
    output = display({"text/plain": "Checking the study"}, raw=True, display_id=True)
    stored: int | None = None
    first: tuple[float, int] | None = None  # the pace is taken from here, after the workers' start
    shown = -math.inf

    def advance(done: int, total: int) -> None:
        nonlocal stored, first, shown
        now = time.monotonic()
        if stored is None:
            stored = done
        elif first is None:
            first = now, done
        if done < total and now - shown < _SECONDS_APART:
            return
        shown, text = now, f"{done:,} of {total:,} trials"
        if stored:
            text += f", {stored:,} of them stored before"
        if first and first[1] < done < total:
            text += f"; about {_rough((total - done) * (now - first[0]) / (done - first[1]))} to go"
        bar = f'<progress value="{done}" max="{total}"></progress> {text}'
        output.update({"text/plain": text, "text/html": bar}, raw=True)

    yield advance


def _rough(seconds: float) -> str:
    """
    >>> _rough(12.3), _rough(200), _rough(9000)
    ('12 s', '3 min', '2.5 h')
    """
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
