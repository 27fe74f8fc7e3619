"""A study's result as one JSON-able mapping: each cell, paired differences, and what failed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

from harness.labels import settings_text
from harness.records import OUTCOMES
from harness.scenario.expect import failures
from harness.scenario.load import Study
from harness.study.intervals import mean_interval, paired_share_interval, share_interval
from harness.study.tally import Tally
from lgp_core.plan_cost import cost_statistics

Summary = dict[str, Any]

VALID_OUTCOMES = tuple(outcome for outcome in OUTCOMES if outcome != "invalid")
_TOO_MANY_INVALID = 0.1
_NOT_THE_TRUTH = {"strategy", "search", "told", "files", "title"}
_MOST_COMPARED_ALL_WAYS = 4  # past this many searches, each is set against the first only


def summarise(study: Study, tallies: Sequence[Tally]) -> Summary:
    cells = [
        {"cell": index, "settings": cell.settings, **_cell_summary(tally)}
        for index, (cell, tally) in enumerate(zip(study.cells, tallies, strict=True))
    ]
    return {
        "name": study.name,
        "cells": cells,
        "comparisons": [
            {"cell": cell, "baseline": baseline, **difference}
            for baseline, cell in _pairs(study)
            if (difference := paired_difference(tallies[cell], tallies[baseline]))
        ],
        "warnings": [*study.warnings, *_invalid_warnings(cells)],
        "failed_expectations": [
            failure + _where(cell)
            for cell in cells
            for failure in failures(study.expectations, cell)
        ],
    }


def rate(count: int, total: int) -> Summary:
    """A share with its interval; both are None if there was nothing to count."""
    share, interval = (count / total, share_interval(count, total)) if total else (None, None)
    return {"count": count, "of": total, "share": share, "interval": interval}


def false_claims(cell: Summary, claim: str) -> Summary:
    """How often a "verdict", "zone" or "flow" was false, of all valid trials: as is promised."""
    wrong = cell["shares"]["wrong"]
    if claim == "verdict":
        return wrong
    made = cell[f"{claim}_coverage"]
    return rate(made["of"] - made["count"], wrong["of"])


def cost_name(summary: Summary) -> str:
    """What to call the cost: "readings", unless some reading cost other than 1."""
    alike = all(cell["cost"] == cell["readings"] for cell in summary["cells"])
    return "readings" if alike else "cost"


def _where(cell: Summary) -> str:
    """Words that say which cell is meant, to go inside a sentence."""
    return f" with {settings_text(cell['settings'])}" if cell["settings"] else ""


def _cell_summary(tally: Tally) -> Summary:
    counts: dict[str, int] = {outcome: int(tally.having(outcome).sum()) for outcome in OUTCOMES}
    valid = tally.valid
    return {
        "trials": tally.done,
        **counts,
        "shares": {name: rate(counts[name], int(valid.sum())) for name in VALID_OUTCOMES},
        "cost": cost_statistics(tally.cost[valid]),
        "mean_cost_interval": mean_interval(tally.cost[valid]),
        "readings": cost_statistics(tally.readings[valid]),
        "invalid_reasons": _commonest_first(tally.reasons["invalid"]),
        "obstacles": _commonest_first(tally.reasons["inconclusive"]),
        "zone_coverage": _coverage(tally.zone_holds_leak),
        "flow_coverage": _coverage(tally.interval_covers_flow),
    }


def _commonest_first(reasons: Counter[str]) -> dict[str, int]:
    return dict(sorted(reasons.items(), key=lambda item: (-item[1], item[0])))


def _coverage(claims: Counter[bool | None]) -> Summary:
    return rate(claims[True], claims[True] + claims[False])


def _invalid_warnings(cells: list[Summary]) -> Iterator[str]:
    for cell in cells:
        if cell["invalid"] > _TOO_MANY_INVALID * cell["trials"]:
            yield (
                f"{cell['invalid']:,} of {cell['trials']:,} trials{_where(cell)} are invalid, "
                "over a tenth, so the rest may not be typical; the commonest reason: "
                f"{next(iter(cell['invalid_reasons']))}"
            )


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


def paired_difference(cell: Tally, baseline: Tally) -> Summary | None:
    """`cell` less `baseline`, over the trials that are valid in both; None if there are none."""
    if len(cell.outcome) != len(baseline.outcome):  # at = "all" over different places
        return None
    both = cell.valid & baseline.valid
    if not (pairs := int(both.sum())):
        return None
    ours, theirs = cell.having("correct")[both], baseline.having("correct")[both]
    gained, lost = int((ours & ~theirs).sum()), int((theirs & ~ours).sum())
    extra = (cell.cost - baseline.cost)[both]
    return {
        "pairs": pairs,
        "correct": {
            "difference": (gained - lost) / pairs,
            "interval": paired_share_interval(gained, lost, pairs),
        },
        "cost": {"difference": float(extra.mean()), "interval": mean_interval(extra)},
    }
