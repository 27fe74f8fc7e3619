"""A trial's record as rows of the two result tables, which docs/results-format.md describes."""

from collections import Counter
from typing import Any

from harness.records import TrialRecord

Row = dict[str, Any]


def trial_row(cell: int, record: TrialRecord) -> Row:
    valid = record.outcome != "invalid"  # a cost of 0 would pull down a user's own mean
    kinds = Counter(reading.kind for reading in record.readings)
    return {
        "cell": cell,
        **vars(record),
        "cost": record.cost if valid else None,
        "readings": kinds.total() - kinds["sounding"] - kinds["opening"] if valid else None,
        "soundings": kinds["sounding"] if record.hours is not None else None,
        "hours": record.hours if valid else None,
        "rounds": record.rounds if valid else None,
        "leak_id": record.true_leaks[0].id if len(record.true_leaks) == 1 else None,
        "leak_flow": sum((leak.flow for leak in record.true_leaks), 0.0) if valid else None,
        "estimated_flow": sum(zone.flow for zone in record.zones) if record.zones else None,
        "true_leaks": [vars(leak) for leak in record.true_leaks],
        "zones": [vars(zone) for zone in record.zones],
    }


def reading_rows(cell: int, record: TrialRecord) -> list[Row]:
    return [
        {"cell": cell, "trial": record.trial, "step": step, **vars(reading)}
        for step, reading in enumerate(record.readings, 1)
    ]
