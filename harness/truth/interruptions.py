"""The valves that a crew holds shut, and the customers who go without water meanwhile."""

import numpy as np

from harness.network.model import LinkKind, Network
from lgp_core.arrays import Mask, reachable


class Interruptions:
    """A customer is a junction with demand, however many houses it stands for.

    Attributes:
        held: The links that the crew holds shut.
        dry: By node, whether that leaves it without water.
        seconds: By node, for how long it has been a customer without water.
    """

    def __init__(self, network: Network, customers: Mask) -> None:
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

    def count(self, dry: Mask, seconds: float) -> None:
        self.seconds += (dry & self._customers) * seconds

    def _supplied(self, forwards: Mask) -> Mask:
        network, backwards = self._network, forwards & ~self._network.one_way
        tails = np.append(network.start[forwards], network.end[backwards])
        heads = np.append(network.end[forwards], network.start[backwards])
        return reachable(len(self.dry), tails, heads, np.flatnonzero(~network.is_junction))
