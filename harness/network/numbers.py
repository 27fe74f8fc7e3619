"""Check every number of an INP file, and respell it so that EPANET cannot misread it."""

import re
import sys
from collections.abc import Iterator

from harness.network.sections import HYDRAULIC_SECTIONS, MAP_SECTIONS, Row, Sections, refusal

# Exporters write "no limit" as 1e20, or as the largest number that they can hold.
_LARGEST = dict.fromkeys(("CONTROLS", "RULES"), sys.float_info.max) | {"TIMES": 1e15}
_LARGEST_ELSEWHERE, _LARGEST_COORDINATE = 1e39, 1e15
_TANK = (None, "elevation", "level", "level", "level", "diameter", "volume")
# For each section, how many columns a row needs, and what they hold. None is an id or a keyword.
_COLUMNS: dict[str, tuple[int, tuple[str | None, ...]]] = {
    "JUNCTIONS": (1, (None, "elevation", "demand")),
    "RESERVOIRS": (2, (None, "head")),
    "TANKS": (2, (None, "elevation")),
    "PIPES": (6, (None, None, None, "length", "diameter", "roughness")),
    "PUMPS": (4, ()),
    "VALVES": (5, (None, None, None, "diameter", None, None, "minor loss")),
    "DEMANDS": (2, (None, "demand")),
    "EMITTERS": (2, (None, "coefficient")),
    "LEAKAGE": (3, (None, "leak area", "leak expansion")),
    "STATUS": (2, ()),
    "CURVES": (3, (None, "x value", "y value")),
    "CONTROLS": (6, ()),
}
_OPTIONS_OF_TWO_WORDS = ("SPEC", "EMIT", "DEMA", "MINI", "REQ", "PRES", "UNBA")
_MINUS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-"))
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_MEANT_AS_NUMBER = re.compile(r"[-+.,]*\d[^:]*|[-+]?(nan.*|inf|infinity)|[^\x00-\x7f].*", re.I)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class _Separators:
    """What the numbers seen so far show of the decimal mark."""

    def __init__(self) -> None:
        self.certain: set[str] = set()  # seen where they can only mark decimals
        self.doubtful: dict[str, tuple[int, str]] = {}  # the first line and word of each other

    def respelt(self, written: str, line: int, largest: float) -> str | None:
        """The number with a point and a plain minus sign, or None if it is not a usable one."""
        word = written if written.isascii() else written.translate(_MINUS)
        plain = word.replace(",", ".")
        if not _NUMBER.fullmatch(word) or abs(float(plain)) > largest:
            return None
        if "." in plain:
            separator = "," if "," in word else "."
            if _MAYBE_THOUSANDS.fullmatch(word):
                self.doubtful.setdefault(separator, (line, written))
            elif plain.partition(".")[0].strip("+-") and not plain.endswith("."):
                self.certain.add(separator)
        return plain if len(plain) < 25 else repr(float(plain))


def respell_numbers(sections: Sections, origin: str) -> dict[str, list[str]]:
    """Turn decimal commas and typographic minus signs into plain ones, in place.

    A point of the map that cannot be read is removed, and its id is returned under its section.
    Elsewhere, raises InputError for a short row, for what is not a finite number, and for a
    separator that may mark either decimals or thousands.
    """
    seen = _Separators()
    for section in HYDRAULIC_SECTIONS:
        largest = _LARGEST.get(section, _LARGEST_ELSEWHERE)
        for row in sections[section]:
            for column, meaning in _numeric_columns(section, row, origin):
                if (plain := seen.respelt(row.words[column], row.line, largest)) is None:
                    cause = f"the {meaning} {row.words[column][:40]!r} is not a usable number"
                    raise refusal(origin, row.line, f"[{section}] {row.words[0][:40]}: {cause}")
                row.words[column] = plain
    on_map, unread = _respell_map(sections, seen.certain)
    for separator, (line, written) in seen.doubtful.items():
        if (seen.certain or on_map or {"."}) != {separator}:
            cause = f"in {written!r} the {separator!r} may mark decimals or thousands"
            raise refusal(origin, line, f"{cause}; write numbers with a decimal point only")
    return unread


def _respell_map(sections: Sections, certain: set[str]) -> tuple[set[str], dict[str, list[str]]]:
    """The decimal marks that the map shows, and the ids of its unreadable points.

    It is judged apart from the rest, since another program has often written it.
    """
    seen = _Separators()
    points = {
        row.line: [seen.respelt(word, row.line, _LARGEST_COORDINATE) for word in row.words[1:3]]
        for section in MAP_SECTIONS
        for row in sections[section]
    }
    commas_in_doubt = "," in seen.doubtful and "," not in (seen.certain or certain)
    unread: dict[str, list[str]] = {}
    for section in MAP_SECTIONS:
        rows, sections[section] = sections[section], []
        for row in rows:
            point = [word for word in points[row.line] if word]
            grouped = (w for w in row.words[1:3] if "," in w and _MAYBE_THOUSANDS.fullmatch(w))
            if len(point) < 2 or (commas_in_doubt and any(grouped)):
                unread.setdefault(section, []).append(row.words[0])
            else:
                row.words[1:3] = point
                sections[section].append(row)
    return seen.certain, unread


def _numeric_columns(section: str, row: Row, origin: str) -> Iterator[tuple[int, str]]:
    """Where EPANET looks for a number. It ignores whatever follows a row's last column."""
    needed, meanings = _COLUMNS.get(section, (0, ()))
    words = row.words
    if section == "RULES":  # a short clause crashes EPANET's parser
        needed = {"RULE": 2, "PRIO": 2, "DISA": 1}.get(words[0][:4].upper(), 5)
    if len(words) < needed:
        cause = f"[{section}] {words[0][:40]}: has {len(words)} of the {needed} columns needed"
        raise refusal(origin, row.line, cause)
    if section in ("RESERVOIRS", "TANKS") and len(words) > 3:  # the columns tell them apart
        meanings = _TANK
    elif section == "PATTERNS":
        meanings = (None, *["multiplier"] * len(words))
    elif section == "PUMPS" and _MEANT_AS_NUMBER.fullmatch(words[3]):
        meanings = (None, None, None, *["value"] * len(words))
    yield from ((at, meaning) for at, meaning in enumerate(meanings[: len(words)]) if meaning)
    for column in _number_or_keyword(section, words):
        if 0 < column < len(words) and _MEANT_AS_NUMBER.fullmatch(words[column]):
            yield column, "value"


def _number_or_keyword(section: str, words: list[str]) -> list[int]:
    """The columns that may hold a number, a time or a keyword such as OPEN, but never an id."""

    def begins(column: int, *keywords: str) -> bool:
        return column < len(words) and words[column].upper().startswith(keywords)

    last = len(words) - 1
    match section:
        case "PIPES":
            return [6]
        case "PUMPS":
            return [at + 1 for at in range(3, last, 2) if begins(at, "POWE", "SPEE")]
        case "VALVES" if not begins(4, "GPV"):
            return [5]
        case "STATUS":
            return [last]
        case "CONTROLS":
            return [2, 5 if begins(4, "TIME", "CLOCKTIME") else 7]
        case "RULES" if not begins(0, "RULE"):
            return [1 if begins(0, "PRIO") else 4 if begins(1, "SYST") else 5]
        case "TIMES":
            return [last - 1, last]
        case "OPTIONS" if not begins(0, "PATT"):
            return [2 if begins(0, *_OPTIONS_OF_TWO_WORDS) else 1]
    return []
