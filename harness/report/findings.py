"""What a study found, in sentences that claim no more than the intervals support."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from harness import labels
from harness.report.calibration import observed
from harness.report.view import Cell, View
from harness.study.summary import Summary

Finding = tuple[str, str]  # what it is about, and what was found

_MOST_TOLD_SINGLY = 4
_RELIABLE = 0.95


def cautions(view: View) -> Iterator[str]:
    """What a reader must know before the findings."""
    if view.done < view.planned:
        yield f"The study is unfinished: {view.done:,} of {view.planned:,} trials have been run."
    if not view.cells:
        yield "No trial was valid."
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


def _rate_text(rate: Summary) -> str:
    return f"{labels.percent(rate['share'])}% ({labels.percent_range(rate['interval'])})"


def _one_cell(view: View, cell: Cell) -> str:
    shares, cost = cell.summary["shares"], cell.summary["cost"]
    interval = labels.mean_range(cell.summary["mean_cost_interval"])
    return (
        f"Correct in {_rate_text(shares['correct'])} of "
        f"{labels.counted(shares['correct']['of'], 'valid trial')}, and wrong in "
        f"{_rate_text(shares['wrong'])}. Mean {view.cost}: {cost['mean']:.1f}"
        f"{interval and f' ({interval})'}; at most {cost['max']:g}."
    )


def _one_series(view: View, series: str) -> str:
    cells = [cell for cell in view.cells.values() if cell.series == series]
    cells.sort(key=lambda cell: cell.summary["shares"]["correct"]["share"])
    worst, best = (cells[end].summary["shares"]["correct"] for end in (0, -1))
    costs = [cell.summary["cost"]["mean"] for cell in cells]
    wrong = max((cell.summary["shares"]["wrong"] for cell in cells), key=lambda rate: rate["share"])
    rest = (
        f"Wrong in {_rate_text(wrong)} at most. "
        f"Mean {view.cost}: {min(costs):.1f} to {max(costs):.1f}."
    )
    if worst["share"] == best["share"]:
        return f"Correct in {_rate_text(worst)} of valid trials, alike in every cell. {rest}"
    good = [cell for cell in cells if cell.summary["shares"]["correct"]["share"] >= _RELIABLE]
    where = "; ".join(cell.setting for cell in good) or "no setting"
    if len(good) > _MOST_TOLD_SINGLY:
        where = f"{len(good)} of {len(cells)} settings"
    rest = f"It reaches {_RELIABLE:.0%} with {where}. {rest}"
    return (
        f"Correct in {_rate_text(best)} of valid trials at best, and in {_rate_text(worst)} at "
        f"worst, with {cells[0].setting}. {rest}"
    )


def _side(estimate: Summary) -> int:
    """1 or -1 where the interval leaves no doubt of the difference's sign, and otherwise 0."""
    low, high = estimate["interval"] or (0, 0)
    return int(low > 0) - int(high < 0)


def _comparisons(view: View) -> Iterator[Finding]:
    rivals = defaultdict(list)
    for pair in view.summary["comparisons"] if view.series_axis else ():
        rivals[view.cells[pair["cell"]].series, view.cells[pair["baseline"]].series].append(pair)
    for (series, baseline), pairs in rivals.items():
        yield f"{series} against {baseline}", _paired(view, pairs)


def _paired(view: View, pairs: list[Summary]) -> str:
    if len(pairs) == 1:
        correct, cost = pairs[0]["correct"], pairs[0]["cost"]
        often = ("not clearly more or less often", "more often", "less often")[_side(correct)]
        price = ("not clearly dearer or cheaper", "dearer", "cheaper")[_side(cost)]
        return (
            f"On the same leaks, {often} correct, at {labels.difference_text(correct, 100)} "
            f"points, and {price}, at {labels.difference_text(cost)} in mean {view.cost}."
        )
    correct, cost = (Counter(_side(pair[key]) for pair in pairs) for key in ("correct", "cost"))
    return (
        f"On the same leaks, it is {_tally(correct, 'more often correct', 'less often correct')}. "
        f"It is {_tally(cost, 'dearer', 'cheaper')}."
    )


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
            f"{_rate_text(held)}, against {100 * stated:g}% stated."
        )
    elif checks:
        yield (
            "Where a confidence was stated, the results do not contradict it: in "
            f"{labels.counted(len(checks), 'check')} of verdicts, zones and flows, no interval "
            "lies wholly below it."
        )
