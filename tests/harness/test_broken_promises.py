"""Cases in which release 0.1.0 gave a false verdict, or gave up with enough to go on."""

from collections import Counter
from contextlib import closing
from statistics import mean, median

import pytest
from scipy.stats import binomtest

from harness.scenario.load import load_study
from harness.trial.experiment import Experiment
from reports.programs.suspects import lists_of
from tests.networks import needs
from tests.scenarios import ROOT

DATA = ROOT / "tests" / "data"
FAULTS = DATA / "scenario" / "faults"
REFERENCE = {
    "network": "l-town",
    "seed": 2026,
    "leak": {"flow": ["0.7 L/s", "1.3 L/s"]},
    "meter": {"name": "reference"},
    "supply_meters": {"noise": "0.25 %"},
    "customer_meters": {"noise": "1 %"},
    "model_error": {"roughness": "10 %"},
    "search": {"strategy": "guided"},
}


def run(source, trials, *overrides, cell=0):
    chosen = load_study(source, overrides).cells[cell]
    with closing(Experiment(chosen.scenario, chosen.network)) as experiment:
        return [experiment.run(trial) for trial in trials]


def outcomes(records):
    return Counter(record.outcome for record in records)


def test_a_dummy_bore_does_not_hide_a_leak():
    network = f"network={(DATA / 'inp' / 'faults' / 'dummy-bore.inp').as_posix()}"
    records = run(REFERENCE, range(10), network, "leak.flow=20 %", 'leak.at=["E"]')
    assert {record.status for record in records} <= {"found", "inconclusive"}
    assert all(record.zone_holds_leak and record.zone_size <= 2 for record in records)


@needs("wolf-3.inp")
def test_more_readings_do_not_make_a_plain_loss_disappear():
    records = run(FAULTS / "residual.toml", range(4))
    assert not {"missed", "wrong"} & set(outcomes(records))
    assert all(record.zone_holds_leak for record in records)


def test_valves_miss_no_more_cost_less_and_keep_the_flow():
    without, valves = (run(FAULTS / "valves.toml", range(14, 28), cell=cell) for cell in (0, 1))
    assert outcomes(valves)["missed"] == outcomes(without)["missed"] > 0
    assert outcomes(valves)["correct"] >= outcomes(without)["correct"]
    assert sum(each.cost for each in valves) < sum(each.cost for each in without)
    exact = run(FAULTS / "valves.toml", range(5), cell=2)
    assert any(reading.kind == "closure" for each in exact for reading in each.readings)
    assert all(each.outcome == "correct" and each.interval_covers_flow for each in exact)


def test_reversed_signs_at_their_stated_rate_mislead_no_more():
    once_wrong = [36, 50, 54, 56, 108, 170]
    counts = outcomes(run(FAULTS / "reversed.toml", once_wrong))
    assert counts["wrong"] == 0
    assert counts["correct"] >= 4


def test_wrong_places_mislead_only_a_search_that_is_not_told_of_them():
    told, untold = (
        outcomes(run(REFERENCE, [7, 8, 13, 15, 16, 18], "meter.wrong_places=15 %", *more))
        for more in ([], ["told.meter.wrong_places=0"])
    )
    assert (told["wrong"], untold["wrong"] >= 3) == (0, True)
    assert told["correct"] >= 2


def test_a_list_of_suspects_holds_the_leak_and_is_short_near_the_end():
    (cell,) = load_study(REFERENCE).cells
    with closing(Experiment(cell.scenario, cell.network)) as experiment:
        searches = [lists_of(experiment, trial) for trial in range(35)]
    assert mean(lacks for search in searches for lacks in search.lacking) <= 0.05
    assert median(search.before_the_end for search in searches if search.before_the_end) <= 10


def test_the_first_list_holds_the_leak_where_tanks_share_it_by_an_uncertain_model():
    keys = ["network=ky4", "seed=7", 'leak.flow=["2.1 L/s", "3.9 L/s"]', "search.budget=1"]
    (cell,) = load_study(REFERENCE, keys).cells
    with closing(Experiment(cell.scenario, cell.network)) as experiment:
        lacking = [lists_of(experiment, trial).lacking[0] for trial in range(300)]
    assert binomtest(sum(lacking), len(lacking), 0.05, alternative="greater").pvalue > 0.05


def test_of_two_leaks_of_any_sizes_only_one_under_the_smallest_is_overlooked():
    keys = ["leak.count=2", 'leak.flow=["0 L/s", "2 L/s"]', "search.max_leaks=2"]
    records = run(REFERENCE, range(12), *keys, "search.smallest_leak=1 L/s")
    assert outcomes(records)["correct"] >= 10
    assert not {"missed", "wrong"} & set(outcomes(records))
    assert any(0 < len(record.zones) < 2 for record in records)


def test_a_leak_that_a_kentucky_network_hides_is_sought_if_it_must_not_be_overlooked():
    hidden = ["network=ky4", "leak.flow=0.5 L/s", "search.budget=30"]
    gated, sought = (
        outcomes(run(REFERENCE, range(5), *hidden, *more))
        for more in ([], ["search.smallest_leak=0.25 L/s"])
    )
    assert gated["missed"] >= 3
    assert not {"missed", "wrong"} & set(sought)


@needs("d-town.inp")
def test_the_houses_of_d_town_are_not_taken_for_a_leak():
    keys = ["network=d-town", "leak.kind=pipe", "leak.flow=2 L/s", "demand.along_pipes=100 %"]
    told, untold = (
        outcomes(run(REFERENCE, range(12), *keys, *more))
        for more in ([], ["told.demand.along_pipes=0 %"])
    )
    assert (told["wrong"], untold["wrong"] > 0) == (0, True)
    assert told["correct"] >= 8


@pytest.mark.parametrize(
    "keys",
    [
        ["meter.cutoff=50 mm/s"],
        ["meter.directionless=true", "leak.flow=3 L/s"],
        ["meter.offset=2 mm/s"],
    ],
    ids=lambda keys: keys[0],
)
def test_a_limited_meter_still_finds_most_leaks(keys):
    records = run(REFERENCE, range(20), *keys)
    assert outcomes(records)["correct"] >= 16
    assert all(record.zone_holds_leak for record in records)


def test_two_outsize_bores_in_a_row_are_not_read_again_and_again():
    """The leak lies between two of Richmond's 999 mm pipes. It took 60 readings to give up."""
    (record,) = run(REFERENCE, [24], "network=richmond")
    assert (record.outcome, record.zone_holds_leak) == ("inconclusive", True)
    assert record.zone_size <= 4
    assert record.cost <= 20
