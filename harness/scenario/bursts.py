"""Read a table of past bursts by pipe, as spreadsheets save it."""

import re
from collections import defaultdict

from harness.errors import InputError, citing
from harness.network.model import Network
from harness.sheets.cells import cell_number, decimal_mark, is_total_or_note, refuse_split_number
from harness.sheets.names import Names
from harness.sheets.rows import Row, Sheet, sheets_of

_PIPE = re.compile(r"(pipe|link)s?([ _-]?(id|name))?|id", re.IGNORECASE)
_BURSTS = re.compile(r"((number|no\.?) of )?(burst|break)s?([ _-]?count)?|count", re.IGNORECASE)
_MOST_TITLE_ROWS = 200
_NO_COUNT = re.compile(r"[-–—]*|#?n/?a|nan|none|null", re.IGNORECASE)


def read_bursts(portable: str, origin: str, network: Network) -> dict[str, float]:
    """The bursts of each pipe that has a count, from a CSV or XLSX file. Raises InputError.

    >>> from harness.network.load import load_network
    >>> read_bursts("Year;Pipe;Bursts\\n2019;10;2\\n;Total;2", "past.csv", load_network("net1"))
    {'10': 2.0}
    """
    sheet, header, ids, counts = _find_table(sheets_of(portable, origin), origin)
    links = Names("pipe", network.link_ids, owner=network.name)
    rows = [
        row
        for row in sheet.rows
        if row.number > header.number
        and row.cells != header.cells
        and (row.at(ids) in links or not is_total_or_note(row, ids, counts))
    ]
    mark = decimal_mark((row.at(counts) for row in rows), sheet.separator)
    bursts: dict[str, float] = defaultdict(float)
    for row in rows:
        with citing(_cite(sheet, row)):
            if sheet.separator == "," and any(row.cells[len(header.cells) :]):
                with citing(f"has {len(row.cells)} columns, and the header {len(header.cells)}"):
                    refuse_split_number(row, counts)
            if not _NO_COUNT.fullmatch(text := row.at(counts)):
                bursts[_pipe(row.at(ids), links, network)] += _count(text, mark)
    return dict(bursts)


def _find_table(sheets: list[Sheet], origin: str) -> tuple[Sheet, Row, int, int]:
    """The sheet, its header, and the columns of the pipes and of their bursts."""
    found = []
    for sheet in sheets:
        for row in sheet.rows[:_MOST_TITLE_ROWS]:
            pipes, bursts = (
                [column for column, cell in enumerate(row.cells) if pattern.fullmatch(cell)]
                for pattern in (_PIPE, _BURSTS)
            )
            if pipes and bursts:
                if len(pipes + bursts) > 2:
                    names = ", ".join(row.cells[column] for column in pipes + bursts)
                    cause = f"of the columns {names}, keep one for each"
                    raise InputError(f"{_cite(sheet, row)}: {cause}")
                found.append((sheet, row, pipes[0], bursts[0]))
                break
    if not found:
        raise InputError(f"{origin}: no header has both a column 'pipe' and a column 'bursts'")
    if len(found) > 1 and found[0][0].separator is None:
        first, second = (each[0].origin for each in found[:2])
        raise InputError(f"{first} and {second} both hold bursts; keep one")
    return found[0]


def _cite(sheet: Sheet, row: Row) -> str:
    return f"{sheet.origin}: line {row.number}" if sheet.separator else sheet.cite(row)


def _pipe(typed: str, links: Names, network: Network) -> str:
    if not typed:
        raise InputError("has a count, but no pipe")
    if not network.is_pipe[network.link_index[link := links.find(typed)]]:
        raise InputError(f"{link!r} is in {network.name}, but it is not a pipe")
    return link


def _count(text: str, mark: str | None) -> float:
    if (count := cell_number(text, mark)) < 0:
        raise InputError(f"{text!r} is out of range; it must be at least 0")
    return count
