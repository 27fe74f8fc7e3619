"""A study's tables as data frames, with a column for each swept key."""

from collections.abc import Iterable, Mapping

import pandas as pd
import pyarrow as pa

from harness.report.spreadsheets import cell_rows
from harness.study.rows import Row
from harness.study.summary import Summary
from harness.study.swept import Swept
from harness.study.tables import READINGS


def with_swept(frame: pd.DataFrame, swept: Mapping[str, Swept]) -> pd.DataFrame:
    """Add the swept keys after `cell`. A name that is taken, such as `trials`, gains `_set`."""
    for column, (key, each) in enumerate(swept.items(), 1):
        name = key
        while name in frame:
            name += "_set"
        by_cell = pd.Series(each.values)
        frame.insert(column, name, by_cell.take(frame["cell"]).reset_index(drop=True))
    return frame


def from_arrow(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)


def from_rows(rows: Iterable[Row]) -> pd.DataFrame:
    """A figure that does not apply is NaN, so that its column is still one of numbers."""
    frame = pd.DataFrame(rows)
    if frame.empty:
        return pd.DataFrame({"cell": pd.Series(dtype=int)})
    return frame.astype({name: float for name in frame if frame[name].isna().all()})


def summary_frame(summary: Summary, planned: Iterable[int]) -> pd.DataFrame:
    """The columns of a report's cells.csv, and the trials that each cell is to have."""
    bare = [cell | {"settings": {}} for cell in summary["cells"]]
    frame = from_rows(cell_rows({"cells": bare}))
    frame.insert(1, "planned", list(planned))
    return frame


def from_readings(rows: list[Row]) -> pd.DataFrame:
    return from_arrow(pa.Table.from_pylist(rows, READINGS))
