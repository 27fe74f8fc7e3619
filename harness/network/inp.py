"""Turn the text of an INP file into a Network. EPANET only ever sees a private, normalised copy."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np

from harness.epanet.toolkit import EpanetError, Link, Node, Project
from harness.labels import listed
from harness.network.islands import drop_islands
from harness.network.legacy import modernise
from harness.network.model import LinkKind, Network
from harness.network.normalise import NormalText, check_topology, drop_unused_options, portable_text
from harness.network.numbers import respell_numbers
from harness.network.sections import Row, Sections, split_sections
from harness.network.spacing import settle_spaces
from harness.network.units import FLOW_UNITS, Units
from lgp_core.arrays import Floats, Ints


def parse_inp(text: str, name: str, origin: str, guessed_encoding: str | None = None) -> Network:
    """Raises InputError, citing `origin` and the line of `text`, for whatever cannot be used."""
    sections = split_sections(text, origin)
    settle_spaces(sections, origin)
    drop_unused_options(sections)
    unread_points = respell_numbers(sections, origin)
    nodes, links = check_topology(sections, origin)
    portable = portable_text(sections)
    modernise(sections, origin)
    left_out = drop_islands(sections, nodes, links, origin)
    normal = NormalText(sections, origin)
    try:
        project = Project(normal.text)
    except EpanetError as error:
        raise normal.explain(error.report, str(error)) from None

    index = {node: position for position, node in enumerate(nodes)}
    coordinates = np.full((len(nodes), 2), np.nan)
    placed, points = _points(sections["COORDINATES"], nodes)
    coordinates[placed] = points
    vertex_link, vertices = _points(sections["VERTICES"], links)
    with closing(project):
        units = Units(FLOW_UNITS[project.flow_units()])
        link_kind = project.link_kinds()
        is_pipe = link_kind <= LinkKind.PIPE
        return Network(
            name=name,
            origin=origin,
            digest=hashlib.sha256(portable.encode()).hexdigest(),
            inp=portable,
            solver_inp=normal.text,
            flow_units=units.name,
            warnings=(
                *_assumptions(sections, units, [*nodes, *links], guessed_encoding),
                *_omissions(left_out, unread_points),
            ),
            left_out=tuple(map(str, left_out)),
            node_ids=tuple(map(str, nodes)),
            node_kind=project.node_kinds(),
            node_line=np.array([row.line for row in nodes.values()]),
            elevation=project.node_values(Node.ELEVATION) * units.length,
            coordinates=coordinates,
            link_ids=tuple(map(str, links)),
            link_kind=link_kind,
            start=np.array([index[row.words[1]] for row in links.values()]),
            end=np.array([index[row.words[2]] for row in links.values()]),
            length=project.link_values(Link.LENGTH) * units.length * is_pipe,
            diameter=project.link_values(Link.DIAMETER) * units.diameter,
            vertices=vertices,
            vertex_link=vertex_link,
        )


def _points(rows: list[Row], ids: Iterable[str]) -> tuple[Ints, Floats]:
    """The index that each point belongs to, and the point: by index, then in the file's order."""
    index = {name: position for position, name in enumerate(ids)}
    known = sorted((row.words for row in rows if row.words[0] in index), key=lambda w: index[w[0]])
    points = np.array([words[1:3] for words in known], dtype=float).reshape(-1, 2)
    return np.array([index[words[0]] for words in known], dtype=np.int64), points


def _assumptions(
    sections: Sections, units: Units, ids: list[str], encoding: str | None
) -> Iterator[str]:
    options = [" ".join(row.words).upper() for row in sections["OPTIONS"]]
    if not any(re.match(r"UNIT\S* ", option) for option in options):
        yield "no UNITS line in [OPTIONS]: read as GPM, feet and inches, as EPANET does"
    foreign, usual = ("METERS|KPA", "psi") if units.us else ("PSI", "metres")
    if any(re.match(rf"PRES\S* ({foreign})", option) for option in options):
        yield (
            "pressures are read in the unit of the PRESSURE line, as EPANET 2.3 does; "
            f"EPANET 2.2 takes them as {usual}, so remove that line if they are"
        )
    for section, columns, lacking in (("JUNCTIONS", 2, "elevation"), ("VALVES", 6, "setting")):
        if short := [row.words[0] for row in sections[section] if len(row.words) < columns]:
            yield f"[{section}] gives no {lacking} for {listed(short)}: read as 0, as EPANET does"
    keywords = {row.words[0]: {w[:4].upper() for w in row.words[3::2]} for row in sections["PUMPS"]}
    if both := [pump for pump, given in keywords.items() if {"HEAD", "POWE"} <= given]:
        yield (
            f"[PUMPS] gives both HEAD and POWER for {listed(both)}, which EPANET 2.2 and 2.3 may "
            "read differently; remove the one that is not meant"
        )
    if encoding and (example := next((name for name in ids if not name.isascii()), None)):
        yield (
            f"the file does not state its encoding and was read as {encoding}: "
            f"if the id {example!r} looks wrong, save the file as UTF-8"
        )


def _omissions(left_out: tuple[str, ...], unread_points: dict[str, list[str]]) -> Iterator[str]:
    if left_out:
        yield (
            f"no link joins {listed(left_out)} to a reservoir or tank: "
            "they have no demand, and are left out with their links"
        )
    for section, ids in unread_points.items():
        yield (
            f"[{section}] has no usable x and y for {listed(dict.fromkeys(ids))}: "
            "maps leave those points out"
        )
