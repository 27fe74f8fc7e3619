"""A stored study, arranged as every part of a report needs it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from harness.labels import level_text, percent, settings_text
from harness.study.rows import Row
from harness.study.store import Results
from harness.study.summary import Summary, along, cost_name, counted_trials, search_axis, summarise
from harness.study.swept import swept_keys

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
    def correct(self) -> Summary:
        """The share correct, with its count and its interval."""
        return self.summary["shares"]["correct"]

    @property
    def label(self) -> str:
        return f"{self.series} ({self.setting})" if self.setting else self.series


class View:
    """`series_axis` tells the searches apart, and `swept` holds the sweep's other axes."""

    def __init__(self, results: Results) -> None:
        self.results, self.study = results, results.study
        self.tallies = results.tallies()
        self.done = sum(tally.done for tally in self.tallies)
        self.planned = sum(cell["trials"] for cell in results.manifest["cells"])
        self._levels: dict[tuple[str, ...], list[str]] = {}
        self.keys = swept_keys(self.study)
        self.summary = summarise(self.study, self.tallies)
        self.cost = cost_name(self.summary)
        self.counted = counted_trials(self.summary["cells"])
        self.timed = any(cell["hours"] for cell in self.summary["cells"])
        self.efforts = {"cost": self.cost} | ({"hours": "hours"} if self.timed else {})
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

    @cached_property
    def left_out(self) -> dict[tuple[int, str], list[int]]:
        """The numbers of the trials that are left out, by their cell and the reason."""
        return self._by_reason(lambda row: row["outcome"] == "invalid" and not row["search_failed"])

    @cached_property
    def unfinished(self) -> dict[tuple[int, str], list[int]]:
        """The same, of the trials that count but were inconclusive, or whose search failed."""
        return self._by_reason(lambda row: row["outcome"] == "inconclusive" or row["search_failed"])

    def _by_reason(self, wanted: Callable[[Row], bool]) -> dict[tuple[int, str], list[int]]:
        trials: dict[tuple[int, str], list[int]] = {}
        rows = self.results.rows(["cell", "trial", "outcome", "reason", "search_failed"])
        for row in filter(wanted, rows):
            trials.setdefault((row["cell"], row["reason"] or "not stated"), []).append(row["trial"])
        return {key: sorted(trials[key]) for key in sorted(trials)}

    def levels(self, axis: Sequence[str]) -> list[str]:
        if (keys := tuple(axis)) not in self._levels:
            texts = (level_text(cell.settings, keys) for cell in self.study.cells)
            self._levels[keys] = list(dict.fromkeys(texts))
        return self._levels[keys]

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
