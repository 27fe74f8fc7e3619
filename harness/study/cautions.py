"""Warnings about a cell whose figures could mislead, each with the key to change."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from harness.labels import litres, settings_text
from harness.records import TOWN_FAILED
from harness.scenario.schema import Scenario
from harness.study.tally import Tally

_TOO_MANY_LEFT_OUT = 0.1
_ADVICE = {
    "the leak delivers under": "lower leak.flow, or leak.least_delivered to count such leaks too",
    "the leak delivers no": "choose other places with leak.at or leak.least_pressure",
    "there is no pressure": "choose other places with leak.at or leak.least_pressure",
}


def where(cell: Mapping[str, Any]) -> str:
    """Words that say which cell is meant, to go inside a sentence."""
    return f" with {settings_text(cell['settings'])}" if cell["settings"] else ""


def cautions(cell: Mapping[str, Any], tally: Tally, scenario: Scenario) -> Iterator[str]:
    of_all = f"of {cell['trials']:,} trials{where(cell)}"
    reasons = cell["invalid_reasons"]
    if failed := cell["search_failed"]["count"]:
        yield (
            f"the search failed in {failed:,} {of_all}; each counts against it, and is charged "
            "the whole budget"
        )
    if (left_out := cell["left_out"]["count"]) > _TOO_MANY_LEFT_OUT * cell["trials"]:
        reason = next(iter(reasons))
        advice = (f"; {text}" for start, text in _ADVICE.items() if reason.startswith(start))
        yield (
            f"{left_out:,} {of_all} are invalid and left out, over a tenth, so the rest may not "
            f"be typical; the commonest reason: {reason}{''.join(advice)}"
        )
    if cut_short := sum(reasons[reason] for reason in reasons if reason.startswith(TOWN_FAILED)):
        yield (
            f"the town failed before the search ended in {cut_short:,} {of_all}; leaving those "
            "out flatters a slow search, so quote the share correct of all trials too"
        )
    if cell["missed"] and cell["missed"] == cell["trials"] - cell["invalid"]:
        yield f"every leak was missed{where(cell)}: {_why_missed(tally, scenario)}"


def _why_missed(tally: Tally, scenario: Scenario) -> str:
    seen = tally.least_detectable
    cause = "the stated errors of the outflows hide the loss"
    if math.isfinite(seen):
        cause = f"with the stated errors, only a leak of {litres(seen)} or more is sure to show"
    size = "leak.diameter" if scenario.leak.diameter else "leak.flow"
    return f"{cause}; raise {size}, or lower the errors of [supply_meters] and [customer_meters]"
