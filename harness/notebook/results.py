"""What `lgp.study` and `lgp.load` return."""

import copy
import operator
import os
import shutil
import warnings
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from harness.errors import InputError
from harness.notebook import frames
from harness.notebook.pages import results_html
from harness.notebook.replay import Replay
from harness.report.answer import answer
from harness.report.spreadsheets import comparison_rows, reason_rows
from harness.report.view import View
from harness.study import store, story
from harness.study.terminal import summary_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Results:
    """The trials of a study, as tables, plots, replays and a report.

    Get one from `lgp.study` or `lgp.load`. Printed, it gives the tables of ``lgp run``.

    The tables are in SI units. Each has a column for every swept key: numbers if the key's values
    are quantities of one kind, and otherwise text. A percentage is a fraction there, and a range
    is its middle.

    Attributes
    ----------
    folder : pathlib.Path or None
        Where the results are stored, or None if no folder was asked for.
    warnings : list of str
        What could mislead in the study's figures.
    failed_expectations : list of str
        The bounds of the scenario's ``[expect]`` that were not met.

    Examples
    --------
    >>> import lgp
    >>> scenario = {"network": "net1", "trials": 3, "meter.noise": "1 %"}
    >>> results = lgp.study(scenario, sweep={"leak.flow": ["2 L/s", "4 L/s"]})
    >>> results.trials.groupby("leak.flow").size().to_dict()
    {0.002: 3, 0.004: 3}
    """

    def __init__(self, stored: store.Results, *, temporary: bool = False) -> None:
        self._stored, self._view = stored, View(stored)
        self.folder = stored.folder if stored.folder.is_absolute() and not temporary else None
        self.warnings: list[str] = list(self._view.summary["warnings"])
        if not self._view.done:  # a dry run has failed nothing
            self._view.summary["failed_expectations"] = []
        self.failed_expectations: list[str] = list(self._view.summary["failed_expectations"])

    @cached_property
    def trials(self) -> pd.DataFrame:
        """One row for each trial: its outcome, what it took, the true leaks and the zones named."""
        return self._labelled(frames.from_arrow(self._stored.trials()))

    @cached_property
    def readings(self) -> pd.DataFrame:
        """One row for each thing that a search asked for, with its answer and the true flow."""
        return self._labelled(frames.from_arrow(self._stored.readings()))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row for each cell. Columns that end in ``_low`` and ``_high`` are 95% intervals."""
        planned = (cell["trials"] for cell in self._stored.manifest["cells"])
        return self._labelled(frames.summary_frame(self._view.summary, planned))

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Differences between searches on the same leaks: each ``cell`` less its ``baseline``."""
        return self._labelled(frames.from_rows(comparison_rows(self._view.summary)))

    @cached_property
    def reasons(self) -> pd.DataFrame:
        """How many trials of each cell were inconclusive or invalid, by reason."""
        rows = list(reason_rows(self._view.summary))
        columns = {"cell": int, "outcome": str, "reason": str, "trials": int}
        return self._labelled(pd.DataFrame(rows, columns=list(columns)).astype(columns))

    @cached_property
    def answer(self) -> str:
        """The answer to the scenario's question, in the sentences that open the report."""
        return "\n".join(answer(self._view))

    def as_dict(self) -> dict[str, Any]:
        """Give the summary that ``lgp run --json`` prints, with swept values as they were written.

        Returns
        -------
        dict
        """
        return copy.deepcopy(self._view.summary)

    def plot(
        self,
        measure: str = "correct",
        x: str | None = None,
        *,
        where: Mapping[str, Any] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot a measure against a swept key, with its 95% intervals.

        Each combination of the other swept keys has a line of its own.

        Parameters
        ----------
        measure : str
            A share: ``correct``, ``wrong``, ``missed``, ``inconclusive``, ``invalid``,
            ``left_out``, ``correct_of_all``, ``search_failed``, ``overlooked``, ``zone_coverage``
            or ``flow_coverage``. Or a mean: ``readings``, ``cost``, ``hours`` or ``rounds``. For
            a mean over the correct trials alone, write ``when_correct.hours`` and so on.
        x : str, optional
            A swept key. If it is omitted, the first that is a quantity.
        where : mapping, optional
            Keeps only the cells in which these swept keys have this value, or one of this list.
        ax : matplotlib.axes.Axes, optional
            Where to draw. If it is omitted, a new figure is made, one column of a journal wide.

        Returns
        -------
        matplotlib.axes.Axes
            Save it with ``.figure.savefig("name.pdf")``.

        Raises
        ------
        InputError
            If the measure, a key or a value is unknown, or there would be over 12 lines.

        Examples
        --------
        >>> import lgp
        >>> from matplotlib.figure import Figure
        >>> scenario = {"network": "net1", "trials": 3, "leak.flow": "2 L/s"}
        >>> results = lgp.study(scenario, sweep={"meter.noise": ["0.1 %", "1 %"]})
        >>> results.plot("readings", x="meter.noise", ax=Figure().subplots()).get_xlabel()
        'Meter noise (%)'
        """
        from harness.notebook.plots import plot_measure

        return plot_measure(self._view, measure, x, where or {}, ax)

    def replay(self, cell: int = 0, trial: int = 0) -> Replay:
        """Run one trial again, as ``lgp replay`` does. This runs any plug-in that was stored.

        Parameters
        ----------
        cell, trial : int
            As in the columns of `trials`. Both start at 0.

        Returns
        -------
        Replay

        Raises
        ------
        InputError
            If the study holds no such trial.

        Warns
        -----
        UserWarning
            If the trial does not come out as it was stored.
        """
        cell, trial = _whole("cell", cell), _whole("trial", trial)
        stored = story.stored_story(self._stored, cell, trial)
        again = story.replay(self._stored, cell, trial)
        if not again.same_as(stored):
            warnings.warn(story.why_unlike(self._stored, stored), stacklevel=2)
        title = story.heading(self._stored, cell, trial)
        return Replay(title, again, stored, self._stored.study.cells[cell].network)

    def report(
        self,
        folder: str | os.PathLike[str] | None = None,
        *,
        cell: int | None = None,
        trial: int | None = None,
    ) -> Path:
        """Write the report, as ``lgp report`` does: one page, with its figures and tables.

        Parameters
        ----------
        folder : str or path, optional
            An empty folder, or an earlier report. If it is omitted, ``report`` in the study's own.
        cell, trial : int, optional
            The search to step through. If they are omitted, a typical one.

        Returns
        -------
        pathlib.Path
            The page.

        Raises
        ------
        InputError
            If the folder holds other files or cannot be written, or there is no such trial.
        """
        from harness.report.build import write_report

        if folder is None:
            if self.folder is None:
                raise InputError('these results have no folder, so name one: report("report")')
            folder = self.folder / "report"
        cell = None if cell is None else _whole("cell", cell)
        trial = None if trial is None else _whole("trial", trial)
        return write_report(self._stored, Path(folder).expanduser(), cell, trial)[0]

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Copy the results to a new folder, which `lgp.load` and the command line can open.

        Parameters
        ----------
        folder : str or path
            It must be empty, or not exist yet.

        Returns
        -------
        pathlib.Path

        Raises
        ------
        InputError
            If there are no trials, or the folder holds files or cannot be written.
        """
        source, target = self._stored.folder, Path(folder).expanduser()
        if not self._view.done:
            raise InputError("there are no trials to save")
        try:
            if target.exists() and any(target.iterdir()):
                raise InputError(f"{target}: holds other files; choose another folder")
            for name in (*store.SCHEMAS, "networks"):
                shutil.copytree(source / name, target / name)
            shutil.copy(source / store.MANIFEST, target)  # last, as it makes the folder a study
        except OSError as error:
            raise InputError(f"{target}: cannot be written ({error.strerror or error})") from None
        return target

    def __str__(self) -> str:
        return "\n".join(summary_lines(self._view.study, self._view.summary))

    def __repr__(self) -> str:
        view = self._view
        return f"<Results of {view.study.title!r}: {view.done:,} of {view.planned:,} trials>"

    def _repr_html_(self) -> str:
        return results_html(self._view.study.title, self._view.summary, self.answer.split("\n"))

    def _labelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frames.with_swept(frame, self._view.keys)


def _whole(name: str, number: Any) -> int:
    """A row of a data frame may hand over its whole numbers as floats."""
    try:
        return (
            int(number) if isinstance(number, float) and number % 1 == 0 else operator.index(number)
        )
    except TypeError:
        raise InputError(f"{name}: {number!r} is not a whole number") from None
