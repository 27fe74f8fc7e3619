"""PuLP's HiGHS solver, with the two things it lacks: a warm start, and a limit on nodes."""

from collections.abc import Mapping
from typing import Any

import highspy
import pulp

# The start is good already, so hunting for solutions is wasted, and strong branching costs more
# here than the nodes that it saves. Proofs come several times sooner without them.
_OPTIONS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


def solve(program: Any, start: Mapping[Any, float], node_limit: int, gap: float = 0) -> bool:
    """Solve from a feasible start, leave the values in the variables, and say if they are proved.

    The limit is on branch-and-bound nodes and not on time, so a stop is the same on every run.
    If the solver ends with no solution at all, the variables keep the start.
    """
    solver = pulp.HiGHS(msg=False, gapRel=gap, gapAbs=1e-9, mip_max_nodes=node_limit, **_OPTIONS)
    # These are the steps of `program.solve`, which raises KeyError at the node limit.
    solver.createAndConfigureSolver(program)
    solver.buildSolverModel(program)
    model, variables = program.solverModel, program.variables()
    solution = highspy.HighsSolution()
    solution.col_value = [float(start[variable]) for variable in variables]
    model.setSolution(solution)
    model.run()
    solved = model.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    values = (model.getSolution() if solved else solution).col_value
    for variable, value in zip(variables, values, strict=True):
        variable.varValue = value
    return solved and model.getModelStatus() == highspy.HighsModelStatus.kOptimal
