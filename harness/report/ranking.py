"""Which search is best in each setting, by differences on the same leaks."""

from collections.abc import Iterator, Sequence

from harness.report import phrases
from harness.report.phrases import joined, named, works
from harness.report.view import Cell, View
from harness.study.intervals import paired_share_interval
from harness.study.summary import Summary, paired_difference

_MERITS = ("more often correct", "less often wrong", "quicker", "cheaper")


def side(estimate: Summary | None) -> int:
    """1 or -1 where the interval leaves no doubt of the difference's sign, and otherwise 0."""
    low, high = (estimate and estimate["interval"]) or (0, 0)
    return int(low > 0) - int(high < 0)


def ranking(view: View) -> Iterator[str]:
    """A sentence for each search that is best somewhere, and for each tie."""
    found: dict[tuple[tuple[str, ...], tuple[str, ...]], list[Cell]] = {}
    for rivals in view.groups(view.series_axis).values() if view.series_axis else ():
        if len(rivals) > 1:
            found.setdefault(_leaders(view, rivals), []).append(rivals[0])
    ties: dict[tuple[str, ...], list[Cell]] = {}
    wins: dict[str, list[str]] = {}
    for (leaders, merits), cells in found.items():
        if len(leaders) > 1:
            ties.setdefault(leaders, []).extend(cells)
        else:
            wins.setdefault(leaders[0], []).append(
                f"{phrases.settings(view, cells)}: {_why(merits)}"
            )
    for series, (first, *more) in wins.items():
        yield f"{named(series)} is best{first}." + "".join(f" It is also best{m}." for m in more)
    for leaders, cells in ties.items():
        yield (
            f"The trials do not show which of {joined(map(named, leaders))} is "
            f"{'best' if leaders[2:] else 'better'}{phrases.settings(view, cells)}."
        )


def _why(merits: Sequence[str]) -> str:
    if len(merits) == 1:
        return f"on the same leaks it is {merits[0]} than any other"
    return f"on the same leaks it is {joined(merits, 'or')} than each of the others"


def _leaders(view: View, rivals: Sequence[Cell]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The searches that no other clearly beats and, if there is only one, what it wins by."""
    beats = {
        (one, other): _advantage(view, one, other)
        for one in rivals
        for other in rivals
        if one is not other
    }
    unbeaten = [c for c in rivals if not any(beats.get((other, c)) for other in rivals)]
    if len(unbeaten) == 1:
        (leader,) = unbeaten
        # Beating is not transitive: one that the leader does not itself beat is still level.
        level = [c for c in rivals if c is leader or not beats[leader, c]]
        if len(level) == 1:
            merits = {beats[leader, other] for other in rivals if other is not leader}
            return (leader.series,), tuple(sorted(merits, key=_MERITS.index))
        unbeaten = level
    return tuple(cell.series for cell in unbeaten or rivals), ()


def _advantage(view: View, one: Cell, other: Cell) -> str:
    """Outcomes come first. Speed counts only for a search that works, as failing is cheap."""
    runs = ((view.tallies[c.index], view.study.cells[c.index].scenario) for c in (one, other))
    if not (difference := paired_difference(*runs)):
        return ""
    gains = side(difference["correct"]), -_side_of_wrong(view, one, other)
    if any(gains):  # to be both more often correct and more often wrong is no clear advantage
        return _MERITS[gains.index(1)] if min(gains) >= 0 else ""
    effort = "hours" if difference["hours"] else "cost"
    if works(one) and side(difference[effort]) < 0:
        return "quicker" if effort == "hours" else "cheaper"
    return ""


def _side_of_wrong(view: View, one: Cell, other: Cell) -> int:
    ours, theirs = view.tallies[one.index], view.tallies[other.index]
    both = ours.counted & theirs.counted
    wrong, wrong_there = ours.having("wrong")[both], theirs.having("wrong")[both]
    more, fewer = int((wrong & ~wrong_there).sum()), int((wrong_there & ~wrong).sum())
    return side({"interval": paired_share_interval(more, fewer, len(wrong))})
