"""Read a control room's export: values by tag, at local times."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.errors import InputError, citing
from harness.sheets import daylight
from harness.sheets.cells import cell_number, decimal_mark
from harness.sheets.dates import DAY, HOUR, Stamp, local_times, parse_stamp, parse_time_of_day
from harness.sheets.layout import NUMERIC, UNIT_LABEL, Layout, find_layout, is_summary
from harness.sheets.names import folded
from harness.sheets.rows import Row, read_portable
from lgp_core.arrays import Floats, Ints, Mask

MOST_VALUES = 10_000_000  # times by tags
_NO_VALUE = (-999, -9999, -99999, -999.9, -9999.9, -32768)
_DIGIT = re.compile(r"\d")
_TAG = re.compile(
    r"(tag|name|sensor|signal|district|dma|zone|meter|station|site|point|variable|series|id)"
    r"[ _]?(name|id)?",
    re.IGNORECASE,
)
_VALUE = re.compile(r"(value|val|(in)?flow|reading|wert|valor|valore|valeur)\b.*", re.IGNORECASE)
_QUALITY = re.compile(r"(.*[ _.])?(quality|status|flag|state|qc)([ _]?code)?", re.IGNORECASE)
_BAD = re.compile(r"bad|invalid|fault|fail|err|offline|missing", re.IGNORECASE)
_SWITCH = dict.fromkeys(("on", "open", "opened", "run", "running", "active", "true"), 1.0)
_SWITCH |= dict.fromkeys(("off", "closed", "close", "shut", "stop", "stopped", "false"), 0.0)
_CALENDAR = re.compile(r"year|month|(week)?day|week|hour|minute|index|row|no\.?|#", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Series:
    """Values by time and tag, oldest first.

    Attributes
    ----------
    elapsed : array of int
        Seconds since the first time. It always rises, whatever the clocks did.
    local : array of datetime64
        The times as the file's clock showed them.
    tags, units : tuple of str
        Each tag's name, and its unit as written, or "".
    values : array of float
        Times by tags, in the file's units. A missing value is NaN.
    in_utc : bool
        Whether the file says that its times are in UTC.
    """

    elapsed: Ints
    local: NDArray[np.datetime64]
    tags: tuple[str, ...]
    units: tuple[str, ...]
    values: Floats
    in_utc: bool = False


Choice = Callable[[str], bool]  # of tags, by name


def read_series(
    path: str | Path,
    *,
    ratios_only: bool = False,
    sought: Choice | None = None,
    switches: Choice | None = None,
) -> Series:
    """Read a CSV or XLSX file with a column for each tag, or a row for each value.

    Parameters
    ----------
    path : str or Path
        The export. docs/inflow-records.md lists the forms that it may take.
    ratios_only : bool
        Accept a file in which every number is like 1,234, which leaves only their scale in doubt.
    sought : callable, optional
        Says whether a name is a tag that the caller knows. Those are read whatever they look
        like. The others are listed with no values, so nothing in them can be an error.
    switches : callable, optional
        Says whether a tag is a pump's or a valve's state, in which `on` is 1 and `off` is 0.

    Returns
    -------
    Series

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in two ways. The message names the line.
    """
    layout = find_layout(read_portable(Path(path)), str(path))
    rows, stamps = _dated_rows(layout)

    def cite(at: int) -> str:
        cells = (rows[at].at(column) for column in (layout.date, layout.time) if column is not None)
        return f"{layout.cite(rows[at])}: {' '.join(cells).strip()!r}"

    local = local_times(stamps, layout.date_heading, cite)
    tag_column, columns = _columns(layout, rows, local, cache(sought or (lambda _: False)))
    if tag_column is None:
        tags = [layout.headings[column] or f"column {column + 1}" for column in columns]
        units, tag = [layout.units[column] for column in columns], np.zeros(len(rows), np.int64)
    else:
        tags, units, tag = _tags(layout, rows, tag_column, columns[0])
    if len(rows) * len(columns) > MOST_VALUES:
        raise InputError(f"{path}: has over the limit of {MOST_VALUES:,} times by tags")
    tag_of_cell = tag[:, None] + np.arange(len(columns))
    wanted = np.array([not sought or sought(name) for name in tags])[tag_of_cell]
    values = _values(layout, rows, columns, wanted, ratios_only)
    is_switch = np.array([bool(switches and switches(name)) for name in tags])[tag_of_cell]
    for row, column in np.argwhere(is_switch & np.isnan(values)).tolist():
        values[row, column] = _SWITCH.get(rows[row].at(columns[column]).casefold(), np.nan)
    _drop_bad(layout, rows, columns, values)
    steady, kept = _steady_times(local, stamps, tag, values, cite)
    times, first, slot = np.unique(steady[kept], return_index=True, return_inverse=True)
    if len(times) * len(tags) > MOST_VALUES:
        raise InputError(f"{path}: has over the limit of {MOST_VALUES:,} times by tags")
    table = np.full((len(times), len(tags)), np.nan)
    table[slot[:, None], tag_of_cell[kept]] = values[kept]
    clock = local[kept][first].astype("datetime64[s]")
    in_utc = stamps[0].offset == 0 or bool(re.search(r"\bUTC\b(?! ?[-+])", layout.date_heading))
    return Series(times - times[0], clock, tuple(tags), tuple(units), table, in_utc)


def _dated_rows(layout: Layout) -> tuple[list[Row], list[Stamp]]:
    """Without the notes, totals and repeated headers among them."""
    rows, stamps, known, date = [], [], {}, ""
    for row in layout.rows:
        cell = row.at(layout.date)
        if not cell and layout.time is not None and row.at(layout.time):
            cell = date  # written once for each day
        if cell not in known:
            known[cell] = parse_stamp(cell)
        if stamp := known[cell]:
            date = cell
            rows.append(row)
            stamps.append(stamp if layout.time is None else _with_time(stamp, row, layout))
        elif not _is_remark(row, layout):
            cause = f"{cell[:40]!r} is not a date and time" if cell else "has values, but no date"
            raise InputError(f"{layout.cite(row)}: {cause}; write it like 2022-01-31 13:00")
    return rows, stamps


def _is_remark(row: Row, layout: Layout) -> bool:
    others = [cell for at, cell in enumerate(row.cells) if at != layout.date]
    cell = row.at(layout.date)
    if not any(map(NUMERIC.match, others)) or any(map(is_summary, row.cells)):
        return True
    return bool(cell) and not _DIGIT.search(cell) and not cell.startswith("#")


def _with_time(stamp: Stamp, row: Row, layout: Layout) -> Stamp:
    cell = row.at(layout.time or 0)
    if re.fullmatch(r"0[.,](0|\d{3,}|\d*[1-9])|\d[.,]\d+e-\d+", cell, re.I):  # a share of the day
        return Stamp(stamp.days, float(cell.replace(",", ".")) * DAY)
    if re.fullmatch(r"[01]?[0-9]|2[0-4]", cell):
        return Stamp(stamp.days, int(cell) * HOUR)
    if not (time := parse_time_of_day(cell)):
        raise InputError(f"{layout.cite(row)}: {cell[:40]!r} is not a time of day such as 13:00")
    return Stamp(stamp.days, *time)


def _columns(
    layout: Layout, rows: list[Row], local: Ints, sought: Choice
) -> tuple[int | None, list[int]]:
    """The column of tags, if there is a row for each value, and the columns of values."""
    others = [at for at in range(len(layout.headings)) if at not in (layout.date, layout.time)]
    known = [at for at in others if sought(layout.headings[at])]
    others = [at for at in others if not _QUALITY.fullmatch(layout.headings[at])]
    numeric = [at for at in others if _holds_values(layout.headings[at], rows, at)]
    if known:
        return None, sorted({*known, *numeric})
    found = {at: sum(map(sought, {row.at(at) for row in rows})) for at in others}
    if any(found.values()):
        column = max(found, key=lambda at: (bool(found[at]) and at not in numeric, found[at]))
        values = [at for at in others if _VALUE.fullmatch(layout.headings[at])]
        return column, [_value_column(layout, [at for at in values or numeric if at != column])]
    times = len(np.unique(local))
    for column in others:
        named = _TAG.fullmatch(layout.headings[column])
        if named or column not in numeric:
            cells = [row.at(column) for row in rows]
            tells_apart = len(set(zip(local.tolist(), cells, strict=True))) > 1.2 * times
            if tells_apart or (
                named
                and 2 * len(set(cells)) < len(cells)
                and len(numeric) == 1
                and column not in numeric
            ):
                return column, [_value_column(layout, [at for at in numeric if at != column])]
    if not numeric:
        raise InputError(f"{layout.cite(rows[0])}: no column beside the times holds numbers")
    return None, numeric


def _holds_values(heading: str, rows: list[Row], column: int) -> bool:
    if _CALENDAR.fullmatch(heading):
        return False
    cells = [
        cell for row in rows[:: 1 + len(rows) // 2000] if _DIGIT.search(cell := row.at(column))
    ]
    numbers = [cell for cell in cells if NUMERIC.match(cell) and ":" not in cell]
    first = [row.at(column) for row in rows[:50]]
    counts_rows = all(map(str.isdecimal, first)) and set(np.diff(list(map(int, first)))) == {1}
    return 2 * len(numbers) > len(cells) and not (counts_rows and column == 0)


def _value_column(layout: Layout, numeric: list[int]) -> int:
    named = [at for at in numeric if _VALUE.fullmatch(layout.headings[at])] or numeric
    if len(named) != 1:
        raise InputError(
            f"{layout.sheet.origin}: has a row for each tag and time, so it needs just one column "
            "of values; call that one 'Value'"
        )
    return named[0]


def _values(
    layout: Layout, rows: list[Row], columns: list[int], wanted: Mask, ratios_only: bool
) -> Floats:
    cells = [
        [row.at(column) if read else "" for row, read in zip(rows, reads, strict=True)]
        for column, reads in zip(columns, wanted.T.tolist(), strict=True)
    ]
    distinct = {cell for column in cells for cell in column}
    numbers = [cell for cell in distinct if _DIGIT.search(cell) and not cell.startswith("#")]
    mark = decimal_mark(numbers, layout.sheet.separator)
    if mark is None and ratios_only:
        mark = next((each for each in ".," if all(each in cell for cell in numbers)), None)
    worth = dict.fromkeys(distinct, np.nan)
    try:
        worth |= {cell: cell_number(cell, mark) for cell in numbers}
    except InputError:
        for at, row in enumerate(rows):  # the first in the file is the one to name
            with citing(layout.cite(row)):
                for cell in (column[at] for column in cells):
                    if _DIGIT.search(cell) and not cell.startswith("#"):
                        cell_number(cell, mark)
        raise
    values = np.array([[worth[cell] for cell in column] for column in cells]).T
    values[np.isin(values, _NO_VALUE)] = np.nan
    return values


def _drop_bad(layout: Layout, rows: list[Row], columns: list[int], values: Floats) -> None:
    for column, heading in enumerate(layout.headings):
        if _QUALITY.fullmatch(heading) and column not in columns:  # of the values to its left
            bad = np.array([bool(_BAD.match(row.at(column))) for row in rows])
            values[bad, max(int(np.searchsorted(columns, column)) - 1, 0)] = np.nan


def _tags(
    layout: Layout, rows: list[Row], column: int, values: int
) -> tuple[list[str], list[str], Ints]:
    """The tags in alphabetical order, their units, and each row's tag."""
    for row in (row for row in rows if not row.at(column)):
        raise InputError(f"{layout.cite(row)}: has no tag in column {column + 1}")
    names, tag = np.unique([" ".join(r.at(column).split()) for r in rows], return_inverse=True)
    unit = next((at for at, h in enumerate(layout.headings) if UNIT_LABEL.fullmatch(h)), None)
    if unit is None:
        return names.tolist(), [layout.units[values]] * len(names), tag
    units = [""] * len(names)
    for row, at in zip(rows, tag.tolist(), strict=True):
        units[at] = units[at] or row.at(unit)
        if row.at(unit) not in ("", units[at]) and folded(row.at(unit)) != folded(units[at]):
            cause = f"is in {row.at(unit)} here and in {units[at]} above; give it one unit"
            raise InputError(f"{layout.cite(row)}: {row.at(column)!r} {cause}")
    return names.tolist(), units, tag


def _steady_times(
    local: Ints, stamps: list[Stamp], tag: Ints, values: Floats, cite: Callable[[int], str]
) -> tuple[Ints, Mask]:
    """Each row's time on a clock that never changes, and whether it is more than a copy."""
    offsets = np.array([stamp.offset for stamp in stamps], dtype=float)
    if not (lacking := np.isnan(offsets)).all():
        if lacking.any():
            raise InputError(f"{cite(int(lacking.argmax()))} has no offset from UTC, as others do")
        steady = local - offsets.astype(np.int64)
        again, copy = daylight.repeats(steady, tag, values)
        if (again & ~copy).any():
            raise daylight.clash(cite(int((again & ~copy).argmax())))
        return steady, ~again
    by_tag = np.argsort(tag, kind="stable")
    direction = -1 if np.sign(np.diff(local[by_tag])).sum() < 0 else 1
    leaps = direction * np.diff(local[by_tag])
    leaps_back = by_tag[1:][(leaps < -DAY) & (np.diff(tag[by_tag]) == 0)]
    # A spreadsheet set to the other order converts the dates that it can, and leaves the rest.
    if len(leaps_back) and len({len(set(stamp.days)) == 1 for stamp in stamps}) > 1:
        raise InputError(
            f"{cite(int(leaps_back[0]))} is out of order, and the dates are spelt in two ways, as "
            "when a spreadsheet has swapped day and month in some; export the file again"
        )
    order = np.arange(len(local))[::direction]
    steady, kept = daylight.steady_times(
        local[order], tag[order], values[order], lambda at: cite(int(order[at]))
    )
    return steady[order], kept[order]
