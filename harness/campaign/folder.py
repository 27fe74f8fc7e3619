"""A campaign's folder: its own copy of the inputs, its log, and the lock on that."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic import BaseModel, NaiveDatetime, ValidationError

from harness.campaign import log
from harness.campaign.entries import now
from harness.campaign.history import Values
from harness.campaign.tags import Tag
from harness.durable import sync_folder
from harness.errors import InputError, citing
from harness.network.inp import parse_inp
from harness.network.load import MAX_BYTES
from harness.scenario.load import Cell, Study, load_study
from harness.text import read_text

MANIFEST, LOG, NETWORK = "campaign.json", "log.jsonl", "network.inp"
_FORMAT = "lgp campaign"
_UNFINISHED = f".{MANIFEST}.partial"
_PATIENCE = 300  # s, for another command to finish


class Beginning(BaseModel):
    """The moment from which a campaign by rounds starts, and the export that it started with."""

    at: NaiveDatetime
    tags: dict[str, Tag]
    notes: list[str]
    warnings: list[str]
    telemetry: Values


class Manifest(BaseModel):
    """The inputs as they were understood at the start, so that no release reads them anew.

    A campaign of steady flows has `outflows`, and one by rounds has a `beginning`.
    """

    format: str = _FORMAT
    version: int = log.VERSION
    lgp: str
    started: str
    title: str
    network: str
    unit: str
    checksums: dict[str, str]
    scenario: dict[str, Any]
    outflows: dict[str, float]
    beginning: Beginning | None = None


class Folder:
    """Every method raises InputError for a folder that cannot be used."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def create(
        self,
        study: Study,
        unit: str,
        start: dict[str, float] | Beginning,
        originals: Mapping[str, Path],
    ) -> None:
        """Fill a new or empty folder. It is a campaign only once all of it is on the disk."""
        network = study.cells[0].network
        with self._disk_errors():
            files = {name: path.read_bytes() for name, path in originals.items() if path.is_file()}
            files[NETWORK] = network.inp.encode()
            manifest = Manifest(
                lgp=version("lgp"),
                started=now(),
                title=study.cells[0].scenario.title or self.path.resolve().name,
                network=network.name,
                unit=unit,
                checksums={name: _checksum(content) for name, content in files.items()},
                scenario=study.document,
                outflows={} if isinstance(start, Beginning) else start,
                beginning=start if isinstance(start, Beginning) else None,
            )
            text = json.dumps(manifest.model_dump(mode="json"), indent=1) + "\n"
            self._refuse_if_taken()
            self.path.mkdir(parents=True, exist_ok=True)
            with self._locked():
                self._refuse_if_taken()
                for name, content in {_UNFINISHED: text.encode(), **files, LOG: log.HEADER}.items():
                    log.write_through(self.path / name, content)
                sync_folder(self.path)
                (self.path / _UNFINISHED).replace(self.path / MANIFEST)
                sync_folder(self.path)

    def manifest(self) -> Manifest:
        path = self.path / MANIFEST
        if not os.path.lexists(path):
            raise InputError(f"{self.path}: holds no campaign; `lgp campaign start` begins one")
        document = log.parsed(read_text(path, limit_bytes=MAX_BYTES))
        log.check_version(document, _FORMAT, path)
        try:
            return Manifest.model_validate(document)
        except ValidationError as errors:
            error = errors.errors()[0]
            raise InputError(f"{path}: is damaged: {error['loc'][0]}: {error['msg']}") from None

    def cell(self, manifest: Manifest) -> Cell:
        """The scenario and its network, from this folder alone."""
        path = self.path / NETWORK
        text = read_text(path, limit_bytes=MAX_BYTES)
        if NETWORK in self.altered(manifest):
            raise InputError(f"{path}: was changed after the start; put it back as it was")
        network = parse_inp(text, manifest.network, str(path))
        with citing(str(self.path / MANIFEST)):
            return load_study(manifest.scenario, network=network).cells[0]

    def altered(self, manifest: Manifest) -> list[str]:
        """The copies of the inputs that are no longer as they were."""
        with self._disk_errors():
            return [
                name
                for name, checksum in manifest.checksums.items()
                if (self.path / name).is_file()
                and _checksum((self.path / name).read_bytes()) != checksum
            ]

    def owns(self, path: Path, manifest: Manifest) -> bool:
        own = [self.path / name for name in (MANIFEST, LOG, *manifest.checksums)]
        return os.path.exists(path) and any(map(path.samefile, filter(Path.exists, own)))  # noqa: PTH110

    def read_log(self) -> log.Log:
        with self._disk_errors():
            return log.Log(self.path / LOG)

    @contextmanager
    def appending(self) -> Iterator[log.Log]:
        """The log, which no other command can add to until the block ends."""
        with self._disk_errors(), self._locked():
            yield self.read_log()

    def _refuse_if_taken(self) -> None:
        names = {path.name for path in self.path.iterdir()} if self.path.exists() else set()
        if MANIFEST in names:
            raise InputError(f"{self.path}: already holds a campaign; see `lgp campaign status`")
        if _UNFINISHED not in names and any(not name.startswith(".") for name in names):
            raise InputError(
                f"{self.path}: holds other files; a campaign needs a folder of its own"
            )

    def _locked(self) -> FileLock:
        return FileLock(self.path / ".lock", timeout=_PATIENCE)  # a kill releases it

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except Timeout:
            raise InputError(f"{self.path}: another command is still busy; try again") from None
        except OSError as error:
            raise InputError(f"{error.filename or self.path}: {error.strerror or error}") from None


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r", b"")).hexdigest()  # line ends change in transit
