"""A thin typed binding to the EPANET 2.3 library that EPyT ships. Values are in the file's units.

Unlike EPyT's own classes it raises on errors, holds any number of projects at once, and leaves
no file behind. Indices of nodes and links are 0-based.
"""

import math
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from ctypes import byref, c_double, c_int, c_long, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from harness.epanet.codes import Count, Link, LinkState, Node, Option, Time
from harness.epanet.library import FIRST_ERROR, EpanetError, create_project, library, open_file
from lgp_core.arrays import Floats, Ints

__all__ = ["EpanetError", "Link", "LinkState", "Node", "Option", "Project", "Time", "power_error"]

_RESET_FLOWS = 10  # without it a solve starts from the last one's flows, and depends on them
_ITERATIONS = 0
_FIRST_METRIC_UNIT = 5
_KILOWATTS_PER_HORSEPOWER = 0.7457
_WATER_WEIGHT = 9802.4  # N/m³, by EPANET's constants
_ONE_KILOWATT = (
    "[JUNCTIONS]\nj 0 10\n[RESERVOIRS]\nr 0\n[PUMPS]\np r j POWER 1\n[OPTIONS]\nUNITS LPS\n"
)


@cache
def power_error() -> float:
    """The power that the library gives a pump in a metric file, over what the file states.

    It is measured by a small solve. EPANET 2.3.5 converts the kilowatts twice, which gives 1.34.
    """
    with closing(Project(_ONE_KILOWATT, as_read=True)) as project:
        project.restart()
        project.solve()
        lift, flow = project.node_values(Node.HEAD)[0], project.link_values(Link.FLOW)[0] / 1000
    measured = float(_WATER_WEIGHT * lift * flow / 1000)
    exact = (1.0, 1 / _KILOWATTS_PER_HORSEPOWER)
    return next((ratio for ratio in exact if math.isclose(measured, ratio, rel_tol=2e-3)), measured)


class Project:
    """One open INP text. It is freed by `close`, or when collected. Raises EpanetError.

    Pumps get the power that the text states, unless `as_read` leaves them as the library has them.
    """

    def __init__(self, inp: str, *, as_read: bool = False) -> None:
        with tempfile.TemporaryDirectory(prefix="lgp-", ignore_cleanup_errors=True) as folder:
            self._handle = create_project(Path(folder))
            self._free = weakref.finalize(self, _delete, self._handle)
            file, report = Path(folder, "network.inp"), Path(folder, "report.txt")
            file.write_bytes(inp.encode())
            if self._open(file, None) >= FIRST_ERROR:
                library().EN_close(self._handle)
                file.write_bytes(inp.replace("MESSAGES NO", "MESSAGES YES").encode())
                code = self._open(file, report)
                self.close()  # only now is the report written
                raise EpanetError(code, report.read_text(errors="replace"))
        self.nodes, self.links = self.count(Count.NODES), self.count(Count.LINKS)
        if not as_read and self.flow_units() >= _FIRST_METRIC_UNIT:
            self._restore_pump_power()

    def _restore_pump_power(self) -> None:
        power = self.link_values(Link.POWER)
        if len(rated := np.flatnonzero(power)) and power_error() != 1:
            with self.rebuilding():
                self.set_link_values(Link.POWER, rated, power[rated] / power_error())

    def _open(self, file: Path, report: Path | None) -> int:
        """Read the file, and prepare the solver, which is when the last checks are made."""
        code = open_file(self._handle, file, report)
        return code if code >= FIRST_ERROR else library().EN_openH(self._handle)

    def close(self) -> None:
        self._free()

    def _function(self, name: str) -> Any:
        if not self._free.alive:
            raise ValueError("the EPANET project is closed")
        return _entry(name)

    def call(self, name: str, *arguments: Any) -> None:
        """Call `EN_<name>` with the library's own 1-based indices. A float goes as a double."""
        typed = [c_double(each) if isinstance(each, float) else each for each in arguments]
        if (code := self._function(name)(self._handle, *typed)) >= FIRST_ERROR:
            raise EpanetError(code)

    def fetch(self, kinds: Sequence[Any], name: str, *arguments: Any) -> list[Any]:
        """Like `call`, for a function whose last arguments receive values of these C types."""
        values = [kind() for kind in kinds]
        self.call(name, *arguments, *map(byref, values))
        return [value.value for value in values]

    def get(self, kind: Any, name: str, *arguments: Any) -> Any:
        value = kind()
        if (code := self._function(name)(self._handle, *arguments, byref(value))) >= FIRST_ERROR:
            raise EpanetError(code)
        return value.value

    @contextmanager
    def rebuilding(self) -> Iterator[None]:
        """Close the solver while nodes, links or their kinds change. `restart` must follow."""
        self.call("closeH")
        try:
            yield
        finally:
            self.nodes, self.links = self.count(Count.NODES), self.count(Count.LINKS)
            self.call("openH")

    def count(self, code: Count) -> int:
        return self.get(c_int, "getcount", code)

    def _get_all(self, name: str, code: int, size: int) -> Floats:
        values = np.empty(size)
        if error := self._function(name)(
            self._handle, code, byref(c_double.from_buffer(values.data))
        ):
            raise EpanetError(error)
        return values

    def node_values(self, code: Node) -> Floats:
        return self._get_all("getnodevalues", code, self.nodes)

    def link_values(self, code: Link) -> Floats:
        return self._get_all("getlinkvalues", code, self.links)

    def node_value(self, node: int, code: Node) -> float:
        return self.get(c_double, "getnodevalue", node + 1, code)

    def link_value(self, link: int, code: Link) -> float:
        return self.get(c_double, "getlinkvalue", link + 1, code)

    def node_kinds(self) -> Ints:
        return np.array([self.get(c_int, "getnodetype", n + 1) for n in range(self.nodes)])

    def link_kinds(self) -> Ints:
        return np.array([self.get(c_int, "getlinktype", k + 1) for k in range(self.links)])

    def flow_units(self) -> int:
        return self.get(c_int, "getflowunits")

    def curve(self, number: int) -> Floats:
        """The (x, y) rows of the curve whose number a link's or tank's value gave."""
        rows = range(1, self.get(c_int, "getcurvelen", number) + 1)
        return np.array([self.fetch([c_double] * 2, "getcurvevalue", number, row) for row in rows])

    def pattern(self, number: int) -> Floats:
        periods = range(1, self.get(c_int, "getpatternlen", number) + 1)
        return np.array([self.get(c_double, "getpatternvalue", number, at) for at in periods])

    def option(self, code: Option) -> float:
        return self.get(c_double, "getoption", code)

    def set_option(self, code: Option, value: float) -> None:
        self.call("setoption", code, float(value))

    def time(self, code: Time) -> int:
        return self.get(c_long, "gettimeparam", code)

    def set_time(self, code: Time, seconds: int) -> None:
        self.call("settimeparam", code, c_long(seconds))

    def demand_model(self) -> tuple[bool, float, float, float]:
        """Whether it is pressure-driven, the minimum and required pressures, and the exponent."""
        driven, low, high, exponent = self.fetch([c_int, *[c_double] * 3], "getdemandmodel")
        return bool(driven), low, high, exponent

    def set_demand_model(self, driven: bool, low: float, high: float, exponent: float) -> None:
        self.call("setdemandmodel", int(driven), *map(float, (low, high, exponent)))

    def set_node_value(self, node: int, code: Node, value: float) -> None:
        self.call("setnodevalue", node + 1, code, float(value))

    def set_link_value(self, link: int, code: Link, value: float) -> None:
        self.call("setlinkvalue", link + 1, code, float(value))

    def set_node_values(self, code: Node, nodes: Ints, values: Floats) -> None:
        self._set_each("setnodevalue", code, nodes, values)

    def set_link_values(self, code: Link, links: Ints, values: Floats) -> None:
        self._set_each("setlinkvalue", code, links, values)

    def set_base_demands(self, category: int, nodes: Ints, values: Floats) -> None:
        """Categories count from 1 at each junction."""
        self._set_each("setbasedemand", category, nodes, values)

    def _set_each(self, name: str, code: int, indices: Ints, values: Floats) -> None:
        # The library has no bulk setter, and this loop is a solve's largest overhead.
        setter, handle, code, slot = self._function(name), self._handle, int(code), c_double()
        for index, slot.value in zip((indices + 1).tolist(), values.tolist(), strict=True):
            if error := setter(handle, index, code, slot):
                raise EpanetError(error)

    def restart(self) -> None:
        """Go back to time 0 and the initial flows."""
        self.call("initH", _RESET_FLOWS)

    def iterate(self) -> int:
        """Solve at the current time. Returns the trials taken: one over the limit if it failed."""
        self.get(c_long, "runH")
        return int(self.get(c_double, "getstatistic", _ITERATIONS))

    def solve(self) -> bool:
        """Solve at the current time, and say whether that converged."""
        return self.iterate() <= self.option(Option.TRIALS) + max(self.option(Option.UNBALANCED), 0)

    def advance(self) -> int:
        """Move to the next event, and return the seconds passed: 0 at the end of the run."""
        return self.get(c_long, "nextH")


@cache
def _entry(name: str) -> Any:
    return getattr(library(), f"EN_{name}")


def _delete(handle: c_void_p) -> None:
    library().EN_closeH(handle)
    library().EN_close(handle)  # a refused file leaves its report open
    library().EN_deleteproject(handle)
