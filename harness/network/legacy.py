"""Rewrite the older forms that EPANET 2.2 reads as rows that mean the same to EPANET 2.3."""

import re
from itertools import count

from harness.network.sections import LINK_SECTIONS, NODE_SECTIONS, Row, Sections, refusal

_SMOOTH = "1e-12"  # mm or millifeet: it changes no friction factor in its first eight digits


def modernise(sections: Sections, origin: str) -> None:
    """Change the rows in place. Their numbers must have been checked. Raises InputError."""
    _pumps_without_keywords(sections, origin)
    _multiplier_among_demands(sections)
    _status_ranges(sections)
    _unused_curves(sections)
    _smooth_pipes(sections)


def _pumps_without_keywords(sections: Sections, origin: str) -> None:
    """Version 1 gave a power; a head and a flow; or a shut-off head and two such points."""
    taken = {row.words[0] for row in sections["CURVES"]}
    names = (name for number in count(1) if (name := f"pump-curve-{number}") not in taken)
    for line, words in sections["PUMPS"]:
        if words[3][0].isalpha():
            continue
        match words[3:]:
            case [power]:
                words[3:] = ["POWER", power]
                continue
            case [head, flow]:
                points = [(flow, head)]
            case [shut_off, head, flow, last_head, last_flow, *_]:
                points = [("0", shut_off), (flow, head), (last_flow, last_head)]
            case numbers:
                cause = f"a pump without keywords needs 1, 2 or 5 numbers, not {len(numbers)}"
                raise refusal(origin, line, f"[PUMPS] {words[0][:40]}: {cause}")
        words[3:] = ["HEAD", curve := next(names)]
        sections["CURVES"] += [Row(line, [curve, *point]) for point in points]


def _multiplier_among_demands(sections: Sections) -> None:
    nodes = {row.words[0] for name in NODE_SECTIONS for row in sections[name]}
    demands = []
    for row in sections["DEMANDS"]:
        if row.words[0] not in nodes and row.words[0].upper().startswith("MULT"):
            sections["OPTIONS"].append(Row(row.line, ["DEMAND", "MULTIPLIER", row.words[1]]))
        else:
            demands.append(row)
    sections["DEMANDS"] = demands
    sections["OPTIONS"].sort(key=lambda row: row.line)  # the last in the file holds


def _status_ranges(sections: Sections) -> None:
    """`first last status` sets a range of ids, which EPANET would look for among their aliases."""
    links = [row.words[0] for name in LINK_SECTIONS for row in sections[name]]
    check_valves = {
        row.words[0] for row in sections["PIPES"] if "CV" in (w[:2].upper() for w in row.words[6:8])
    }
    rows = []
    for row in sections["STATUS"]:
        if len(row.words) == 2:
            rows.append(row)
            continue
        first, last, *_, status = row.words
        key = _leading_number if min(_leading_number(first), _leading_number(last)) > 0 else _text
        rows += [
            Row(row.line, [link, status])
            for link in links
            if key(first) <= key(link) <= key(last) and link not in check_valves  # type: ignore[operator]
        ]
    sections["STATUS"] = rows


def _unused_curves(sections: Sections) -> None:
    """EPANET 2.3 refuses a curve whose points are out of order, even one of efficiency."""
    users = ("RESERVOIRS", "TANKS", "PUMPS", "VALVES")
    used = {word for name in users for row in sections[name] for word in row.words[4:]}
    sections["CURVES"] = [row for row in sections["CURVES"] if row.words[0] in used]


def _smooth_pipes(sections: Sections) -> None:
    """Under Darcy-Weisbach a roughness of 0 is a smooth pipe, which EPANET 2.3 refuses."""
    options = [[word.upper() for word in row.words] for row in sections["OPTIONS"]]
    formulas = [words[1] for words in options if words[0].startswith("HEADL") and words[1:]]
    if formulas and formulas[-1].startswith("D-W"):
        for row in sections["PIPES"]:
            if float(row.words[5]) == 0:
                row.words[5] = _SMOOTH


def _leading_number(name: str) -> int:
    """As C's atol reads it."""
    digits = re.match(r"[-+]?[0-9]{1,18}", name)
    return int(digits[0]) if digits else 0


def _text(name: str) -> bytes:
    return name.encode()
