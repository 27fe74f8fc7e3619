"""Open WNTR and EPyT models, wherever a scenario in Python would take the path of a network."""

import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from harness.errors import citing
from harness.network.catalogue import KNOWN
from harness.network.load import load_network
from harness.network.model import Network

_DEEPEST = 4  # the scenario, its sweep, an axis, and one of its cases


def name_models(table: Mapping[str, Any], loaded: dict[str, Network]) -> dict[str, Any]:
    """A copy of a scenario's keys with a name in place of each model, which joins `loaded`."""

    def named(value: Any, key: str, depth: int) -> Any:
        if depth > _DEEPEST:
            return value
        if isinstance(value, Mapping):
            return {str(part): named(item, str(part), depth + 1) for part, item in value.items()}
        if isinstance(value, list | tuple):
            return [named(item, key, depth + 1) for item in value]
        is_plain = value is None or isinstance(value, str | os.PathLike | int | float)
        if key not in ("network", "sweep.network") or is_plain or hasattr(value, "tolist"):
            return value
        with citing("network"):
            return _add(load_network(value), loaded)

    return named(table, "", 0)


def _add(network: Network, loaded: dict[str, Network]) -> str:
    """An edited copy must pass neither for its original nor for a known network."""
    names = (network.name + f" (model {number})" * bool(number) for number in count())
    name = next(
        name
        for name in names
        if name.lower() not in KNOWN and loaded.get(name, network).digest == network.digest
    )
    loaded[name] = replace(network, name=name)
    return name
