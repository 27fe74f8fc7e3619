"""[expect]: bounds on each cell's results, which make a scenario a test."""

import operator
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from harness.errors import InputError, suggest
from harness.records import EFFORTS, OUTCOMES
from harness.units import parse_time
from harness.values import number, share

_SHARES = (*OUTCOMES, "search_failed", "left_out", "correct_of_all", "overlooked")
_EFFORTS = [f"{e}.{name}" for e in EFFORTS for name in ("mean", "median", "mode", "max", "std")]
MEASURES = (*_SHARES, *_EFFORTS, *(f"when_correct.{name}" for name in _EFFORTS))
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

    @property
    def needs_a_clock(self) -> bool:
        return "hours." in self.measure or "rounds." in self.measure

    def applies_to(self, settings: Mapping[str, Any]) -> bool:
        return all(settings.get(name) == value for name, value in self.when.items())

    def holds_for(self, observed: float) -> bool:
        if not (match := _BOUND.fullmatch(self.bound)):
            example = ">= 95 %" if self.measure in _SHARES else "<= 25"
            raise InputError(f"{self.bound!r} is not a bound such as {example!r}")
        if "hours." in self.measure and match[2].rstrip()[-1:].isalpha():
            limit = parse_time(match[2]) / 3600
        else:
            limit = (share() if self.measure in _SHARES else number()).read(match[2])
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


def _observed(measure: str, cell: Mapping[str, Any]) -> float | None:
    if measure == "invalid":
        return cell["invalid"] / cell["trials"] if cell["trials"] else None
    if measure in _SHARES:
        return (cell["shares"] if measure in OUTCOMES else cell)[measure]["share"]
    value: Any = cell
    for name in measure.split("."):
        value = value[name]
    return value


def _shortfall(expectation: Expectation, cell: Mapping[str, Any]) -> str | None:
    measure = expectation.measure
    if (observed := _observed(measure, cell)) is None:
        lacking = "correct" if measure.startswith("when_correct") else "valid"
        return f"is unknown, as no trial was {lacking};"
    if not expectation.holds_for(observed):
        return f"is {100 * observed:.4g} %," if measure in _SHARES else f"is {observed:.5g},"
    if measure in ("wrong", "missed", "inconclusive", "overlooked"):
        worst = observed + cell["search_failed"]["share"]
        if not expectation.holds_for(worst):
            return f"may be {100 * worst:.4g} % with the trials in which the search failed,"
    return None


def failures(expectations: Iterable[Expectation], cell: Mapping[str, Any]) -> list[str]:
    """What one cell's summary fails of the expectations, in words.

    A bound on a bad outcome must hold even if every search that failed had ended that way.

    >>> cell = {"settings": {}, "shares": {"correct": {"share": 0.9}}}
    >>> failures(parse_expectations({"correct": ">= 95 %"}), cell)
    ['correct is 90 %, expected >= 95 %']
    """
    return [
        f"{expectation.measure} {shortfall} expected {expectation.bound}"
        for expectation in expectations
        if expectation.applies_to(cell["settings"]) and (shortfall := _shortfall(expectation, cell))
    ]
