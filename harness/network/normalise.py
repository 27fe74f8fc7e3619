"""Write checked rows as an INP text that EPANET reads as meant, and explain its refusals."""

import re

from harness.errors import InputError, suggest
from harness.network.sections import (
    HYDRAULIC_SECTIONS,
    LINK_SECTIONS,
    NODE_SECTIONS,
    UNUSUAL,
    Row,
    Sections,
    refusal,
)

_MAX_WORDS = 24  # EPANET silently drops what follows the 40th word or 1024th character
_READ_TO_THE_END = ("TIMES", "PUMPS", "CONTROLS", "RULES")  # others have a last column
_SAFE_WORD = re.compile(r"(?![\[~])[!#-~]{1,31}")
_ALIAS = re.compile(r"(?<!\S)~\d+")
# Options that do not bear on hydraulics. Some would make EPANET read or write other files.
_DROPPED_OPTIONS = ("HYDR", "MAP", "VERI", "QUAL", "DIFF", "TOLE", "SEGM")


def drop_unused_options(sections: Sections) -> None:
    rows = sections["OPTIONS"]
    rows[:] = [row for row in rows if not row.words[0].upper().startswith(_DROPPED_OPTIONS)]


def check_topology(sections: Sections, origin: str) -> tuple[dict[str, Row], dict[str, Row]]:
    """The rows of the nodes and of the links by id, in EPANET's order. Raises InputError."""
    nodes = _by_id(sections, NODE_SECTIONS, "node", origin)
    links = _by_id(sections, LINK_SECTIONS, "link", origin)
    if not nodes:
        raise refusal(origin, 1, "no [JUNCTIONS] found: the file is empty, or not an EPANET INP")
    for name, row in links.items():
        for node in row.words[1:3]:
            if node not in nodes:
                cause = f"link {name!r} joins the unknown node {node!r}"
                raise refusal(origin, row.line, cause + suggest(node, nodes))
        if row.words[1] == row.words[2]:
            raise refusal(origin, row.line, f"link {name!r} joins {row.words[1]!r} to itself")
    joined = {node for row in links.values() for node in row.words[1:3]}
    for row in sections["JUNCTIONS"] if links else nodes.values():
        if (name := row.words[0]) not in joined:
            hint = "" if links else ": the file has no pipes at all, and may have been cut short"
            raise refusal(origin, row.line, f"node {name!r} is not connected to any link{hint}")
    return nodes, links


def _by_id(sections: Sections, names: tuple[str, ...], kind: str, origin: str) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for name in names:
        for row in sections[name]:
            if (first := rows.setdefault(row.words[0], row)) is not row:
                earlier, later = sorted((first.line, row.line))
                cause = f"duplicate {kind} id {row.words[0]!r}, first defined on line {earlier}"
                raise refusal(origin, later, cause)
    return rows


def portable_text(sections: Sections) -> str:
    """The checked rows with the user's own ids, and nothing that depends on how they were saved."""

    def quoted(word: str) -> str:
        unsafe = word[0] == "[" or word.split() != [word] or UNUSUAL.search(word)
        return f'"{word}"' if unsafe and '"' not in word else word

    lines = []
    for name, rows in sections.items():
        if rows or name != "VERTICES":  # so that such a network keeps its first digest
            lines += [f"[{name}]", *(" ".join(map(quoted, row.words)) for row in rows)]
    return "\n".join([*lines, "[END]", ""])


class NormalText:
    """ASCII text with one space between words. Ids that EPANET cannot hold get an alias."""

    def __init__(self, sections: Sections, origin: str) -> None:
        self._origin = origin
        self._aliases: dict[str, str] = {}
        self._source_lines: dict[tuple[str, str], int] = {}
        lines = []
        for section in HYDRAULIC_SECTIONS:
            lines.append(f"[{section}]")
            for row in sections[section]:
                for line in self._written(section, row):
                    lines.append(line)
                    self._source_lines.setdefault((section, line), row.line)
        self.text = "\n".join([*lines, "[REPORT]", "MESSAGES NO", "SUMMARY NO", "[END]", ""])

    def _written(self, section: str, row: Row) -> list[str]:
        first, *rest = (
            word
            if _SAFE_WORD.fullmatch(word)
            else self._aliases.setdefault(word, f"~{len(self._aliases)}")
            for word in row.words
        )
        if section in _READ_TO_THE_END and len(rest) > _MAX_WORDS:
            raise refusal(self._origin, row.line, f"[{section}] {row.words[0]}: too many columns")
        if section != "PATTERNS":
            del rest[_MAX_WORDS:]
        starts = range(0, max(len(rest), 1), _MAX_WORDS)
        return [" ".join([first, *rest[at : at + _MAX_WORDS]]) for at in starts]

    def explain(self, report: str, summary: str) -> InputError:
        """EPANET's first complaint, with the user's own line number and ids."""
        found = re.search(r"Error \d+: *(.*)\n(.*)", report)
        cause, echo = found.groups() if found else (summary, "")
        echo = " ".join(echo.split())
        section = re.search(r"\[([A-Z]+)\]", cause)
        line = self._source_lines.get((section[1] if section else "RULES", echo))
        if line is None:
            line = self._definition(cause)
        message = f"EPANET refuses it: {' '.join(cause.split()).rstrip(':')}"
        if line and (section or "Rule" in cause):
            message += f": {echo}"
        spellings = {alias: word for word, alias in self._aliases.items()}
        message = _ALIAS.sub(lambda alias: spellings.get(alias[0], alias[0]), message)
        if line is None:
            return InputError(f"{self._origin}: {message}")
        return refusal(self._origin, line, message)

    def _definition(self, cause: str) -> int | None:
        """The line of the tank, pump or curve whose id ends a complaint that quotes no line."""
        name = cause.split()[-1]
        for kind in ("PUMP", "TANK", "CURVE", "PATTERN"):
            if kind in cause.upper():
                for (section, text), line in self._source_lines.items():
                    if section == f"{kind}S" and text.split()[0] == name:
                        return line
        return None
