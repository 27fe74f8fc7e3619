"""A partitioner of your own: sweep across the zone from a far corner, and cut where it is narrow.

Use it in a scenario:

    [search]
    partitioner = { use = "partitioner.py:Wavefront", slack = 0.2 }

Run this file to check it against the contract, which needs `lgp[testing]`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from lgp_core.partition import Cut, CutProblem


@dataclass(frozen=True)
class Wavefront:
    slack: float = 0.15  # how much further from half of the weight than the most even cut

    def cut(self, problem: CutProblem) -> Cut:
        graph = csr_array((problem.costs, (problem.start, problem.end)), (problem.size,) * 2)
        corner = shortest_path(graph, directed=False, unweighted=True, indices=0).argmax()
        steps = shortest_path(graph, directed=False, unweighted=True, indices=corner)
        rank = np.argsort(np.argsort(steps, kind="stable"))
        # Stopping at any weighted vertex but the last leaves weight on both sides.
        sides = [rank <= last for last in np.sort(rank[problem.weights > 0])[:-1]]
        uneven = np.abs(
            [problem.weights[side].sum() / problem.weights.sum() - 0.5 for side in sides]
        )
        allowed = np.flatnonzero(uneven <= uneven.min() + self.slack)
        return Cut(min((sides[index] for index in allowed), key=problem.cost))


if __name__ == "__main__":
    from lgp_core.testing.partitioners import check_partitioner

    check_partitioner(Wavefront())
    print("Wavefront keeps the contract.")
