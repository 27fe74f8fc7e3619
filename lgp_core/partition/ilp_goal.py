"""The paper's equation 5: the cheapest cut that meets the size goal, and the evenest of those."""

from dataclasses import dataclass

from lgp_core.partition.contract import Cut, CutProblem
from lgp_core.partition.goal import SizeGoal

NODE_LIMIT = 1000


@dataclass(frozen=True)
class IlpGoal(SizeGoal):
    """After `node_limit` branch-and-bound nodes, gives its best cut so far as not optimal."""

    node_limit: int = NODE_LIMIT

    def cut(self, problem: CutProblem) -> Cut:
        from lgp_core.partition.ilp import cheapest_cut

        return cheapest_cut(problem, self.gamma, self.node_limit, tie_break=True)
