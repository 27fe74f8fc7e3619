"""The network as its model has it, with no leak: who draws water, and which id is which."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.errors import InputError, suggest
from harness.hydraulics.engine import CLOSED, Options, State, open_engine
from harness.network.model import Network
from lgp_core.arrays import Floats, Ints, Mask

_SOLVES_KEPT = 16
_solved: dict[tuple[str, Options], State] = {}  # the cells of a sweep mostly share one


@dataclass(frozen=True, eq=False)
class Baseline:
    network: Network
    options: Options
    state: State

    @classmethod
    def solve(cls, network: Network, options: Options) -> "Baseline":
        state = _solved.get((network.digest, options))
        if state is None:
            engine = open_engine(network, options)
            engine.close()
            if len(_solved) >= _SOLVES_KEPT:
                _solved.clear()
            state = _solved[network.digest, options] = engine.nominal
        return cls(network, options, state)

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

    def estimated(self, metered: float | tuple[str, ...]) -> Mask:
        """The customers who have no meter, given those who have one or their share."""
        estimated = self.customers.copy()
        if isinstance(metered, tuple):
            estimated[self.junctions(metered)] = False
        else:
            # Not from the scenario's seed, which a search must not know.
            order = np.random.default_rng(0).permutation(np.flatnonzero(self.customers))
            estimated[order[: round(metered * len(order))]] = False
        return estimated

    def thieves(self, at: str | tuple[str, ...]) -> Ints:
        """The junctions among which a thief is drawn."""
        suspects = self.junctions(at) if isinstance(at, tuple) else np.flatnonzero(self.customers)
        if not len(suspects):
            raise InputError("there is no junction to choose from")
        return suspects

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
