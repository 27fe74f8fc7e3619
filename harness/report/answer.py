"""The answer to a scenario's question, in sentences that claim no more than the trials show."""

from collections import Counter
from collections.abc import Iterator, Sequence

from harness.labels import counted, rate_text
from harness.report import phrases
from harness.report.phrases import WORKS, joined, named, settled
from harness.report.ranking import ranking
from harness.report.reach import reach
from harness.report.view import Cell, View
from harness.study.intervals import share_interval
from harness.study.summary import false_claims

_MOST_SENTENCES = 12
_ROUND_NUMBERS = (40, 100, 200, 500, 1000, 2000, 5000, 10_000)


def answer(view: View) -> Iterator[str]:
    """Where each search works, which is best, and what a reader must weigh against that."""
    if not view.done:
        yield f"None of the study's {counted(view.planned, 'trial')} has been run."
        return
    if view.done < view.planned:
        yield f"The study is unfinished: {view.done:,} of {view.planned:,} trials have been run."
    if not view.cells:
        yield "No trial was valid, so the study does not answer its question."
    swept = len(view.cells) > len(view.series)
    if swept:
        yield f"A search is said to work where it is correct in at least {WORKS:.0%} of trials."
    sentences = list(dict.fromkeys(reach(view)))
    yield from sentences[:_MOST_SENTENCES]
    if sentences[_MOST_SENTENCES:]:
        yield "The sweep has too many parts to tell them all here."
    yield from ranking(view)
    yield from _broken_promises(view)
    yield from _left_out(view)
    if swept:
        yield _too_few(view)


def _broken_promises(view: View) -> Iterator[str]:
    for series in view.series:
        wrong = {
            cell: false_claims(cell.summary, "verdict")
            for cell in view.cells.values()
            if cell.series == series and cell.confidence
        }
        broken = [
            cell
            for cell, rate in wrong.items()
            if rate["of"] and rate["interval"][0] > 1 - (cell.confidence or 0)
        ]
        if broken:
            worst = max(broken, key=lambda cell: wrong[cell]["share"])
            yield (
                f"{named(series)} does not keep its stated confidence"
                f"{phrases.settings(view, broken)}: it is wrong in "
                f"{'up to ' * (len(broken) > 1)}{rate_text(wrong[worst])} of valid trials, where "
                f"it promises at most {100 * (1 - (worst.confidence or 0)):.4g}%."
            )


def _left_out(view: View) -> Iterator[str]:
    cells = view.summary["cells"]
    if not (count := sum(cell["left_out"]["count"] for cell in cells)):
        return
    reasons = Counter[str]()
    for (_, reason), trials in view.left_out.items():
        reasons[reason] += len(trials)
    ((commonest, _),) = reasons.most_common(1)
    text = (
        f"{count:,} of {counted(view.done, 'trial')} {'is' if count == 1 else 'are'} left out of "
        f"these figures, {'most often ' * (len(reasons) > 1)}because {commonest}."
    )
    if empty := sum(cell["trials"] > 0 for cell in cells) - len(view.cells):
        text += f" In {counted(empty, 'cell')}, that is every trial."
    flattered = [
        cell
        for cell in view.cells.values()
        if phrases.works(cell) and cell.summary["correct_of_all"]["share"] < WORKS
    ]
    if flattered:
        worst = min(flattered, key=lambda cell: cell.summary["correct_of_all"]["share"])
        text += (
            f" Of all trials, {named(worst.series)} is correct in only "
            f"{rate_text(worst.summary['correct_of_all'])}{phrases.settings(view, [worst])}."
        )
    yield text


def _too_few(view: View) -> str:
    if not (open_cells := [cell for cell in view.cells.values() if not settled(cell)]):
        return "In every setting, the trials are enough to tell whether a search works."
    by_place: dict[str, list[str]] = {}
    for series in view.series:
        if cells := [cell for cell in open_cells if cell.series == series]:
            where = phrases.settings(view, cells).replace("every setting", "any one setting")
            by_place.setdefault(where, []).append(named(series))
    unsettled = [
        f"{joined(names)} {'work' if names[1:] else 'works'}{where}"
        for where, names in by_place.items()
    ]
    return (
        "The trials are too few to be sure whether "
        f"{', or whether '.join(unsettled)}. {_trials_needed(open_cells)}"
    )


def _trials_needed(cells: Sequence[Cell]) -> str:
    """The least round number of trials that would settle half of the cells, at these shares."""
    for trials in _ROUND_NUMBERS:
        intervals = [
            share_interval(round(cell.correct["share"] * trials), trials)
            for cell in cells
            if trials > cell.correct["of"]
        ]
        decided = sum(low >= WORKS or high < WORKS for low, high in intervals)
        if 2 * decided >= len(cells):
            which = "it" if decided == len(cells) else f"{decided} of these {len(cells)} cases"
            return f"If the shares held, {trials:,} trials a cell would settle {which}."
    return f"Most of those shares lie too near {WORKS:.0%} for more trials to settle it."
