"""Between the tables of results format 1 and today's."""

import json
import re

import pyarrow as pa

from harness.plugins import file_of
from harness.scenario.load import Study
from harness.scenario.schema import Scenario
from harness.study.tables import READINGS, TRIALS

ADDED = {"search_failed", "overlooked", "hours", "rounds", "detail", "time", "round"}
ADDED |= {"water_lost", "soundings", "customers_cut_off", "customer_hours", "proved_by"}
_RAISED = re.compile(r"\w+: .*?(?:\((?P<file>[^()]+), line \d+\))?")


def from_version_1(table: pa.Table, study: Study) -> pa.Table:
    """Add the later columns to trials or readings. Version 1 had no clock, so most are null."""
    columns = table.to_pydict()
    schema = TRIALS if "outcome" in columns else READINGS
    if schema is TRIALS:
        columns["search_failed"] = [
            outcome == "invalid" and _search_failed(reason or "", study.cells[cell].scenario)
            for cell, outcome, reason in zip(
                columns["cell"], columns["outcome"], columns["reason"], strict=True
            )
        ]
        columns["zones"] = list(map(_with_ranges, columns["zones"]))
    return pa.table({name: columns.get(name, [None] * len(table)) for name in schema.names}, schema)


def with_columns(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """A column that was added to the format after the table was stored is null."""
    stored = dict(zip(table.column_names, table.columns, strict=True))
    columns = [stored.get(each.name, pa.nulls(len(table), each.type)) for each in schema]
    return pa.table(columns, schema=schema)


def to_version_1(table: pa.Table) -> pa.Table:
    """For a study that is resumed: the files of one folder all have the same columns."""
    return table.select([name for name in table.column_names if name not in ADDED])


def _with_ranges(zones: str) -> str:
    ranged = [zone | {"true_flow_range": None, "proved_by": None} for zone in json.loads(zones)]
    return json.dumps(ranged, ensure_ascii=False)


def _search_failed(reason: str, scenario: Scenario) -> bool:
    """Version 1 kept only the reason. An error that may be the search's counts against it."""
    if not (raised := _RAISED.fullmatch(reason)):
        return reason.startswith("the search ")
    searches, others = set[str](), {"meters.py", "leaks.py"}  # where the truth checked its plug-ins
    for key, name in scenario.plugins:
        file = re.split(r"[/\\]", file_of(name) or name)[-1]
        (searches if key.startswith("search.") else others).add(file)
    return bool(searches) and raised["file"] not in others - searches
