"""The README's picture: a typical search in a living L-Town, round by round.

The trial is not picked by eye. It is the correct one of median length, as a report would show.
"""

import tempfile
from pathlib import Path

import lgp
from harness.report.drawing import NetworkMap
from harness.report.figures import house_style
from harness.report.trail import stages_figure
from harness.report.view import View
from harness.report.walk import typical_trial
from harness.study.store import open_results
from harness.study.story import replay

PICTURE = Path(__file__).parents[1] / "living-search.png"
_TRIALS = 21


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        lgp.study("living", {"search.strategy": "guided", "trials": _TRIALS}, out=folder)
        view = View(open_results(folder))
        story = replay(view.results, 0, typical_trial(view, view.cells[0]))
    with house_style():
        figure = stages_figure(NetworkMap(view.study.cells[0].network), story)
        figure.savefig(PICTURE, dpi=170)
    print(*story.lines(), sep="\n")


if __name__ == "__main__":
    main()
