"""A scenario as one flat mapping of dotted keys, which is what --set and [sweep] work on."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic.fields import FieldInfo

from harness.errors import InputError, suggest
from harness.scenario.schema import Scenario
from harness.section import Section

Flat = dict[str, Any]


def _walk(model: type[Section], prefix: str) -> Iterator[tuple[str, FieldInfo | type[Section]]]:
    for name, field in model.model_fields.items():
        inner, *_ = get_args(field.annotation) or [field.annotation]  # `Crew | None` too
        if isinstance(inner, type) and issubclass(inner, Section):
            yield prefix + name, inner
            yield from _walk(inner, f"{prefix}{name}.")
        elif name != "files":
            yield prefix + name, field


KEYS = {name: item for name, item in _walk(Scenario, "") if isinstance(item, FieldInfo)}
SECTIONS = {name: item for name, item in _walk(Scenario, "") if isinstance(item, type)}
# Sections whose mere presence has a meaning. An empty one is kept, as a key of its own.
_OPTIONAL = {name for name, field in Scenario.model_fields.items() if field.default is None}


def unknown_key(name: str) -> InputError:
    """The error for a key that is misspelt, or in the wrong section."""
    section, _, last = name.rpartition(".")
    known = [*KEYS, *SECTIONS, "sweep", "expect"]
    siblings = [other.rpartition(".")[2] for other in known if other.rpartition(".")[0] == section]
    homes = [other for other in KEYS if other.rpartition(".")[2] == last]
    hint = suggest(last, siblings)
    if last in homes:
        hint = f"; {last} belongs at the top of the file, above the first [section]"
    elif "did you mean" in hint and section:
        hint = hint.replace("mean '", f"mean '{section}.")
    elif "did you mean" not in hint:
        hint = suggest(name, homes or ([] if siblings else known)) or hint
    return InputError(f"unknown key {name!r}{hint}")


def flatten(table: Mapping[str, Any], prefix: str = "") -> Flat:
    """Turn nested tables into dotted keys. Raises InputError for a key that is not known.

    >>> flatten({"seed": 2, "meter": {"noise": "1 %"}, "costs.links": {"p1": 5}})
    {'seed': 2, 'meter.noise': '1 %', 'costs.links': {'p1': 5}}
    """
    if not table and prefix[:-1] in _OPTIONAL:
        return {prefix[:-1]: {}}
    flat: Flat = {}
    for part, value in table.items():
        name = f"{prefix}{part}"
        if name not in KEYS and name not in SECTIONS:
            raise unknown_key(name)
        if name in SECTIONS and not isinstance(value, Mapping):
            example = next(other for other in KEYS if other.startswith(f"{name}."))
            raise InputError(f"{name} is a section; set one of its keys, such as {example}")
        found = {name: value} if name in KEYS else flatten(value, f"{name}.")
        if twice := flat.keys() & found.keys():
            raise InputError(f"{min(twice)} is set twice")
        flat |= found
    return flat


def nest(flat: Flat) -> dict[str, Any]:
    """Turn dotted keys back into nested tables."""
    top: dict[str, Any] = {}
    for name, value in flat.items():
        *sections, last = name.split(".")
        table = top
        for section in sections:
            table = table.setdefault(section, {})
        if name in SECTIONS:
            table.setdefault(last, {})
        else:
            table[last] = value
    return top


def parse_override(text: str) -> tuple[str, Any]:
    """Read KEY=VALUE. The value is TOML, but text needs no quotes, even in a list.

    >>> parse_override("trials=20"), parse_override("leak.at=[007, n2]")
    (('trials', 20), ('leak.at', ['007', 'n2']))
    >>> parse_override("crew.shift=[22:00,06:00]")
    ('crew.shift', ['22:00', '06:00'])
    """
    name, equals, value = text.partition("=")
    if not equals or not value.strip():
        raise InputError("write KEY=VALUE, such as trials=20")
    return re.sub("[\"' ]", "", name), _parse_value(value.strip())


def _parse_value(text: str) -> Any:
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if re.fullmatch(r"\[[^\[\]{}]*\]", text):
            # A comma between digits is a decimal one, unless it follows a time.
            items = re.split(r"(?<!\d),|,(?!\d)|(?<=:\d\d),", text[1:-1])
            return [_parse_value(item.strip()) for item in items if item.strip()]
        return text
    exact = isinstance(value, str | list | dict) or str(value).lower() == text
    return value if exact else text
