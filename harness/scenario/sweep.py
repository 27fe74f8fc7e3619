"""[sweep]: one cell for each combination of its axes.

An axis is a key with a list of values. Or it is a list of tables under a name of the user's
choosing, each of which sets several keys together.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from harness.errors import InputError
from harness.scenario.keys import KEYS, SECTIONS, Flat, flatten, unknown_key
from harness.section import overlay

MOST_CELLS = 10_000
_LABEL = "label"


@dataclass(frozen=True)
class Axis:
    """Each case sets some keys. Labelled cases are shown by their labels, not by those keys."""

    name: str
    cases: tuple[Flat, ...]
    labels: tuple[str, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for case in self.cases for name in case))

    @property
    def shown(self) -> tuple[str, ...]:
        return (self.name,) if self.labels else self.keys

    def without(self, fixed: Flat) -> "Axis | None":
        """What is left to sweep once these keys are fixed."""
        cases = [
            {name: value for name, value in overlay(case, fixed).items() if name not in fixed}
            for case in self.cases
        ]
        if not any(cases):
            return None
        if not self.labels:
            cases = list({repr(case): case for case in cases}.values())
        return Axis(self.name, tuple(cases), self.labels)

    def written(self) -> list[Any]:
        if self.name in KEYS:
            return [case[self.name] for case in self.cases]
        labels = [{_LABEL: label} for label in self.labels] or [{}] * len(self.cases)
        prefix = f"{self.name}." if self.name in SECTIONS else ""
        return [
            label | {k.removeprefix(prefix): value for k, value in case.items() if k != prefix[:-1]}
            for label, case in zip(labels, self.cases, strict=True)
        ]


def parse_axes(table: Any, prefix: str = "") -> list[Axis]:
    if not isinstance(table, Mapping):
        raise InputError("must be a table of keys, each with a list of values")
    axes = []
    for part, values in table.items():
        name = prefix + part
        if name in SECTIONS and isinstance(values, Mapping):
            axes += parse_axes(values, f"{name}.")
        else:
            axes.append(_parse_axis(name, values))
    return axes


def _parse_axis(name: str, values: Any) -> Axis:
    is_list = isinstance(values, list) and bool(values)
    of_tables = is_list and all(isinstance(value, Mapping) for value in values)
    if name not in KEYS and name not in SECTIONS and ("." in name or not of_tables):
        raise unknown_key(name)
    if not (is_list if name in KEYS else of_tables):
        raise InputError(f"{name} needs a list of {'values' if name in KEYS else 'tables'}")
    if name in KEYS:
        cases, labels = [{name: value} for value in values], []
    else:
        prefix = f"{name}." if name in SECTIONS else ""
        labels = [str(case[_LABEL]) for case in values if _LABEL in case]
        cases = [flatten({k: case[k] for k in case if k != _LABEL}, prefix) for case in values]
    if labels and len(labels) < len(cases):
        raise InputError(f"{name}: give every case a label, or none")
    if len(set(labels or map(repr, cases))) < len(cases):
        raise InputError(f"{name} has the same {'label' if labels else 'value'} twice")
    return Axis(name, tuple(cases), tuple(labels))


def combinations(base: Flat, axes: list[Axis]) -> Iterator[tuple[Flat, Flat]]:
    """Each cell's settings, for people, and all of its keys. The last axis moves fastest."""
    if (count := math.prod(len(axis.cases) for axis in axes)) > MOST_CELLS:
        raise InputError(f"the sweep has {count:,} cells; the limit is {MOST_CELLS:,}")
    swept = [name for axis in axes for name in axis.keys if name in KEYS]
    if len(set(swept)) < len(swept):
        raise InputError(f"{max(swept, key=swept.count)} is swept twice")
    for picks in itertools.product(*(range(len(axis.cases)) for axis in axes)):
        chosen = list(zip(axes, picks, strict=True))
        flat = overlay(base, {k: v for axis, at in chosen for k, v in axis.cases[at].items()})
        settings = {
            name: axis.labels[at] if axis.labels else flat.get(name)
            for axis, at in chosen
            for name in axis.shown
        }
        yield settings, flat
