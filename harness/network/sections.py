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
MAP_SECTIONS = ("COORDINATES", "VERTICES")
_KEPT = (*HYDRAULIC_SECTIONS, *MAP_SECTIONS)
_IGNORED = (
    *("TITLE", "TAGS", "ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "REPORT"),
    *("ROUGHNESS", "LABELS", "BACKDROP", "END"),
)
_HEADER = re.compile(r"\[([^\]]*)\]?(.*)")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')  # as EPANET splits a line
_WORDY_SECTIONS = ("OPTIONS", "TIMES", "STATUS", "CONTROLS", "RULES")  # a row needs no number
INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\x1a]")
UNUSUAL = re.compile(rf"[^\S \t]|{INVISIBLE.pattern}")


class Quoted(str):
    """A word that stood in quotes, so that all of it is one column."""


class Row(NamedTuple):
    line: int
    words: list[str]


Sections = dict[str, list[Row]]


def refusal(origin: str, line: int, cause: str) -> InputError:
    return InputError(f"{origin}, line {line}: {cause}")


def split_sections(text: str, origin: str) -> Sections:
    """The rows that bear on hydraulics or the map, without comments.

    Words are split as EPANET splits them, so they may still hold unusual spaces.
    Raises InputError for an unknown section, or too many nodes or links.
    """
    sections: Sections = {name: [] for name in _KEPT}
    name, limit = None, None
    for number, line in enumerate(text.split("\n"), start=1):
        line = line.partition(";")[0]
        visible = INVISIBLE.sub("", line).strip()
        if visible.startswith("[") and (header := _section_name(visible, name, origin, number)):
            name = header
            if name == "END":
                break
            limit = _room_in(name, sections)
        elif visible and name in sections and (words := _words(line.rstrip("\r"), name)):
            sections[name].append(Row(number, words))
            if limit is not None and len(sections[name]) > limit:
                cause = f"past the limit of {MAX_NODES:,} nodes and {MAX_LINKS:,} links"
                raise refusal(origin, number, cause)
    return sections


def _words(line: str, section: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    words = [Quoted(quoted) if quoted else bare for quoted, bare in _WORD.findall(line)]
    if section == "TANKS" and words[7:8] == [""]:
        words[7] = "*"  # the other way to say that a tank has no volume curve
    while words and not words[-1]:
        words.pop()
    return [word or '""' for word in words]


def _may_be_a_row(rest: str, section: str) -> bool:
    """Whether the text after a header may be data, which EPANET would drop, and not a remark."""
    words = rest.split()
    if len(words) < 2 or not words[0][0].isalnum():
        return False
    return section in _WORDY_SECTIONS or any(re.match(r"[-+.]?\d", word) for word in words[1:])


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
            if known in _KEPT and _may_be_a_row(rest, known):
                raise refusal(origin, number, f"{rest.strip()!r} must start a line of its own")
            return known
    hint = suggest(name, (*_KEPT, *_IGNORED))
    if current in (None, "TITLE") and (rest or not hint):
        return None
    raise refusal(origin, number, f"unknown section [{written[:40]}]{hint}")
