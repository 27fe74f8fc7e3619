"""The report's tables as CSV, in SI units, with users' text kept from becoming formulas."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Any

from harness.labels import value_text
from harness.records import EFFORTS, OUTCOMES
from harness.study.rows import Row
from harness.study.summary import Summary

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def csv_bytes(rows: Iterable[Row]) -> bytes:
    """With a byte order mark, without which Excel garbles accents. Empty if there are no rows."""
    text = io.StringIO()
    writer = csv.writer(text)
    for number, row in enumerate(rows):
        if number == 0:
            writer.writerow(map(_inert, row))
        writer.writerow(map(_inert, row.values()))
    return text.getvalue().encode("utf-8-sig") if text.tell() else b""


def _inert(value: Any) -> Any:
    """
    >>> _inert("=1+1"), _inert("n1"), _inert(-1.5)
    ("'=1+1", 'n1', -1.5)
    """
    if isinstance(value, list | dict):
        value = value_text(value)
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_STARTS_A_FORMULA)
    return f"'{value}" if risky else value


def cell_rows(summary: Summary) -> Iterator[Row]:
    for cell in summary["cells"]:
        row = _named(cell) | {count: cell[count] for count in ("trials", *OUTCOMES)}
        rates = cell["shares"] | {key: cell[key] for key in ("zone_coverage", "flow_coverage")}
        for name, rate in rates.items():
            row |= {f"{name}_share": rate["share"], **_ends(name, rate["interval"])}
        row |= {f"cost_{name}": value for name, value in cell["cost"].items()}
        row |= _ends("cost_mean", cell["mean_cost_interval"])
        for name in ("search_failed", "left_out", "correct_of_all", "overlooked"):
            row |= {f"{name}_share": cell[name]["share"], **_ends(name, cell[name]["interval"])}
        for prefix, efforts in (("", cell), ("when_correct_", cell["when_correct"])):
            for name in EFFORTS:
                row[f"{prefix}{name}_mean"] = efforts[name] and efforts[name]["mean"]
                row |= _ends(f"{prefix}{name}_mean", efforts[f"mean_{name}_interval"])
        yield row


def comparison_rows(summary: Summary) -> Iterator[Row]:
    for pair in summary["comparisons"]:
        row = {key: pair[key] for key in ("cell", "baseline", "pairs")}
        for name in ("correct", *EFFORTS):
            row[f"{name}_difference"] = pair[name] and pair[name]["difference"]
            row |= _ends(name, pair[name] and pair[name]["interval"])
        yield row | {"effort_pairs": pair["effort_pairs"]}


def reason_rows(summary: Summary) -> Iterator[Row]:
    for cell in summary["cells"]:
        for outcome, key in (("inconclusive", "obstacles"), ("invalid", "invalid_reasons")):
            for reason, count in cell[key].items():
                yield {"cell": cell["cell"], "outcome": outcome, "reason": reason, "trials": count}


def _named(cell: Summary) -> Row:
    """A swept `trials` takes another heading, as the trials that were run have that one."""
    settings = {"trials_set" if k == "trials" else k: v for k, v in cell["settings"].items()}
    return {"cell": cell["cell"], **settings}


def _ends(name: str, interval: Any) -> Row:
    low, high = interval or (None, None)
    return {f"{name}_low": low, f"{name}_high": high}
