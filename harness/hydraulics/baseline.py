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
    """The network as its model has it, with no leak. A leak model draws its leaks from this.

    Attributes
    ----------
    network : Network
        Arrays in SI. By node, `node_ids` and `is_junction`. By link, `link_ids`, `is_pipe`,
        `length` and `diameter`.
    options : Options
        The time and the hydraulic settings with which it was solved.
    state : State
        The solution: `flow` by link, and `pressure` and `outflow` by node.
    warnings : tuple of str
        About the file's own extended run, up to that time.

    Examples
    --------
    A leak model that puts a leak of 2% of consumption where the pressure is highest.

    >>> import lgp
    >>> from harness.testing import check_leak_model
    >>> class HighestPressure:
    ...     def draw(self, baseline, trial, rng):
    ...         pressure = baseline.state.pressure * baseline.network.is_junction
    ...         junction = baseline.network.node_ids[pressure.argmax()]
    ...         return [lgp.Leak(junction, flow=0.02 * baseline.consumption)]
    >>> check_leak_model(HighestPressure(), "net1", trials=2)
    """

    network: Network
    options: Options
    state: State
    warnings: tuple[str, ...] = ()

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
        """Give the demand that the file's patterns set from a time on.

        Parameters
        ----------
        time : float
            Seconds from the start of the file's extended run.

        Returns
        -------
        ndarray
            By node, in m³/s.
        """
        return self.demands.at(time)

    def time_of_day(self, time: float) -> float:
        """Turn an elapsed time into the time of day, by the file's START CLOCKTIME.

        Parameters
        ----------
        time : float
            Seconds from the start of the file's extended run.

        Returns
        -------
        float
            Seconds since midnight.
        """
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
        """The total that the customers draw, in m³/s."""
        return float(self.state.outflow[self.customers].sum())

    @cached_property
    def is_open(self) -> Mask:
        """By link, whether it is open or regulating."""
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
