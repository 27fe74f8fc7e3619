"""Read the metered outflows from a spreadsheet, and refuse whatever could be misread."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.campaign.columns import Table, find_table, split_heading
from harness.errors import InputError, citing
from harness.hydraulics.baseline import Baseline
from harness.labels import litres
from harness.sheets.cells import cell_number, decimal_mark, is_total_or_note, refuse_split_number
from harness.sheets.names import Names
from harness.sheets.rows import Row, read_sheets
from harness.units import flow_unit

MOST_FLOW = 1e6  # m³/s; beyond any slip of a unit


@dataclass(frozen=True)
class Metered:
    """The flow that leaves the network at each node (m³/s), and the unit that the file used."""

    outflows: dict[str, float]
    unit: str


def read_metered(path: Path, baseline: Baseline) -> Metered:
    """Raises InputError, naming the row and the cause."""
    network = baseline.network
    nodes = Names("node", (*network.node_ids, *network.left_out))
    table = find_table(read_sheets(path), nodes, str(path))
    needed = [
        network.node_ids[at] for at in np.flatnonzero(baseline.customers | baseline.suppliers)
    ]
    rows = _rows_by_node(table, nodes)
    mark = decimal_mark((row.at(table.flows) for row in table.rows), table.sheet.separator)
    factor = flow_unit(table.unit)
    outflows = {}
    for node, row in rows.items():
        if text := row.at(table.flows):
            with citing(f"{table.sheet.cite(row)}, node {node!r}"):
                outflows[node] = cell_number(text, mark) * factor
                if abs(outflows[node]) > MOST_FLOW:
                    raise InputError(f"{text!r} is too large to be a flow")
    for node in network.left_out:
        if outflows.pop(node, 0):
            cause = f"node {node!r} has a flow, but no link of the model joins it to a source"
            raise InputError(f"{table.sheet.cite(rows[node])}: {cause}")
    if missing := [node for node in needed if node not in outflows]:
        node = missing[0]
        place = table.sheet.cite(rows[node]) if node in rows else table.sheet.origin
        others = f", nor for {len(missing) - 1} more" * (len(missing) > 1)
        raise InputError(
            f"{place}: no {'value' if node in rows else 'row'} for node {node!r}{others}; every "
            "reservoir, tank and junction with demand needs a flow, even if it is 0"
        )
    _check_signs(table, rows, outflows, baseline)
    return Metered(
        {node: outflows[node] for node in network.node_ids if node in outflows}, table.unit
    )


def _rows_by_node(table: Table, nodes: Names) -> dict[str, Row]:
    entries = [row for row in table.rows if not _is_remark(row, table, nodes)]
    width = min(len(row.cells) for row in [table.header, *entries] if row.at(table.flows))
    rows: dict[str, Row] = {}
    for row in entries:
        with citing(table.sheet.cite(row)):
            if table.sheet.separator == "," and len(row.cells) > width:
                refuse_split_number(row, table.flows)
            if not row.at(table.ids):
                raise InputError(f"the flow {row.at(table.flows)!r} has no node")
            if (node := nodes.find(row.at(table.ids))) in rows:
                raise InputError(f"node {node!r} is repeated from row {rows[node].number}")
            rows[node] = row
    return rows


def _is_remark(row: Row, table: Table, nodes: Names) -> bool:
    """A note, a total or a row of units. Were it a mistyped entry, its node will be missed."""
    if row.at(table.ids) in nodes:
        return False
    flow = row.at(table.flows)
    if not (unit := split_heading(flow)[1]) or re.match(r"\W*\d", flow):
        return is_total_or_note(row, table.ids, table.flows)
    if flow_unit(unit) != flow_unit(table.unit):
        raise InputError(f"{table.sheet.cite(row)}: gives {unit}, but the header has {table.unit}")
    return True


def _check_signs(
    table: Table, rows: dict[str, Row], outflows: dict[str, float], baseline: Baseline
) -> None:
    """Refuse a file whose supply is positive, or whose customers are negative."""
    index, usual = baseline.network.node_index, baseline.state.outflow
    supplied = -sum(flow for flow in outflows.values() if flow < 0)
    taken = sum(flow for flow in outflows.values() if flow > 0)
    consumed = sum(flow for node, flow in outflows.items() if baseline.customers[index[node]])
    if supplied > taken / 2 and consumed >= 0:
        return
    cause = f"{litres(supplied)} enters the network and {litres(taken)} leaves it"
    node = min(outflows, key=lambda node: outflows[node] * usual[index[node]])
    if outflows[node] * usual[index[node]] < 0:
        row = rows[node]
        raise InputError(
            f"{table.sheet.cite(row)}: node {node!r} has {row.at(table.flows)}, and {cause}; "
            "supply is negative, and what customers take is positive"
        )
    raise InputError(f"{table.sheet.origin}: {cause}; look for a supply that is wrong")
