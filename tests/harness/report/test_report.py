import csv
import json
import re
import shutil
from xml.etree import ElementTree

import pytest

import harness
from harness.report.build import write_report
from harness.report.findings import findings
from harness.report.view import View
from harness.study.store import open_results
from tests.studies import BOTH, VILLAGE, contents, write_study

HOSTILE = {"farm": "=1+1", "mill": "<b>", "school": "</script><img/src=x>", "market": "水$x^$é"}
SWEEP = """
[sweep]
"<u>kit" = [{label = "2 %", meter.noise = "2 %"}, {label = "8 %", meter.noise = "8 %"}]
"search.confidence" = [0.8, 0.95]
"search.strategy" = ["paper", "balance"]
"""
QUIET_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A sweep, and its report, on a network with hostile ids and no coordinates."""
    folder = tmp_path_factory.mktemp("study")
    inp = re.sub(r"\[COORDINATES\][^\[]*", "", VILLAGE)
    inp = re.sub("|".join(HOSTILE), lambda match: HOSTILE[match[0]], inp)
    inp = re.sub(r"^p(\d)", r"<i>\1", inp, flags=re.MULTILINE)
    scenario = write_study(folder, trials=24, rest=SWEEP, inp=inp, title="<u>Town</u> $x^$")
    trials = harness.run(scenario, out=folder / "out")
    write_report(open_results(folder / "out"), folder / "report", cell=7)
    return folder, trials


@pytest.fixture(scope="module")
def page(study):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on PATH")
    alone = shutil.copy(study[0] / "report" / "index.html", study[0] / "alone.html")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        page = browser.new_page(offline=True)
        page.troubles = []
        page.on("pageerror", lambda error: page.troubles.append(error))
        page.on("console", lambda message: page.troubles.append(message.text))
        page.on("request", lambda sent: sent.url == alone.as_uri() or page.troubles.append(sent))
        page.goto(alone.as_uri())
        yield page
        browser.close()


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_page_works_alone_and_offline(page):
    assert page.locator("h2").first.inner_text() == "The answer"
    widths = page.locator("img").evaluate_all("all => all.map(image => image.naturalWidth)")
    assert len(widths) == 8
    assert all(widths)
    assert page.troubles == []


def test_hostile_text_stays_text_in_the_page(page):
    assert page.locator("h1").inner_text() == "<u>Town</u> $x^$"
    assert page.locator("b, u, img:not([alt])").count() == 0
    assert "node <b>" in page.locator("#places").inner_text()


def test_a_search_can_be_stepped_through(page, study):
    number = int(re.search(r"Trial (\d+)", page.locator("#walk").inner_text())[1])
    trial, readings = open_results(study[0] / "out").one_trial(7, number)
    assert trial["leak_id"] in page.inner_text("#story")
    for step, reading in enumerate(readings):
        page.click("#next")
        assert f"Read link {reading['link']} " in page.inner_text("#story")
        assert page.get_attribute("#read", "d").count("M") == step
    whole = page.get_attribute("#map", "viewBox")
    page.check("#zoom")
    page.press("#step", "End")
    assert "Outcome: correct" in page.inner_text("#story")
    assert page.is_disabled("#next")
    assert page.get_attribute("#suspect-nodes", "d").count("M") == 1
    assert page.get_attribute("#map", "viewBox") != whole
    named, leak = (page.locator(part).bounding_box() for part in ("#suspect-nodes", "#leaks"))
    for corner, size in (("x", "width"), ("y", "height")):
        centres = [box[corner] + box[size] / 2 for box in (named, leak)]
        assert centres[0] == pytest.approx(centres[1], abs=1)
    assert page.troubles == []


def test_the_page_fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_every_link_leads_to_a_file_and_every_figure_comes_both_ways(study):
    report = study[0] / "report"
    links = set(re.findall(r'<a href="([^"]+)"', (report / "index.html").read_text("utf-8")))
    assert links == {path.name for path in report.iterdir()} - {"index.html"}
    for name in ("outcomes", "curve-1", "curve-2", "heat-map-1", "calibration", "places"):
        assert ElementTree.parse(report / f"{name}.svg").getroot().tag.endswith("svg")
        assert (report / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_tables_and_maps_agree_with_the_trials(study):
    folder, trials = study
    correct = trials["outcome"] == "correct"
    shares = [float(row["correct_share"]) for row in read_csv(folder / "report" / "cells.csv")]
    assert shares == pytest.approx(correct.groupby(trials["cell"]).mean().tolist())
    features = json.loads((folder / "report" / "places.geojson").read_bytes())["features"]
    places = {(p["cell"], p["id"]): p for p in (feature["properties"] for feature in features)}
    expected = trials.query("cell >= 6").groupby(["cell", "leak_id"])["cost"].mean().to_dict()
    assert {key: place["mean_cost"] for key, place in places.items()} == pytest.approx(expected)
    assert all(place["schematic"] for place in places.values())


def test_an_id_is_no_formula_in_a_spreadsheet(study):
    ids = {row["id"] for row in read_csv(study[0] / "report" / "places.csv")}
    assert {"'=1+1", "<b>", HOSTILE["market"]} <= ids


@pytest.mark.parametrize(("told", "said"), [("4 %", "do not contradict"), ("0.3 %", "was not met")])
def test_findings_say_whether_the_confidence_held(tmp_path, told, said):
    scenario = write_study(tmp_path, rest=f'told.meter.noise = "{told}"\n{BOTH}')
    harness.run(scenario, out=tmp_path / "out")
    found = dict(findings(View(open_results(tmp_path / "out"))))
    assert said in found["calibration"]
    assert "3 checks" in found["calibration"]  # `paper` promises nothing


def test_a_report_of_an_unfinished_study_says_so_and_runs_no_plugin(lgp, tmp_path, monkeypatch):
    monkeypatch.setattr("harness.study.writer._LARGEST_PART", 1)
    harness.run(write_study(tmp_path, trials=2, trouble=True), out=tmp_path / "out")
    max((tmp_path / "out" / "trials").iterdir()).unlink()
    monkeypatch.setenv("TROUBLE", "print('the plug-in ran')")
    result = lgp("report", tmp_path / "out")
    assert (result.returncode, result.stderr) == (0, "")
    assert "3 of 4 trials" in (tmp_path / "out/report/index.html").read_text("utf-8")


def test_a_report_replaces_only_a_report(lgp, tmp_path):
    rest = 'leak.kind = "none"\nsearch.strategy = "balance"'
    harness.run(write_study(tmp_path, trials=1, rest=rest), out=tmp_path / "out")
    assert lgp("report", tmp_path / "out").returncode == 0
    before = contents(tmp_path)
    assert lgp("report", tmp_path / "out").returncode == 0
    assert "holds other files" in lgp("report", tmp_path / "out", "--out", tmp_path).stderr
    assert contents(tmp_path) == before
