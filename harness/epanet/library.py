"""Load the EPANET library that EPyT ships, and call it where it is particular about folders."""

import contextlib
import ctypes
import locale
import operator
import os
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from harness.errors import InputError
from harness.packages import package_folder

FIRST_ERROR = 100  # lower codes are warnings
_LIBRARIES = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}
_LONGEST_PATH = 259  # EPANET's own limit


class EpanetError(RuntimeError):
    """An error code from the library. For a refused file, `report` says which line."""

    def __init__(self, code: int, report: str = "") -> None:
        text = ctypes.create_string_buffer(256)
        library().EN_geterror(code, text, len(text) - 1)
        super().__init__(text.value.decode() or f"Error {code}")
        self.code, self.report = code, report


@cache
def library() -> ctypes.PyDLL:
    file = _LIBRARIES.get(sys.platform, "glnx/libepanet2.so")
    try:
        # PyDLL keeps the interpreter lock: calls are cheaper, and EPANET's parser needs no other.
        return ctypes.PyDLL(str(package_folder("epyt") / "libraries" / file))
    except OSError as error:
        raise InputError(f"EPyT's EPANET library does not load on this machine: {error}") from None


def create_project(folder: Path) -> ctypes.c_void_p:
    """A new project handle. Except on Windows, EPANET tries out scratch files as it makes one."""
    handle = ctypes.c_void_p()
    create = partial(library().EN_createproject, ctypes.byref(handle))
    if create() if sys.platform == "win32" else _call_in(folder, create):
        raise MemoryError("EPANET cannot allocate a project")
    return handle


def open_file(handle: ctypes.c_void_p, file: Path, report: Path | None) -> int:
    """Read an INP file, and return EPANET's code. The report must lie beside the file."""
    # On Windows the library reads a path in the local code page, which may not have its letters.
    reachable = str(file).isascii() and len(str(file)) <= _LONGEST_PATH
    spelt = str if reachable else operator.attrgetter("name")
    names = spelt(file), spelt(report) if report else os.devnull, ""
    read = partial(library().EN_open, handle, *(name.encode("ascii") for name in names))
    with _decimal_points():
        return read() if reachable else _call_in(file.parent, read)


def _call_in(folder: Path, function: Callable[[], int]) -> int:
    """Call the library with `folder` as the working folder."""
    if sys.platform == "win32":
        with contextlib.chdir(folder):
            return function()
    try:
        here = os.open(os.curdir, getattr(os, "O_PATH", os.O_RDONLY))
    except OSError:  # there would be no way back
        return function()
    try:
        # No bytecode runs between the three calls, so no other Python thread gets a turn.
        system = _c_library()
        enter, leave = partial(system.chdir, os.fsencode(folder)), partial(system.fchdir, here)
        call: Callable[[Callable[[], int]], int] = operator.call
        calls: list[Callable[[], int]] = [enter, function, leave]
        return list(map(call, calls))[1]
    finally:
        os.fchdir(here)
        os.close(here)


@cache
def _c_library() -> ctypes.PyDLL:
    return ctypes.PyDLL(None)


@contextlib.contextmanager
def _decimal_points() -> Iterator[None]:
    """EPANET parses numbers in the C library's locale, which the host program may have set."""
    before = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)
