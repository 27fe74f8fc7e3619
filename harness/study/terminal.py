"""A study's summary as lines of text that fit 80 columns."""

import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from harness import labels
from harness.scenario.load import Study
from harness.study.summary import VALID_OUTCOMES, Summary, along, cost_name, search_axis

_WIDTH = 80
_MOST_REASONS = 4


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
        f"{labels.counted(trials, 'trial')}. Shares are of valid trials, with 95% intervals below."
    )
    if axis:
        yield from _wrap(f"Each row is a cell: its number, then {', '.join(axis)}")
    yield ""
    yield from _table(
        [["", "", "", "", "", cost, ""], [*VALID_OUTCOMES, "invalid", "mean", "max"]],
        {title: [(rows[i], _outcomes(cells[i])) for i in group] for title, group in groups.items()},
    )
    yield from _differences(summary, groups, names)
    yield from _coverage(cells, groups, rows)
    for heading, key in (("Inconclusive", "obstacles"), ("Invalid", "invalid_reasons")):
        if any(cell[key] for cell in cells):
            yield from ("", f"{heading}, by reason")
        for cell in cells:
            if cell[key]:
                yield from _wrap(f"{rows[cell['cell']]} - {_reasons(cell[key])}", indent="    ")


Block = tuple[str, list[list[str]]]  # a row's label, and its lines of figures


def _outcomes(cell: Summary) -> list[list[str]]:
    if cell["invalid"] == cell["trials"]:
        return [["-"] * len(VALID_OUTCOMES) + [f"{cell['invalid']:,}", "-", "-"]]
    shares = [cell["shares"][outcome] for outcome in VALID_OUTCOMES]
    cost = [f"{cell['cost']['mean']:.1f}", f"{cell['cost']['max']:g}"]
    return [
        [*(labels.percent(s["share"]) + "%" for s in shares), f"{cell['invalid']:,}", *cost],
        [
            *(labels.percent_range(share["interval"]) for share in shares),
            *("", labels.mean_range(cell["mean_cost_interval"]), ""),
        ],
    ]


def _differences(summary: Summary, groups: dict[str, list[int]], names: list[str]) -> Iterator[str]:
    title_of = {cell: title for title, group in groups.items() for cell in group}
    blocks: dict[str, list[Block]] = {}
    for pair in summary["comparisons"]:
        figures = [
            labels.difference_text(pair["correct"], 100),
            labels.difference_text(pair["cost"]),
            f"{pair['pairs']:,}",
        ]
        label = f"{names[pair['cell']]} vs {names[pair['baseline']]}"
        blocks.setdefault(title_of[pair["cell"]], []).append((label, [figures]))
    if blocks:
        yield from ("", "Differences on the same leaks (95% interval)")
        yield from _table([["correct, points", f"mean {cost_name(summary)}", "pairs"]], blocks)


def _coverage(cells: list[Summary], groups: dict[str, list[int]], rows: list[str]) -> Iterator[str]:
    def text(rate: Summary) -> str:
        if not rate["of"]:
            return "-"
        share, interval = labels.percent(rate["share"]), labels.percent_range(rate["interval"])
        return f"{share}% of {rate['of']:,} ({interval})"

    if any(cell["zone_coverage"]["of"] for cell in cells):
        figures = [[text(cell["zone_coverage"]), text(cell["flow_coverage"])] for cell in cells]
        yield from ("", "Coverage, where a zone or a flow interval was stated (95% interval)")
        yield from _table(
            [["zone holds the leak", "interval holds the flow"]],
            {title: [(rows[i], [figures[i]]) for i in group] for title, group in groups.items()},
        )


def _reasons(counts: dict[str, int]) -> str:
    items = list(counts.items())
    listed = [f"{reason} ({count:,})" for reason, count in items[:_MOST_REASONS]]
    if rest := sum(count for _, count in items[_MOST_REASONS:]):
        listed.append(f"other reasons ({rest:,})")
    return "; ".join(listed)


def _table(header: list[list[str]], groups: dict[str, list[Block]]) -> Iterator[str]:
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
