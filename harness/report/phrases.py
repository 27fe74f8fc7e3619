"""The pieces from which the sentences of an answer are made, and what it means to work."""

from collections.abc import Iterable, Sequence

from harness.report.view import Cell, View

WORKS = 0.9  # the share correct; a search that states 95% may rightly fall a little under that
_MOST_LISTED = 4


def works(cell: Cell) -> bool:
    return bool(cell.correct["share"] >= WORKS)


def settled(cell: Cell) -> bool:
    """Whether the interval of the share correct lies wholly on one side of `WORKS`."""
    low, high = cell.correct["interval"]
    return bool(low >= WORKS or high < WORKS)


def joined(words: Iterable[str], last: str = "and") -> str:
    """
    >>> joined("a"), joined("abc", "or"), joined("abcdef")
    ('a', 'a, b or c', 'a, b, c and 3 others')
    """
    every = list(words)
    if len(every) > _MOST_LISTED:
        every[_MOST_LISTED - 1 :] = [f"{len(every) - _MOST_LISTED + 1:,} others"]
    return f" {last} ".join(filter(None, [", ".join(every[:-1]), every[-1]]))


def level(view: View, cell: Cell, axis: Sequence[str]) -> str:
    """A cell's place on one axis. Of keys that move together, the first will do if it can."""
    first = view.keys[axis[0]].texts
    if len(axis) == 1 or len(set(first)) == len(view.levels(axis)):
        return first[cell.index]
    return " with ".join(view.keys[key].texts[cell.index] for key in axis)


def setting(view: View, cell: Cell, axes: Sequence[Sequence[str]]) -> str:
    """Such as "meter noise 2 %, network ky4"."""
    return ", ".join(f"{view.keys[axis[0]].name} {level(view, cell, axis)}" for axis in axes)


def settings(view: View, cells: Sequence[Cell]) -> str:
    """Where some cells lie in the sweep, to end a clause, or nothing if there is no sweep."""
    every = len(view.groups(view.series_axis))
    cells = list({cell.setting: cell for cell in cells}.values())
    if not view.swept:
        return ""
    if len(cells) == every > 1:
        return " in every setting"
    if len(view.swept) == 1 and len(cells) <= _MOST_LISTED:
        (axis,) = view.swept
        return f" with {view.keys[axis[0]].name} {joined(level(view, c, axis) for c in cells)}"
    if len(cells) <= 2:
        return " and".join(f" with {setting(view, cell, view.swept)}" for cell in cells)
    for axis in view.swept:  # perhaps they are all the settings at some levels of one key
        levels = dict.fromkeys(level(view, cell, axis) for cell in cells)
        there = {c.setting for c in view.cells.values() if level(view, c, axis) in levels}
        if len(there) == len(cells):
            return f" with {view.keys[axis[0]].name} {joined(levels)}"
    return f" in {len(cells):,} of {every:,} settings"


def named(series: str) -> str:
    """A search's name stands in quotation marks, since it may be any word."""
    return f"“{series}”"
