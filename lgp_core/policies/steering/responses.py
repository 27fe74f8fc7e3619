"""What a leak at a node does to every link's flow, remembered for as long as the network is."""

from weakref import WeakKeyDictionary

import numpy as np

from lgp_core.arrays import Ints
from lgp_core.model import Linearised
from lgp_core.policies.steering.information import Singles

_MOST_KEPT = 4_000_000  # flows, for one linearised network
_kept: WeakKeyDictionary[Linearised, dict[int, Singles]] = WeakKeyDictionary()


def unit_responses(network: Linearised, nodes: Ints, node_count: int) -> Singles:
    """Nodes by links: the change in flow for a unit outflow at each of these nodes.

    Each is solved alone, so that its rounding does not depend on what was asked for before.
    """
    try:
        kept = _kept.setdefault(network, {})
    except TypeError:  # a model of the caller's own need not be hashable
        kept = {}
    rows = []
    for node in nodes.tolist():
        if (row := kept.pop(node, None)) is None:
            outflows = np.zeros((node_count, 1))
            outflows[node] = 1
            row = network.respond(outflows)[:, 0].astype(np.float32)
        kept[node] = row  # the most recently used come last
        rows.append(row)
    while len(kept) * len(network.head_error) > _MOST_KEPT:
        del kept[next(iter(kept))]
    return np.array(rows)
