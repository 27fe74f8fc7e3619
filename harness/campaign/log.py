"""The log: one JSON object a line, only ever added to."""

import json
import os
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, TypeAdapter, ValidationError

from harness.campaign.entries import Entry, Flow, Readings, Record, Skip, Standing, Undo
from harness.errors import InputError

VERSION = 2
_FORMAT = "lgp campaign log"
HEADER = (json.dumps({"format": _FORMAT, "version": VERSION}) + "\n").encode()
_CUT_SHORT = " # cut short, and never acknowledged"
_MOST_BYTES, _KEPT_FREE = 50_000_000, 1_000_000  # so that short entries fit after the last export
_Kind = TypeVar("_Kind", bound=Standing)
_ENTRY: TypeAdapter[Entry] = TypeAdapter(Annotated[Entry, Field(discriminator="action")])


def check_version(document: Any, name: str, origin: Path) -> None:
    """Raises InputError unless the document says that it is this format, in a known version."""
    if not isinstance(document, dict) or document.get("format") != name:
        raise InputError(f"{origin}: is damaged, or is not an {name}")
    if (version := document.get("version")) not in range(1, VERSION + 1):
        raise InputError(
            f"{origin}: version {version} needs a newer lgp; this one reads up to version {VERSION}"
        )


def parsed(text: str) -> Any:
    """None if the text is not JSON."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


class Log:
    """The log as it is now. Whoever appends must hold the folder's lock since before reading it.

    Attributes:
        standing: The entries that have not been taken back, by number.
        cut_short: Whether a kill left a last line unfinished. It is ignored.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.standing: dict[int, Standing] = {}
        self.next_number = 1
        with path.open("rb") as file:
            if len(content := file.read(_MOST_BYTES + 1)) > _MOST_BYTES:
                raise InputError(f"{path}: larger than the limit of {_MOST_BYTES / 1e6:g} MB")
        self._size = len(content)
        # Not as text: a kill can leave half of a letter, and a power cut can leave zeros.
        lines = content.decode("utf-8-sig", errors="replace").split("\n")
        check_version(parsed(lines[0]), _FORMAT, path)
        self._ends_in_line = bool(lines[-1])
        self.cut_short = bool(lines[-1].strip()) and parsed(lines[-1]) is None
        for number, line in enumerate(lines[1 : len(lines) - self.cut_short], 2):
            if line.strip() and not line.rstrip().endswith(_CUT_SHORT):
                try:
                    self._take(_ENTRY.validate_json(line))
                except ValueError as error:
                    raise InputError(f"{path}, line {number}: is damaged: {_why(error)}") from None

    def of(self, kind: type[_Kind]) -> list[_Kind]:
        return [entry for entry in self.standing.values() if isinstance(entry, kind)]

    @property
    def readings(self) -> list[Flow]:
        return [*self.of(Record), *(flow for each in self.of(Readings) for flow in each.readings)]

    @property
    def skipped(self) -> list[str]:
        return [entry.link for entry in self.of(Skip)]

    def twin_of(self, reading: Record) -> Record | None:
        """An earlier reading just like it, as a command that is run again after a kill leaves."""
        earlier = (other for other in self.of(Record) if other.entry < reading.entry)
        same = (reading.link, reading.position, reading.flow)
        return next((e for e in earlier if (e.link, e.position, e.flow) == same), None)

    def append(self, entry: Entry) -> None:
        """When this returns, the entry is on the disk."""
        closing = _CUT_SHORT * self.cut_short + "\n" * self._ends_in_line
        line = json.dumps(entry.model_dump(mode="json", exclude_none=True), ensure_ascii=False)
        content = f"{closing}{line}\n".encode(errors="backslashreplace")
        room = _MOST_BYTES - _KEPT_FREE * (len(content) > _KEPT_FREE / 1000)
        if self._size + len(content) > room:
            raise InputError(
                f"{self.path}: would pass its limit of {_MOST_BYTES / 1e6:g} MB; export only the "
                "hours in which the meters were logging"
            )
        self._take(entry)
        write_through(self.path, content, "ab")
        self._size += len(content)
        self.cut_short = self._ends_in_line = False

    def _take(self, entry: Entry) -> None:
        if entry.entry != self.next_number:
            raise ValueError(f"it holds entry {entry.entry}, where {self.next_number} should be")
        if not isinstance(entry, Undo):
            self.standing[entry.entry] = entry
        elif self.standing.pop(entry.undoes, None) is None:
            raise ValueError(f"it undoes entry {entry.undoes}, which does not stand")
        self.next_number += 1


def write_through(path: Path, content: bytes, mode: Literal["ab", "wb"] = "wb") -> None:
    """Write, and wait for the disk."""
    with path.open(mode) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _why(error: ValueError) -> str:
    if not isinstance(error, ValidationError):
        return str(error)
    first = error.errors()[0]
    return ": ".join([*map(str, first["loc"][1:]), first["msg"]])
