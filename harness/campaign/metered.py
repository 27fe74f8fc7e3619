"""Read the metered outflows from a spreadsheet, and refuse whatever could be misread."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.campaign.columns import Table, find_table, split_heading
from harness.campaign.names import Names
from harness.campaign.sheets import Number, Row, read_sheets
from harness.errors import InputError, citing
from harness.hydraulics.baseline import Baseline
from harness.labels import litres
from harness.units import flow_unit, parse_number

MOST_FLOW = 1e6  # m³/s; beyond any slip of a unit
_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum):?", re.IGNORECASE)
_ACCOUNTING = re.compile(r"\((\d[^()]*)\)|(\d[^-]*)-")  # two ways to write a negative number


@dataclass(frozen=True)
class Metered:
    """The flow that leaves the network at each node (m³/s), and the unit that the file used."""

    outflows: dict[str, float]
    unit: str


def read_metered(path: Path, baseline: Baseline) -> Metered:
    """Raises InputError, naming the row and the cause."""
    network = baseline.network
    nodes = Names("node", network.node_ids)
    table = find_table(read_sheets(path), nodes, str(path))
    needed = [
        network.node_ids[at] for at in np.flatnonzero(baseline.customers | baseline.suppliers)
    ]
    rows = _rows_by_node(table, nodes)
    mark, factor = _decimal_mark(table), flow_unit(table.unit)
    outflows = {}
    for node, row in rows.items():
        if text := row.at(table.flows):
            with citing(f"{table.sheet.cite(row)}, node {node!r}"):
                outflows[node] = _number(text, mark) * factor
                if abs(outflows[node]) > MOST_FLOW:
                    raise InputError(f"{text!r} is too large to be a flow")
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
                _refuse_split_number(row, table.flows)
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
        return bool(_TOTAL.fullmatch(row.at(table.ids))) or not re.search(r"\d", flow)
    if flow_unit(unit) != flow_unit(table.unit):
        raise InputError(f"{table.sheet.cite(row)}: gives {unit}, but the header has {table.unit}")
    return True


def _refuse_split_number(row: Row, flows: int) -> None:
    """In a row that is too long, a comma inside a number may have moved or cut the flow."""
    for whole, rest in zip(row.cells[: flows + 1], row.cells[1:], strict=False):
        if re.fullmatch(r"\W?\d[\d.]*", whole) and re.fullmatch(r"\d[\d.]*", rest):
            raise InputError(
                f"'{whole},{rest}' could be one number or two columns; "
                "write numbers without commas, or separate the columns with semicolons"
            )


def _readings(text: str) -> dict[str, float]:
    """What a text is worth under each decimal mark that it allows."""
    values = {}
    if negative := _ACCOUNTING.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    for mark in ".,":
        with suppress(InputError):
            values[mark] = parse_number(text, mark)
    return values


def _decimal_mark(table: Table) -> str | None:
    """The one mark that the column of flows shows, if it shows just one."""
    texts = {text for row in table.rows if not isinstance(text := row.at(table.flows), Number)}
    marks = {mark for values in map(_readings, texts) if len(values) == 1 for mark in values}
    if not marks and table.sheet.separator == ",":
        return "."
    return marks.pop() if len(marks) == 1 else None


def _number(text: str, mark: str | None) -> float:
    if isinstance(text, Number):
        return parse_number(text, ".")
    values = _readings(text)
    if not values:
        raise InputError(f"{text!r} is not a number")
    if len(set(values.values())) == 1:
        return values.popitem()[1]
    if mark and mark in text:
        return values[mark]
    small, large = sorted(values.values(), key=abs)
    raise InputError(f"{text!r} could be {small:g} or {large:g}; write {small:.4f} or {large:g}")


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
