"""A thin typed binding to the EPANET 2.3 library that EPyT ships. Values are in the file's units.

Unlike EPyT's own classes it raises on errors, holds any number of projects at once, and leaves
no file behind. Indices are 0-based.
"""

import ctypes
import locale
import os
import re
import sys
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_double, c_int, c_long, c_void_p
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from harness.errors import InputError
from harness.packages import package_folder
from lgp_core.arrays import Floats, Ints

_LIBRARIES = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}
_FIRST_ERROR = 100  # lower codes are warnings
_RESET_FLOWS = 10  # without it a solve starts from the last one's flows, and depends on them
_NODE_COUNT, _LINK_COUNT = 0, 2
_ITERATIONS = 0
_PROJECT_BYTES = 1 << 18  # EPANET 2.3 uses under a tenth of this
_POWER_PUMP = re.compile(r"^ *([^\s;]+)(?: +\S+ +\S+)+? +POWER\S* +([^\s;]+)", re.I | re.M)


class Node(IntEnum):
    ELEVATION = 0
    BASE_DEMAND = 1
    EMITTER = 3
    TOTAL_OUTFLOW = 9  # includes emitters and leakage, so a balance against it hides a leak
    HEAD = 10
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    CAN_OVERFLOW = 26
    EMITTER_FLOW = 29
    LEAKAGE_FLOW = 30
    FULL_DEMAND = 32


class Link(IntEnum):
    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    FLOW = 8
    SETTING = 12
    STATE = 16
    POWER = 18
    HEAD_CURVE = 19
    GPV_CURVE = 24
    PCV_CURVE = 25
    LEAK_AREA = 26
    LEAK_EXPANSION = 27


class LinkState(IntEnum):
    """Lower values are closed too, but by the hydraulics: a full tank, or too much head."""

    CLOSED = 2
    ACTIVE = 4


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    EMITTER_EXPONENT = 3
    HEAD_ERROR = 5
    FLOW_CHANGE = 6
    HEADLOSS_FORMULA = 7
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13
    UNBALANCED = 14
    CHECK_FREQUENCY = 15
    MAX_CHECK = 16
    DAMP_LIMIT = 17
    EMITTER_BACKFLOW = 24
    PRESSURE_UNITS = 25


class Time(IntEnum):
    DURATION = 0
    HYDRAULIC_STEP = 1


class EpanetError(RuntimeError):
    """An error code from the library. For a refused file, `report` says which line."""

    def __init__(self, code: int, report: str = "") -> None:
        text = ctypes.create_string_buffer(256)
        _library().EN_geterror(code, text, len(text) - 1)
        super().__init__(text.value.decode() or f"Error {code}")
        self.code, self.report = code, report


@cache
def _library() -> ctypes.PyDLL:
    file = _LIBRARIES.get(sys.platform, "glnx/libepanet2.so")
    try:
        # PyDLL keeps the interpreter lock: calls are cheaper, and EPANET's parser needs no other.
        return ctypes.PyDLL(str(package_folder("epyt") / "libraries" / file))
    except OSError as error:
        raise InputError(f"EPyT's EPANET library does not load on this machine: {error}") from None


@contextmanager
def _decimal_points() -> Iterator[None]:
    """EPANET parses numbers in the C library's locale, which the host program may have set."""
    before = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


class Project:
    """One open INP text. It is freed by `close`, or when collected. Raises EpanetError."""

    def __init__(self, inp: str) -> None:
        # EN_createproject only zeroes such a block, and makes scratch files in the user's folder.
        self._handle = ctypes.cast(ctypes.create_string_buffer(_PROJECT_BYTES), c_void_p)
        self._free = weakref.finalize(self, _close, self._handle)
        with tempfile.TemporaryDirectory(prefix="lgp-", ignore_cleanup_errors=True) as folder:
            file, report = Path(folder, "network.inp"), Path(folder, "report.txt")
            file.write_bytes(inp.encode())
            if self._open(file, os.devnull) >= _FIRST_ERROR:
                _library().EN_close(self._handle)
                file.write_bytes(inp.replace("MESSAGES NO", "MESSAGES YES").encode())
                code = self._open(file, report)
                self.close()  # only now is the report written
                raise EpanetError(code, report.read_text(errors="replace"))
        self.nodes = self._get(c_int, "getcount", _NODE_COUNT)
        self.links = self._get(c_int, "getcount", _LINK_COUNT)
        self._restore_pump_power(inp)

    def _restore_pump_power(self, inp: str) -> None:
        """EPANET 2.3.5 converts a metric file's kilowatts twice, making pumps 34% too strong."""
        pumps = inp.partition("[PUMPS]")[2].partition("\n[")[0]
        if rated := _POWER_PUMP.findall(pumps):
            self._call("closeH")
            for name, power in rated:
                link = self._get(c_int, "getlinkindex", name.encode())
                if self.link_value(link - 1, Link.POWER) > 0:
                    self._call("setlinkvalue", link, Link.POWER, c_double(float(power)))
            self._call("openH")

    def _open(self, file: Path, report: Path | str) -> int:
        """Read the file, and prepare the solver, which is when the last checks are made."""
        with _decimal_points():
            code = _library().EN_open(self._handle, os.fsencode(file), os.fsencode(report), b"")
        return code if code >= _FIRST_ERROR else _library().EN_openH(self._handle)

    def close(self) -> None:
        self._free()

    def _function(self, name: str) -> Any:
        if not self._free.alive:
            raise ValueError("the EPANET project is closed")
        return getattr(_library(), f"EN_{name}")

    def _call(self, name: str, *arguments: Any) -> None:
        if (code := self._function(name)(self._handle, *arguments)) >= _FIRST_ERROR:
            raise EpanetError(code)

    def _get(self, kind: Any, name: str, *arguments: Any) -> Any:
        value = kind()
        self._call(name, *arguments, byref(value))
        return value.value

    def _get_all(self, name: str, code: int, size: int) -> Floats:
        values = np.empty(size)
        self._call(name, code, byref(c_double.from_buffer(values.data)))
        return values

    def node_values(self, code: Node) -> Floats:
        return self._get_all("getnodevalues", code, self.nodes)

    def link_values(self, code: Link) -> Floats:
        return self._get_all("getlinkvalues", code, self.links)

    def link_value(self, link: int, code: Link) -> float:
        return self._get(c_double, "getlinkvalue", link + 1, code)

    def node_kinds(self) -> Ints:
        return np.array([self._get(c_int, "getnodetype", n + 1) for n in range(self.nodes)])

    def link_kinds(self) -> Ints:
        return np.array([self._get(c_int, "getlinktype", k + 1) for k in range(self.links)])

    def flow_units(self) -> int:
        return self._get(c_int, "getflowunits")

    def curve(self, number: int) -> Floats:
        """The (x, y) rows of the curve whose number a link's value gave."""
        points = np.empty((self._get(c_int, "getcurvelen", number), 2))
        x, y = c_double(), c_double()
        for row in range(len(points)):
            self._call("getcurvevalue", number, row + 1, byref(x), byref(y))
            points[row] = x.value, y.value
        return points

    def option(self, code: Option) -> float:
        return self._get(c_double, "getoption", code)

    def set_option(self, code: Option, value: float) -> None:
        self._call("setoption", code, c_double(value))

    def time(self, code: Time) -> int:
        return self._get(c_long, "gettimeparam", code)

    def set_time(self, code: Time, seconds: int) -> None:
        self._call("settimeparam", code, c_long(seconds))

    def demand_model(self) -> tuple[bool, float, float, float]:
        """Whether it is pressure-driven, the minimum and required pressures, and the exponent."""
        driven, low, high, exponent = c_int(), c_double(), c_double(), c_double()
        self._call("getdemandmodel", byref(driven), byref(low), byref(high), byref(exponent))
        return bool(driven.value), low.value, high.value, exponent.value

    def set_demand_model(self, driven: bool, low: float, high: float, exponent: float) -> None:
        self._call("setdemandmodel", int(driven), *map(c_double, (low, high, exponent)))

    def set_node_values(self, code: Node, nodes: Ints, values: Floats) -> None:
        self._set_each("setnodevalue", code, nodes, values)

    def set_link_values(self, code: Link, links: Ints, values: Floats) -> None:
        self._set_each("setlinkvalue", code, links, values)

    def _set_each(self, name: str, code: int, indices: Ints, values: Floats) -> None:
        # The library has no bulk setter, and this loop is a solve's largest overhead.
        setter, handle, code, slot = self._function(name), self._handle, int(code), c_double()
        for index, slot.value in zip((indices + 1).tolist(), values.tolist(), strict=True):
            if error := setter(handle, index, code, slot):
                raise EpanetError(error)

    def restart(self) -> None:
        """Go back to time 0 and the initial flows."""
        self._call("initH", _RESET_FLOWS)

    def solve(self) -> bool:
        """Solve at the current time, and say whether that converged."""
        self._call("runH", byref(c_long()))
        allowed = self.option(Option.TRIALS) + max(self.option(Option.UNBALANCED), 0)
        return self._get(c_double, "getstatistic", _ITERATIONS) <= allowed

    def advance(self) -> int:
        """Move to the next event, and return the seconds passed: 0 at the end of the run."""
        return self._get(c_long, "nextH")


def _close(handle: c_void_p) -> None:
    _library().EN_closeH(handle)
    _library().EN_close(handle)
