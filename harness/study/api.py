"""`harness.run`: a study from Python."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from harness.records import TrialRecord
from harness.scenario.load import load_study
from harness.study.runner import run_study
from harness.study.store import Results, parts_in, read_manifest
from harness.study.tables import data_frame, trial_table

if TYPE_CHECKING:
    import pandas as pd

_RECORDS_HELD = 1000  # then they become a table, which is far smaller


def run(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    overrides: Sequence[str] = (),
    network: object = None,
    workers: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> "pd.DataFrame":
    """Do what ``lgp run`` does, and return one row for each trial.

    `lgp.study` runs the same study, and also gives its readings, plots, replays and report.

    Parameters
    ----------
    scenario : str, path or mapping, optional
        A file, the name of a shipped scenario, or a mapping with a file's keys. By default it is
        the scenario ``default``.
    overrides : sequence of str, optional
        Texts of the form ``"KEY=VALUE"``, as for ``--set``.
    network : optional
        Replaces the scenario's own: a name, a path, a WNTR model or an open EPyT model.
    workers : int, optional
        The number of local processes. The results do not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler.
    out : str or path, optional
        A folder in which to store the results, or from which to resume.

    Returns
    -------
    pandas.DataFrame
        The columns of the stored table of trials, in SI units, and one for each swept key.
        ``attrs["summary"]`` is what ``lgp run --json`` prints. A failed expectation is listed
        there, and is also a warning.

    Raises
    ------
    InputError
        If the scenario, the network or the folder cannot be used.

    Examples
    --------
    >>> trials = run({"version": 1, "network": "net1", "trials": 3, "leak": {"flow": "2 L/s"}})
    >>> trials["outcome"].tolist()
    ['correct', 'correct', 'correct']
    """
    study = load_study(scenario, [overrides] if isinstance(overrides, str) else overrides, network)
    folder = None if out is None else Path(out)
    tables: list[pa.Table] = []
    records: list[tuple[int, TrialRecord]] = []

    def keep(cell: int, record: TrialRecord) -> None:
        if folder is None:
            records.append((cell, record))
        if len(records) == _RECORDS_HELD:
            tables.append(trial_table(records))
            records.clear()

    summary = run_study(
        study, workers=workers, scheduler=scheduler, out=folder, warn=warnings.warn, keep=keep
    )
    for message in (*summary["warnings"], *summary["failed_expectations"]):
        warnings.warn(message, stacklevel=2)
    if folder is None:
        trials = pa.concat_tables([*tables, trial_table(records)])
    else:
        trials = Results(folder, read_manifest(folder), study, parts_in(folder / "trials")).trials()
    frame = data_frame(study, trials)
    frame.attrs["summary"] = summary
    return frame
