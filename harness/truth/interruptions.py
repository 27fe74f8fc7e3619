"""The valves that a crew holds shut, and the customers who go without water meanwhile."""

from dataclasses import replace

import numpy as np

from harness.hydraulics.engine import State
from harness.network.model import LinkKind, Network
from lgp_core.arrays import Mask, reachable


class Interruptions:
    """A customer is a junction with demand, however many houses it stands for.

    Attributes:
        held: The links that the crew holds shut.
        dry: By node, whether that leaves it without water.
        seconds: By node, for how long it has been a customer without water.
    """

    def __init__(self, network: Network, customers: Mask, always_shut: tuple[int, ...]) -> None:
        self._always_shut, self._in_run, self._sealed = set(always_shut), set[int](), list[int]()
        self._network, self._customers = network, customers
        self.held: frozenset[int] = frozenset()
        self.dry = np.zeros(len(customers), dtype=bool)
        self.seconds = np.zeros(len(customers))

    def left_dry(self, held: frozenset[int], shut: Mask) -> Mask:
        """The nodes that these links would cut off, where `shut` has the links shut at present."""
        network = self._network
        if not held:
            return np.zeros_like(self.dry)
        # A valve that only the pressures have shut opens once the other way in is closed.
        forwards = ~shut | np.isin(network.link_kind, (LinkKind.PRV, LinkKind.PSV))
        forwards[list(self.held)] = True
        before = self._supplied(forwards)
        forwards[list(held)] = False
        return before & ~self._supplied(forwards)

    def seal(self, held: frozenset[int], dry: Mask, shut: Mask) -> tuple[set[int], set[int]]:
        """The links to close and to reopen in the run, so that it has these valves shut.

        EPANET cannot solve a large island in which nothing flows, so its pipes are closed too.
        """
        network = self._network
        within = dry[network.start] & dry[network.end] & (network.link_kind == LinkKind.PIPE)
        sealed = {at for at in np.flatnonzero(within).tolist() if not shut[at] or at in self.held}
        before, self._sealed = self._in_run, sorted(sealed - held)
        self._in_run = (sealed | held) - self._always_shut
        return self._in_run - before, before - self._in_run

    def unsealed(self, state: State) -> State:
        """The state in which those pipes are dry, but not shut."""
        if not self._sealed:
            return state
        shut = state.shut.copy()
        shut[self._sealed] = False
        return replace(state, shut=shut)

    def count(self, dry: Mask, seconds: float) -> None:
        self.seconds += (dry & self._customers) * seconds

    def _supplied(self, forwards: Mask) -> Mask:
        network, backwards = self._network, forwards & ~self._network.one_way
        tails = np.append(network.start[forwards], network.end[backwards])
        heads = np.append(network.end[forwards], network.start[backwards])
        return reachable(len(self.dry), tails, heads, np.flatnonzero(~network.is_junction))
