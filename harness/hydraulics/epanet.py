"""EPANET 2.3 as a solver: the file's own project, run up to a moment and taken up again there."""

from dataclasses import replace

import numpy as np

from harness.epanet.toolkit import EpanetError
from harness.errors import InputError
from harness.hydraulics.case import Case
from harness.hydraulics.demands import Demands
from harness.hydraulics.editor import Editor
from harness.hydraulics.moment import Moment, moment_of
from harness.hydraulics.run import Accuracy, Run
from harness.hydraulics.snapshot import Snapshot, settings_in_si, take_snapshot
from harness.hydraulics.solver import Solution
from harness.hydraulics.state import Options
from harness.network.model import LinkKind, Network

_ILL_CONDITIONED = 110


class EpanetSolver:
    """Raises InputError if the file's own run does not reach `options.time`.

    A solve normally restarts from that moment's levels and statuses, with EPANET's initial flows.
    Where a network has several solutions, only the run's own flows may lead to the run's own
    solution. With `replays` set, each solve therefore goes through the whole run again.
    """

    def __init__(self, network: Network, options: Options) -> None:
        self._options = options
        self.run = run = Run(network, options)
        self.reached, self.history = run.run_to(run.whole_seconds(options.time))
        self.moment = moment_of(run)
        self.snapshot = take_snapshot(run, self.moment, options.emitter_exponent)
        self.demands = Demands.read(run.project, network, run.times)
        self.last_timed = run.controls.last_timed()
        self.replays = False
        self._editor = Editor(run, self.snapshot, self.demands)

    def snapshot_at(self, moment: Moment) -> Snapshot:
        """The snapshot with another moment's closures and settings."""
        setting = settings_in_si(self.run, moment)
        links = replace(self.snapshot.links, closed=moment.closed, setting=setting)
        return replace(self.snapshot, links=links)

    def start(self, case: Case) -> Editor:
        """A project that holds the case, ready to solve, with its controls suspended."""
        links = case.snapshot.links
        closes_check_valve = self.replays and (links.closed & (links.kind == LinkKind.CV)).any()
        # The file's leakage and a check valve's kind can only be changed by a restart.
        if self.replays and not (case.moment or case.is_metered or closes_check_valve):
            return self._replay(case)
        editor = self._editor
        editor.reshape(case)
        editor.apply(case)
        editor.restore(case.moment or self.moment, links.closed)
        return editor

    def _replay(self, case: Case) -> Editor:
        run = Run(self.run.network, self._options)
        editor = Editor(run, self.snapshot, self.demands)
        editor.reshape(case)
        run.run_to(self.moment.time)
        run.controls.suspend()
        editor.apply(case)
        closed = case.snapshot.links.closed[: len(self.moment.closed)]
        editor.close_links(np.flatnonzero(closed & ~self.moment.closed))
        return editor

    def solve(self, case: Case, accuracy: Accuracy) -> Solution | None:
        try:
            editor = self.start(case)
            reached = editor.run.solve([accuracy])
        except (InputError, EpanetError) as error:
            if not unsolvable(error):
                raise
            return None
        return None if reached is None else editor.read(settled=not reached.held)

    def close(self) -> None:
        self.run.close()


def unsolvable(error: Exception) -> bool:
    """Whether the equations were ill-conditioned, or a replayed run broke down."""
    return not isinstance(error, EpanetError) or error.code == _ILL_CONDITIONED
