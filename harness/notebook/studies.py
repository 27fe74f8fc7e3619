"""`lgp.study` and `lgp.load`."""

import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.notebook.progress import showing_progress
from harness.notebook.results import Results
from harness.scenario.load import load_study
from harness.study import store
from harness.study.runner import count_trials, run_study
from harness.study.writer import manifest_of


def study(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | Sequence[str] | None = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    network: object = None,
    out: str | os.PathLike[str] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    dry_run: bool = False,
    progress: bool = True,
) -> Results:
    """Run a scenario's trials, as ``lgp run`` does.

    Parameters
    ----------
    scenario : str, path or mapping, optional
        A file, the name of a shipped scenario, or a mapping with a file's keys. If it is
        omitted, the scenario ``default``.
    overrides : mapping, optional
        Keys to change, such as ``{"meter.noise": "2 %"}``. Each ends any sweep of its key.
        A list of ``KEY=VALUE`` texts, as for ``--set``, will do too.
    sweep : mapping, optional
        Keys to sweep as well as the scenario's own, each with a list of values.
    network : str, path, WNTR model or EPyT model, optional
        Replaces the scenario's own. A model may also stand under the key ``network``, in the
        scenario, the overrides or the sweep. It is copied, and never changed.
    out : str or path, optional
        The folder in which to store the results, or from which to resume. Without it they are
        kept in a temporary folder for as long as the object lives.
    workers : int
        The number of local processes.
    scheduler : str, optional
        The address of a Dask scheduler, in place of `workers`.
    dry_run : bool
        Only check every cell. Nothing is run or written, and ``summary["planned"]`` counts the
        trials.
    progress : bool
        Whether to show a bar, in a notebook or on a terminal.

    Returns
    -------
    Results

    Raises
    ------
    InputError
        If the scenario, the network or the folder cannot be used.

    Warns
    -----
    UserWarning
        For each warning of ``lgp run``, and each expectation that fails.

    Examples
    --------
    >>> import lgp
    >>> scenario = {"network": "net1", "trials": 3, "leak": {"flow": "2 L/s"}}
    >>> results = lgp.study(scenario, sweep={"meter.noise": ["0 %", "0.1 %"]})
    >>> results.summary[["meter.noise", "trials", "correct"]]
       meter.noise  trials  correct
    0        0.000       3        3
    1        0.001       3        3
    """
    plan = load_study(_checked(scenario), _changes(overrides, sweep), network)
    if dry_run:
        return _warning(
            Results(store.Results(Path(), manifest_of(plan, count_trials(plan)), plan, []))
        )
    with ExitStack() as on_failure:
        folder = Path(tempfile.mkdtemp(prefix="lgp-") if out is None else out).expanduser()
        if out is None:
            on_failure.callback(shutil.rmtree, folder, ignore_errors=True)
        try:
            with showing_progress(progress) as advance:
                run_study(
                    plan,
                    workers=workers,
                    scheduler=scheduler,
                    out=folder,
                    warn=warnings.warn,
                    progress=advance,
                )
        except KeyboardInterrupt as stop:
            stop.add_note("The same call resumes." if out else "With out=, a study can be resumed.")
            raise
        folder = folder.absolute()  # the results outlive a change of directory
        parts = store.parts_in(folder / "trials")
        stored = store.Results(folder, store.read_manifest(folder), plan, parts)
        weakref.finalize(stored, on_failure.pop_all().close)
    return _warning(Results(stored, temporary=out is None))


def load(folder: str | os.PathLike[str]) -> Results:
    """Open a stored study, finished or not. This runs no plug-in.

    Parameters
    ----------
    folder : str or path
        Made by ``lgp.study(..., out=folder)`` or by ``lgp run --out``.

    Returns
    -------
    Results
        The trials that the folder holds now.

    Raises
    ------
    InputError
        If it is no results folder, is damaged, or needs a newer lgp.

    Examples
    --------
    >>> import lgp, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = lgp.study({"network": "net1", "trials": 2, "leak.flow": "2 L/s"}, out=folder)
    ...     lgp.load(folder).trials["outcome"].tolist()
    ['correct', 'correct']
    """
    return Results(store.open_results(Path(folder).expanduser().absolute()))


def _checked(scenario: Any) -> Any:
    if scenario is None or isinstance(scenario, str | os.PathLike | Mapping):
        return scenario
    raise InputError(
        f"a scenario is a name, a path or a dict, not {type(scenario).__name__}; give a model as "
        'network=, as in lgp.study("living", network=model)'
    )


def _changes(overrides: Any, sweep: Any) -> list[str | Mapping[str, Any]]:
    changes = [overrides] if isinstance(overrides, str | Mapping) else overrides or []
    if not (isinstance(changes, Sequence) and all(isinstance(c, str | Mapping) for c in changes)):
        raise InputError('overrides: give a dict of keys, such as {"meter.noise": "2 %"}')
    if not isinstance(sweep, Mapping | None):
        raise InputError('sweep: give a dict of lists, such as {"meter.noise": ["1 %", "2 %"]}')
    return [*changes, {f"sweep.{key}": values for key, values in (sweep or {}).items()}]


def _warning(results: Results) -> Results:
    for message in (*results.warnings, *results.failed_expectations):
        warnings.warn(message, stacklevel=3)
    return results
