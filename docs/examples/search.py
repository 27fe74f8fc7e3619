"""A search of your own: fence off the half of the zone that lies nearest to one of its corners.

It only chooses the cuts. The statistics, and so the promise of confidence, come from `balance`.
Use it in a scenario:

    [search]
    strategy = "search.py:Fence"

Run this file to check it against the contract, which needs `lgp[testing]`.
"""

import networkx as nx
import numpy as np

from lgp_core import BalanceSearch


class Fence(BalanceSearch):
    def explore(self, zone):
        """`zone` holds the control volumes that seem to leak. Return the points to read next."""
        points, start, end = self.sites.within(zone)
        graph = nx.Graph(zip(start.tolist(), end.tolist(), strict=True))
        corner = list(nx.bfs_tree(graph, 0))[-1]
        outwards = list(nx.bfs_tree(graph, corner))
        can_leak = self.sites.prior[zone[outwards]] > 0
        fenced = np.zeros(len(zone), dtype=bool)
        fenced[outwards] = np.cumsum(can_leak) <= can_leak.sum() // 2
        return points[fenced[start] != fenced[end]].tolist()


if __name__ == "__main__":
    from lgp_core.testing.searches import check_search

    check_search(Fence)
    print("Fence keeps the contract.")
