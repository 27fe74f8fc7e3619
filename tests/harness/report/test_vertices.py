"""Maps and GeoJSON follow a link's vertices."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import harness
from harness.network import normalise
from harness.report import geojson
from harness.report.drawing import NetworkMap
from tests.inp import VILLAGE, adding, network_of
from tests.studies import write_study

# p1 runs from (0, 0) to (800, 0): up 300, along 800 and down 300.
BENT = adding("[VERTICES]\np1 0 300\np8 1500 500\np1 800 300\nnowhere 1 1")
P1 = [[0, 0], [0, 300], [800, 300], [800, 0]]


@pytest.mark.parametrize(
    ("position", "point"), [(0, [0, 0]), (0.1, [0, 140]), (0.5, [400, 300]), (1, [800, 0])]
)
def test_a_point_lies_at_its_share_of_the_drawn_length(position, point):
    feature = geojson.link_feature(NetworkMap(network_of(BENT)), "p1", position)
    assert feature["geometry"]["coordinates"] == pytest.approx(point)


def test_a_drawn_link_passes_through_them():
    axes = Figure().subplots()
    NetworkMap(network_of(BENT)).draw(axes)
    assert axes.lines[0].get_xydata()[:4].tolist() == P1


def test_they_are_dropped_beside_an_end_that_was_made_up():
    chart = NetworkMap(network_of(BENT.replace("farm     2200  100", "")))
    assert (len(chart.path("p1")), len(chart.path("p8"))) == (4, 2)


def test_a_report_follows_them(lgp, tmp_path):
    harness.run(write_study(tmp_path, trials=2, inp=BENT), out=tmp_path / "out")
    assert lgp("report", tmp_path / "out", "--out", tmp_path / "page").returncode == 0
    features = json.loads((tmp_path / "page" / "network.geojson").read_text())["features"]
    assert features[0]["geometry"]["coordinates"] == P1
    page = (tmp_path / "page" / "index.html").read_text("utf-8")
    walk = json.JSONDecoder().raw_decode(page.partition('id="walk-data"')[2].partition(">")[2])[0]
    drawn = np.array(walk["points"])[walk["links"][0]]
    assert (drawn - drawn[0]) * [2.2, -2.2] == pytest.approx(np.array(P1), abs=0.1)


def test_a_study_that_was_stored_without_them_resumes(tmp_path, monkeypatch):
    scenario, out = write_study(tmp_path, trials=3, inp=BENT), tmp_path / "out"
    with monkeypatch.context() as first_release:
        first_release.setattr(
            "harness.network.inp.portable_text",
            lambda sections: normalise.portable_text(sections | {"VERTICES": []}),
        )
        expected = harness.run(scenario, out=out)
    assert [file.stem for file in (out / "networks").iterdir()] == [network_of(VILLAGE).digest[:16]]
    next((out / "trials").iterdir()).unlink()
    pd.testing.assert_frame_equal(harness.run(scenario, out=out), expected)
    write_study(tmp_path, trials=3, inp=BENT.replace("800    200", "801    200"))
    with pytest.raises(harness.InputError, match="the network's content differs"):
        harness.run(scenario, out=out)
