"""Where each search works, and where it stops working along each swept key."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from harness.labels import OBSTACLES, counted, rate_text
from harness.report import phrases
from harness.report.phrases import joined, named, settled, works
from harness.report.view import Cell, View

Axis = tuple[str, ...]

_MOST_SLICES = 3  # told one by one; more are told by their extremes


def reach(view: View) -> Iterator[str]:
    """A sentence for each search, and for each swept quantity."""
    ordered = [axis for axis in view.swept if _is_ordered(view, axis)]
    for series in view.series:
        cells = [cell for cell in view.cells.values() if cell.series == series]
        if len(cells) == 1:
            yield _alone(view, cells[0])
        elif not ordered or len(set(map(works, cells))) == 1:
            yield f"{named(series)} {_anywhere(view, cells)}."
        else:
            yield from (_along(view, axis, cells) for axis in ordered)


def effort_text(view: View, cells: Sequence[Cell]) -> str:
    """Such as "9.5 readings and 4.8 hours on average". Along one quantity, at each of its ends."""
    if len(cells) == 1 or len(view.swept) > 1 or not _is_ordered(view, axis := view.swept[0]):
        return f"{_efforts(view, cells)} on average"
    first, *_, last = _in_order(view, axis, cells)
    return (
        f"{_efforts(view, [first])} on average at {phrases.level(view, first, axis)}, and "
        f"{_efforts(view, [last])} at {phrases.level(view, last, axis)}"
    )


def _efforts(view: View, cells: Sequence[Cell]) -> str:
    def span(effort: str) -> str:
        means = sorted(cell.summary[effort]["mean"] for cell in cells)
        return " to ".join(dict.fromkeys(f"{means[end]:.1f}" for end in (0, -1)))

    text = f"{span('cost')} readings" if view.cost == "readings" else f"a cost of {span('cost')}"
    return f"{text} and {span('hours')} hours" if all(c.summary["hours"] for c in cells) else text


def _is_ordered(view: View, axis: Axis) -> bool:
    numbers = view.keys[axis[0]].numbers
    return numbers is not None and len(set(numbers)) == len(view.levels(axis))


def _alone(view: View, cell: Cell) -> str:
    text = (
        f"{named(cell.series)} is correct in {rate_text(cell.correct)} of "
        f"{counted(cell.correct['of'], 'trial')}{phrases.settings(view, [cell])}, and takes "
        f"{effort_text(view, [cell])}."
    )
    return text if cell.correct["share"] == 1 else f"{text} Otherwise it {_failing(cell)}."


def _failing(*cells: Cell) -> str:
    """What the search does when it is not correct."""
    ways = Counter[str]()
    for summary in (cell.summary for cell in cells):
        ways["names a wrong place"] += summary["wrong"]
        ways["misses the leak"] += summary["missed"]
        ways["breaks down"] += summary["search_failed"]["count"]
        ways["ends inconclusive"] += summary["inconclusive"]
    ((way, count),) = ways.most_common(1)
    text = way if count == ways.total() else f"most often {way}"
    obstacles = sum((Counter(cell.summary["obstacles"]) for cell in cells), Counter[str]())
    if way == "ends inconclusive" and (obstacle := obstacles.most_common(1)[0][0]) in OBSTACLES:
        text += f", {'chiefly ' * (len(obstacles) > 1)}because {OBSTACLES[obstacle][0]}"
    return text


def _verb(cells: Sequence[Cell]) -> str:
    return "works" if all(map(settled, cells)) else "seems to work"


def _share(cell: Cell) -> float:
    return float(cell.correct["share"])


def _anywhere(view: View, cells: Sequence[Cell]) -> str:
    """Of settings that have no order, or in which the search fares alike."""
    good, bad = [c for c in cells if works(c)], [c for c in cells if not works(c)]
    worst, best = min(cells, key=_share), max(cells, key=_share)
    if not bad:
        return (
            f"{_verb(good)}{_tried(view, good)}: it is correct in {rate_text(worst.correct)} at "
            f"the least. It takes {effort_text(view, good)}"
        )
    if not best.correct["count"]:
        return f"is never correct, in any setting tried: it {_failing(*cells)}"
    if not good:
        verb = "works" if all(map(settled, bad)) else "seems to work"
        return (
            f"{verb} in no setting tried. At best it is correct in {rate_text(best.correct)}"
            f"{phrases.settings(view, [best])}, and otherwise it {_failing(best)}"
        )
    return (
        f"{_verb(good)}{phrases.settings(view, good)}, where it takes {effort_text(view, good)}. "
        f"It falls short{phrases.settings(view, bad)}; at worst it is correct in "
        f"{rate_text(worst.correct)}{phrases.settings(view, [worst]) * (len(bad) > 1)}, and "
        f"otherwise it {_failing(worst)}"
    )


def _tried(view: View, cells: Sequence[Cell]) -> str:
    axis, *others = view.swept
    if others or not _is_ordered(view, axis):
        return phrases.settings(view, cells)
    first, *_, last = (phrases.level(view, cell, axis) for cell in _in_order(view, axis, cells))
    return f" at every {view.keys[axis[0]].name} tried, from {first} up to {last}"


def _in_order(view: View, axis: Axis, cells: Sequence[Cell]) -> list[Cell]:
    numbers = view.keys[axis[0]].numbers or []
    return sorted(cells, key=lambda cell: numbers[cell.index])


def _along(view: View, axis: Axis, cells: Sequence[Cell]) -> str:
    """Where one search stops working along a quantity, for each setting of the other keys."""
    others = [other for other in view.swept if other != axis]
    slices: dict[str, list[Cell]] = {}
    for cell in _in_order(view, axis, cells):
        slices.setdefault(phrases.setting(view, cell, others), []).append(cell)
    name, key = named(cells[0].series), view.keys[axis[0]].name
    if not others:
        good = [cell for cell in cells if works(cell)]
        edge = _edge(*slices.values())
        return (
            f"{name} {_stretch(view, axis, *slices.values())}. It takes "
            f"{effort_text(view, good)}. At {phrases.level(view, edge, axis)} it is correct in "
            f"{rate_text(edge.correct)}, and otherwise it {_failing(edge)}."
        )
    told = {title: _stretch(view, axis, line) for title, line in slices.items()}
    if len(set(told.values())) == 1:
        whatever = joined(view.keys[other[0]].name for other in others)
        return f"{name} {next(iter(told.values()))}, whatever the {whatever}."
    if len(told) <= _MOST_SLICES:
        return " ".join(
            f"With {title}, {'it' if number else name} {text}."
            for number, (title, text) in enumerate(told.items())
        )
    hardest, *_, easiest = sorted(told, key=lambda title: sum(map(works, slices[title])))
    if hardest == easiest or told[hardest] == told[easiest]:
        return f"How {name} fares along {key} depends on the other keys: see the curves."
    return (
        f"At best, with {easiest}, {name} {told[easiest]}. At worst, with {hardest}, it "
        f"{told[hardest]}."
    )


def _edge(line: Sequence[Cell]) -> Cell:
    """The worst cell that falls short beside one that works."""
    beside = [
        cell
        for at, cell in enumerate(line)
        if not works(cell) and any(map(works, line[max(at - 1, 0) : at + 2]))
    ]
    return min(beside, key=_share)


def _stretch(view: View, axis: Axis, line: Sequence[Cell]) -> str:
    """The levels at which a search works, of some cells in rising order."""
    key, good = view.keys[axis[0]].name, [cell for cell in line if works(cell)]
    levels = [phrases.level(view, cell, axis) for cell in good]
    runs = [holds for holds, _ in groupby(map(works, line))]
    if not good:
        return f"{_verb(line)} at no {key} tried"
    if runs == [True]:
        where = f"at every {key} tried"
    elif runs == [False, True] and len(good) > 1:
        where = f"with {key} from {levels[0]} upwards"
    elif runs == [True, False] and len(good) > 1:
        where = f"with {key} up to {levels[-1]}"
    else:
        where = f"only with {key} {joined(levels)}"
    return f"{_verb(good)} {where}"
