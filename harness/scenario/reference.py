"""The JSON Schema of scenario files, and the manual's table of keys that is made from it."""

import json
from collections.abc import Iterator
from typing import Any

from harness.scenario.expect import MEASURES
from harness.scenario.keys import KEYS, SECTIONS
from harness.scenario.schema import Scenario
from harness.values import Schema

_PAGE_HEAD = """\
# Scenario keys

Made by `lgp schema --markdown`. [Writing a scenario](scenarios.md) explains the units, `[sweep]` \
and `[expect]`.
"""


def json_schema() -> Schema:
    """For editors: every key with its description, its default and the form of its value."""
    schema = Scenario.model_json_schema()
    sections = schema.pop("$defs")

    def inline(table: Schema) -> Schema:
        for name, entry in table["properties"].items():
            if "$ref" in entry.get("anyOf", [{}])[0]:  # a section that may be absent
                entry = {"$ref": entry["anyOf"][0]["$ref"]}
            if "$ref" in entry:
                section = inline(sections[entry.pop("$ref").rpartition("/")[2]])
                table["properties"][name] = section | entry
            elif entry.get("default", "") is None:  # TOML has no null
                del entry["default"]
        return table

    inline(schema)["properties"] |= {"sweep": _sweep(), "expect": _expect()}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _sweep() -> Schema:
    values = {"type": "array", "minItems": 1}
    return {
        "description": "One cell for each combination of these keys' values.",
        "type": "object",
        "properties": dict.fromkeys(KEYS, values),
        "additionalProperties": {"anyOf": [values, {"type": "object"}]},
    }


def _expect() -> Schema:
    bounds = {name: {"type": "string"} for name in MEASURES}
    bounds |= {name.partition(".")[0]: {"type": "object"} for name in MEASURES if "." in name}
    cell = {"type": "object", "properties": bounds | {"when": {"type": "object"}}}
    return {
        "description": "Bounds on every cell's results, which make the scenario a test.",
        "type": "object",
        "properties": bounds | {"cell": {"type": "array", "items": cell}},
    }


def key_table() -> str:
    """The page docs/scenario-keys.md."""
    top = json_schema()["properties"]
    lines = [_PAGE_HEAD, "## Top level", "", *_rows(top, "")]
    for name, section in top.items():
        if name in SECTIONS:
            rows = (
                _told_rows(section) if name == "told" else _rows(section["properties"], f"{name}.")
            )
            lines += ["", f"## `[{name}]`", "", section["description"], "", *rows]
    return "\n".join(lines) + "\n"


def _rows(entries: dict[str, Any], prefix: str) -> Iterator[str]:
    yield "| key | value | default | meaning |\n|---|---|---|---|"
    for name, entry in entries.items():
        if prefix + name in KEYS:
            stated = entry.get("default", "") not in ("", [], {})
            default = f"`{json.dumps(entry['default'])}`" if stated else ""
            yield f"| `{name}` | {entry['title']} | {default} | {entry['description']} |"


def _told_rows(told: Schema) -> Iterator[str]:
    yield "| section | keys |\n|---|---|"
    for name, section in told["properties"].items():
        yield f"| `[told.{name}]` | {', '.join(f'`{key}`' for key in section['properties'])} |"
