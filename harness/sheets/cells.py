"""What the cells of a table mean: numbers under either decimal mark, totals and notes."""

import re
from collections.abc import Iterable
from contextlib import suppress

from harness.errors import InputError
from harness.sheets.rows import Number, Row
from harness.units import parse_number

_TOTAL = re.compile(
    r"(grand |sub-?)?(total[es]?|totaal|sum|summe|gesamt|somme|suma|soma|итого|[合总總][计計]):?",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?([0-9]{1,20})(?:([.,])([0-9]+))?")
_ACCOUNTING = re.compile(r"\((\d[^()]*)\)|(\d[^-]*)-")  # two ways to write a negative number


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def is_total_or_note(row: Row, ids: int, values: int) -> bool:
    """For a row whose id is not a known one. A total's label may stand in another column."""
    labels = [row.at(ids)] if row.at(ids) else row.cells
    return any(map(is_total, labels)) or not re.search(r"\d", row.at(values))


def refuse_split_number(row: Row, column: int) -> None:
    """In a row that is too long, a comma inside a number may have moved or cut this column."""
    for whole, rest in zip(row.cells[: column + 1], row.cells[1:], strict=False):
        if re.fullmatch(r"\W?\d[\d.]*", whole) and re.fullmatch(r"\d[\d.]*", rest):
            raise InputError(
                f"'{whole},{rest}' could be one number or two columns; "
                "write numbers without commas, or separate the columns with semicolons"
            )


def decimal_mark(cells: Iterable[str], separator: str | None) -> str | None:
    """The one mark that these cells show, if they show just one.

    >>> decimal_mark(["1,234", "0,5"], ";"), decimal_mark(["1,234"], ";")
    (',', None)
    """
    texts = {text for text in cells if not isinstance(text, Number)}
    marks = {mark for values in map(_readings, texts) if len(values) == 1 for mark in values}
    if not marks and separator == ",":
        return "."
    return marks.pop() if len(marks) == 1 else None


def cell_number(text: str, mark: str | None) -> float:
    """Raises InputError for what is not a number, or is one of two for want of a `mark`."""
    if isinstance(text, Number):
        return float(text) if _PLAIN.fullmatch(text) else parse_number(text, ".")
    values = _readings(text)
    if not values:
        raise InputError(f"{text!r} is not a number")
    if len(set(values.values())) == 1:
        return values.popitem()[1]
    if mark and mark in text:
        return values[mark]
    small, large = sorted(values.values(), key=abs)
    raise InputError(f"{text!r} could be {small:g} or {large:g}; write {small:.4f} or {large:g}")


def _readings(text: str) -> dict[str, float]:
    """What a text is worth under each decimal mark that it allows."""
    if plain := _PLAIN.fullmatch(text):  # a long record has little else, and this is quick
        value = float(text.replace(",", "."))
        if not (mark := plain[2]):
            return dict.fromkeys(".,", value)
        grouped = len(plain[3]) == 3 and len(plain[1]) <= 3 and plain[1][0] != "0"
        other = {"," if mark == "." else ".": float(text.replace(mark, ""))} if grouped else {}
        return {mark: value} | other
    values = {}
    if negative := _ACCOUNTING.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    for mark in ".,":
        with suppress(InputError):
            values[mark] = parse_number(text, mark)
    return values
