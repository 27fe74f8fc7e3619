"""Every figure of a study as a CSV file, for what is too wide for a page."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from harness.study.summary import VALID_OUTCOMES, Summary, false_claims
from reports.programs.tables import reasons_text

_SHARES = ("search_failed", "left_out", "correct_of_all", "overlooked")


def _with_interval(name: str, value: object, ends: object) -> dict[str, object]:
    low, high = ends if isinstance(ends, list | tuple) else (None, None)
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def _figures(cell: Summary) -> Iterator[dict[str, object]]:
    yield cell["settings"]
    yield {"trials": cell["trials"], "valid": cell["trials"] - cell["invalid"]}
    shares: Summary = {name: cell["shares"][name] for name in VALID_OUTCOMES}
    shares |= {name: cell[name] for name in _SHARES}
    shares |= {f"false_{claim}": false_claims(cell, claim) for claim in ("zone", "flow")}
    for name, share in shares.items():
        yield _with_interval(name, share["share"], share["interval"])
    for suffix, efforts in (("", cell), ("_if_correct", cell["when_correct"])):
        for name in ("readings", "cost", "hours"):
            mean = efforts[name] and efforts[name]["mean"]  # a still town has no hours
            yield _with_interval(name + suffix, mean, efforts[f"mean_{name}_interval"])
    yield {"most_readings": cell["readings"]["max"]}
    yield {"why_invalid": reasons_text(cell["invalid_reasons"])}
    yield {"why_inconclusive": reasons_text(cell["obstacles"])}


def write_csv(summary: Summary, path: Path) -> None:
    """A row for each cell. Shares are fractions, and `_low` and `_high` end a 95% interval."""
    rows = [
        {name: value for part in _figures(cell) for name, value in part.items()}
        for cell in summary["cells"]
    ]
    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.4g")
