"""The paper's equation 4: the cheapest of the cuts that halve the zone."""

from dataclasses import dataclass

from lgp_core.partition.contract import Cut, CutProblem
from lgp_core.partition.ilp_goal import NODE_LIMIT


@dataclass(frozen=True)
class IlpLexicographic:
    """After `node_limit` branch-and-bound nodes, gives its best cut so far as not optimal."""

    node_limit: int = NODE_LIMIT

    def cut(self, problem: CutProblem) -> Cut:
        from lgp_core.partition.ilp import cheapest_cut

        return cheapest_cut(problem, 0, self.node_limit, tie_break=False)
