"""A study's summary as lines of text that fit 80 columns."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence

from rich.cells import cell_len

from harness import labels
from harness.scenario.load import Study
from harness.study.summary import (
    VALID_OUTCOMES,
    Summary,
    along,
    cost_name,
    counted_trials,
    rate,
    search_axis,
)

_WIDTH = 80
_MOST_REASONS = 4

Lines = list[list[str]]
Block = tuple[str, Lines]  # a row's label, and its lines of figures


def summary_lines(study: Study, summary: Summary) -> Iterator[str]:
    axis = search_axis(study) or (study.axes[-1] if study.axes else ())
    groups, cells, cost = along(study, axis), summary["cells"], cost_name(summary)
    names = [
        labels.level_text(cell.settings, axis) or labels.value_text(cell.scenario.search.strategy)
        for cell in study.cells
    ]
    rows = [f"{index}: {name}" if axis else name for index, name in enumerate(names)]
    trials = sum(cell["trials"] for cell in cells)
    yield from _wrap(study.title)
    yield from _wrap(
        f"{labels.counted(trials, 'trial')}. Shares are of {counted_trials(cells)}, with 95% "
        f"intervals below.{' Invalid is of all trials.' * any(cell['invalid'] for cell in cells)}"
    )
    if axis:
        yield from _wrap(f"Each row is a cell: its number, then {', '.join(axis)}")
    yield ""

    def by_cell(header: Lines, figures: Callable[[Summary], Lines]) -> Iterator[str]:
        blocks = {
            title: [(rows[i], figures(cells[i])) for i in group] for title, group in groups.items()
        }
        return _table(header, blocks)

    header = [["", "", "", "", "", cost, ""], [*VALID_OUTCOMES, "invalid", "mean", "max"]]
    yield from by_cell(header, _outcomes)
    for title, header, figures in _further_tables(cells, cost):
        yield from ("", *_wrap(title), *by_cell(header, figures))
    yield from _differences(summary, groups, names)
    for heading, key in (("Inconclusive", "obstacles"), ("Invalid", "invalid_reasons")):
        if any(cell[key] for cell in cells):
            yield from ("", f"{heading}, by reason")
        for cell in cells:
            if cell[key]:
                yield from _wrap(f"{rows[cell['cell']]} - {_reasons(cell[key])}", indent="    ")


def _outcomes(cell: Summary) -> Lines:
    columns = [_share(cell["shares"][outcome]) for outcome in VALID_OUTCOMES]
    columns.append(_share(rate(cell["invalid"], cell["trials"])) if cell["invalid"] else ("0", ""))
    most = cell["cost"]["max"]
    return _across([*columns, _mean(cell, "cost"), ("-" if most is None else f"{most:g}", "")])


def _further_tables(
    cells: list[Summary], cost: str
) -> Iterator[tuple[str, Lines, Callable[[Summary], Lines]]]:
    """The title, header and figures of each table that has something to say of this study."""
    if any(cell["invalid"] for cell in cells):
        yield (
            "Invalid trials are left out of the shares above, unless the search failed",
            [["search", "left", "correct, of"], ["failed", "out", "all trials"]],
            lambda cell: _across(
                _share(rate(cell[key]["count"], cell["trials"]))
                for key in ("search_failed", "left_out", "correct_of_all")
            ),
        )
    if any(cell["overlooked"]["count"] for cell in cells):
        yield (
            "Trials that overlooked a leak under search.smallest_leak, which is not held against "
            "them (95% interval)",
            [["overlooked"]],
            lambda cell: [[_rate(cell["overlooked"])]],
        )
    timed = ("hours", "rounds") if any(cell["hours"] for cell in cells) else ()
    yield (
        f"Means over the correct trials{', and over all' * bool(timed)} (95% interval)",
        [[cost, *timed, *timed], ["if correct"] * (1 + len(timed)) + ["of all"] * len(timed)],
        lambda cell: _across(
            [_mean(cell["when_correct"], name) for name in ("cost", *timed)]
            + [_mean(cell, name) for name in timed]
        ),
    )
    if any(cell["zone_coverage"]["of"] for cell in cells):
        yield (
            "Coverage, where a zone or a flow interval was stated (95% interval)",
            [["zone holds the leak", "interval holds the flow"]],
            lambda cell: [[_rate(cell["zone_coverage"]), _rate(cell["flow_coverage"])]],
        )


def _across(columns: Iterable[tuple[str, str]]) -> Lines:
    """A line of figures, and a line of their intervals if any has one."""
    return [list(line) for line in zip(*columns, strict=True) if any(line)]


def _share(share: Summary) -> tuple[str, str]:
    if not share["of"]:
        return "-", ""
    return labels.percent(share["share"]) + "%", labels.percent_range(share["interval"])


def _rate(share: Summary) -> str:
    value, interval = _share(share)
    return f"{value} of {share['of']:,} ({interval})" if interval else value


def _mean(efforts: Summary, name: str) -> tuple[str, str]:
    if not efforts[name] or efforts[name]["mean"] is None:
        return "-", ""
    return f"{efforts[name]['mean']:.1f}", labels.mean_range(efforts[f"mean_{name}_interval"])


def _differences(summary: Summary, groups: dict[str, list[int]], names: list[str]) -> Iterator[str]:
    title_of = {cell: title for title, group in groups.items() for cell in group}

    def table(header: list[str], figures: Callable[[Summary], list[str]]) -> Iterator[str]:
        blocks: dict[str, list[Block]] = {}
        for pair in summary["comparisons"]:
            label = f"{names[pair['cell']]} vs {names[pair['baseline']]}"
            blocks.setdefault(title_of[pair["cell"]], []).append((label, [figures(pair)]))
        return _table([header], blocks)

    text = labels.difference_text
    if summary["comparisons"]:
        yield from ("", "Differences on the same leaks (95% interval)")
        yield from table(
            ["correct, points", f"mean {cost_name(summary)}", "pairs"],
            lambda pair: [text(pair["correct"], 100), text(pair["cost"]), f"{pair['pairs']:,}"],
        )
    if any(pair["hours"] for pair in summary["comparisons"]):
        yield ""
        yield from table(
            ["mean hours", "mean rounds", "pairs"],
            lambda pair: [text(pair["hours"]), text(pair["rounds"]), f"{pair['effort_pairs']:,}"],
        )


def _reasons(counts: dict[str, int]) -> str:
    items = list(counts.items())
    listed = [f"{reason} ({count:,})" for reason, count in items[:_MOST_REASONS]]
    if rest := sum(count for _, count in items[_MOST_REASONS:]):
        listed.append(f"other reasons ({rest:,})")
    return "; ".join(listed)


def _table(header: Lines, groups: dict[str, list[Block]]) -> Iterator[str]:
    """Figures are never cut or folded: a label with no room gets a line of its own."""
    blocks = [block for group in groups.values() for block in group]
    body = [line for _, lines in blocks for line in lines]
    widths = [max(map(len, column)) for column in zip(*header, *body, strict=True)]
    longest = max(cell_len(label) for label, _ in blocks)
    gap = 2 if longest + sum(widths) + 2 * len(widths) <= _WIDTH else 1
    widths = [width + gap for width in widths]
    room = max(0, min(longest, _WIDTH - sum(widths)))

    def line(label: str, figures: Sequence[str]) -> str:
        padding = " " * (room - cell_len(label))
        return (label + padding + "".join(map(str.rjust, figures, widths))).rstrip()

    yield from (line("", figures) for figures in header)
    yield "-" * (room + sum(widths))
    for title, group in groups.items():
        yield from _wrap(title and f"[{title}]")
        for label, lines in group:
            fits = cell_len(label) <= room
            yield from _wrap("" if fits else label)
            yield line(label if fits else "", lines[0])
            yield from (line("", figures) for figures in lines[1:])


def _wrap(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False)
