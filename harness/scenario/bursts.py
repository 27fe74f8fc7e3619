"""Read a CSV table of past bursts by pipe, as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator

from harness.errors import InputError, citing
from harness.scenario.values import number

_PIPE = re.compile(r"(pipe|link)s?([ _-]?(id|name))?|id", re.IGNORECASE)
_BURSTS = re.compile(r"((number|no\.?) of )?(burst|break)s?([ _-]?count)?|count", re.IGNORECASE)


def read_bursts(text: str) -> Iterator[tuple[int, str, float]]:
    """Each row's line number, pipe id and bursts. Raises InputError.

    >>> list(read_bursts("Repairs\\nYear;Pipe;Bursts\\n\\n2019;p1;2\\n"))
    [(4, 'p1', 2.0)]
    """
    for separator in ",;\t|":
        rows = _rows(text, separator)
        for line, header in rows:
            pipes, bursts = (
                [column for column, cell in enumerate(header) if pattern.fullmatch(cell)]
                for pattern in (_PIPE, _BURSTS)
            )
            if pipes and bursts and len(pipes + bursts) > 2:
                names = ", ".join(header[column] for column in pipes + bursts)
                raise InputError(f"line {line}: of the columns {names}, keep one for each")
            if pipes and bursts:
                return _entries(rows, header, pipes[0], bursts[0])
    raise InputError("no header has both a column 'pipe' and a column 'bursts'")


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _entries(
    rows: Iterator[tuple[int, list[str]]], header: list[str], pipe: int, bursts: int
) -> Iterator[tuple[int, str, float]]:
    for line, row in rows:
        with citing(f"line {line}"):
            if len(row) <= max(pipe, bursts) or any(row[len(header) :]):
                raise InputError(f"has {len(row)} columns, but the header has {len(header)}")
            count = number().read(row[bursts])
        yield line, row[pipe], count
