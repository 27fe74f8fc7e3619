import json

import numpy as np
import pytest
from openpyxl import Workbook

from harness.errors import InputError
from harness.locator.survey import survey_of
from harness.scenario.load import load_study
from tests.scenarios import PLAIN, with_baseline


def survey(*overrides):
    return survey_of(*with_baseline(*overrides))


def bursts(tmp_path, text, encoding="utf-8"):
    (tmp_path / "bursts.csv").write_text(text, encoding)
    return list(survey(f"prior.bursts={tmp_path / 'bursts.csv'}").link_prior)


def test_costs_sensors_and_valves_by_link():
    found = survey(
        "costs={reading = 2, links = {p2 = 7}, unreachable = ['p3']}",
        "sensors.links=[p1]",
        "valves={links = ['p2'], cost = 0.5}",
    )
    assert list(found.cost[:4]) == [2, 7, np.inf, 2]
    assert list(found.sensors[:2]) == [True, False]
    assert list(found.closure_cost[:3]) == [np.inf, 0.5, np.inf]


def test_only_junctions_and_pipes_can_leak():
    found = survey("network=net1")
    assert (found.node_prior.sum(), found.link_prior.sum()) == (9, 12)


def test_a_prior_by_length():
    weights = survey("prior.pipes=length").link_prior
    assert (weights[0] / weights[1], weights.mean()) == pytest.approx((800 / 350, 1))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("pipe,bursts\np1,2\np3,0.5\n", "utf-8"),
        (
            "Repairs, to date\n\nYear;Pipe ID;Bursts;\n2019;p1;1\n;;\n2020;p1;1;\n2020;p3;0,5",
            "utf-8-sig",
        ),
        ('"LINK"\t"Number of breaks"\n"p1"\t2\n p3 \t0.5\n', "utf-16"),
        ("pipe,bursts\nP1,2\np2,\np4\np5,-\np3,0.5\nTotal,2.5\nChecked by Ann\n", "utf-8"),
        ("Year;Pipe;Bursts\n2019;p1;2\nYear;Pipe;Bursts\n2020;p3;0,500\nSumme;;2,5\n", "cp1252"),
    ],
)
def test_a_burst_table_as_spreadsheets_save_it(tmp_path, text, encoding):
    assert bursts(tmp_path, text, encoding) == [3, 1, 1.5, 1, 1, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p1,2\n", "no header"),
        ("id,pipe,bursts\n1,p1,2\n", "line 1: of the columns id, pipe, bursts"),
        ("pipe,bursts\np1,2\nq1,1\n", "bursts.csv: line 3: village has no pipe 'q1'"),
        ("pipe,bursts\np1,some\n", "line 2: 'some' is not a number"),
        ("pipe,bursts\n,2\n", "line 2: has a count, but no pipe"),
        ("pipe;bursts\np1;1,500\n", "line 2: '1,500' could be 1.5 or 1500"),
        ("pipe,bursts\np1,-1\n", "line 2: '-1' is out of range"),
        ("pipe,bursts\np1,0,5\n", "line 2: has 3 columns"),
    ],
)
def test_a_doubtful_burst_table(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        bursts(tmp_path, text)


def test_a_workbook_of_bursts_travels_with_its_scenario(tmp_path):
    book = Workbook()
    for row in (["Repairs"], [], ["Pipe", "Bursts"], ["p1", 2], ["p2", None], ["Total", 2]):
        book.active.append(row)
    book.save(tmp_path / "bursts.xlsx")
    study = load_study(PLAIN, [f"prior.bursts={tmp_path / 'bursts.xlsx'}"])
    (tmp_path / "bursts.xlsx").unlink()
    (cell,) = load_study(json.loads(json.dumps(study.document))).cells
    assert list(survey_of(cell.scenario, with_baseline()[1]).link_prior[:3]) == [3, 1, 1]
    assert not study.warnings


def test_a_table_with_no_bursts_is_warned_of(tmp_path):
    assert bursts(tmp_path, "pipe,bursts\n") == [1] * 9
    (warning,) = load_study(PLAIN, [f"prior.bursts={tmp_path / 'bursts.csv'}"]).warnings
    assert "bursts.csv lists no bursts" in warning


def test_a_prior_that_leaves_no_place_is_refused():
    with pytest.raises(InputError, match="weight of 0"):
        survey("prior.other_nodes=0")
