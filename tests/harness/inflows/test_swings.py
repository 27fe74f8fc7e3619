import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import harness
from harness.errors import InputError
from harness.inflows.fit import fit
from harness.inflows.stretch import Stretch
from harness.inflows.swings import Swings, read_swings, unpack_swings
from harness.scenario.load import load_study
from harness.sources.draws import Draws
from harness.sources.registry import sources_of
from harness.study.store import open_results
from tests.networks import needs
from tests.scenarios import PLAIN, with_baseline

HOUR, DAY, WEEK = 3600, 24, 168  # the first in seconds, the others in hours


def inflows(days, freq="h", start="2022-10-03"):
    """Two districts that keep strictly to a weekly pattern on Rome's clock."""
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=freq)
    times = pd.date_range(times[0], times[-1], freq=freq, tz="Europe/Rome", inclusive="left")
    usual = 10 + times.hour + 5 * (times.day_of_week > 4)
    return pd.DataFrame({"A": 1.0 * usual, "B": 3.0 * usual}, times.tz_localize(None))


@pytest.fixture
def read(tmp_path):
    def from_file(frame):
        frame.to_csv(tmp_path / "in.csv")
        return read_swings(tmp_path / "in.csv")

    return from_file


def record_of(factors):
    names = tuple(map(str, range(factors.shape[1])))
    return Swings(names, HOUR, np.arange(len(factors)) % DAY * HOUR, factors)


@pytest.mark.parametrize("freq", ["h", "15min"])
@pytest.mark.parametrize("start", ["2022-10-03", "2022-03-07"])
def test_a_strict_pattern_has_no_swing_across_daylight_saving(read, start, freq):
    swings = read(inflows(35, freq, start))
    assert (swings.factors == 1).all()
    assert swings.time_of_day[-1] == 23 * HOUR
    assert len(swings.factors) == 35 * DAY + (1 if start == "2022-10-03" else -1)


def test_the_usual_inflow_is_the_mean_of_the_four_weeks_before(read):
    frame = inflows(49, start="2022-05-02") * np.random.default_rng(1).uniform(1, 2, (7 * WEEK, 2))
    frame.iloc[4 * WEEK + 5, 0] = np.nan
    weeks = frame.to_numpy().reshape(7, WEEK, 2)
    swings = read(frame.drop(frame.index[-9]))
    found = swings.factors.reshape(7, WEEK, 2)
    assert found[5] == pytest.approx(weeks[5] / np.nanmean(weeks[1:5], axis=0), abs=6e-4)
    assert found[1] == pytest.approx(weeks[1] / np.nanmean(weeks[[0, 2, 3, 4]], axis=0), abs=6e-4)
    assert np.isnan(swings.factors).sum() == 3
    np.testing.assert_array_equal(unpack_swings(swings.packed()).factors, swings.factors)


def test_a_short_record_is_compared_by_the_day_and_a_shorter_refused(read):
    swings = read(inflows(4))
    assert (swings.factors == 1).all()
    assert "under two weeks" in swings.warnings[0]
    with pytest.raises(InputError, match=r"in\.csv: is too short: it covers 2 days"):
        read(inflows(2))
    with pytest.raises(InputError, match="a value every 24 h"):
        read(inflows(40, "D"))


def test_what_is_no_inflow_is_left_out_by_name(read):
    frame = inflows(15)
    others = {"Total": frame.A + frame.B, "P (bar)": 4.0, "Dial": frame.A.cumsum(), "Dead": 0.0}
    swings = read(frame.assign(**others))
    assert swings.districts == ("A", "B")
    assert [text.split("'")[1] for text in swings.warnings] == ["Total", "P", "Dial", "Dead"]
    with pytest.raises(InputError, match=r"holds no district's inflow; .*running total"):
        read(frame.cumsum())


def test_the_fit_recovers_an_autoregressive_process():
    rng, recalled = np.random.default_rng(2), np.exp(-1 / 5)
    shocks = 0.3**0.5 * rng.normal(size=(40_000, 1)) + 0.7**0.5 * rng.normal(size=(40_000, 5))
    factors = 1 + 0.08 * lfilter([np.sqrt(1 - recalled**2)], [1, -recalled], shocks, axis=0)
    factors[rng.random(factors.shape) < 0.1] = np.nan
    found = fit(record_of(factors))
    assert (found.swing, found.memory, found.kurtosis) == pytest.approx((0.08, 5 * HOUR, 3), 0.03)
    correlations = (found.after_an_hour, found.after_a_day, found.between_districts)
    assert correlations == pytest.approx((recalled, recalled**24, 0.3), abs=0.02)


@needs("bwdf-inflows-2022.csv")
def test_the_fit_of_a_real_city():
    found = fit(read_swings(Path(os.environ["LGP_NETWORKS"], "bwdf-inflows-2022.csv")))
    assert found.swing == pytest.approx(0.08, abs=0.01)
    correlations = (found.after_an_hour, found.after_a_day, found.between_districts)
    assert correlations == pytest.approx((0.70, 0.45, 0.11), abs=0.04)
    assert found.kurtosis > 5


@pytest.mark.parametrize("seed", range(8))
def test_a_stretch_keeps_the_time_of_day_bridges_short_gaps_and_avoids_long_ones(seed):
    # Each factor spells out its own row and district.
    factors = np.arange(20 * DAY)[:, None] + np.array([0, 0.25, 0.5])
    factors[100:103, 0] = factors[200:230, 1] = np.nan
    times = np.arange(60 * DAY) * HOUR + 600

    def stretch():
        return Stretch(record_of(factors), np.random.default_rng(seed), 4, start_of_day=7 * HOUR)

    found = stretch().at(times)
    rows, districts = np.divmod(found, 1)
    assert (rows % DAY == (7 + np.arange(len(times)))[:, None] % DAY).all()
    assert sorted(districts[0, :3]) == [0, 0.25, 0.5]
    assert (rows[:, :3] == rows[:, :1]).all()
    assert (np.diff(rows[: 2 * DAY], axis=0) == 1).all()
    assert 101 in rows[:, 0]
    assert not np.isin(rows[:, 0], range(200, 230)).any()
    assert np.array_equal(stretch().at(times[::-7]), found[::-7])


def test_districts_that_were_never_logged_together_are_drawn_apart():
    factors = np.ones((10 * DAY, 2))
    factors[: 5 * DAY, 0] = factors[5 * DAY :, 1] = np.nan
    assert (Stretch(record_of(factors), np.random.default_rng(0), 2).at([0, 10**6]) == 1).all()


@pytest.fixture
def noisy():
    frame = inflows(15, start="2022-05-02")
    return frame * np.random.default_rng(3).uniform(0.8, 1.2, frame.shape)


def test_the_truth_takes_its_swing_from_the_record_and_the_search_does_not(read, noisy, tmp_path):
    swings = read(noisy)
    scenario, baseline = with_baseline("crew={}", f"demand.record={tmp_path / 'in.csv'}")
    town = scenario.town(baseline)
    (source,) = (each for _, each in sources_of(scenario, town))
    factors = [
        source.factors(town.mean_demand, (hour * HOUR,), Draws(1, 0))[town.customers][0]
        for hour in range(DAY)
    ]
    assert factors in swings.factors.T.reshape(-1, DAY).tolist()
    assert not sources_of(scenario.told, scenario.town(baseline, told=True), told=True)


def test_a_workbook_travels_to_stored_results(noisy, tmp_path):
    noisy.to_excel(tmp_path / "in.xlsx")
    keys = ["crew={}", "trials=2", f"demand.record={tmp_path / 'in.xlsx'}"]
    assert "told of no swing" in load_study(PLAIN, keys).warnings[0]
    with pytest.raises(InputError, match=r"demand\.record needs a clock"):
        load_study(PLAIN, keys[1:])
    harness.run(PLAIN, overrides=[*keys, "demand.swing=12 %"], out=tmp_path / "out")
    expected = read_swings(tmp_path / "in.xlsx").factors
    (tmp_path / "in.xlsx").unlink()
    (stored,) = open_results(tmp_path / "out").study.cells[0].scenario.files.values()
    np.testing.assert_array_equal(unpack_swings(stored).factors, expected)
