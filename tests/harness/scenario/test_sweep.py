import pytest

from harness.errors import InputError
from harness.scenario.expect import failures
from harness.scenario.load import load_study
from harness.study.summary import rate
from tests.scenarios import PLAIN

TOWNS = [{"network": "net1", "leak": {"flow": "2 L/s"}}, {"network": "net3", "leak.flow": "9 L/s"}]
LABELLED = [{"label": "none"}, {"label": "theft", "customer_meters.theft": "1 L/s"}]


def sweep(table, *overrides, **more):
    study = load_study(PLAIN | {"sweep": table} | more, overrides)
    again = load_study(study.document, networks=study.networks)
    assert (again.cells, again.expectations) == (study.cells, study.expectations)
    return study


def settings(study):
    return [tuple(cell.settings.values()) for cell in study.cells]


def test_every_combination_with_the_last_key_fastest():
    study = sweep({"seed": [1, 2], "meter": {"noise": ["0 %", "1 %"]}})
    assert settings(study) == [(1, "0 %"), (1, "1 %"), (2, "0 %"), (2, "1 %")]
    assert [cell.scenario.told.meter.noise for cell in study.cells] == [0, 0.01, 0, 0.01]


def test_keys_that_move_together():
    study = sweep({"town": TOWNS, "seed": [5]})
    assert study.axes == (("network", "leak.flow"), ("seed",))
    assert settings(study) == [("net1", "2 L/s", 5), ("net3", "9 L/s", 5)]
    assert [cell.network.name for cell in study.cells] == ["net1", "net3"]


def test_labelled_cases_and_whole_sections():
    assert settings(sweep({"fault": LABELLED})) == [("none",), ("theft",)]
    meters = sweep({"meter": [{"noise": "1 %"}, {"name": "insertion"}]})
    assert settings(meters) == [("1 %", None), (None, "insertion")]


def test_set_replaces_a_sweep():
    assert settings(sweep({"seed": [1, 2], "trials": [3, 4]}, "seed=9")) == [(3,), (4,)]
    assert settings(sweep({"town": TOWNS}, "leak.diameter=9 mm")) == [("net1",), ("net3",)]
    assert settings(sweep({"seed": [1, 2]}, "sweep.seed=[7, 8, 9]")) == [(7,), (8,), (9,)]
    assert settings(sweep({"seed": [1, 2]}, "sweep={}")) == [()]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"meter.noize": ["1 %"]}, "did you mean 'meter.noise'"),
        ({"seed": 1}, "needs a list"),
        ({"seed": []}, "needs a list"),
        ({"seed": [1, 1]}, "same value twice"),
        ({"meter.noise": ["1 %", "2"]}, "meter.noise: '2' has no unit"),
        ({"town": TOWNS, "network": ["net1"]}, "network is swept twice"),
        ({"case": [*LABELLED, {"seed": 2}]}, "every case a label"),
        ({"seed": range(1000), "trials": range(1, 1001)}, "1,000,000 cells; the limit"),
        ({"seed": [1, 2], "trials": [10**8]}, "200,000,000 trials; the limit"),
    ],
)
def test_a_bad_sweep(table, message):
    with pytest.raises(InputError, match=message):
        sweep(table)


def summary(seed, **changes):
    cell = {"trials": 120, "correct": 95, "wrong": 5, "invalid": 20, "cost": {"mean": 12.5}}
    cell |= {"settings": {"seed": seed}} | changes
    valid = cell["trials"] - cell["invalid"]
    return cell | {"shares": {"correct": rate(min(cell["correct"], valid), valid)}}


EXPECT = {
    "correct": ">= 95 %",
    "invalid": "< 17 %",
    "cell": [{"when": {"seed": 2}, "cost": {"mean": "<= 10"}}],
}


def test_expectations_are_of_valid_trials_and_of_chosen_cells():
    expectations = sweep({"seed": [1, 2]}, expect=EXPECT).expectations
    assert failures(expectations, summary(1)) == []
    assert failures(expectations, summary(2)) == ["cost.mean is 12.5, expected <= 10"]
    assert failures(expectations, summary(1, correct=94)) == ["correct is 94 %, expected >= 95 %"]
    assert "no trial was valid" in failures(expectations, summary(1, invalid=120))[0]


@pytest.mark.parametrize(("override", "failed"), [("seed=2", 1), ("seed=1", 0), ("seed=3", 0)])
def test_a_cells_expectation_follows_it_through_set(override, failed):
    expectations = sweep({"seed": [1, 2]}, override, expect=EXPECT).expectations
    assert len(failures(expectations, summary(0, settings={}))) == failed


@pytest.mark.parametrize(
    ("expect", "message"),
    [
        ({"corect": ">= 95 %"}, "did you mean 'correct'"),
        ({"correct": "95 %"}, "not a bound"),
        ({"correct": ">= 95"}, "no unit"),
        ({"cell": [{"when": {"seed": 3}, "wrong": "= 0"}]}, "no cell has"),
    ],
)
def test_an_expectation_that_could_not_fail_is_refused(expect, message):
    with pytest.raises(InputError, match=message):
        sweep({"seed": [1, 2]}, expect=expect)
