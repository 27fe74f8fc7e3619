"""The validation study runs, and its tables say what its trials did."""

import math
import shutil
import tomllib

import pandas as pd
import pytest

import harness
from harness.scenario.load import load_study
from harness.study.summary import rate
from reports.programs import hours, living, tables, validation, verdicts
from reports.programs.markdown import REPORTS, publish
from tests.networks import needs
from tests.scenarios import ROOT, VILLAGE

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # two trials may miss a target
SMALL = {"network": str(VILLAGE), "trials": 2, "leak": {"flow": "1 L/s"}}
STRATEGIES = {"search.strategy": ["paper", "balance", "guided"]}
SWEEPS = {
    "reference": {"network": [str(VILLAGE), "net1"], **STRATEGIES},
    "calibration": {"seed": [1, 2], "search.confidence": [0.8, 0.95]},
    "noise": {
        "town": [{"label": "l-town"}],
        "noise": [{"label": "1"}, {"label": "3"}],
        **STRATEGIES,
    },
    "leak-size": {
        "seed": [1],
        "meter.name": ["reference"],
        "leak.flow": ["4 %", "8 %"],
        **STRATEGIES,
    },
}


@needs("d-town.inp")
@needs("wolf-3.inp")
@pytest.mark.parametrize("name", validation.PARTS)
def test_each_part_loads_and_has_a_place_in_a_report(name, tmp_path):
    assert load_study(validation.scenario_file(name)).cells
    shutil.copytree(REPORTS, tmp_path, dirs_exist_ok=True)
    publish(name, "a new table\n", tmp_path)
    marked = f"<!-- {name} -->\na new table\n<!-- end -->"
    assert sum(marked in report.read_text("utf-8") for report in tmp_path.glob("*.md")) == 1


def test_no_scenario_of_the_study_is_left_out():
    files = {path.stem for path in (ROOT / "scenarios" / "studies").glob("*.toml")}
    files -= {path.stem for path in verdicts.scenario_files().values()}
    files -= {hours.scenario_file(name).stem for name in hours.PARTS}
    assert files <= {*validation.PARTS, *(f"living-{name}" for name in living.PARTS)}


@pytest.mark.parametrize("name", SWEEPS)
def test_a_part_is_written_up_with_its_plot(name, tmp_path):
    report = tmp_path / "report.md"
    report.write_text(f"before\n<!-- {name} -->\nold\n<!-- end -->\nafter\n")
    validation.write_up(
        name, harness.run(SMALL | {"sweep": SWEEPS[name]}).attrs["summary"], tmp_path
    )
    text = report.read_text("utf-8")
    assert "100 (34.2–100)" in text  # two right of two
    assert text.startswith("before\n")
    assert text.endswith(f"|\n\n[Every figure]({name}.csv).\n<!-- end -->\nafter\n")
    rows = pd.read_csv(tmp_path / f"{name}.csv")
    assert len(rows) == math.prod(map(len, SWEEPS[name].values()))
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_smallest_leak_is_the_one_from_which_on_every_size_is_located():
    cells = [
        {
            "settings": {"leak.flow": flow, "search.strategy": "balance"},
            "trials": 100,
            "invalid": 0,
            "shares": {"correct": rate(right, 100)},
        }
        for flow, right in [("1 %", 96), ("2 %", 94), ("4 %", 95), ("8 %", 100)]
    ]
    assert "**4 %**: 95.0" in tables.smallest_located({"cells": cells})
    assert "over 2 %" in tables.smallest_located({"cells": cells[:2]})


def test_every_ablation_finds_a_plain_leak():
    axes = tomllib.loads(validation.scenario_file("ablations").read_text("utf-8"))["sweep"]
    folder = validation.scenario_file("ablations").parent
    names = [str(folder / name) if ":" in name else name for name in axes["search.strategy"]]
    trials = harness.run(SMALL | {"sweep": {"search.strategy": names}})
    assert list(trials.outcome) == ["correct"] * 2 * len(names)
