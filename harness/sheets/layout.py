"""Find the table in an export: where it starts, its headings and units, and its columns of time."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from harness.errors import InputError
from harness.sheets.cells import is_total
from harness.sheets.dates import parse_stamp, parse_time_of_day
from harness.sheets.rows import MOST_COLUMNS, Row, Sheet, sheets_of, split_text
from harness.units import kind_of

NUMERIC = re.compile(r"[^\w#]*\d")  # how a number begins
_SAMPLE_ROWS = 300
_RUN = 3  # so many dated rows in succession are data, and not the dates of a title
_SUMMARY = re.compile(r"(min|max)(imum)?\.?|mean|average|avg\.?|count|std\.?", re.IGNORECASE)
UNIT_LABEL = re.compile(r"(eng\w*\.? ?)?units?:?|uom|einheit|unit[éà]|unidad", re.IGNORECASE)
_HOUR = re.compile(r"(hour|time|hr|ora|hora|heure|stunde|uhrzeit|zeit)\b.*", re.IGNORECASE)
_NARROW_BRACKETS = str.maketrans("（）［］", "()[]")
_BRACKETED = re.compile(r"(.*?) *[(\[]([^)\]]+)[)\]]")


@dataclass(frozen=True)
class Layout:
    """`headings` and `units` are by column, and empty where the file gives none."""

    sheet: Sheet
    rows: list[Row]
    headings: list[str]
    units: list[str]
    date: int
    time: int | None
    date_heading: str

    def cite(self, row: Row) -> str:
        return f"{self.sheet.origin}, {'line' if self.sheet.separator else 'row'} {row.number}"


def find_layout(portable: str, origin: str) -> Layout:
    """Raises InputError unless the file holds just one table of dated rows."""
    sheets = sheets_of(portable, origin, _SAMPLE_ROWS)
    if is_text := any(sheet.separator for sheet in sheets):
        sheets.append(split_text(portable, " ", origin, _SAMPLE_ROWS))
    found = [(sheet, start) for sheet in sheets if (start := _start(sheet.rows[:_SAMPLE_ROWS]))]
    if not found:
        raise InputError(
            f"{origin}: no rows hold a date and a value; it needs a column of times such as "
            "2022-01-31 13:00, and a column of numbers for each tag"
        )
    if len(found) > 1 and not is_text:
        raise InputError(f"{found[0][0].origin} and {found[1][0].origin} both hold times; keep one")
    sheet, (first, date) = found[0]
    if sheet.separator:
        sheet = split_text(portable, sheet.separator, origin)
    rows = sheet.rows[first:]
    width = max(len(row.cells) for row in rows)
    if width >= MOST_COLUMNS:
        raise InputError(f"{sheet.origin}: has over the limit of {MOST_COLUMNS - 1:,} columns")
    header, unit_row = _header(sheet.rows[:first], rows[0], date)
    if sheet.separator == " " and len(header.cells) != width:  # its headings have spaces too
        header = unit_row = Row(0, [])
    time = _time_column(rows[:_SAMPLE_ROWS], header, date)
    named = [name_and_unit(header.at(at), unit_row.at(at)) for at in range(width)]
    headings, units = (list(each) for each in zip(*named, strict=True))
    layout = Layout(sheet, rows, headings, units, date, time, header.at(date) + unit_row.at(date))
    if sheet.separator == "," and header.cells:
        for row in (row for row in rows if any(row.cells[len(header.cells) :])):
            raise InputError(
                f"{layout.cite(row)}: has {len(row.cells)} columns, and the header "
                f"{len(header.cells)}; with decimal commas, separate the columns by semicolons"
            )
    return layout


def is_summary(cell: str) -> bool:
    return is_total(cell) or bool(_SUMMARY.fullmatch(cell))


def _start(rows: list[Row]) -> tuple[int, int] | None:
    """The index of the first row of data, and its column of dates."""
    width = max((len(row.cells) for row in rows), default=0)
    edges = {*range(min(width, 8)), *range(max(width - 2, 0), width)}
    dated = [{at for at in edges if parse_stamp(row.at(at))} for row in rows]
    counts = Counter(column for columns in dated for column in columns)
    if not counts:
        return None

    def is_spelt_out(column: int) -> bool:  # a flow or a meter's id may pass for a serial number
        cells = (row.at(column) for row, has in zip(rows, dated, strict=True) if column in has)
        return not re.fullmatch(r"\d+([.,]\d+)?", next(cells))

    common = [column for column in sorted(counts) if counts[column] >= min(_RUN, counts.total())]
    for date in sorted(common or counts, key=lambda column: not is_spelt_out(column)):
        entries = [
            len(row.cells) > 1
            and (date in has or (not row.at(date) and any(map(parse_time_of_day, row.cells[:8]))))
            for row, has in zip(rows, dated, strict=True)
        ]
        for first in (at for at in range(len(rows)) if date in dated[at]):
            run = list(takewhile(entries.__getitem__, range(first, len(rows))))
            cells = (c for at in run for column, c in enumerate(rows[at].cells) if column != date)
            if len(run) >= min(_RUN, len(rows) - first) and (
                run[-1] == _SAMPLE_ROWS - 1 or any(map(NUMERIC.match, cells))  # or all gaps so far
            ):
                return first, date
    return None


def _header(above: list[Row], first: Row, date: int) -> tuple[Row, Row]:
    """The row of headings and the row of units, each empty if there is none."""
    units = Row(0, [])
    for row in reversed(above):
        labels = [cell for at, cell in enumerate(row.cells) if cell.strip("-–") and at != date]
        in_units = sum(bool(kind_of(cell.strip("()[]"))) for cell in labels)
        if UNIT_LABEL.fullmatch(row.at(date)) or (
            labels and 2 * in_units >= len(labels) and not units.cells and _is_under(row, above)
        ):
            units = row
        elif 2 * len(labels) >= max(sum(map(bool, first.cells)) - 1, 1) and not is_summary(
            row.at(date)
        ):
            return row, units
    return Row(0, []), units


def _is_under(row: Row, above: list[Row]) -> bool:
    """Whether there are headings above a row. If not, `H` and `L` are names, not units."""
    filled = sum(map(bool, row.cells))
    return any(r.number < row.number and sum(map(bool, r.cells)) >= max(filled, 2) for r in above)


def _time_column(rows: list[Row], header: Row, date: int) -> int | None:
    """The column that gives the time of day, if the dates do not."""
    if any(stamp.seconds for row in rows if (stamp := parse_stamp(row.at(date)))):
        return None
    for column in (date + 1, date - 1, date + 2):
        cell = rows[0].at(column) if column >= 0 else ""
        as_clock = parse_time_of_day(cell) and not re.fullmatch(r"[\d.]+", cell)
        if as_clock or (cell and _HOUR.fullmatch(header.at(column))):
            return column
    return None


def name_and_unit(heading: str, below: str) -> tuple[str, str]:
    split = _BRACKETED.fullmatch(heading.translate(_NARROW_BRACKETS))
    if split and split[1] and kind_of(split[2]):
        return split[1], split[2]
    return heading, below.strip("()[]-–")
