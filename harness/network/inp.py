"""Turn the text of an INP file into a Network. EPANET only ever sees a private, normalised copy."""

import hashlib
from contextlib import closing

import numpy as np

from harness.epanet.toolkit import EpanetError, Link, Node, Project
from harness.network.model import LinkKind, Network
from harness.network.normalise import NormalText, check_topology, drop_unused_options, portable_text
from harness.network.numbers import respell_numbers
from harness.network.sections import Sections, split_sections
from harness.network.units import FLOW_UNITS, Units


def parse_inp(text: str, name: str, origin: str, guessed_encoding: str | None = None) -> Network:
    """Raises InputError, citing `origin` and the line of `text`, for whatever cannot be used."""
    sections = split_sections(text, origin)
    drop_unused_options(sections)
    respell_numbers(sections, origin)
    nodes, links = check_topology(sections, origin)
    normal = NormalText(sections, origin)
    try:
        project = Project(normal.text)
    except EpanetError as error:
        raise normal.explain(error.report, str(error)) from None

    index = {node: position for position, node in enumerate(nodes)}
    coordinates = np.full((len(nodes), 2), np.nan)
    for _, (node, x, y, *_) in sections["COORDINATES"]:
        if node in index:
            coordinates[index[node]] = float(x), float(y)
    portable = portable_text(sections)
    with closing(project):
        units = Units(list(FLOW_UNITS)[project.flow_units()])
        link_kind = project.link_kinds()
        is_pipe = link_kind <= LinkKind.PIPE
        return Network(
            name=name,
            origin=origin,
            digest=hashlib.sha256(portable.encode()).hexdigest(),
            inp=portable,
            solver_inp=normal.text,
            flow_units=units.name,
            warnings=_assumptions(sections, [*nodes, *links], guessed_encoding),
            node_ids=tuple(nodes),
            node_kind=project.node_kinds(),
            node_line=np.array([row.line for row in nodes.values()]),
            elevation=project.node_values(Node.ELEVATION) * units.length,
            coordinates=coordinates,
            link_ids=tuple(links),
            link_kind=link_kind,
            start=np.array([index[row.words[1]] for row in links.values()]),
            end=np.array([index[row.words[2]] for row in links.values()]),
            length=project.link_values(Link.LENGTH) * units.length * is_pipe,
            diameter=project.link_values(Link.DIAMETER) * units.diameter,
        )


def _assumptions(sections: Sections, ids: list[str], encoding: str | None) -> tuple[str, ...]:
    notes = []
    if not any(row.words[0].upper().startswith("UNIT") for row in sections["OPTIONS"]):
        notes.append("no UNITS line in [OPTIONS]: read as GPM, feet and inches, as EPANET does")
    if encoding and (example := next((name for name in ids if not name.isascii()), None)):
        notes.append(
            f"the file does not state its encoding and was read as {encoding}: "
            f"if the id {example!r} looks wrong, save the file as UTF-8"
        )
    return tuple(notes)
