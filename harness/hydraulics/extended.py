"""The true network with the clock running: EPANET's extended run, with every step validated."""

from collections.abc import Set
from dataclasses import replace

import numpy as np

from harness.epanet.toolkit import EpanetError
from harness.errors import InputError
from harness.hydraulics.case import at_junctions, build_case
from harness.hydraulics.clock import clock
from harness.hydraulics.diagnosis import empty_suppliers, named, past_duration, stranded
from harness.hydraulics.epanet import unsolvable
from harness.hydraulics.moment import Moment, moment_of
from harness.hydraulics.run import USUAL
from harness.hydraulics.simulation import Simulation
from harness.hydraulics.solver import Solution
from harness.hydraulics.state import Conditions, Failure, Options, State
from harness.hydraulics.validity import CURED_BY_ITERATING, FINER, NO_FLOW
from harness.network.model import Network
from lgp_core.arrays import Floats


class ExtendedRun:
    """The true network as time passes. Open it once, and `begin` each trial on it.

    Tanks, pumps, controls and rules follow EPANET, at the file's own hydraulic step. A state
    depends only on the trial's conditions and on the calls made since `begin`, bit for bit.

    Parameters
    ----------
    network : Network
    options : Options
        Trials start at `options.time`, with the levels and statuses of the leak-free run then.

    Raises
    ------
    InputError
        If the leak-free network cannot be solved at that time, or the engine is not EPANET.

    Examples
    --------
    >>> from harness.hydraulics.engine import Emitter
    >>> from harness.network.load import load_network
    >>> town = ExtendedRun(load_network("net1"), Options())
    >>> town.begin(Conditions((Emitter(1e-3, node=4),)))
    >>> [round(float(town.advance(hour * 3600).levels[-1]), 1) for hour in (0, 6)]
    [36.6, 39.4]
    """

    def __init__(self, network: Network, options: Options) -> None:
        if options.engine != "epanet":
            raise InputError(f"a running clock needs the epanet engine, not {options.engine}")
        self.network, self._still = network, Simulation(network, options)
        self.nominal, self.emitter_exponent = self._still.nominal, self._still.emitter_exponent
        self._own, self._assessor = self._still.own, self._still.assessor
        # With the statuses held or a looser accuracy, a step counts only if it passes every check.
        self._ladder = self._own.run.ladder
        self._served = np.flatnonzero(network.is_junction & (self.nominal.pressure > 0))
        # Whether such a pump starts again depends on a flow that only the run itself can give it.
        moment, powered = self._own.moment, self._still.snapshot.links.power > 0
        if (powered & self.nominal.shut & (moment.stalled | ~moment.closed)).any():
            self._own.replays = True
        self.begin(Conditions())

    @property
    def time(self) -> int:
        """The instant that the trial has reached, in seconds from the start of the file's run."""
        return self._editor.run.now

    def warnings(self, until: float) -> list[str]:
        """What to beware of in trials that last until then, beyond `Baseline.warnings`."""
        return list(past_duration(self._own, until))

    def close(self) -> None:
        self._still.close()

    def begin(self, conditions: Conditions) -> None:
        """Start a trial. Links in `conditions.closed` stay closed, whatever the controls say.

        Raises ValueError for conditions that cannot be, or that hold the demands fixed.
        """
        if conditions.demands is not None:
            raise ValueError("with the clock running, demands follow their patterns")
        self._conditions, self._factor = conditions, conditions.demand_factor
        self._before_closing = dict.fromkeys(conditions.closed, self._own.moment)
        self._emptied: dict[int, int] = {}
        self._start(None)

    def _start(self, moment: Moment | None) -> None:
        """Take up the run at a moment of this trial, or at its beginning."""
        snapshot = self._still.snapshot if moment is None else self._own.snapshot_at(moment)
        conditions = replace(self._conditions, demand_factor=self._factor)
        self._case = replace(build_case(self.network, snapshot, conditions), moment=moment)
        self._restarted_at: Moment | None = moment or self._own.moment
        self._solution: Solution | None = None
        self._failed: State | None = None
        try:
            self._editor = self._own.start(self._case)
        except InputError:  # a run that is repeated with a pipe split may break down on the way
            self._editor = self._own.start(replace(self._case, moment=self._own.moment))
        # Timed and level controls have already acted at this instant.
        self._editor.run.controls.resume(frozenset(conditions.closed), pressure_only=True)

    def advance(self, time: float, demand_factor: Floats | None = None) -> State:
        """Run on to an instant, and return the state there.

        Parameters
        ----------
        time : float
            Seconds from the start of the file's run, taken to the nearest second. It may be the
            present instant, and may lie past the file's duration.
        demand_factor : array by node, optional
            Multiplies every demand category at `time` and until the next call, on top of the
            factors in the trial's conditions.

        Returns
        -------
        State
            With the pattern period that is in force from `time` on. If the town could not get
            there, `failure` gives a short reason, `detail` adds the time and place, and every
            later call returns the same.

        Raises
        ------
        ValueError
            If the time goes back, or a factor is not finite.
        """
        run = self._editor.run
        if (until := run.whole_seconds(time)) < run.now:
            raise ValueError(f"time cannot go back from {run.now} s to {until} s")
        factor, systematic = demand_factor, self._conditions.demand_factor
        if systematic is not None:
            factor = systematic if factor is None else systematic * factor
        factor = at_junctions(self.network, factor)
        while run.now < until and self._failed is None:
            if self._solution is not None or self._solve():
                self._step(until)
        if self._failed is None:
            self._editor.scale_demands(factor)
            self._factor = factor
        return self._state()

    def turn_valves(self, shut: Set[int], opened: Set[int], demand_factor: Floats) -> State:
        """Close some links and reopen others at once, with the demands that then remain.

        EPANET would go on serving customers who are cut off, so their factor must be 0. If the
        state is invalid, the opposite call lets the trial go on as it was.
        """
        if (moment := self._restarted_at or self._present()) is not None:
            closed, setting = moment.closed.copy(), moment.setting.copy()
            for link in opened:
                before = self._before_closing.pop(link)
                closed[link], setting[link] = before.closed[link], before.setting[link]
            self._before_closing |= dict.fromkeys(shut - self._before_closing.keys(), moment)
            self._conditions = replace(self._conditions, closed=tuple(self._before_closing))
            systematic = self._conditions.demand_factor
            factor = demand_factor if systematic is None else systematic * demand_factor
            self._factor = at_junctions(self.network, factor)
            self._start(replace(moment, closed=closed, setting=setting))
        return self._state()

    def _present(self) -> Moment | None:
        if self._failed is None and (self._solution is not None or self._solve()):
            return moment_of(self._editor.run)
        return None

    def _state(self) -> State:
        if self._failed is None and (solution := self._solve()):
            return self._assessor.state(self._case, solution)
        assert self._failed is not None
        return self._failed

    def _step(self, until: int) -> None:
        run = self._editor.run
        if self._restarted_at is not None:
            run.controls.resume(frozenset(self._conditions.closed))
        before, since = run.tanks.read(), run.now
        # EPANET would let a tank that is a hair above empty supply until the next event.
        seconds = run.step(since + 1 if run.tanks.nearly_empty(before) else until)
        self._solution = self._restarted_at = None
        if not seconds:
            self._fail(Failure.HALTED, f"the extended run halted at {clock(since)}")
        elif tanks := run.tanks.emptied(before, seconds):
            if overdrawn := run.tanks.overdrawn(before, seconds):
                which = named("tank", self.network.node_ids, overdrawn)
                detail = f"{which} ran empty at {clock(since)}, but went on supplying in EPANET"
                self._fail(Failure.EMPTY_TANK_SUPPLIES, detail)
            self._emptied.update(dict.fromkeys(tanks, run.now))

    def _solve(self) -> Solution | None:
        """Solve at the present instant. None if the town has failed."""
        solution, failure = self._iterate()
        if solution is not None and failure is None and not self._loses_pressure(solution):
            self._solution = solution
            return solution
        self._explain(solution, failure)
        return None

    def _iterate(self) -> tuple[Solution | None, Failure | None]:
        solution: Solution | None = None
        failure: Failure | None = Failure.NOT_CONVERGED
        finer = ([USUAL._replace(flow_change=change)] for change in FINER)
        for accuracies in (self._ladder, *finer):
            try:
                reached = self._editor.run.solve(accuracies)
            except EpanetError as error:
                if not unsolvable(error):
                    raise
                break
            if reached is None:
                break
            solution = self._editor.read(settled=not reached.held)
            failure = self._assessor.assess(self._case, solution).failure
            if failure not in CURED_BY_ITERATING:
                break
        return solution, failure

    def _loses_pressure(self, solution: Solution) -> bool:
        """With a tank empty, pumps may go on meeting a fixed demand only by sucking."""
        if not (self._emptied and self._editor.run.tanks.empty()):
            return False
        served = self._served
        sucking = solution.head[served] < self.network.elevation[served]
        return bool((sucking & (solution.delivered[served] > NO_FLOW)).any())

    def _explain(self, solution: Solution | None, failure: Failure | None) -> None:
        network, when = self.network, clock(self.time)
        empty = [tank for tank in self._editor.run.tanks.empty() if tank in self._emptied]
        detail = f"{failure or 'customers have no pressure'} at {when}"
        if solution is not None and failure == Failure.CUT_OFF:
            state = self._assessor.state(self._case, solution)
            detail = f"{named('junction', network.node_ids, stranded(state))} lost supply at {when}"
            empty = empty_suppliers(network, state, self._editor.run.tanks.empty())
        if not empty:
            self._fail(failure or Failure.TANK_RAN_EMPTY, detail)
            return
        since = clock(min(self._emptied.get(tank, self.time) for tank in empty))
        cause = f"{named('tank', network.node_ids, empty)} ran empty at {since}"
        self._fail(Failure.TANK_RAN_EMPTY, f"{cause}, and {detail}")

    def _fail(self, failure: Failure, detail: str) -> None:
        self._solution = None
        self._failed = replace(self._assessor.failed(self._case, failure), detail=detail)
