"""A plain EPANET run, through calls of its own. The product's flows are compared with these.

It shares only the library with `harness`, and uses the solver settings that the manual gives.
"""

import ctypes
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from ctypes import byref, c_double, c_int, c_long, c_void_p
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

_FILES = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}
_FOOT = 0.3048
# Litres a second in each flow unit, in EPANET's order. The first five go with feet.
_LITRES = (
    *(28.316846592, 0.0630901964, 43.8126363889, 52.6167824074, 14.2764101568),
    *(1, 1 / 60, 1e6 / 86400, 1 / 3.6, 1 / 86.4, 1000),
)
_TRIALS, _ACCURACY, _FLOW_CHANGE = 200, 1e-3, 0.01


@dataclass(frozen=True)
class Instant:
    """In SI, and in EPANET's order."""

    flow: NDArray[np.float64]
    is_open: NDArray[np.bool_]
    outflow: NDArray[np.float64]  # emitters included
    demand: NDArray[np.float64]  # as delivered
    head: NDArray[np.float64]
    ends: NDArray[np.int64]  # (2, links): the nodes that each link joins
    is_junction: NDArray[np.bool_]

    def has_meaning(self) -> bool:
        """Whether mass balances at every node, and nobody who is cut off is served."""
        size = len(self.head)
        leaving, entering = (np.bincount(end, self.flow, size) for end in self.ends)
        joined = coo_array((np.ones(self.is_open.sum()), self.ends[:, self.is_open]), (size, size))
        piece = connected_components(joined, directed=False)[1]
        served = np.abs(self.demand[~np.isin(piece, piece[~self.is_junction])]) > 1e-6
        return bool(np.abs(entering - leaving - self.outflow).max() < 5e-5 and not served.any())


class Unsolved(Exception):
    """EPANET refuses the file, fails, or does not converge."""


class PlainRun:
    def __init__(self, library: ctypes.CDLL, handle: c_void_p) -> None:
        self._library, self._handle, self.now = library, handle, 0
        self.call("open", b"plain.inp", os.devnull.encode(), b"")
        unit = self.get(c_int, "getflowunits")
        self._flow, self._length = _LITRES[unit] / 1000, _FOOT if unit < 5 else 1
        self._step = self.get(c_long, "gettimeparam", 1)
        self._nodes, self._links = (self.get(c_int, "getcount", code) for code in (0, 2))
        settings = {0: _TRIALS, 1: _ACCURACY, 5: 0, 6: _FLOW_CHANGE / _LITRES[unit], 24: 0}
        for option, value in settings.items():
            self.call("setoption", option, c_double(value))
        self.call("settimeparam", 0, c_long(10**9))
        if unit >= 5:  # the library's fault: it converts a metric file's kilowatts twice
            for link, power in enumerate(self._all("link", 18), start=1):
                if power:
                    self.call("setlinkvalue", link, 18, c_double(power * 0.7457))
        self.call("openH")
        self.call("initH", 10)

    def call(self, name: str, *arguments: Any) -> None:
        if (code := getattr(self._library, f"EN_{name}")(self._handle, *arguments)) >= 100:
            raise Unsolved(f"error {code} at {self.now} s")

    def get(self, kind: Any, name: str, *arguments: Any) -> Any:
        value = kind()
        self.call(name, *arguments, byref(value))
        return value.value

    def _all(self, kind: str, code: int) -> NDArray[np.float64]:
        values = (c_double * (self._links if kind == "link" else self._nodes))()
        self.call(f"get{kind}values", code, values)
        return np.array(values)

    def solve(self) -> None:
        self.get(c_long, "runH")
        if self.get(c_double, "getstatistic", 0) > _TRIALS:
            raise Unsolved(f"no convergence at {self.now} s")

    def step_to(self, time: int) -> None:
        """From a solved instant to `time`, which is left unsolved."""
        while self.now < time:
            self.call("settimeparam", 1, c_long(min(self._step, time - self.now)))
            self.now += self.get(c_long, "nextH")
            if self.now < time:
                self.solve()

    def _ends(self, link: int) -> tuple[int, int]:
        start = c_int()
        end = self.get(c_int, "getlinknodes", link, byref(start))
        return start.value, end

    def instant(self) -> Instant:
        kinds = np.array([self.get(c_int, "getlinktype", k + 1) for k in range(self._links)])
        idle = (kinds == 2) & (self._all("link", 12) == 0)  # EPANET calls a pump at speed 0 open
        return Instant(
            flow=self._all("link", 8) * self._flow,
            is_open=(self._all("link", 11) > 0) & ~idle,
            outflow=self._all("node", 9) * self._flow,
            demand=self._all("node", 31) * self._flow,
            head=self._all("node", 10) * self._length,
            ends=np.array([self._ends(link + 1) for link in range(self._links)]).T - 1,
            is_junction=np.arange(self._nodes) < self._nodes - self.get(c_int, "getcount", 1),
        )


@contextmanager
def plain_run(inp: bytes) -> Iterator[PlainRun]:
    """An open run at time 0, not yet solved. Raises Unsolved."""
    spec = find_spec("epyt")
    assert spec is not None
    file = _FILES.get(sys.platform, "glnx/libepanet2.so")
    library = ctypes.CDLL(str(Path(str(spec.origin)).parent / "libraries" / file))
    handle = c_void_p()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        # The library's other fault: it obeys a disabled control on a junction's pressure.
        Path("plain.inp").write_bytes(re.sub(rb"(?im)^\s*LINK .* DISABLED\s*$", b"", inp))
        library.EN_createproject(byref(handle))
        try:
            yield PlainRun(library, handle)
        finally:
            library.EN_closeH(handle)
            library.EN_close(handle)
            library.EN_deleteproject(handle)


def plain_instants(inp: bytes, times: Sequence[int]) -> list[Instant]:
    """One run that stops at each of these times. Raises Unsolved."""
    found = []
    with plain_run(inp) as run:
        run.solve()
        for time in times:
            if time > run.now:
                run.step_to(time)
                run.solve()
            found.append(run.instant())
    return found
