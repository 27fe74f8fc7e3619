"""Split an INP text into sections of rows, each row with its line in the user's file."""

import re
from typing import NamedTuple

from harness.errors import InputError, suggest

MAX_NODES = 200_000
MAX_LINKS = 250_000

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
HYDRAULIC_SECTIONS = (  # in an order in which each defines what the later ones name
    *("OPTIONS", "TIMES", "PATTERNS", "CURVES"),
    *NODE_SECTIONS,
    *LINK_SECTIONS,
    *("DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "CONTROLS", "RULES"),
)
_KEPT = (*HYDRAULIC_SECTIONS, "COORDINATES")
_IGNORED = (
    *("TITLE", "TAGS", "ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "REPORT"),
    *("ROUGHNESS", "VERTICES", "LABELS", "BACKDROP", "END"),
)
_HEADER = re.compile(r"\[([^\]]*)\]?(.*)")
_WORD = re.compile(r'"([^"]+)"|(\S+)')
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\x1a]")
_FIXED_SPACE = "[\u00a0\u202f\u2009]"
_SPACED_THOUSANDS = re.compile(rf"(?<=[ \t])-?[1-9]\d{{0,2}}({_FIXED_SPACE}\d{{3}})+(?!\d)")


class Row(NamedTuple):
    line: int
    words: list[str]


Sections = dict[str, list[Row]]


def refusal(origin: str, line: int, cause: str) -> InputError:
    return InputError(f"{origin}, line {line}: {cause}")


def split_sections(text: str, origin: str) -> Sections:
    """The rows that bear on hydraulics or the map, without comments.

    Raises InputError for an unknown section, or too many nodes or links.
    """
    sections: Sections = {name: [] for name in _KEPT}
    name, limit = None, None
    for number, line in enumerate(_INVISIBLE.sub("", text).split("\n"), start=1):
        line = line.partition(";")[0].strip()
        if line.startswith("[") and (header := _section_name(line, name, origin, number)):
            name = header
            if name == "END":
                break
            limit = _room_in(name, sections)
        elif line and name in sections:
            words = [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
            if not line.isascii():
                _refuse_spaced_thousands(line, origin, number)
            sections[name].append(Row(number, words))
            if limit is not None and len(sections[name]) > limit:
                cause = f"past the limit of {MAX_NODES:,} nodes and {MAX_LINKS:,} links"
                raise refusal(origin, number, cause)
    return sections


def _refuse_spaced_thousands(line: str, origin: str, number: int) -> None:
    """A no-break space separates columns, unless the line has them only inside numbers."""
    found = _SPACED_THOUSANDS.search(line)
    if found and not re.search(_FIXED_SPACE, _SPACED_THOUSANDS.sub("", line)):
        cause = f"{found[0]!r} may be one number or two; write numbers without spaces"
        raise refusal(origin, number, cause)


def _room_in(name: str, sections: Sections) -> int | None:
    for group, limit in ((NODE_SECTIONS, MAX_NODES), (LINK_SECTIONS, MAX_LINKS)):
        if name in group:
            return limit - sum(len(sections[other]) for other in group if other != name)
    return None


def _section_name(line: str, current: str | None, origin: str, number: int) -> str | None:
    """The section that a header opens, or None for a title that merely starts with a bracket."""
    written, rest = _HEADER.findall(line)[0]
    name = written.strip().upper().replace("COORDS", "COORD")
    for known in (*_KEPT, *_IGNORED):
        if name == known or (len(name) >= 4 and known.startswith(name)):
            if rest and known in _KEPT:
                raise refusal(origin, number, f"{rest.strip()!r} must start a line of its own")
            return known
    hint = suggest(name, (*_KEPT, *_IGNORED))
    if current in (None, "TITLE") and (rest or not hint):
        return None
    raise refusal(origin, number, f"unknown section [{written[:40]}]{hint}")
