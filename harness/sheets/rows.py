"""A CSV or XLSX file as rows of text."""

import base64
import csv
import io
import os
import warnings
import zipfile
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from harness.errors import InputError
from harness.text import read_bytes, read_text

MOST_BYTES = 50_000_000  # of a text file, and of a workbook once unpacked
_MOST_ROWS = 2**20  # a worksheet's own limit
MOST_COLUMNS = 4096  # a town in which every customer is metered has a tag for each
_WORKBOOK = "data:application/zip;base64,"
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")


class Number(str):
    """The text of a cell that a workbook stores as a number, so that its point is not in doubt."""


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty. `origin` is what messages cite. A workbook has no separator."""

    origin: str
    rows: list[Row]
    separator: str | None = None

    def cite(self, row: Row) -> str:
        return f"{self.origin}, row {row.number}"


def read_sheets(path: Path) -> list[Sheet]:
    """A workbook's visible sheets, or a text file split by each separator. Raises InputError."""
    return sheets_of(read_portable(path), str(path))


def read_portable(path: Path, limit_bytes: int = MOST_BYTES) -> str:
    """A CSV or XLSX file as one text, which can be stored as JSON. Raises InputError."""
    if path.suffix.lower() in _OTHER_WORKBOOKS:
        raise InputError(f"{path}: this kind of workbook cannot be read; save it as XLSX or CSV")
    if os.path.isfile(path) and zipfile.is_zipfile(path):  # noqa: PTH113  (never raises)
        return _WORKBOOK + base64.b64encode(read_bytes(path, limit_bytes)).decode()
    return read_text(path, limit_bytes=limit_bytes)


def sheets_of(portable: str, origin: str, most_rows: int | None = None) -> list[Sheet]:
    """As `read_sheets`, from the text that `read_portable` gave.

    A text file is read no further than `most_rows`, for those who only seek its separator.
    """
    if portable.startswith(_WORKBOOK):
        return _workbook(portable.removeprefix(_WORKBOOK), origin)
    separators = [separator for separator in ";\t,|" if separator in portable] or [","]
    return [split_text(portable, separator, origin, most_rows) for separator in separators]


def split_text(text: str, separator: str, origin: str, most_rows: int | None = None) -> Sheet:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return Sheet(origin, _rows(islice(reader, most_rows), origin), separator)
    except csv.Error as error:
        raise InputError(f"{origin}, line {reader.line_num}: {error}; is a quote open?") from None


def _workbook(encoded: str, path: str) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        file = io.BytesIO(base64.b64decode(encoded))
        with zipfile.ZipFile(file) as archive:
            if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
                raise InputError(f"{path}: unpacks to over the limit of {MOST_BYTES / 1e6:g} MB")
        sheets = []
        with (
            warnings.catch_warnings(action="ignore"),  # about styles and extensions
            closing(load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()  # some programs state them wrongly
                origin = f"{path}, sheet {sheet.title!r}"
                sheets.append(Sheet(origin, _rows(sheet.iter_rows(values_only=True), origin)))
        return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"{path}: not a readable XLSX workbook ({error}); save it again") from None


def _rows(values: Iterable[Iterable[object]], origin: str) -> list[Row]:
    rows = []
    for number, row in enumerate(values, 1):
        if number > _MOST_ROWS:
            raise InputError(f"{origin}: has over the limit of {_MOST_ROWS:,} rows")
        if any(cells := [_text(value) for value in islice(row, MOST_COLUMNS)]):
            rows.append(Row(number, cells))
    return rows


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).replace("\u200b", "").strip()
