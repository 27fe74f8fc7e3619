"""The living town's study runs, and its tables say what its trials did."""

import shutil

import numpy as np
import pandas as pd
import pytest

import harness
from harness.errors import InputError
from harness.inflows.swings import Swings
from harness.scenario.load import load_study
from harness.study.summary import rate
from reports.programs import living, living_findings, living_tables
from reports.programs.markdown import REPORTS
from tests.networks import needs
from tests.scenarios import VILLAGE

SMALL = {
    "network": str(VILLAGE),
    "trials": 3,
    "leak": {"kind": "pipe", "flow": "1 L/s"},
    "meter": {"name": "reference"},
    "crew": {},
}
TOWN = [{"label": "village, smart", "seed": 1}]
SWEEPS = {
    "targets": {"town": TOWN},
    "meters": {"town": TOWN, "search.strategy": ["paper", "balance", "guided"], "crew.meters": [2]},
    "worth": {"change": [{"label": "none"}, {"label": "slow", "crew": {"round": "2 h"}}]},
}


@pytest.fixture
def reports(tmp_path):
    shutil.copy(REPORTS / "living-town.md", tmp_path)
    return tmp_path


@needs("d-town.inp")
@needs("wolf-3.inp")
@needs(living.RECORD)
@pytest.mark.parametrize("name", living.PARTS)
def test_each_part_has_a_clock_a_place_and_enough_trials_for_its_targets(name):
    study = living.load_part(name)
    assert all(cell.scenario.crew for cell in study.cells)
    assert not study.expectations or min(cell.scenario.trials for cell in study.cells) >= 200
    page = (REPORTS / "living-town.md").read_text("utf-8")
    assert page.index(f"<!-- living-{name}-finding -->") < page.index(f"<!-- living-{name} -->")


@pytest.mark.parametrize("name", SWEEPS)
def test_a_part_is_written_up_with_its_plot_and_its_figures(name, reports):
    scenario = SMALL | {"sweep": SWEEPS[name]}
    study = load_study(scenario | {"expect": {"readings.mean": "< 0"}})
    living.write_up(name, living.run_part(study, reports / "out"), reports)
    text = (reports / "living-town.md").read_text("utf-8").partition(f"<!-- living-{name} -->")[2]
    assert "**Missed:** readings.mean is" in text.partition("<!-- end -->")[0]
    assert (reports / f"living-{name}.png").read_bytes().startswith(b"\x89PNG")
    figures, trials = pd.read_csv(reports / f"living-{name}.csv"), harness.run(scenario)
    right = (trials.outcome == "correct").groupby(trials.cell).mean()
    if name == "targets":
        wrong = f"It was wrong in {(trials.outcome == 'wrong').sum()} of 3 valid trials."
        assert f"{wrong} **1 target was missed.**" in (reports / "living-town.md").read_text(
            "utf-8"
        )
    assert list(figures.correct_of_all) == pytest.approx(list(right), rel=1e-3)


def test_a_change_is_paired_with_the_first_row_and_survives_resuming(tmp_path):
    scenario = SMALL | {"sweep": SWEEPS["worth"]}
    trials = harness.run(scenario)
    usual, slow = trials.groupby("cell").hours.mean()
    first, again = (living.run_part(load_study(scenario), tmp_path) for _ in range(2))
    assert first == again
    assert slow > usual
    assert first["cells"][1]["against_first"]["hours"]["difference"] == pytest.approx(slow - usual)


@pytest.mark.parametrize(
    ("right", "needed"), [([2, 9, 7, 10], "8"), ([8, 9, 9, 10], "1"), ([9, 9, 9, 7], "not even 8")]
)
def test_meters_suffice_only_if_more_of_them_do_too(right, needed):
    cells = [
        {"settings": {"crew.meters": meters}, "correct_of_all": rate(count, 10)}
        for meters, count in zip([1, 2, 4, 8], right, strict=True)
    ]
    assert living_findings.fewest_meters(cells) == needed


def test_the_fitted_model_is_shown_to_lack_a_slow_change():
    hours = np.arange(2400)
    factors = 1 + 0.1 * np.sin(2 * np.pi * hours / 24)[:, None]
    text = living_tables.demand_fit(Swings(("A",), 3600, hours % 24 * 3600, factors))
    assert f"| correlation after a day | 1.00 | {np.cos(2 * np.pi / 24) ** 24:.2f} |" in text


def test_a_missing_record_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("LGP_NETWORKS", str(tmp_path))
    with pytest.raises(InputError, match=r"put bwdf-inflows-2022\.csv in a folder"):
        living.load_part("record")
