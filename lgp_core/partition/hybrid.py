"""An approximation for the first, large zones, and the goal ILP once they are small enough."""

from dataclasses import dataclass

from lgp_core.partition.contract import Cut, CutProblem
from lgp_core.partition.goal import SizeGoal
from lgp_core.partition.ilp_goal import IlpGoal
from lgp_core.partition.multilevel import Multilevel


@dataclass(frozen=True)
class Hybrid(SizeGoal):
    """`IlpGoal` for zones of up to `ilp_size` vertices, and `Multilevel` above that."""

    ilp_size: int = 100

    def cut(self, problem: CutProblem) -> Cut:
        small = problem.size <= self.ilp_size
        return (IlpGoal(self.gamma) if small else Multilevel()).cut(problem)
