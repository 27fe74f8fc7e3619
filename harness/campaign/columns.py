"""Find the table in a metered file: its header, its column of node ids and its column of flows."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

from harness.errors import InputError, citing
from harness.sheets.names import Names
from harness.sheets.rows import Row, Sheet
from harness.units import flow_unit

_MOST_TITLE_ROWS = 200
_LONGEST = 120  # letters in a heading
_NODE = re.compile(r"(node|junction)s?([\W_]*(id|name)s?)?", re.IGNORECASE)
_FLOW = re.compile(r"(metered[\W_]*)?(out)?flows?([\W_]*rate)?", re.IGNORECASE)
_NUMBER = re.compile(r"\W*\d[\d\W]*([eE][-+]?\d+)?")
_BRACKETED = re.compile(r"([^(\[{]*)[(\[{]([^)\]}]+)[)\]}]")
# "1000 m3/d" and "imperial gal/min" are not the units in which they end.
_SCALED = re.compile(r"\b(x?100+|10\W?[36]|thousands?|millions?|mega|imp|imperial|uk)\b|×", re.I)
_EXAMPLE = "'Node;Flow (m³/h)'"


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: Row
    rows: list[Row]
    ids: int
    flows: int
    unit: str


def find_table(sheets: list[Sheet], nodes: Names, origin: str) -> Table:
    """Raises InputError unless there is just one way to read the file."""
    headed = [(sheet, header) for sheet in sheets if (header := _header(sheet, nodes))]
    if not headed:
        raise _why_no_header(sheets, nodes, origin)
    if len(headed) > 1 and headed[0][0].separator is None:
        raise InputError(
            f"{headed[0][0].origin} and {headed[1][0].origin} both hold flows; keep one"
        )
    sheet, header = max(headed, key=lambda each: sum(_is_entry(r, nodes) for r in each[0].rows))
    rows = [row for row in sheet.rows if row.number > header.number and row.cells != header.cells]
    with citing(sheet.cite(header)):
        flows, unit = _flow_column(header)
        return Table(sheet, header, rows, _id_column(header, rows, flows, nodes), flows, unit)


def split_heading(heading: str) -> tuple[str, str | None]:
    """A heading's name, and the unit of flow that it gives, if any.

    >>> split_heading("Flow [m³/h]"), split_heading("flow_gpm"), split_heading("Flow (1000 L/s)")
    (('Flow', 'm3/h'), ('flow', 'gpm'), ('Flow', None))
    """
    words = unicodedata.normalize("NFKC", heading).split() if len(heading) <= _LONGEST else []
    heading = " ".join(words)
    splits = [(match[1], match[2]) for match in _BRACKETED.finditer(heading)]
    whole = splits[0][0] if splits else heading
    starts = [0, *(gap.end() for gap in re.finditer(r"[ _,:]+", heading))]
    splits += [(heading[:start], heading[start:]) for start in starts]
    for name, unit in [] if _SCALED.search(heading) else splits:
        with suppress(InputError):
            flow_unit(unit := unit.replace("_", "/").strip())
            return re.sub(r"([ _]in)?[ _,:]*$", "", name), unit
    return whole.strip(), None


def _is_entry(row: Row, nodes: Names) -> bool:
    ids = {column for column, cell in enumerate(row.cells) if cell in nodes}
    numbers = {column for column, cell in enumerate(row.cells) if _NUMBER.fullmatch(cell)}
    return bool(ids and numbers and len(ids | numbers) > 1)


def _header(sheet: Sheet, nodes: Names) -> Row | None:
    """The last row with a unit above the first entry, since a title may hold a unit too."""
    header = None
    for row in sheet.rows[:_MOST_TITLE_ROWS]:
        if _is_entry(row, nodes):
            if header:
                return header
        elif sum(map(bool, row.cells)) > 1:
            named = [name for name, unit in map(split_heading, row.cells) if unit]
            # A unit alone beside a number is a cell of an entry, whose id is unknown.
            if any(named) or (named and not any(map(_NUMBER.fullmatch, row.cells))):
                header = row
    return None


def _why_no_header(sheets: list[Sheet], nodes: Names, origin: str) -> InputError:
    for sheet in sorted(sheets, key=lambda each: -sum(_is_entry(r, nodes) for r in each.rows)):
        first = next((at for at, row in enumerate(sheet.rows) if _is_entry(row, nodes)), None)
        if first == 0:
            cause = f"needs a header above it that gives the unit, such as {_EXAMPLE}"
            return InputError(f"{sheet.cite(sheet.rows[0])}: {cause}")
        if first:
            above = sheet.rows[:first][::-1]
            row = next((r for r in above if any(map(_NODE.fullmatch, r.cells))), above[0])
            return InputError(f"{sheet.cite(row)}: {_no_unit(' | '.join(filter(None, row.cells)))}")
    for sheet in sheets:
        for row, below in zip(sheet.rows[:_MOST_TITLE_ROWS], sheet.rows[1:], strict=False):
            for column, cell in enumerate(row.cells):
                if _NODE.fullmatch(cell) and below.at(column):
                    with citing(sheet.cite(below)):
                        nodes.find(below.at(column))
    return InputError(
        f"{origin}: no row holds both a node of the network and its flow; "
        f"it needs two columns under a header such as {_EXAMPLE}"
    )


def _no_unit(heading: str) -> str:
    return f"the header {heading!r} gives no known unit of flow; write it like {_EXAMPLE}"


def _flow_column(header: Row) -> tuple[int, str]:
    headings = dict(enumerate(map(split_heading, header.cells)))
    named = [column for column, (name, _) in headings.items() if _FLOW.fullmatch(name)]
    columns = [column for column in named or headings if headings[column][1]]
    if not columns:  # the unit is another column's, such as a meter's capacity
        raise InputError(_no_unit(header.cells[named[0]]))
    if len(columns) > 1:
        raise InputError(f"{_listed(header, columns)} could each be the flows; keep one")
    return columns[0], str(headings[columns[0]][1])


def _id_column(header: Row, rows: list[Row], flows: int, nodes: Names) -> int:
    others = [column for column in range(len(header.cells)) if column != flows]
    found = {
        column: len({r.at(column) for r in rows if r.at(column) in nodes}) for column in others
    }
    named = [column for column in others if _NODE.fullmatch(header.cells[column])]
    most = max(found[column] for column in named or others)
    columns = [column for column in named or others if 2 * found[column] >= most]
    if len({tuple(row.at(column) for row in rows) for column in columns}) > 1:
        raise InputError(f"{_listed(header, columns)} could each be the ids; call one 'Node'")
    return columns[0]


def _listed(header: Row, columns: list[int]) -> str:
    return "the columns " + " and ".join(repr(header.cells[column]) for column in columns)
