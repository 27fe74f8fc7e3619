"""Check every number of an INP file, and respell it so that EPANET cannot misread it."""

import re
from collections.abc import Iterator

from harness.network.sections import Row, Sections, refusal

_LARGEST = 1e15
# For each section, how many columns a row needs, and what they hold. None is an id or a keyword.
_COLUMNS: dict[str, tuple[int, tuple[str | None, ...]]] = {
    "JUNCTIONS": (2, (None, "elevation", "demand")),
    "RESERVOIRS": (2, (None, "head")),
    "TANKS": (2, (None, "elevation", "level", "level", "level", "diameter", "volume")),
    "PIPES": (6, (None, None, None, "length", "diameter", "roughness")),
    "PUMPS": (4, (None, None, None)),
    "VALVES": (6, (None, None, None, "diameter", None)),
    "DEMANDS": (2, (None, "demand")),
    "EMITTERS": (2, (None, "coefficient")),
    "LEAKAGE": (3, (None, "leak area", "leak expansion")),
    "STATUS": (2, (None,)),
    "PATTERNS": (1, (None,)),
    "CURVES": (3, (None, "x value", "y value")),
    "COORDINATES": (3, (None, "x coordinate", "y coordinate")),
}
_ENDS_IN_IDS = ("JUNCTIONS", "RESERVOIRS", "TANKS", "DEMANDS", "COORDINATES")
_BEFORE_AN_ID = frozenset(
    "LINK PIPE PUMP VALVE NODE JUNCTION RESERVOIR TANK RULE HEAD PATTERN GPV".split()  # noqa: SIM905
)
_MINUS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-"))
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_MEANT_AS_NUMBER = re.compile(r"[-+.,]*\d[^:]*|[-+]?(nan.*|inf|infinity)|[^\x00-\x7f].*", re.I)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def respell_numbers(sections: Sections, origin: str) -> None:
    """Turn decimal commas and typographic minus signs into plain ones, in place.

    Raises InputError for a short row, for what is not a finite number, and for a separator that
    may mark either decimals or thousands.
    """
    certain: set[str] = set()  # the separators seen where they can only mark decimals
    doubtful: dict[str, tuple[int, str]] = {}
    for section, rows in sections.items():
        for row in rows:
            for column, meaning in _numeric_columns(section, row, origin):
                written = row.words[column]
                word = written if written.isascii() else written.translate(_MINUS)
                plain = word.replace(",", ".")
                if not _NUMBER.fullmatch(word) or abs(float(plain)) > _LARGEST:
                    cause = f"the {meaning} {written[:40]!r} is not a usable number"
                    raise refusal(origin, row.line, f"[{section}] {row.words[0][:40]}: {cause}")
                row.words[column] = plain if len(plain) < 25 else repr(float(plain))
                if "." in plain:
                    separator = "," if "," in word else "."
                    if _MAYBE_THOUSANDS.fullmatch(word):
                        doubtful.setdefault(separator, (row.line, written))
                    elif plain.partition(".")[0].strip("+-") and not plain.endswith("."):
                        certain.add(separator)
    for separator, (line, written) in doubtful.items():
        if (certain or {"."}) != {separator}:
            cause = f"in {written!r} the {separator!r} may mark decimals or thousands"
            raise refusal(origin, line, f"{cause}; write numbers with a decimal point only")


def _numeric_columns(section: str, row: Row, origin: str) -> Iterator[tuple[int, str]]:
    needed, meanings = _COLUMNS.get(section, (0, ()))
    words = row.words
    if section == "RULES":  # a short clause crashes EPANET's parser
        needed = 2 if words[0].upper().startswith(("RULE", "PRIORITY")) else 5
    if len(words) < needed:
        cause = f"[{section}] {words[0][:40]}: has {len(words)} of the {needed} columns needed"
        raise refusal(origin, row.line, cause)
    if section == "TANKS" and len(words) == 3:  # a reservoir with a pattern
        meanings = meanings[:2]
    for column, word in enumerate(words):
        if column < len(meanings):
            if meaning := meanings[column]:
                yield column, meaning
        elif section == "PATTERNS":
            yield column, "multiplier"
        elif (
            column > 0
            and section not in _ENDS_IN_IDS
            and (section, column) != ("VALVES", 7)
            and words[column - 1].upper() not in _BEFORE_AN_ID
            and _MEANT_AS_NUMBER.fullmatch(word)
        ):
            yield column, "value"
