"""The engine: any solver, with the conditions applied before it and every check made after it."""

from harness.hydraulics.agreement import difference
from harness.hydraulics.assessor import Assessor
from harness.hydraulics.case import Case, build_case
from harness.hydraulics.diagnosis import cautions, unusable
from harness.hydraulics.epanet import EpanetSolver
from harness.hydraulics.headloss import gradients
from harness.hydraulics.run import USUAL, Accuracy
from harness.hydraulics.solver import Solver
from harness.hydraulics.state import Conditions, Failure, Options, State
from harness.hydraulics.validity import CURED_BY_ITERATING, FINER
from harness.hydraulics.wntr_solvers import open_wntr_solver
from harness.network.model import Network
from lgp_core.arrays import Floats


class Simulation:
    """Implements `Engine`: the network held still at `options.time`. Make one with `open_engine`.

    `difference` compares `nominal`, the state that trials start from, with the file's own run,
    and `warnings` says what to beware of at this time.
    """

    def __init__(self, network: Network, options: Options) -> None:
        self.network, self.options = network, options
        self.own = own = EpanetSolver(network, options)
        self.snapshot = own.snapshot
        self.emitter_exponent = own.snapshot.emitter_exponent
        self.assessor = Assessor(network, options.existing_leaks_known)
        self._solver: Solver = own
        # Only a model whose own run needs a looser accuracy here may have one in its trials.
        self._accuracies = (USUAL,) if own.reached == USUAL else own.run.ladder
        try:
            self.nominal = self._leak_free()
            if self.nominal.failure:
                raise unusable(own, options.engine, self.nominal)
        except BaseException:
            self.close()
            raise
        self.difference = difference(network, own.snapshot, self.nominal)
        self.warnings = tuple(cautions(own, self.nominal, self.difference))

    def _leak_free(self) -> State:
        if self.options.engine != "epanet":
            self._solver = open_wntr_solver(self.options.engine, self.network, self.snapshot)
            return self.solve(Conditions())
        restarted = self.solve(Conditions())
        if not restarted.failure and difference(self.network, self.snapshot, restarted).agrees:
            return restarted
        self.own.replays = True
        return self.solve(Conditions())

    def close(self) -> None:
        self.own.close()

    def gradients(self, state: State, least_flow: float | Floats) -> Floats:
        return gradients(self.snapshot, state, least_flow)

    def solve(self, conditions: Conditions) -> State:
        return self.solve_case(build_case(self.network, self.snapshot, conditions))

    def solve_case(self, case: Case) -> State:
        for accuracy in self._accuracies:
            state = self._attempt(case, accuracy)
            if state.failure != Failure.NOT_CONVERGED:
                break
        for flow_change in FINER:
            if state.failure in CURED_BY_ITERATING:
                finer = self._attempt(case, accuracy._replace(flow_change=flow_change))
                state = state if finer.failure == Failure.NOT_CONVERGED else finer
        return state

    def _attempt(self, case: Case, accuracy: Accuracy) -> State:
        solution = self._solver.solve(case, accuracy)
        if solution is None:
            return self.assessor.failed(case, Failure.NOT_CONVERGED)
        return self.assessor.state(case, solution)
