"""Reading a results folder. Its layout is in docs/results-format.md."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from harness.errors import InputError
from harness.network.load import load_network
from harness.network.model import Network
from harness.scenario.load import Study, load_study
from harness.study.migration import from_version_1, with_columns
from harness.study.rows import Row
from harness.study.tables import NESTED, READINGS, TRIALS, decoded
from harness.study.tally import Tally

FORMAT, VERSION = "lgp-results", 2
MANIFEST = "manifest.json"
SCHEMAS = {"trials": TRIALS, "readings": READINGS}

_MANIFEST_KEYS = {
    "name": str,
    "scenario": dict,
    "networks": dict,
    "cells": list,
    "versions": dict,
    "fingerprint": str,
}
_TALLIED = [name for name in TRIALS.names if name not in NESTED]


@dataclass(frozen=True)
class Results:
    """A study, finished or not, and the trials that its folder held when it was opened."""

    folder: Path
    manifest: dict[str, Any]
    study: Study
    parts: list[str]

    def trials(self) -> pa.Table:
        """One row a trial, in order of cell and trial."""
        return self._whole("trials", "cell", "trial")

    def readings(self) -> pa.Table:
        """One row a reading, in the order in which each trial took them."""
        return self._whole("readings", "cell", "trial", "step")

    def _whole(self, table: str, *order: str) -> pa.Table:
        tables = [self._read(table, part) for part in self.parts]
        whole = pa.concat_tables(tables) if tables else SCHEMAS[table].empty_table()
        return whole.sort_by([(column, "ascending") for column in order])

    def one_trial(self, cell: int, trial: int) -> tuple[Row, list[Row]] | None:
        """A trial's row and its readings' rows, or None if it has not been run."""
        wanted = (pc.field("cell") == cell) & (pc.field("trial") == trial)
        for part in self.parts:
            if len(self._read("trials", part, ["cell", "trial"]).filter(wanted)):
                row, readings = (self._read(name, part).filter(wanted) for name in SCHEMAS)
                return next(decoded(row)), readings.to_pylist()
        return None

    def rows(self, columns: Sequence[str]) -> Iterator[Row]:
        """Some columns of every trial, with one file in memory at a time."""
        for part in self.parts:
            yield from decoded(self._read("trials", part, columns))

    def tallies(self) -> list[Tally]:
        tallies = [Tally(cell["trials"]) for cell in self.manifest["cells"]]
        for row in self.rows(_TALLIED):
            if not tallies[row["cell"]].awaits(row["trial"]):
                raise InputError(
                    f"{self.folder / 'trials'}: trial {row['trial']} of cell {row['cell']} is "
                    "stored twice; remove the file that was copied in"
                )
            tallies[row["cell"]].add(row)
        return tallies

    def verify(self) -> None:
        """Read every file whole, and raise InputError for the first that is damaged."""
        for part in self.parts:
            for table in SCHEMAS:
                self._read(table, part)

    def _read(self, table: str, part: str, columns: Sequence[str] | None = None) -> pa.Table:
        path = self.folder / table / part
        try:
            with path.open("rb") as file:
                stored = pq.ParquetFile(file, page_checksum_verification=True)
                owner = (stored.metadata.metadata or {}).get(b"fingerprint", b"")
                if owner != self.manifest["fingerprint"].encode():
                    raise ValueError("it belongs to another study")
                if self.manifest["version"] == 1:
                    whole = from_version_1(stored.read(use_threads=False), self.study)
                    return whole.select(columns or whole.column_names)
                wanted = pa.schema(map(SCHEMAS[table].field, columns or SCHEMAS[table].names))
                return with_columns(stored.read(wanted.names, use_threads=False), wanted)
        except (OSError, ValueError, pa.ArrowException) as error:
            raise InputError(
                f"{path}: cannot be read ({str(error).splitlines()[0]}); remove "
                f"{self.folder / 'trials' / part} and run the study again to repeat its trials"
            ) from None


def open_results(folder: str | os.PathLike[str]) -> Results:
    """Open a results folder, with no need of the scenario's own files. It runs no plug-in.

    Raises InputError if it is not one, is damaged, or was written in a newer format.
    """
    folder = Path(folder)
    manifest = read_manifest(folder)
    networks = {key: _network(folder, entry) for key, entry in manifest["networks"].items()}
    study = replace(load_study(manifest["scenario"], networks=networks), name=manifest["name"])
    return Results(folder, manifest, study, parts_in(folder / "trials"))


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder}: not a results folder, as it has no {MANIFEST}; `lgp run --out` makes one"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error})") from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(f"{path}: not written by `lgp run`")
    if manifest.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"{path}: results of format version {manifest.get('version')}, but this lgp reads "
            f"versions up to {VERSION}; use a newer lgp"
        )
    complete = all(isinstance(manifest.get(key), kind) for key, kind in _MANIFEST_KEYS.items())
    if not complete or manifest["fingerprint"] != fingerprint(manifest):
        raise InputError(f"{path}: damaged, or edited since the study began")
    return manifest


def fingerprint(manifest: Mapping[str, Any]) -> str:
    """Ties each Parquet file to the manifest that says how it was made."""
    content = [manifest[key] for key in ("scenario", "networks", "cells")]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def parts_in(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.glob("part-*.parquet"))


def network_file(folder: Path, digest: str) -> Path:
    return folder / "networks" / f"{digest[:16]}.inp"


def _network(folder: Path, entry: Mapping[str, str]) -> Network:
    path = network_file(folder, entry["hash"])
    network = load_network(path)
    # By the bytes, since a later release may normalise the text in another way.
    if hashlib.sha256(path.read_bytes()).hexdigest() != entry["hash"]:
        raise InputError(f"{path}: not the network that the study ran on; it has been changed")
    return replace(network, name=entry["name"])
