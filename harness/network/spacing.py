"""Decide what each unusual space in an INP file is: part of an id, or a gap between columns.

EPANET separates columns by spaces and tabs alone, so an id may hold a no-break or an ideographic
space. A word processor or a web page puts the same characters between columns. A word is an id if
the file uses it as one, and only the other words are split.
"""

import re
from collections.abc import Iterator

from harness.network.sections import (
    INVISIBLE,
    LINK_SECTIONS,
    MAP_SECTIONS,
    NODE_SECTIONS,
    UNUSUAL,
    Quoted,
    Row,
    Sections,
    refusal,
)

_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,eE+-]*")
_GROUPED_NUMBER = re.compile(r"-?[1-9]\d{0,2}([\u00a0\u202f\u2009]\d{3})+([.,]\d*)?")
_SERIES = ("PATTERNS", "CURVES")
_FEWEST_COLUMNS = {"PIPES": 6, "PUMPS": 4, "VALVES": 5}
_DEFAULT_PATTERN = "1"


def settle_spaces(sections: Sections, origin: str) -> None:
    """Split, in place, every word with an unusual space that is not an id.

    Raises InputError where the file does not show which it is.
    """
    unusual = [
        (section, row)
        for section, rows in sections.items()
        for row in rows
        if UNUSUAL.search("".join(row.words))
    ]
    if not unusual:
        return
    words = {word for _, row in unusual for word in row.words if UNUSUAL.search(word)}
    ids = {str(word) for _, row in unusual for word in row.words if isinstance(word, Quoted)}
    # Once a number is padded, padding is the file's layout, and says nothing of its ids.
    values = words - {row.words[0] for _, row in unusual}
    padded = any(all(map(_NUMBER.fullmatch, _parts(word))) for word in values)
    ids |= _node_ids(sections, words, padded)
    ids |= _link_ids(sections, words, ids, padded)
    ids |= {row.words[1] for row in sections["RULES"] if _is_rule_label(row)}
    ids |= set(_series_ids(sections, words - ids, padded, origin))
    for section, row in unusual:
        loose = [word for word in row.words if word in words and word not in ids]
        if loose and all(map(_GROUPED_NUMBER.fullmatch, loose)) and loose[0] != row.words[0]:
            if section in MAP_SECTIONS:
                continue  # left as it is, to be warned of
            cause = f"{loose[0]!r} may be one number or two; write numbers without spaces"
            raise refusal(origin, row.line, cause)
        row.words[:] = [part for w in row.words for part in ([w] if w in ids else _parts(w))]
    for rows in sections.values():
        rows[:] = [row for row in rows if row.words]


def _parts(word: str) -> list[str]:
    return INVISIBLE.sub("", word).split()


def _trimmed(word: str) -> str:
    return INVISIBLE.sub("", word).strip()


def _has_gap(word: str) -> bool:
    return len(_parts(word)) > 1


def _is_rule_label(row: Row) -> bool:
    return len(row.words) == 2 and row.words[0].upper() == "RULE" and _has_gap(row.words[1])


def _spelt_so(word: str, defined: set[str], used: set[str], padded: bool) -> bool:
    """Whether a defined word is an id with its unusual characters, rather than without."""
    if _has_gap(word):
        return word in used
    plain = _trimmed(word)
    return word in used and (plain in defined or not (padded or plain in used))


def _node_ids(sections: Sections, words: set[str], padded: bool) -> set[str]:
    defined = {row.words[0] for name in NODE_SECTIONS for row in sections[name]}
    used = {end for row in _whole_links(sections) for end in row.words[1:3]}
    ids = {word for word in defined & words if _spelt_so(word, defined, used, padded)}
    # No link need join a reservoir or a tank. It is an id unless its first part is one.
    named = {p for name in LINK_SECTIONS for row in sections[name] for p in _row_parts(row)}
    spare = [row.words for name in NODE_SECTIONS[1:] for row in sections[name] if row.words[1:]]
    return ids | {name for name, *_ in spare if _has_gap(name) and _parts(name)[0] not in named}


def _row_parts(row: Row) -> list[str]:
    return [part for word in row.words for part in _parts(word)]


def _whole_links(sections: Sections) -> Iterator[Row]:
    """The links that have all their columns as EPANET splits them."""
    for name in LINK_SECTIONS:
        yield from (row for row in sections[name] if len(row.words) >= _FEWEST_COLUMNS[name])


def _link_ids(sections: Sections, words: set[str], ids: set[str], padded: bool) -> set[str]:
    firsts = [row.words[0] for name in NODE_SECTIONS for row in sections[name]]
    nodes = {word if word in ids else "".join(_parts(word)[:1]) for word in firsts}
    defined = {row.words[0] for name in LINK_SECTIONS for row in sections[name]}
    joining = {
        row.words[0]
        for row in _whole_links(sections)
        if all(end in nodes or _trimmed(end) in nodes for end in row.words[1:3])
    }
    used = joining | _words_in(sections, "STATUS", "LEAKAGE", "CONTROLS", "RULES", "VERTICES")
    return {word for word in joining & words if _spelt_so(word, defined, used, padded)}


def _words_in(sections: Sections, *names: str) -> set[str]:
    return {word for name in names for row in sections[name] for word in row.words}


def _series_ids(sections: Sections, loose: set[str], padded: bool, origin: str) -> Iterator[str]:
    """The ids of patterns and curves. Nothing need use one, so the row itself may have to tell."""
    used = _words_in(sections, "OPTIONS", "DEMANDS", *NODE_SECTIONS, "PUMPS", "VALVES")
    for name in _SERIES:
        defined = {row.words[0] for row in sections[name]}
        for line, (word, *values) in (row for row in sections[name] if row.words[0] in loose):
            if _spelt_so(word, defined, used, padded):
                yield word
            elif _has_gap(word) and values and not any(map(_has_gap, values)):
                first, *rest = _parts(word)
                if not all(map(_NUMBER.fullmatch, rest)) or (name == "CURVES" and values[1:]):
                    yield word
                elif name == "PATTERNS" and first in defined & {*used, _DEFAULT_PATTERN}:
                    cause = f"{word!r} may be an id, or the pattern {first!r} and a multiplier"
                    raise refusal(origin, line, f"{cause}; put an id in quotes, or a plain space")
