"""A stored study, arranged as every part of a report needs it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from harness.errors import InputError
from harness.labels import level_text, percent, settings_text
from harness.study.store import Results
from harness.study.summary import Summary, along, cost_name, counted_trials, search_axis, summarise

_MOST_SERIES = 6  # as many as there are distinct colours and markers


@dataclass(frozen=True, eq=False)
class Cell:
    """One cell with trials that count. `series` names its search, and `setting` all the rest."""

    index: int
    summary: Summary
    series: str
    setting: str
    confidence: float | None  # None for a search that promises none

    @property
    def label(self) -> str:
        return f"{self.series} ({self.setting})" if self.setting else self.series


class View:
    """Raises InputError if the folder holds no trial yet."""

    def __init__(self, results: Results) -> None:
        self.results, self.study = results, results.study
        self.tallies = results.tallies()
        self.done = sum(tally.done for tally in self.tallies)
        self.planned = sum(cell["trials"] for cell in results.manifest["cells"])
        if not self.done:
            raise InputError(f"{results.folder}: holds no trials yet; run the study again")
        self.summary = summarise(self.study, self.tallies)
        self.cost = cost_name(self.summary)
        self.counted = counted_trials(self.summary["cells"])
        self.timed = any(cell["hours"] for cell in self.summary["cells"])
        self.series_axis = self._series_axis()
        self.swept = [
            axis for axis in self.study.axes if axis != self.series_axis and self.levels(axis)[1:]
        ]
        rows = results.rows(["cell", "confidence"])
        stating = {row["cell"] for row in rows if row["confidence"] is not None}
        self.cells = {
            cell["cell"]: self._cell(cell, cell["cell"] in stating)
            for cell in self.summary["cells"]
            if cell["shares"]["correct"]["of"]
        }
        self.series = list(dict.fromkeys(cell.series for cell in self.cells.values()))

    def levels(self, axis: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(level_text(cell.settings, axis) for cell in self.study.cells))

    def groups(self, *axes: Sequence[str]) -> dict[str, list[Cell]]:
        """The cells that differ only along these axes, by the settings that they share."""
        groups = along(self.study, [key for axis in axes for key in axis])
        return {
            title: cells
            for title, group in groups.items()
            if (cells := [self.cells[index] for index in group if index in self.cells])
        }

    def left_out_note(self, cells: Iterable[Cell]) -> str:
        """A sentence for the caption of a figure whose shares leave trials out, or nothing."""
        shares = sorted(cell.summary["left_out"]["share"] for cell in cells)
        if not any(shares):
            return ""
        span = "–".join(dict.fromkeys(percent(shares[end]) for end in (0, -1)))
        return f" Left out as invalid: {span}% of a cell's trials."

    def _series_axis(self) -> tuple[str, ...]:
        """Named searches get a colour each. A number, such as the budget, makes a curve instead."""
        axis = search_axis(self.study)
        levels = self.levels(axis)
        named = any(level[:1].isalpha() for level in levels)
        return axis if named and len(levels) <= _MOST_SERIES else ()

    def _cell(self, summary: Summary, stated_confidence: bool) -> Cell:
        search = self.study.cells[summary["cell"]].scenario.search
        named_no_zone = not summary["zone_coverage"]["of"]
        promises = stated_confidence or (named_no_zone and search.strategy != "paper")
        return Cell(
            summary["cell"],
            summary,
            series=level_text(summary["settings"], self.series_axis) or search.strategy,
            setting=settings_text(summary["settings"], without=self.series_axis),
            confidence=search.confidence if promises else None,
        )
