"""The pump speeds and valve settings that the model has at any time, whenever a link is running."""

from bisect import bisect_right

import numpy as np

from harness.epanet.toolkit import EpanetError, Link
from harness.hydraulics.moment import link_settings
from harness.hydraulics.run import Run
from harness.hydraulics.state import Options
from harness.network.model import LinkKind, Network
from lgp_core.arrays import Floats


class Schedule:
    """Follows the file's leak-free run as far as it is asked, and keeps only the changes.

    A link that the run has closed keeps its last setting, or else the first that the file names.
    """

    def __init__(self, network: Network, options: Options) -> None:
        self._run = run = Run(network, options)
        setting = run.project.link_values(Link.INITIAL_SETTING)
        for link, named in run.controls.first_settings().items():
            setting[link] = setting[link] or named
        setting[(network.link_kind == LinkKind.PUMP) & (setting == 0)] = 1
        setting[network.is_pipe | (network.link_kind == LinkKind.GPV)] = np.nan
        self._times, self._settings = [0], [setting]
        self._goes_on = True
        run.restart()
        self._follow()
        self._goes_on &= run.controls.moves_settings()

    def at(self, time: float) -> Floats:
        """By link, in the file's units. Raises InputError for a time that no run could reach."""
        seconds = self._run.whole_seconds(time)
        while self._goes_on and self._run.now <= seconds:
            self._follow()
        return self._settings[bisect_right(self._times, seconds) - 1]

    def _follow(self) -> None:
        run = self._run
        try:
            run.solve(run.ladder)  # timed controls act even where the flows do not converge
            closed, setting = link_settings(run)
            setting = np.where(closed, self._settings[-1], setting)
            if not np.array_equal(setting, self._settings[-1], equal_nan=True):
                self._times.append(run.now)
                self._settings.append(setting)
            self._goes_on = run.step(run.now + run.times.hydraulic_step) > 0
        except EpanetError:
            self._goes_on = False
