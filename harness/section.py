"""What every section of a scenario file shares."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

# Setting the first key over earlier values discards the others, which say the same another way.
_DISPLACES = {
    "leak.flow": ("leak.diameter",),
    "leak.diameter": ("leak.flow",),
    "meter.name": ("meter.noise", "meter.floor", "meter.bias"),
    "told.meter.name": ("told.meter.noise", "told.meter.floor", "told.meter.bias"),
}


class Section(BaseModel):
    """A table of keys. Values are written with their units, and held in SI."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", validate_default=True, arbitrary_types_allowed=True
    )


def key(default: Any, description: str | None = None) -> Any:
    """Declare a key. Its default is spelt as a user would write it."""
    return Field(default, description=description, validate_default=default is not None)


def overlay(under: Mapping[str, Any], over: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Lay values over earlier ones. Both are by dotted key, less the `prefix`.

    >>> overlay({"seed": 1, "leak.flow": "1 L/s"}, {"leak.diameter": "5 mm"})
    {'seed': 1, 'leak.diameter': '5 mm'}
    """
    displaced = {other for name in over for other in _DISPLACES.get(prefix + name, ())}
    return {name: under[name] for name in under if prefix + name not in displaced} | dict(over)
