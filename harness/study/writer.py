"""Writing a results folder, so that a stop at any moment leaves one that can be resumed.

Every file is written under a hidden name, synced, and then renamed. A part's readings go first, so
the part exists once its trials do.
"""

import copy
import json
import os
import platform
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from harness.durable import write_whole
from harness.errors import InputError
from harness.records import TrialRecord
from harness.scenario.load import STATED_DEFAULTS, Study
from harness.study import store
from harness.study.migration import to_version_1
from harness.study.tables import reading_table, trial_table
from harness.study.tally import Tally
from harness.study.versions import differences, versions

_LARGEST_PART = 250  # trials, which is all that a long run holds in memory
_SECONDS_AT_RISK = (1, 60)  # between these, a twentieth of the time run so far
_NO_EFFECT = ("title", "expect")


class Writer:
    """Adds trials to a locked folder. `tallies` start with those that it already holds."""

    def __init__(self, folder: Path, study: Study, trials: Sequence[int]) -> None:
        self._folder, self._study = folder, study
        self._manifest = manifest_of(study, trials)
        self._pending: list[tuple[int, TrialRecord]] = []
        self._started = self._flushed = time.monotonic()
        self._claimed = False
        resuming = (folder / store.MANIFEST).exists()
        self.tallies = self._resume() if resuming else [Tally(count) for count in trials]

    @property
    def continues_older_code(self) -> bool:
        """Whether trials are still to be added to some that an earlier lgp stored."""
        done = sum(tally.done for tally in self.tallies)
        total = sum(len(tally.outcome) for tally in self.tallies)
        return self._manifest["version"] == 1 and 0 < done < total

    def add(self, cell: int, record: TrialRecord) -> None:
        self._pending.append((cell, record))
        least, most = _SECONDS_AT_RISK
        now = time.monotonic()
        overdue = now - self._flushed > min(max((now - self._started) / 20, least), most)
        if overdue or len(self._pending) >= _LARGEST_PART:
            self.flush()

    def flush(self) -> None:
        records, self._pending = self._pending, []
        if not records:
            return
        part = f"part-{records[0][0]:05}-{records[0][1].trial:08}.parquet"
        with _disk_errors(self._folder):
            self._claim()
            for name, build in (("readings", reading_table), ("trials", trial_table)):
                write_whole(self._folder / name / part, self._parquet(build(records)))
        self._flushed = time.monotonic()

    def _claim(self) -> None:
        """Put off until there is a trial, so that a scenario that cannot run claims no folder."""
        if self._claimed:
            return
        text = json.dumps(self._manifest, indent=2, ensure_ascii=False) + "\n"
        files = {self._folder / store.MANIFEST: text} | {
            store.network_file(self._folder, network.digest): network.inp
            for network in self._study.networks.values()
        }
        for path, content in files.items():
            if not path.exists():
                write_whole(path, content.encode())
        self._claimed = True

    def _parquet(self, table: pa.Table) -> bytes:
        if self._manifest["version"] == 1:
            table = to_version_1(table)
        buffer = pa.BufferOutputStream()
        table = table.replace_schema_metadata({"fingerprint": self._manifest["fingerprint"]})
        pq.write_table(table, buffer, compression="zstd", write_page_checksum=True)
        return buffer.getvalue().to_pybytes()

    def _resume(self) -> list[Tally]:
        stored = store.read_manifest(self._folder)
        hashes = [entry["hash"] for entry in stored["networks"].values()]
        for name, network in self._study.networks.items():
            self._manifest["networks"][name]["hash"] = next(filter(network.matches, hashes), None)
        if key := _first_difference(_identity(stored), _identity(self._manifest)):
            raise InputError(
                f"{self._folder}: holds a different study ({key} differs); choose another folder"
            )
        self._manifest = stored
        parts = store.parts_in(self._folder / "trials")
        results = store.Results(self._folder, stored, self._study, parts)
        results.verify()
        tallies = results.tallies()
        unfinished = any(tally.done < len(tally.outcome) for tally in tallies)
        if unfinished and (unlike := differences(stored["versions"], versions())):
            raise InputError(
                f"{self._folder}: begun with other versions, which could give other results: "
                f"{unlike}; install those, or choose another folder"
            )
        self._claim()
        for part in set(store.parts_in(self._folder / "readings")) - set(parts):
            (self._folder / "readings" / part).unlink()  # stopped before its trials were written
        return tallies


@contextmanager
def writing(folder: Path, study: Study, trials: Sequence[int]) -> Iterator[Writer]:
    """Hold the folder for this study, and store what is pending however the block ends.

    Raises InputError if it holds something else, is being written, or cannot be written.
    """
    with ExitStack() as stack:
        with _disk_errors(folder):
            _refuse_foreign(folder)
            folder.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(FileLock(folder / ".lock", timeout=0))
            except Timeout:
                raise InputError(f"{folder}: another run is writing there") from None
            writer = Writer(folder, study, trials)
        stack.callback(writer.flush)
        yield writer


def _refuse_foreign(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, but results need a folder")
    taken = [name for name in (*store.SCHEMAS, "networks") if os.path.lexists(folder / name)]
    if os.path.lexists(folder / store.MANIFEST):
        store.read_manifest(folder)
    elif taken:
        raise InputError(
            f"{folder}: has a '{taken[0]}' but no {store.MANIFEST}; choose another folder"
        )


def manifest_of(study: Study, trials: Sequence[int]) -> dict[str, Any]:
    manifest = {
        "format": store.FORMAT,
        "version": store.VERSION,
        "name": study.name,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"python": platform.python_version(), **versions()},
        "platform": f"{platform.system()} {platform.machine()}",
        "scenario": study.document,
        "networks": {
            key: {"name": network.name, "hash": network.digest}
            for key, network in study.networks.items()
        },
        "cells": [
            {"settings": cell.settings, "seed": cell.scenario.seed, "trials": count}
            for cell, count in zip(study.cells, trials, strict=True)
        ],
    }
    manifest = json.loads(json.dumps(manifest))  # as it will be read back
    return {**manifest, "fingerprint": store.fingerprint(manifest)}


def _identity(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """All that decides the results, under the names that a refusal gives."""
    scenario = copy.deepcopy(manifest["scenario"])
    for name, default in STATED_DEFAULTS.items():  # an earlier release had fewer keys to state
        section, _, key = name.rpartition(".")
        (scenario.setdefault(section, {}) if section else scenario).setdefault(key, default)
    return {
        **{key: value for key, value in scenario.items() if key not in _NO_EFFECT},
        "the network's content": [entry["hash"] for entry in manifest["networks"].values()],
        "the order of the cells": manifest["cells"],
    }


def _first_difference(ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> str | None:
    for key in {**ours, **theirs}:
        one, other = ours.get(key), theirs.get(key)
        if one != other:
            nested = isinstance(one, dict) and isinstance(other, dict)
            return f"{key}.{_first_difference(ours[key], theirs[key])}" if nested else key
    return None


@contextmanager
def _disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror or error}); any trials stored so far "
            "are safe, and the same command resumes once that is put right"
        ) from None
