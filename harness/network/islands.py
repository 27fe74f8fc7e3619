"""Leave out the parts of a model that no link joins to a reservoir or a tank.

Their heads are undetermined, so EPANET cannot solve a model that has one.
"""

import numpy as np

from harness.labels import listed
from harness.network.sections import LINK_SECTIONS, Row, Sections, refusal
from lgp_core.arrays import components

_NODE_WORDS = ("NODE", "JUNC", "RESE", "TANK")


def drop_islands(
    sections: Sections, nodes: dict[str, Row], links: dict[str, Row], origin: str
) -> tuple[str, ...]:
    """Remove the islands from all three, and return the ids of their junctions.

    Raises InputError if an island has demand, or if the rest of the model depends on it.
    """
    index = {node: position for position, node in enumerate(nodes)}
    start, end = np.array([[index[node] for node in row.words[1:3]] for row in links.values()]).T
    piece = components(len(nodes), start, end)[1]
    supplied = np.isin(piece, piece[len(sections["JUNCTIONS"]) :])
    if supplied.all() or not supplied.any():  # EPANET has its own words for a lack of sources
        return ()
    lost = tuple(node for node in nodes if not supplied[index[node]])
    lost_nodes = set(lost)
    lost_links = {link for link, row in links.items() if row.words[1] in lost_nodes}
    _refuse_demand(sections, lost_nodes, origin)
    if not links.keys() - lost_links:
        raise refusal(origin, nodes[lost[0]].line, "no link joins any reservoir or tank")
    for names, gone in (
        (("JUNCTIONS", "DEMANDS", "EMITTERS"), lost_nodes),
        ((*LINK_SECTIONS, "LEAKAGE", "STATUS"), lost_links),
    ):
        for name in names:
            sections[name] = [row for row in sections[name] if row.words[0] not in gone]
    sections["CONTROLS"] = [r for r in sections["CONTROLS"] if r.words[1] not in lost_links]
    _refuse_dependants(sections, lost_nodes, lost_links, origin)
    for rows, gone in ((nodes, lost_nodes), (links, lost_links)):
        for name in gone:
            del rows[name]
    return lost


def _refuse_demand(sections: Sections, lost: set[str], origin: str) -> None:
    replaced = {row.words[0] for row in sections["DEMANDS"]}
    demands = [(row, row.words[2:3]) for row in sections["JUNCTIONS"]]
    demands = [(row, demand) for row, demand in demands if row.words[0] not in replaced]
    demands += [(row, row.words[1:2]) for row in sections["DEMANDS"]]
    if rows := [row for row, demand in demands if row.words[0] in lost and any(map(float, demand))]:
        names = listed(dict.fromkeys(row.words[0] for row in rows))
        cause = f"no link joins the demand at {names} to a reservoir or tank"
        raise refusal(origin, rows[0].line, f"{cause}; add the missing pipe, or remove the demand")


def _refuse_dependants(sections: Sections, nodes: set[str], links: set[str], origin: str) -> None:
    named = [(row, row.words[5], nodes) for row in sections["CONTROLS"] if len(row.words) > 7]
    named += [
        (row, row.words[2], nodes if row.words[1].upper().startswith(_NODE_WORDS) else links)
        for row in sections["RULES"]
        if len(row.words) > 5 and not row.words[1].upper().startswith("SYST")
    ]
    for row, name, lost in named:
        if name in lost:
            cause = f"this depends on {name!r}, which no link joins to a reservoir or tank"
            raise refusal(origin, row.line, f"{cause}; add the missing pipe, or remove this line")
