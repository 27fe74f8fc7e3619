"""The paper's section 5: cut where the Fiedler vector changes sign, within the size goal."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import eigsh

from lgp_core.arrays import Floats
from lgp_core.partition.contract import Cut, CutProblem
from lgp_core.partition.goal import SizeGoal

_DENSE_SIZE = 100
_LEAST_COST = 1e-6  # of the greatest: below this the eigenvalue drowns in rounding error
_DECIMALS = 9


@dataclass(frozen=True)
class Spectral(SizeGoal):
    """One sparse eigenvector a cut. If no point of its order meets the goal, the nearest wins."""

    def cut(self, problem: CutProblem) -> Cut:
        vector = fiedler_vector(problem)
        vector = (vector - np.average(vector, weights=problem.weights)).round(_DECIMALS)
        order = np.argsort(vector, kind="stable")
        weights = problem.weights[order] / problem.weights.sum()
        lighter = np.minimum(weights.cumsum()[:-1], weights[::-1].cumsum()[-2::-1])
        least = min(0.5 - self.gamma, lighter.max()) * (1 - 10**-_DECIMALS)
        sizes = np.flatnonzero(lighter >= least) + 1
        size = np.clip(np.count_nonzero(vector < 0), sizes[0], sizes[-1])
        side = np.zeros(problem.size, dtype=bool)
        side[order[:size]] = True
        return Cut(side)


def fiedler_vector(problem: CutProblem) -> Floats:
    """The Laplacian's second eigenvector, of length 1.

    The Laplacian is in the costs. The paper's weighted incidence matrix would square them.
    """
    size, costs = problem.size, np.maximum(problem.costs / problem.costs.max(), _LEAST_COST)
    adjacency = csc_array((costs, (problem.start, problem.end)), shape=(size, size))
    adjacency += adjacency.T
    laplacian = diags_array(adjacency.sum(axis=0)) - adjacency
    # A fixed vector settles the sign, and the choice where the eigenvalue is repeated.
    fixed = np.sin(np.arange(1.0, size + 1) ** 2)
    fixed -= fixed.mean()
    if size <= _DENSE_SIZE:
        values, vectors = np.linalg.eigh(laplacian.toarray())
    else:
        values, vectors = eigsh(laplacian.tocsc(), k=3, sigma=-(_LEAST_COST / 100), v0=fixed)
    second = vectors[:, np.isclose(values, np.sort(values)[1], rtol=1e-8, atol=1e-14)]
    vector = second @ (second.T @ fixed)
    return vector / np.linalg.norm(vector)
