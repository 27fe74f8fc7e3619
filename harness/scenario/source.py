"""Find a scenario file, and read it and the files that it names."""

import datetime
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.errors import InputError, suggest
from harness.inflows.swings import read_swings
from harness.scenario.schema import VERSION
from harness.sheets.rows import read_portable
from harness.text import read_text_and_guess

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | None
_MOST_BYTES = 20_000_000
_DEEPEST = 12
# A Windows path in double quotes: TOML would refuse "C:\Users", and put a line break in "a\net".
_QUOTED_PATH = re.compile(r'"([^"\n]*\\[^"\n]*\.(?:inp|csv|xlsx|tsv|txt|py:\w+))"', re.IGNORECASE)
_TYPESET = str.maketrans({"“": '"', "”": '"', "„": '"', "\xa0": " ", "\u202f": " ", "\u200b": ""})


@dataclass(frozen=True)
class Source:
    """`origin` is what messages cite. Paths in the table are relative to `folder`."""

    name: str
    origin: str
    folder: Path
    table: dict[str, Any]


def read_named(written: str, folder: Path) -> str:
    """A file that a scenario names, perhaps as typed on Windows. A workbook becomes text too."""
    return read_portable(_named(written, folder), _MOST_BYTES)


def read_record(written: str, folder: Path) -> str:
    """A record of inflows as its swings, which are a fraction of its size."""
    return read_swings(_named(written, folder)).packed()


def _named(written: str, folder: Path) -> Path:
    return folder / os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111


def shipped() -> dict[str, Path]:
    """The scenarios that come with lgp, by name."""
    package = Path(__file__).parents[1]
    installed = package / "_scenarios"
    folder = installed if installed.is_dir() else package.parent / "scenarios"
    paths = [*sorted(folder.glob("*.toml")), *sorted(folder.glob("*/*.toml"))]
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}


def open_source(source: ScenarioSource) -> Source:
    """Read a path, a shipped scenario's name, a mapping, or None for the default scenario."""
    if isinstance(source, Mapping):
        name, origin, folder, table = "scenario", "the scenario", Path(), source
    else:
        path = shipped()["default"] if source is None else _locate(os.fspath(source))
        table, origin = _parse(path)
        name, folder = path.stem, path.parent
        if path in shipped().values():
            origin = name
    version = table.get("version", VERSION)
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{origin}: version {version} needs a newer lgp; this one reads version {VERSION}"
        )
    return Source(name, origin, folder, dict(table))


def _locate(written: str) -> Path:
    # os.path, because unlike pathlib it does not raise for a name that no file could have.
    if os.path.isfile(written):  # noqa: PTH113
        return Path(written)
    if os.path.isfile(f"{written}.toml"):  # noqa: PTH113
        return Path(f"{written}.toml")
    if written in shipped():
        return shipped()[written]
    if Path(written).suffix or os.path.exists(written):  # noqa: PTH110
        return Path(written)
    raise InputError(
        f"no file or shipped scenario is called {written!r}{suggest(written, shipped())}"
    )


def _parse(path: Path) -> tuple[dict[str, Any], str]:
    """The file's table, and how to cite it: a guessed encoding may be what is wrong with it."""
    if path.suffix.lower() == ".inp":
        raise InputError(f'{path}: is a network; name it in a scenario, as network = "{path.name}"')
    text, guess = read_text_and_guess(path, limit_bytes=_MOST_BYTES)
    origin = f"{path} (not in the UTF-8 encoding, so read as {guess})" if guess else str(path)
    text = _QUOTED_PATH.sub(_with_literal_backslashes, text)
    try:
        try:
            return tomllib.loads(text), origin
        except tomllib.TOMLDecodeError:  # perhaps pasted from a word processor
            return tomllib.loads(text.translate(_TYPESET)), origin
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:100] if place else ""
        hint = "; text and quantities go in quotes" if re.search(r"=[^\"']+$", line) else ""
        raise InputError(f"{origin}: not valid TOML: {error}{line and ': '}{line}{hint}") from None


def _with_literal_backslashes(match: re.Match[str]) -> str:
    escaped = "\\\\" in match[1].removeprefix("\\\\") or re.search(r"\\u[0-9a-fA-F]{4}", match[1])
    return match[0] if escaped else match[0].replace("\\", "\\\\")


def plain(value: Any, depth: int = 0) -> Any:
    """A copy in JSON's own types. Keys set to None are left out.

    >>> plain({"time": datetime.time(3, 30), "at": ("n1",), "title": None})
    {'time': '03:30:00', 'at': ['n1']}
    """
    if depth > _DEEPEST:
        raise InputError("tables or lists are nested too deeply")
    if isinstance(value, Mapping):
        return {str(k): plain(item, depth + 1) for k, item in value.items() if item is not None}
    if hasattr(value, "tolist"):  # NumPy's
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, datetime.date | datetime.time | os.PathLike):
        return str(value)
    if isinstance(value, type):
        raise InputError(
            f"the class {value.__name__} cannot travel with a study; save it in a file, with "
            f'%%writefile mine.py in a notebook, and name it as "mine.py:{value.__name__}"'
        )
    if not isinstance(value, str | int | float):
        raise InputError(f"{value!r} is not text, a number, a list or a table")
    return value
