"""A study's result as one JSON-able mapping: each cell, paired differences, and what failed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

from harness.labels import settings_text
from harness.records import EFFORTS, OUTCOMES
from harness.scenario.engine import clock_warnings
from harness.scenario.expect import failures
from harness.scenario.load import Study
from harness.scenario.schema import Scenario
from harness.study.cautions import cautions, where
from harness.study.effort import effort_summary, efforts_of
from harness.study.intervals import mean_interval, paired_share_interval, share_interval
from harness.study.tally import Tally

Summary = dict[str, Any]

VALID_OUTCOMES = tuple(outcome for outcome in OUTCOMES if outcome != "invalid")
_NOT_THE_TRUTH = {"strategy", "search", "told", "files", "title"}
_MOST_COMPARED_ALL_WAYS = 4  # past this many searches, each is set against the first only


def summarise(study: Study, tallies: Sequence[Tally]) -> Summary:
    runs = [(tally, cell.scenario) for tally, cell in zip(tallies, study.cells, strict=True)]
    cells = [
        {"cell": index, "settings": cell.settings, **_cell_summary(*runs[index])}
        for index, cell in enumerate(study.cells)
    ]
    return {
        "name": study.name,
        "cells": cells,
        "comparisons": [
            {"cell": cell, "baseline": baseline, **difference}
            for baseline, cell in _pairs(study)
            if (difference := paired_difference(runs[cell], runs[baseline]))
        ],
        "warnings": [
            *dict.fromkeys([*study.warnings, *_long_runs(study, tallies)]),
            *(text for cell in cells for text in cautions(cell, *runs[cell["cell"]])),
        ],
        "failed_expectations": [
            failure + where(cell)
            for cell in cells
            for failure in failures(study.expectations, cell)
        ],
    }


def _long_runs(study: Study, tallies: Sequence[Tally]) -> Iterator[str]:
    """Warnings about the cell that lived longest in each network."""
    living = [pair for pair in zip(study.cells, tallies, strict=True) if pair[0].scenario.crew]
    living.sort(key=lambda pair: pair[0].scenario.time + 3600 * pair[1].hours.max())
    for cell, tally in {pair[0].network.digest: pair for pair in living}.values():
        yield from clock_warnings(cell.scenario, cell.network, float(tally.hours.max()))


def rate(count: int, total: int) -> Summary:
    """A share with its interval; both are None if there was nothing to count."""
    share, interval = (count / total, share_interval(count, total)) if total else (None, None)
    return {"count": count, "of": total, "share": share, "interval": interval}


def false_claims(cell: Summary, claim: str) -> Summary:
    """How often a "verdict", "zone" or "flow" was false, of all valid trials: as is promised.

    A search that failed claimed nothing, so counting its trials would improve the figure.
    """
    valid = cell["trials"] - cell["invalid"]
    if claim == "verdict":
        return rate(cell["wrong"], valid)
    made = cell[f"{claim}_coverage"]
    return rate(made["of"] - made["count"], valid)


def counted_trials(cells: Sequence[Summary]) -> str:
    """What the shares of these cells are shares of, in words."""
    failed = any(cell["search_failed"]["count"] for cell in cells)
    return "valid trials and failed searches" if failed else "valid trials"


def cost_name(summary: Summary) -> str:
    """What to call the cost: "readings", unless some reading cost other than 1."""
    alike = all(cell["cost"] == cell["readings"] for cell in summary["cells"])
    return "readings" if alike else "cost"


def _cell_summary(tally: Tally, scenario: Scenario) -> Summary:
    counts: dict[str, int] = {outcome: int(tally.having(outcome).sum()) for outcome in OUTCOMES}
    efforts, counted = efforts_of(tally, scenario), int(tally.counted.sum())
    return {
        "trials": tally.done,
        **counts,
        "shares": {name: rate(counts[name], counted) for name in VALID_OUTCOMES},
        "search_failed": rate(int(tally.search_failed.sum()), counted),
        "left_out": rate(tally.done - counted, tally.done),
        "correct_of_all": rate(counts["correct"], tally.done),
        "overlooked": rate(tally.overlooking, counted),
        **effort_summary(efforts, tally.counted),
        "when_correct": effort_summary(efforts, tally.having("correct")),
        "invalid_reasons": _commonest_first(tally.reasons["invalid"]),
        "obstacles": _commonest_first(tally.reasons["inconclusive"]),
        "zone_coverage": _coverage(tally.zone_holds_leak),
        "flow_coverage": _coverage(tally.interval_covers_flow),
    }


def _commonest_first(reasons: Counter[str]) -> dict[str, int]:
    return dict(sorted(reasons.items(), key=lambda item: (-item[1], item[0])))


def _coverage(claims: Counter[bool | None]) -> Summary:
    return rate(claims[True], claims[True] + claims[False])


def search_axis(study: Study) -> tuple[str, ...]:
    """The axis of the sweep that changes the search and leaves the truth alone, if there is one.

    Of several, the one that changes the strategy.
    """
    changes = {axis: _changed_along(study, axis) for axis in study.axes}
    axes = [axis for axis, keys in changes.items() if keys and keys <= _NOT_THE_TRUTH]
    return min(axes, key=lambda axis: "strategy" not in changes[axis], default=())


def _changed_along(study: Study, axis: Sequence[str]) -> set[str]:
    """The sections of the scenario that differ along an axis, and "strategy" if that does."""
    first, *others = (study.cells[i].scenario for i in next(iter(along(study, axis).values())))
    changed = {name for other in others for name, part in other if part != getattr(first, name)}
    if any(other.search.strategy != first.search.strategy for other in others):
        changed.add("strategy")
    if all(scenario.crew for scenario in (first, *others)) and "crew" in changed:
        changed = changed - {"crew"} | {"search"}  # any crew lives through the same days
    return changed


def along(study: Study, axis: Sequence[str]) -> dict[str, list[int]]:
    """The cells in groups that differ only in the keys of `axis`, by the settings they share."""
    groups: dict[str, list[int]] = {}
    for index, cell in enumerate(study.cells):
        groups.setdefault(settings_text(cell.settings, without=axis), []).append(index)
    return groups


def _pairs(study: Study) -> Iterator[tuple[int, int]]:
    if axis := search_axis(study):
        for group in along(study, axis).values():
            if len(group) <= _MOST_COMPARED_ALL_WAYS:
                yield from combinations(group, 2)
            else:
                yield from ((group[0], cell) for cell in group[1:])


def paired_difference(run: tuple[Tally, Scenario], other: tuple[Tally, Scenario]) -> Summary | None:
    """One cell less another on the same trials; None if no trial counts in both.

    The two share their truth, so a trial that only one of them finishes is lost by the other,
    and counts as not correct there. Efforts are compared where both have one.
    """
    cell, baseline = run[0], other[0]
    if len(cell.outcome) != len(baseline.outcome):  # at = "all" over different places
        return None
    if not (both := cell.counted & baseline.counted).any():
        return None
    paired = (cell.counted | baseline.counted) & cell.has_run & baseline.has_run
    ours, theirs = cell.having("correct")[paired], baseline.having("correct")[paired]
    pairs, gained, lost = len(ours), int((ours & ~theirs).sum()), int((theirs & ~ours).sum())
    difference: Summary = {
        "pairs": pairs,
        "correct": {
            "difference": (gained - lost) / pairs,
            "interval": paired_share_interval(gained, lost, pairs),
        },
        "effort_pairs": int(both.sum()),
        **dict.fromkeys(EFFORTS),
    }
    spent, spent_there = efforts_of(*run), efforts_of(*other)
    for name in spent.keys() & spent_there.keys():
        extra = (spent[name] - spent_there[name])[both]
        difference[name] = {"difference": float(extra.mean()), "interval": mean_interval(extra)}
    return difference
