"""The answer says what made-up trials show, and no more."""

from types import SimpleNamespace

import pytest

from harness.records import ReadingRecord, TrialRecord
from harness.report.answer import answer
from harness.report.view import View
from harness.scenario.load import load_study
from harness.study.rows import trial_row
from harness.study.tally import Tally
from tests.scenarios import VILLAGE

FLOWS = {"leak.flow": ["4 L/s", "1 L/s", "7.2 m3/h"]}  # out of order, and not in one unit
TWO = {"search.strategy": ["balance", "guided"]}
WHY = {"inconclusive": "meter bias", "invalid": "the town failed"}


def said(sweep, *cells, **keys):
    """Each cell is its trials by outcome, and the readings and the hours of each."""
    study = load_study({"network": str(VILLAGE), "leak.flow": "1 L/s", "sweep": sweep, **keys})
    rows, tallies = [], []
    for index, (counts, readings, hours) in enumerate(cells):
        outcomes = [outcome for outcome, count in counts.items() for _ in range(count)]
        tallies.append(Tally(len(outcomes)))
        taken = (ReadingRecord("reading", "p1", 0.5, 1, 1, 1),) * readings
        for trial, outcome in enumerate(outcomes):
            effort = {"cost": readings, "readings": taken, "hours": hours, "rounds": hours}
            record = TrialRecord(trial, outcome, WHY.get(outcome), confidence=0.95, **effort)
            rows.append(trial_row(index, record))
            tallies[-1].add(rows[-1])
    manifest = {"cells": [{"trials": tally.done} for tally in tallies]}
    stored = SimpleNamespace(
        study=study, manifest=manifest, tallies=lambda: tallies, rows=lambda columns: rows
    )
    return "\n".join(answer(View(stored)))


def cell(correct, readings=5, hours=None, **others):
    return {"correct": correct, **others}, readings, hours


def test_it_says_where_a_search_stops_working_and_how_it_fails():
    text = said(
        FLOWS, cell(100, 4), cell(40, missed=50, wrong=2, inconclusive=8), cell(99, 6, wrong=1)
    )
    assert (
        "“guided” works with leak flow from 7.2 m3/h upwards. It takes 6.0 readings on average at "
        "7.2 m3/h, and 4.0 readings at 4 L/s. At 1 L/s it is correct in 40.0% (30.9–49.8), and "
        "otherwise it most often misses the leak."
    ) in text
    assert "the trials are enough" in text


@pytest.mark.parametrize(
    ("correct", "phrase"),
    [
        ((0, 50, 50), "works with leak flow up to 7.2 m3/h"),
        ((50, 50, 0), "works only with leak flow 1 L/s and 4 L/s"),
        ((50, 50, 50), "works at every leak flow tried, from 1 L/s up to 4 L/s"),
        ((10, 0, 5), "works in no setting tried. At best it is correct in 20.0%"),
        ((0, 0, 0), "is never correct, in any setting tried: it ends inconclusive, because the"),
        ((50, 0, 46), "seems to work with leak flow from 7.2 m3/h upwards"),
    ],
)
def test_every_shape_of_curve_is_told_as_it_is(correct, phrase):
    assert phrase in said(FLOWS, *(cell(count, inconclusive=50 - count) for count in correct))


def test_each_key_of_two_is_told():
    sweep = {"meter.noise": ["1 %", "2 %"], **FLOWS}
    good, bad = cell(50), cell(0, missed=50)
    text = said(sweep, good, good, good, good, bad, good)
    assert "With meter noise 1 %, “guided” works at every leak flow tried." in text
    assert "With meter noise 2 %, it works with leak flow from 7.2 m3/h upwards." in text
    assert "With leak flow 1 L/s, it works only with meter noise 1 %." in text


def test_few_trials_settle_nothing_and_it_says_how_many_would():
    text = said(FLOWS, cell(10), cell(0, missed=10), cell(10))
    assert "seems to work" in text
    # Wilson's lower limit for n of n is n / (n + 3.84), which passes 0.9 at 35.
    assert "“guided” works with leak flow 4 L/s and 7.2 m3/h. If the shares held, 40 trials" in text
    assert "too near 90%" in said(FLOWS, *[cell(9, missed=1)] * 3)


@pytest.mark.parametrize(
    ("balance", "guided", "phrase"),
    [
        (cell(50, 9), cell(50, 5), "“guided” is best: on the same leaks it is cheaper than any"),
        (cell(20, wrong=30), cell(20, missed=30), "“guided” is best: on the same leaks it is less"),
        (cell(35, wrong=15), cell(20, missed=30), "do not show which"),  # more right, more wrong
        (cell(50, 9), cell(30, 5, missed=20), "“balance” is best: on the same leaks it is more"),
        (cell(50), cell(49, missed=1), "do not show which of “balance” and “guided” is better"),
        (cell(1, 9, missed=49), cell(0, 1, missed=50), "do not show which"),  # failing is cheap
    ],
)
def test_being_correct_outranks_being_cheap(balance, guided, phrase):
    assert phrase in said(TWO, balance, guided)


def test_with_a_clock_hours_decide():
    text = said(TWO, cell(50, 9, 2), cell(50, 5, 3), crew={})
    assert "takes 9.0 readings and 2.0 hours on average" in text
    assert "“balance” is best" in text
    assert "quicker" in text


def test_it_says_which_is_best_where():
    dear, cheap, bad = cell(50, 9), cell(50, 5), cell(0, missed=50)
    text = said(TWO | FLOWS, dear, dear, dear, cheap, bad, cheap)
    assert "“guided” is best with leak flow 4 L/s and 7.2 m3/h" in text
    assert "“balance” is best with leak flow 1 L/s" in text


@pytest.mark.parametrize(("wrong", "broken"), [(9, False), (10, True)])
def test_a_promise_is_called_broken_only_beyond_its_interval(wrong, broken):
    # Wilson's lower limits are 4.8% for 9 in 100, and 5.5% for 10.
    assert ("does not keep its stated" in said({}, cell(100 - wrong, wrong=wrong))) == broken


def test_trials_that_were_left_out_cannot_flatter_a_search():
    text = said(TWO, cell(30, invalid=20), cell(0, invalid=50))
    assert "70 of 100 trials are left out of these figures, because the town failed." in text
    assert "In 1 cell, that is every trial." in text
    assert "Of all trials, “balance” is correct in only 60.0%" in text
    assert "does not answer" in said({}, cell(0, invalid=5))
