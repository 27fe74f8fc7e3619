"""The network as its model has it, with no leak: who draws water, and which id is which."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.epanet.toolkit import Project
from harness.errors import InputError, suggest
from harness.hydraulics.clock import Times
from harness.hydraulics.demands import Demands
from harness.hydraulics.simulation import Simulation
from harness.hydraulics.state import CLOSED, Options, State
from harness.network.model import Network
from lgp_core.arrays import Floats, Ints, Mask

_SOLVES_KEPT = 16  # the cells of a sweep mostly share one
_solved: dict[tuple[str, Options], tuple[State, tuple[str, ...]]] = {}


@dataclass(frozen=True, eq=False)
class Baseline:
    network: Network
    options: Options
    state: State
    warnings: tuple[str, ...] = ()  # about the file's run up to `options.time`

    @classmethod
    def solve(cls, network: Network, options: Options) -> "Baseline":
        found = _solved.get((network.digest, options))
        if found is None:
            engine = Simulation(network, options)
            engine.close()
            if len(_solved) >= _SOLVES_KEPT:
                _solved.clear()
            found = engine.nominal, engine.warnings
            _solved[network.digest, options] = found
        return cls(network, options, *found)

    @cached_property
    def demands(self) -> Demands:
        """The file's demands by category, with its patterns and times."""
        with closing(Project(self.network.solver_inp)) as project:
            return Demands.read(project, self.network, Times.read(project))

    def expected_demands(self, time: float) -> Floats:
        """By node, the demand that the file's patterns give from that elapsed time on, in m³/s."""
        return self.demands.at(time)

    def time_of_day(self, time: float) -> float:
        """Seconds since midnight at an elapsed time, by the file's START CLOCKTIME."""
        return self.demands.times.time_of_day(time)

    @cached_property
    def customers(self) -> Mask:
        return self.network.is_junction & (self.state.outflow > 0)

    @cached_property
    def suppliers(self) -> Mask:
        """Reservoirs, tanks and junctions with negative demand."""
        return ~self.network.is_junction | (self.state.outflow < 0)

    @cached_property
    def consumption(self) -> float:
        return float(self.state.outflow[self.customers].sum())

    @cached_property
    def is_open(self) -> Mask:
        return self.state.status != CLOSED

    @cached_property
    def pipe_share(self) -> Floats:
        """Each supplied junction's share of the network's pipe length."""
        network, size = self.network, len(self.network.node_ids)
        length = sum(np.bincount(end, network.length, size) for end in (network.start, network.end))
        length = length * (network.is_junction & (self.state.pressure > 0))
        return length / (length.sum() or 1)

    def junctions(self, ids: Iterable[str]) -> Ints:
        return self._find(ids, "junction", self.network.node_index, self.network.is_junction)

    def pipes(self, ids: Iterable[str]) -> Ints:
        return self._find(ids, "pipe", self.network.link_index, self.network.is_pipe)

    def links(self, ids: Iterable[str]) -> Ints:
        return self._find(ids, "link", self.network.link_index, None)

    def _find(
        self, ids: Iterable[str], kind: str, index: Mapping[str, int], fit: Mask | None
    ) -> Ints:
        network, found = self.network, []
        for name in ids:
            if name in index and (fit is None or fit[index[name]]):
                found.append(index[name])
            elif name in network.node_index or name in network.link_index:
                raise InputError(f"{name!r} is in {network.name}, but it is not a {kind}")
            else:
                fitting = (other for other in index if fit is None or fit[index[other]])
                raise InputError(f"{network.name} has no {kind} {name!r}{suggest(name, fitting)}")
        return np.array(found, dtype=np.int64)
