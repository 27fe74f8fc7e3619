"""The kinds of value that a key can hold: how each is read, and how editors are told of it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainValidator

from harness import units
from harness.errors import InputError, suggest

Schema = dict[str, Any]
_TEXT: Schema = {"type": "string"}


@dataclass(frozen=True)
class Kind:
    """A way to read a value. Put it in `Annotated[...]` to make pydantic use it."""

    name: str
    read: Callable[[Any], Any]
    schema: Schema

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return PlainValidator(self.read).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, core_schema: Any, handler: Any) -> Schema:
        return {**self.schema, "title": self.name}


@dataclass(frozen=True)
class Amount:
    """A flow: so many m³/s, or a share of the network's consumption."""

    flow: float = 0.0
    share: float = 0.0

    def of(self, consumption: float) -> float:
        """In m³/s. Raises InputError for a share of nothing."""
        if self.share and consumption <= 0:
            raise InputError(
                "a percentage is of the customers' consumption, but no junction has a demand at "
                'this time; give a flow, such as "1 L/s"'
            )
        return self.flow + self.share * consumption

    def __bool__(self) -> bool:
        return bool(self.flow or self.share)


@dataclass(frozen=True)
class Plugin:
    """A built-in name, `file.py:Name` or `package.module:Name`, and its keyword arguments."""

    name: str
    options: dict[str, Any]


def _within(value: float, written: Any, least: float, most: float, scale: str = "") -> float:
    if not (math.isfinite(value) and least <= value <= most):
        low, high = (f"{x * 100:g} %" if scale else f"{x:,.15g}" for x in (least, most))
        allowed = f"{low} or more" if most == math.inf else f"from {low} to {high}"
        raise InputError(f"{written!r} is out of range; it must be {allowed}")
    return value


def number(least: float = 0, most: float = math.inf) -> Kind:
    def read(value: Any) -> float:
        if isinstance(value, str) and "%" in value:
            return _within(units.parse_quantity(value, units.SHARE), value, least, most)
        return _within(units.parse_number(str(value)), value, least, most)

    return Kind("number", read, {"type": ["number", "string"]})


def whole(least: int, most: int) -> Kind:
    def read(value: Any) -> int:
        exact = value if type(value) is int else units.parse_number(str(value))
        if exact != int(exact):
            raise InputError(f"{value!r} is not a whole number")
        if not least <= exact <= most:
            raise InputError(f"{value!r} is out of range; it must be from {least} to {most:,}")
        return int(exact)

    return Kind("whole number", read, {"type": "integer", "minimum": least, "maximum": most})


def quantity(name: str, known: Mapping[str, float], most: float = math.inf) -> Kind:
    def read(value: Any) -> float:
        if str(value) in ("0", "0.0"):  # zero is the same in every unit
            return 0.0
        size = units.parse_quantity(str(value), known)
        return _within(size, value, 0, most, "%" if known is units.SHARE else "")

    return Kind(name, read, {"anyOf": [_TEXT, {"const": 0}]})


def share(most: float = 1.0) -> Kind:
    return quantity("percentage", units.SHARE, most)


def duration(least: str, most: str) -> Kind:
    """A length of time in whole seconds, between two that are spelt as a user would."""
    low, high = units.parse_time(least), units.parse_time(most)

    def read(value: Any) -> int:
        seconds = 0 if str(value) == "0" else units.parse_time(str(value))
        if not low <= seconds <= high:
            raise InputError(f"{value!r} is out of range; it must be from {least} to {most}")
        return seconds

    return Kind("time", read, _TEXT)


def pace(least: str, most: str) -> Kind:
    """A speed, between two that are spelt as a user would."""
    low, high = (units.parse_quantity(each, units.SPEED) for each in (least, most))

    def read(value: Any) -> float:
        if not low <= (speed := units.parse_quantity(str(value), units.SPEED)) <= high:
            raise InputError(f"{value!r} is out of range; it must be from {least} to {most}")
        return speed

    return Kind("speed", read, _TEXT)


def choice(*names: str) -> Kind:
    def read(value: Any) -> str:
        name = str(value).strip().casefold()
        if name not in names:
            raise InputError(f"unknown name {value!r}{suggest(name, names)}")
        return name

    return Kind(", ".join(f"`{name}`" for name in names), read, {"enum": list(names)})


def span(kind: Kind) -> Kind:
    """One value or a range of two, read as (low, high)."""

    def read(value: Any) -> tuple[Any, Any]:
        ends = value if isinstance(value, list) else [value, value]
        if len(ends) != 2:
            raise InputError(f"a range has two ends, but {value!r} has {len(ends)}")
        return kind.read(ends[0]), kind.read(ends[1])

    pair = {"type": "array", "items": kind.schema, "minItems": 2, "maxItems": 2}
    return Kind(f"{kind.name}, or a range of two", read, {"anyOf": [kind.schema, pair]})


def by_id(kind: Kind) -> Kind:
    def read(table: Any) -> dict[str, Any]:
        if not isinstance(table, dict):
            raise InputError(f"{table!r} is not a table of ids, such as {{ p1 = 2, p7 = 5 }}")
        values = {}
        for name, value in table.items():
            try:
                values[str(name)] = kind.read(value)
            except InputError as error:
                raise InputError(f"at {name!r}: {error}") from None
        return values

    return Kind("table by id", read, {"type": "object", "additionalProperties": kind.schema})


def several(kind: Kind, name: str) -> Kind:
    """A list, or one item alone."""

    def read(value: Any) -> tuple[Any, ...]:
        return tuple(map(kind.read, value if isinstance(value, list) else [value]))

    return Kind(name, read, {"anyOf": [{"type": "array", "items": kind.schema}, kind.schema]})


def either(first: Kind, test: Callable[[Any], bool], second: Kind) -> Kind:
    """The first kind for values that pass the test, and the second for the rest."""
    return Kind(
        f"{first.name}; or {second.name}",
        lambda value: (first if test(value) else second).read(value),
        {"anyOf": [first.schema, second.schema]},
    )


def _read_id(value: Any) -> str:
    if type(value) not in (str, int):  # 1.10 has already lost its spelling
        raise InputError(f"{value!r} is not an id; put ids in quotes")
    return str(value)


def _read_ids(value: Any) -> tuple[str, ...]:
    names = _ID_LIST.read(value)
    if len(set(names)) < len(names):
        raise InputError(f"{max(names, key=names.count)!r} is listed twice")
    return names


def _read_amount(value: Any) -> Amount:
    if "%" in str(value) or "％" in str(value):
        return Amount(share=share().read(value))
    return Amount(flow=FLOW.read(value))


def _read_plugin(value: Any) -> Plugin:
    options = dict(value) if isinstance(value, dict) else {"use": value}
    name = options.pop("use", None)
    if not isinstance(name, str):
        raise InputError(f'{value!r} is neither a name nor a table with use = "file.py:Name"')
    return Plugin(name.strip(), options)


def _read_flag(value: Any) -> bool:
    return choice("true", "false").read(value) == "true"


def _read_time(value: Any) -> int:
    seconds = 0 if str(value) == "0" else units.parse_time(str(value))
    if not 0 <= seconds <= 366 * 86400:
        raise InputError(f"{value!r} is out of range; it must be within a year of the start")
    return seconds


def _read_text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{value!r} is not text; put it in quotes")
    return value


def word_or_ids(*words: str) -> Kind:
    """One of the words, or ids. An id that is spelt like one of the words goes in a list."""
    return either(choice(*words), lambda value: str(value).strip().casefold() in words, IDS)


_ID_LIST = several(Kind("id", _read_id, {"type": ["string", "integer"]}), "list of ids")
IDS = Kind(_ID_LIST.name, _read_ids, _ID_LIST.schema)
FLOW = quantity("flow", units.FLOW, most=1000)
AMOUNT = Kind("flow or percentage", _read_amount, FLOW.schema)
HEAD = quantity("pressure", units.HEAD, most=10_000)
_WITH_OPTIONS = {"type": "object", "properties": {"use": _TEXT}, "required": ["use"]}
PLUGIN = Kind("name or plug-in", _read_plugin, {"anyOf": [_TEXT, _WITH_OPTIONS]})
TEXT = Kind("text", _read_text, _TEXT)

Text = Annotated[str, TEXT]
Flag = Annotated[bool, Kind("`true`, `false`", _read_flag, {"type": "boolean"})]
Time = Annotated[int, Kind("time", _read_time, _TEXT)]
Share = Annotated[float, share()]
Flow = Annotated[float, FLOW]
Speed = Annotated[float, quantity("speed", units.SPEED, most=10)]
Volume = Annotated[float, quantity("volume", units.VOLUME, most=1000)]
Ids = Annotated[tuple[str, ...], IDS]
