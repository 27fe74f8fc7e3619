"""The studies of hard verdicts load, and their tables say what their trials did."""

import pandas as pd
import pytest

import harness
from harness.scenario.load import load_study
from reports.programs import verdicts
from tests.networks import needs
from tests.scenarios import VILLAGE

STUDY = f"""version = 1
title = "Does a faint leak show?"
network = '{VILLAGE}'
trials = 6
meter.noise = "3 %"
supply_meters.noise = "1 %"
sweep."leak.flow" = ["0.01 L/s", "2 L/s"]
expect.missed = "<= 5 %"
"""


@needs("d-town.inp")
@needs("wolf-3.inp")
@pytest.mark.parametrize("name", verdicts.scenario_files())
def test_each_study_loads_and_has_targets(name):
    assert load_study(verdicts.scenario_files()[name]).expectations


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_study_gets_one_section_with_its_outcomes_and_its_missed_target(tmp_path, monkeypatch):
    (study := tmp_path / "verdicts-faint.toml").write_text(STUDY)
    (report := tmp_path / "verdicts.md").write_text("# Verdicts\n")
    monkeypatch.setattr(verdicts, "scenario_files", lambda: {"faint": study})
    for names in ([], [str(study)]):
        with pytest.raises(SystemExit, match="faint: missed is"):
            verdicts.main([*names, "--workers=1", f"--reports={tmp_path}"])
    text, trials = report.read_text("utf-8"), harness.run(study)
    assert text.count("## Does a faint leak show?") == text.count("**Missed:**") == 1
    assert "| 2 L/s | 6 | 100 (61.0–100) | 0 (0–39.0) |" in text
    figures = pd.read_csv(tmp_path / "verdicts-faint.csv")
    missed = (trials.outcome == "missed").groupby(trials.cell).mean()
    assert list(figures.missed) == pytest.approx(list(missed), rel=1e-3)
    assert list(figures.cost) == pytest.approx(list(trials.groupby("cell").cost.mean()), rel=1e-3)


def test_an_unknown_study_is_refused(capsys):
    with pytest.raises(SystemExit):
        verdicts.main(["nothing"])
    assert "no study is called 'nothing'" in capsys.readouterr().err
