"""[expect]: bounds on each cell's results, which make a scenario a test."""

import operator
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from harness.errors import InputError, suggest
from harness.records import OUTCOMES
from harness.scenario.values import number, share

MEASURES = (*OUTCOMES, *(f"cost.{name}" for name in ("mean", "median", "mode", "max", "std")))
_COMPARISONS = {
    ">=": operator.ge,
    "<=": operator.le,
    "==": operator.eq,
    "≥": operator.ge,
    "≤": operator.le,
    ">": operator.gt,
    "<": operator.lt,
    "=": operator.eq,
}
_BOUND = re.compile(rf"\s*({'|'.join(_COMPARISONS)})\s*(.+)")
_DECIMALS = 12  # so that 95 of 100 is 95 %, whatever the rounding


@dataclass(frozen=True)
class Expectation:
    """A bound, as written, on one measure of the cells whose settings include `when`."""

    measure: str
    bound: str
    when: dict[str, Any]

    def applies_to(self, settings: Mapping[str, Any]) -> bool:
        return all(settings.get(name) == value for name, value in self.when.items())

    def holds_for(self, observed: float) -> bool:
        if not (match := _BOUND.fullmatch(self.bound)):
            example = ">= 95 %" if self.measure in OUTCOMES else "<= 25"
            raise InputError(f"{self.bound!r} is not a bound such as {example!r}")
        limit = (share() if self.measure in OUTCOMES else number()).read(match[2])
        return _COMPARISONS[match[1]](round(observed, _DECIMALS), round(limit, _DECIMALS))

    def written(self) -> dict[str, Any]:
        return {"when": self.when, self.measure: self.bound}


def _dotted(table: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(table, Mapping):
        raise InputError(f"{table!r} is not a table")
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def parse_expectations(table: Any) -> list[Expectation]:
    """Read [expect], and each [[expect.cell]] in it. Raises InputError."""
    bounds = dict(_dotted(table))
    cells = bounds.pop("cell", [])
    when = {n.removeprefix("when."): bounds.pop(n) for n in list(bounds) if n.startswith("when.")}
    expectations = []
    for measure, bound in bounds.items():
        if measure not in MEASURES:
            raise InputError(f"unknown measure {measure!r}{suggest(measure, MEASURES)}")
        expectations.append(Expectation(measure, str(bound), when))
        try:
            expectations[-1].holds_for(0)
        except InputError as error:
            raise InputError(f"{measure}: {error}") from None
    if not isinstance(cells, list):
        raise InputError("write each cell's bounds under [[expect.cell]]")
    return expectations + [inner for cell in cells for inner in parse_expectations(cell)]


def _observed(measure: str, summary: Mapping[str, Any]) -> float | None:
    if measure not in OUTCOMES:
        return summary["cost"][measure.removeprefix("cost.")]
    total = summary["trials"] - (0 if measure == "invalid" else summary["invalid"])
    return summary[measure] / total if total else None


def failures(expectations: Iterable[Expectation], summary: Mapping[str, Any]) -> list[str]:
    """What one cell's summary fails of the expectations, in words.

    `invalid` is a share of all trials, and the other outcomes are shares of the valid ones.

    >>> cell = {"settings": {}, "trials": 12, "invalid": 2, "correct": 9}
    >>> failures(parse_expectations({"correct": ">= 95 %"}), cell)
    ['correct is 90 %, expected >= 95 %']
    """
    unmet = []
    for expectation in expectations:
        if not expectation.applies_to(summary["settings"]):
            continue
        measure, bound = expectation.measure, expectation.bound
        observed = _observed(measure, summary)
        if observed is None:
            unmet.append(f"{measure} is unknown, as no trial was valid; expected {bound}")
        elif not expectation.holds_for(observed):
            shown = f"{100 * observed:.4g} %" if measure in OUTCOMES else f"{observed:.5g}"
            unmet.append(f"{measure} is {shown}, expected {bound}")
    return unmet
