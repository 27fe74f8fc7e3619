"""One trial, run again: what `Results.replay` returns."""

from typing import TYPE_CHECKING

import pandas as pd

from harness.errors import InputError
from harness.network.model import Network
from harness.notebook import frames
from harness.notebook.pages import story_html
from harness.study.story import Story, told
from lgp_core.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Replay:
    """One trial of a study, run again. Print it, or show it in a notebook, for its story.

    Get one from `Results.replay`.

    Attributes
    ----------
    verdict : Verdict or None
        What the search concluded, with its certificates. None if the trial is invalid.
    outcome : str
        How that compares with the truth: ``correct``, ``wrong``, ``missed``, ``inconclusive``
        or ``invalid``.
    true_leaks : list of dict
        Each has its ``kind``, ``id``, ``position`` and ``flow`` in m³/s.
    readings : pandas.DataFrame
        The trial's rows of `Results.readings`.
    suspects : dict
        By the number of readings taken, the ids of the nodes and of the pipes that then held 95%
        of the probability. It is empty for a search that looks for several leaks.
    same : bool
        Whether the trial came out as it was stored. If not, the other attributes are of the new
        run, and the story tells both.

    Examples
    --------
    >>> import lgp
    >>> scenario = {"network": "net1", "trials": 1, "leak": {"at": "22", "flow": "2 L/s"}}
    >>> trial = lgp.study(scenario).replay(trial=0)
    >>> trial.outcome, trial.verdict.leaks[0].nodes
    ('correct', ('22',))
    """

    def __init__(self, title: str, story: Story, stored: Story, network: Network) -> None:
        self._title, self._story, self._network = title, story, network
        self._stored = stored
        self.verdict: Verdict | None = story.verdict
        self.outcome: str = story.trial["outcome"]
        self.true_leaks = story.trial["true_leaks"]
        self.readings: pd.DataFrame = frames.from_readings(story.readings)
        self.suspects = story.suspects
        self.same = story.same_as(stored)

    def plot(
        self, after: int | None = None, *, zoom: bool = False, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the search on the map: its readings, its suspects, the verdict and the true leak.

        Parameters
        ----------
        after : int, optional
            Show how things stood after this many rounds or, where no clock runs, this many
            readings. If it is omitted, the whole search is shown, and each place is shaded by
            how long it stayed a suspect.
        zoom : bool
            Show only the neighbourhood of the suspects, or at the end of the verdict.
        ax : matplotlib.axes.Axes, optional
            Where to draw. If it is omitted, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        InputError
            If the search did not last as long as `after`.
        """
        from harness.notebook.journal import new_axes
        from harness.report import trail
        from harness.report.drawing import NetworkMap

        last = len(self._story.stages)
        if after is not None and after not in range(last + 1):
            raise InputError(f"after: {after!r} is not among 0 to {last}")
        chart = NetworkMap(self._network)
        axes = ax or new_axes(5.5, 1.2 + 4.6 * chart.tallness)
        if after is None:
            trail.draw_whole(axes, chart, self._story)
        else:
            trail.draw_stage(axes, chart, self._story, int(after))
        if zoom:
            trail.zoom_in(axes, chart, self._story, last if after is None else int(after))
        if after is None or ax is None:
            trail.legend_below(axes)
        return axes

    def __repr__(self) -> str:
        return "\n".join([self._title, *told(self._story, self._stored)])

    def _repr_html_(self) -> str:
        if self.same:
            return story_html(self._title, self._story)
        before = story_html(f"{self._title}, as it was stored", self._stored)
        return before + story_html("As it runs now", self._story)
