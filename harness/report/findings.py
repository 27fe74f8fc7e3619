"""What a study found, in sentences that claim no more than the intervals support."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from harness import labels
from harness.labels import mean_text, rate_text
from harness.report.calibration import observed
from harness.report.ranking import side
from harness.report.view import Cell, View
from harness.study.summary import Summary

Finding = tuple[str, str]  # what it is about, and what was found

_MOST_TOLD_SINGLY = 4


def cautions(view: View) -> Iterator[str]:
    """What a reader must know before the findings."""
    failed = [f"An expectation failed: {text}" for text in view.summary["failed_expectations"]]
    for messages in (failed, view.summary["warnings"]):
        yield from (f"{message}." for message in messages[:_MOST_TOLD_SINGLY])
        if more := len(messages[_MOST_TOLD_SINGLY:]):
            yield f"There are {more:,} more such, in summary.json."


def findings(view: View) -> Iterator[Finding]:
    if len(view.cells) <= _MOST_TOLD_SINGLY:
        yield from ((cell.label, _one_cell(view, cell)) for cell in view.cells.values())
    else:
        yield from ((series, _one_series(view, series)) for series in view.series)
    yield from _comparisons(view)
    yield from (("calibration", text) for text in _promise(view))
    obstacles = sum(
        (Counter(cell.summary["obstacles"]) for cell in view.cells.values()), Counter[str]()
    )
    for obstacle, count in obstacles.most_common(1):
        yield (
            "obstacles",
            f"The commonest was “{obstacle}”, in {count:,} of "
            f"{labels.counted(obstacles.total(), 'inconclusive trial')}.",
        )


def _one_cell(view: View, cell: Cell) -> str:
    summary = cell.summary
    shares = summary["shares"]
    noun = "trial" if summary["search_failed"]["count"] else "valid trial"
    text = (
        f"Correct in {rate_text(shares['correct'])} of "
        f"{labels.counted(shares['correct']['of'], noun)}, and wrong in "
        f"{rate_text(shares['wrong'])}. "
    )
    if summary["search_failed"]["count"]:
        text += f"The search failed in {rate_text(summary['search_failed'])}. "
    if summary["overlooked"]["count"]:
        text += f"It overlooked a leak under the smallest in {rate_text(summary['overlooked'])}. "
    if summary["left_out"]["count"]:
        text += (
            f"Of all {summary['trials']:,} trials, {rate_text(summary['left_out'])} are left out "
            f"as invalid, and {rate_text(summary['correct_of_all'])} are correct. "
        )
    for name in ("cost", "hours") if summary["hours"] else ("cost",):
        text += f"Mean {view.cost if name == 'cost' else name}: {mean_text(summary, name)}"
        if 0 < summary["correct"] < shares["correct"]["of"]:
            text += f", or {mean_text(summary['when_correct'], name)} in the correct trials"
        text += f"; at most {summary[name]['max']:.4g}. "
    return text.rstrip()


def _one_series(view: View, series: str) -> str:
    cells = [cell for cell in view.cells.values() if cell.series == series]
    cells.sort(key=lambda cell: cell.summary["shares"]["correct"]["share"])
    worst, best = (cells[end].summary["shares"]["correct"] for end in (0, -1))
    costs = [cell.summary["cost"]["mean"] for cell in cells]
    wrong = max((cell.summary["shares"]["wrong"] for cell in cells), key=lambda rate: rate["share"])
    rest = (
        f"Wrong in {rate_text(wrong)} at most. "
        f"Mean {view.cost}: {min(costs):.1f} to {max(costs):.1f}."
    )
    if hours := [cell.summary["hours"]["mean"] for cell in cells if cell.summary["hours"]]:
        rest += f" Mean hours: {min(hours):.1f} to {max(hours):.1f}."
    rest += view.left_out_note(cells)
    if worst["share"] == best["share"]:
        return f"Correct in {rate_text(worst)} of {view.counted}, alike in every cell. {rest}"
    return (
        f"Correct in {rate_text(best)} of {view.counted} at best, and in {rate_text(worst)} at "
        f"worst, with {cells[0].setting}. {rest}"
    )


def _comparisons(view: View) -> Iterator[Finding]:
    rivals = defaultdict(list)
    for pair in view.summary["comparisons"] if view.series_axis else ():
        rivals[view.cells[pair["cell"]].series, view.cells[pair["baseline"]].series].append(pair)
    for (series, baseline), pairs in rivals.items():
        yield f"{series} against {baseline}", _paired(view, pairs)


def _paired(view: View, pairs: list[Summary]) -> str:
    if len(pairs) == 1:
        correct, cost, hours = (pairs[0][key] for key in ("correct", "cost", "hours"))
        often = ("not clearly more or less often", "more often", "less often")[side(correct)]
        price = ("not clearly dearer or cheaper", "dearer", "cheaper")[side(cost)]
        return (
            f"On the same leaks, {often} correct, at {labels.difference_text(correct, 100)} "
            f"points, and {price}, at {labels.difference_text(cost)} in mean {view.cost}."
        ) + (f" Mean hours: {labels.difference_text(hours)}." if hours else "")
    correct, cost = (Counter(side(pair[key]) for pair in pairs) for key in ("correct", "cost"))
    slower = Counter(side(pair["hours"]) for pair in pairs if pair["hours"])
    return (
        f"On the same leaks, it is {_tally(correct, 'more often correct', 'less often correct')}. "
        f"It is {_tally(cost, 'dearer', 'cheaper')}."
    ) + (f" It is {_tally(slower, 'slower', 'quicker')}." if slower else "")


def _tally(sides: Counter[int], above: str, below: str) -> str:
    """
    >>> _tally(Counter({1: 2, 0: 1}), "dearer", "cheaper")
    'clearly dearer in 2 of 3 settings'
    """
    clear = [f"{word} in {sides[side]}" for side, word in ((1, above), (-1, below)) if sides[side]]
    if not clear:
        return f"not clearly {above} or {below} in any of {sides.total()} settings"
    return f"clearly {' and '.join(clear)} of {sides.total()} settings"


def _promise(view: View) -> Iterator[str]:
    checks = [
        (cell.confidence - held["interval"][1], cell.confidence, cell, claim, held)
        for cell in view.cells.values()
        if cell.confidence
        for claim, held in observed(cell).items()
    ]
    if broken := [check for check in checks if check[0] > 0]:
        _, stated, cell, claim, held = max(broken, key=lambda check: check[0])
        yield (
            f"The stated confidence was not met in {len(broken)} of {len(checks)} checks; chance "
            f"alone can fail about 1 in 40. The worst: for {cell.label}, “{claim}” held in "
            f"{rate_text(held)}, against {100 * stated:g}% stated."
        )
    elif checks:
        yield (
            "Where a confidence was stated, the results do not contradict it: in "
            f"{labels.counted(len(checks), 'check')} of verdicts, zones and flows, no interval "
            "lies wholly below it."
        )
