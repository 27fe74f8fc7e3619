"""The columns of the two result tables, in Arrow and as a data frame."""

import json
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import pyarrow as pa

from harness.labels import value_text
from harness.records import TrialRecord
from harness.scenario.load import Study
from harness.study.rows import Row, reading_rows, trial_row

if TYPE_CHECKING:
    import pandas as pd

_WHOLE, _REAL, _TEXT = pa.int64(), pa.float64(), pa.string()
# Held as JSON text: data frames with nested columns cannot be compared, sorted or grouped.
NESTED = ("true_leaks", "zones")
TRIALS = pa.schema(
    {
        "cell": _WHOLE,
        "trial": _WHOLE,
        "outcome": _TEXT,
        "reason": _TEXT,
        "status": _TEXT,
        "cost": _REAL,
        "readings": _WHOLE,
        "leak_id": _TEXT,
        "leak_flow": _REAL,
        "estimated_flow": _REAL,
        "confidence": _REAL,
        "zone_holds_leak": pa.bool_(),
        "interval_covers_flow": pa.bool_(),
        "zone_size": _WHOLE,
        "detectable": _REAL,
        "true_leaks": _TEXT,
        "zones": _TEXT,
        "search_failed": pa.bool_(),
        "overlooked": _WHOLE,
        "hours": _REAL,
        "rounds": _WHOLE,
        "detail": _TEXT,
        "water_lost": _REAL,
        "soundings": _WHOLE,
        "customers_cut_off": _WHOLE,
        "customer_hours": _REAL,
    }
)
READINGS = pa.schema(
    {
        "cell": _WHOLE,
        "trial": _WHOLE,
        "step": _WHOLE,
        "kind": _TEXT,
        "link": _TEXT,
        "position": _REAL,
        "flow": _REAL,
        "true_flow": _REAL,
        "cost": _REAL,
        "time": _WHOLE,
        "round": _WHOLE,
    }
)


def trial_table(records: Iterable[tuple[int, TrialRecord]]) -> pa.Table:
    rows = [trial_row(*item) for item in records]
    for row in rows:
        row |= {name: json.dumps(row[name], ensure_ascii=False) for name in NESTED}
    return pa.Table.from_pylist(rows, TRIALS)


def decoded(trials: pa.Table) -> Iterator[Row]:
    """The rows of some columns of the trials, with their leaks and zones as lists again."""
    for row in trials.to_pylist():
        yield row | {name: json.loads(row[name]) for name in NESTED if name in row}


def reading_table(records: Iterable[tuple[int, TrialRecord]]) -> pa.Table:
    return pa.Table.from_pylist([row for item in records for row in reading_rows(*item)], READINGS)


def data_frame(study: Study, trials: pa.Table) -> "pd.DataFrame":
    """The trials with a column for each swept key. Lists and tables become text, to group by."""
    import pandas as pd

    frame = trials.to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)
    for column, key in enumerate(study.cells[0].settings, 1):
        values = [cell.settings[key] for cell in study.cells]
        plain = pd.Series([value_text(v) if isinstance(v, list | dict) else v for v in values])
        frame.insert(column, key, plain.take(frame["cell"]).reset_index(drop=True))
    return frame
