"""The living town's findings in words. Every figure and every claim comes from a summary."""

from collections.abc import Callable, Iterable, Sequence
from itertools import takewhile

from harness.labels import difference_text, percent
from harness.study.summary import Summary, rate
from reports.programs.living_tables import METERS
from reports.programs.tables import STRATEGY, grouped, mean_text, share_text, valid

ENOUGH = 0.8  # the share of all trials that a search must get right, for its meters to suffice
AIM = 0.95, 15  # on other networks: the share correct, and the mean readings


def _span(values: Iterable[float | None], text: Callable[[float], str]) -> str:
    known = [value for value in values if value is not None]
    if not known:
        return "–"
    low, high = text(min(known)), text(max(known))
    return low if low == high else f"{low} to {high}"


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _correct(cells: Sequence[Summary]) -> str:
    return _span((cell["shares"]["correct"]["share"] for cell in cells), percent) + "%"


def _mean(cell: Summary, name: str) -> float | None:
    return cell[name]["mean"] if cell[name] else None


def _count(cells: Sequence[Summary], *outcomes: str) -> str:
    """The trials with these outcomes, over all the cells. Cells may share their draws."""
    count = sum(cell[outcome] for cell in cells for outcome in outcomes)
    worst = max(
        (rate(sum(cell[outcome] for outcome in outcomes), valid(cell)) for cell in cells),
        key=lambda share: share["share"] or 0,
    )
    text = f"{count:,} of {sum(map(valid, cells)):,} valid trials"
    if not count or len(cells) == 1:
        return text
    return f"{text}; the worst row's share, in %, was {share_text(worst)}"


def _left_out(cells: Sequence[Summary]) -> str:
    most = max(cell["left_out"]["share"] for cell in cells)
    return f" Up to {percent(most)}% of a row's trials were left out." if most else ""


def _targets(summary: Summary) -> str:
    missed = len(summary["failed_expectations"])
    return f" **{missed} target{' was' if missed == 1 else 's were'} missed.**" if missed else ""


def _by_town(cells: Sequence[Summary]) -> str:
    readings, hours = (
        _span((_mean(cell, name) for cell in cells), "{:.1f}".format)
        for name in ("readings", "hours")
    )
    return (
        f"`guided` named the leak's pipe in {_correct(cells)} of a town's valid trials, after a "
        f"mean of {readings} readings and {hours} hours. It was wrong in {_count(cells, 'wrong')}."
        f"{_left_out(cells)}"
    )


def targets(summary: Summary) -> str:
    return f"**With two meters,** {_by_town(summary['cells'])}{_targets(summary)}"


def held_out(summary: Summary) -> str:
    cells = summary["cells"]
    sure = [cell for cell in cells if (cell["shares"]["correct"]["share"] or 0) >= AIM[0]]
    met = sum(cell["readings"]["mean"] <= AIM[1] for cell in sure)
    return (
        f"**On networks that it was not tuned on,** {_by_town(cells)} The aim of "
        f"{AIM[0]:.0%} in at most {AIM[1]} readings was met in {met} of {len(cells)} rows."
        f"{_targets(summary)}"
    )


def no_leak(summary: Summary) -> str:
    cells = summary["cells"]
    return (
        f"**With no leak,** `guided` named a pipe in {_count(cells, 'wrong')}. It ruled a leak out "
        f"in {_correct(cells)} of a town's valid trials.{_left_out(cells)}{_targets(summary)}"
    )


def record(summary: Summary) -> str:
    cells = summary["cells"]
    leaking = [cell for cell in cells if "no leak" not in cell["settings"]["town"]]
    return (
        f"**With a real city's demand,** `guided` was wrong in {_count(cells, 'wrong')}. Where "
        f"there was a leak, it named the pipe in {_correct(leaking)} of a town's valid trials."
        f"{_left_out(cells)}{_targets(summary)}"
    )


def balance(summary: Summary) -> str:
    cells = summary["cells"]
    shares = [f"{_correct([cell])} with {cell['settings'][METERS]} meters" for cell in cells]
    return (
        f"**Without a hydraulic model,** `balance` was correct in {_listed(shares)}. It was wrong "
        f"or missed the leak in {_count(cells, 'wrong', 'missed')}.{_left_out(cells)}"
        f"{_targets(summary)}"
    )


def fewest_meters(cells: Sequence[Summary]) -> str:
    """The fewest that suffice, where every larger number that was tried does too."""
    by_meters = sorted(cells, key=lambda cell: -cell["settings"][METERS])
    enough = [*takewhile(lambda cell: cell["correct_of_all"]["share"] >= ENOUGH, by_meters)]
    most = by_meters[0]["settings"][METERS]
    return str(enough[-1]["settings"][METERS]) if enough else f"not even {most}"


def meters(summary: Summary) -> str:
    cells, lines = summary["cells"], []
    for search in dict.fromkeys(cell["settings"][STRATEGY] for cell in cells):
        towns = [
            f"{town}: {fewest_meters(rows)}"
            for (town, name), rows in grouped(summary, [METERS]).items()
            if name == search
        ]
        own = [cell for cell in cells if cell["settings"][STRATEGY] == search]
        lines.append(f"- `{search}`. {'; '.join(towns)}. It was wrong in {_count(own, 'wrong')}.")
    tried = [str(count) for count in dict.fromkeys(cell["settings"][METERS] for cell in cells)]
    return (
        f"**The simultaneous meters that each search needs,** to be correct in {ENOUGH:.0%} "
        f"of all trials. Each had {_listed(tried)} meters, in {cells[0]['trials']} trials."
        "\n\n" + "\n".join(lines)
    )


def worth(summary: Summary) -> str:
    first, *others = summary["cells"]
    shown, unclear = [], []
    for cell in others:
        label, pair = f"“{cell['settings']['change']}”", cell["against_first"]
        interval = pair and pair["hours"]["interval"]
        if interval and interval[0] * interval[1] > 0:
            shown.append(f"{label} by {difference_text(pair['hours'])}")
        else:
            unclear.append(label)
    text = f"**In the ordinary L-Town,** a search took {mean_text(first, 'hours')} hours."
    if shown:
        text += f" That changed with {_listed(shown)}."
    if unclear:
        text += f" {first['trials']} paired trials showed no clear change with {_listed(unclear)}."
    return text
