"""`lgp.study` and `lgp.load` give what the command line gives, as objects."""

import gc
import json
import math
import tempfile
from html.parser import HTMLParser
from typing import get_args

import matplotlib as mpl
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import harness
import lgp as door
from harness.labels import OBSTACLES
from harness.study import runner
from lgp_core.verdict import Obstacle
from tests.scenarios import ROOT, VILLAGE
from tests.studies import write_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SWEEP = {"meter.noise": ["8 %", "0,5 %", "2 %"]}
TINY = {"network": str(VILLAGE), "trials": 1, "leak.flow": "1 L/s", "search.strategy": "paper"}


@pytest.fixture(autouse=True)
def no_windows():
    mpl.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return door.study(write_study(folder, trials=10), sweep=SWEEP, out=folder / "out")


def test_the_tables_are_those_of_the_folder_with_swept_keys_as_numbers(results):
    for name in ("trials", "readings"):
        frame, stored = getattr(results, name), pd.read_parquet(results.folder / name)
        assert frame["meter.noise"].tolist() == [[0.08, 0.005, 0.02][c % 3] for c in frame["cell"]]
        assert (frame["search.strategy"] == "paper").tolist() == (frame["cell"] < 3).tolist()
        assert frame["cost"].tolist() == stored["cost"].tolist()
        pd.testing.assert_frame_equal(getattr(door.load(results.folder), name), frame)
    correct = (results.trials["outcome"] == "correct").groupby(results.trials["cell"]).mean()
    assert results.summary["correct_share"].tolist() == correct.tolist()
    assert results.summary["hours_mean"].dtype == float
    assert results.comparisons[["cell", "baseline"]].to_numpy().tolist() == [[3, 0], [4, 1], [5, 2]]
    assert results.reasons["trials"].sum() == results.summary["inconclusive"].sum() > 0


def test_python_and_the_command_line_share_a_folder(results, lgp):
    words = results.folder.parent / "study.toml", "--out", results.folder
    words += ("--set", f"sweep.meter.noise={json.dumps(SWEEP['meter.noise'])}")
    assert lgp("run", *words).stdout == f"{results}\n"
    printed = json.loads(lgp("run", *words, "--json").stdout)
    assert printed == json.loads(json.dumps(results.as_dict()))
    assert lgp("replay", results.folder, 3, "--cell", 4).stdout == f"{results.replay(4, 3)}\n"


@pytest.mark.parametrize(
    ("key", "written", "column", "label"),
    [
        ("leak.flow", ["1 L/s", "7.2 m3/h"], [0.001, 0.002], "Leak flow (L/s)"),
        ("leak.flow", [["1 L/s", "3 L/s"], "1 L/s"], [0.002, 0.001], "Leak flow (L/s)"),
        ("leak.flow", ["5 %", "10 %"], [0.05, 0.1], "Leak flow (% of consumption)"),
        ("leak.flow", ["5 %", "1 L/s"], ["5 %", "1 L/s"], "Leak flow"),
        ("meter.floor", [0, "5 mm/s"], [0, 0.005], "Meter floor (mm/s)"),
        ("time", ["00:00", "90 min"], [0, 5400], "Starting time (min)"),
        ("search.confidence", [0.9, "95 %"], [0.9, 0.95], "Stated confidence"),
        ("seed", [1, 2**60 + 1], [1, 2**60 + 1], "Seed"),
        ("title", ["1", "2"], ["1", "2"], "Title"),
        ("meter.directionless", [False, "true"], [False, True], "Meter directionless"),
    ],
)
def test_a_swept_key_is_in_si_in_a_table_and_in_its_own_unit_on_a_plot(key, written, column, label):
    results = door.study(TINY, sweep={key: written})
    assert results.trials[key].tolist() == column
    assert results.plot(x=key, ax=Figure().subplots()).get_xlabel() == label


def test_labelled_cases_give_their_keys_too_and_hide_no_column():
    cases = [{"label": "a", "meter.noise": "1 %"}, {"label": "b", "meter.name": "exact"}]
    summary = door.study(TINY, sweep={"kit": cases, "trials": [3]}, dry_run=True).summary
    assert summary[
        ["kit", "meter.noise", "trials_set", "planned", "trials"]
    ].to_numpy().tolist() == [
        ["a", 0.01, 3, 3, 0],
        ["b", 0.0, 3, 3, 0],
    ]


def test_a_plot_shows_each_share_and_its_interval_in_rising_order(results):
    axes = results.plot("correct", x="meter.noise")
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Meter noise (%)", "Correct (%)")
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["paper", "balance"]
    for line, cells in zip(axes.containers, ([1, 2, 0], [4, 5, 3]), strict=True):
        counts = results.summary["correct"][cells]
        assert line[0].get_xdata().tolist() == pytest.approx([0.5, 2, 8])
        assert line[0].get_ydata().tolist() == pytest.approx((10 * counts).tolist())
        for whisker, count in zip(line[2][0].get_segments(), counts, strict=True):
            interval = stats.binomtest(count, 10).proportion_ci(method="wilson")
            assert whisker[:, 1] / 100 == pytest.approx(tuple(interval))


@pytest.mark.parametrize("noise", ["2 %", 0.02, ["2%"]])
def test_a_plot_keeps_the_cells_asked_for_on_the_axes_given(results, noise):
    axes = Figure().subplots()
    assert results.plot("when_correct.readings", where={"meter.noise": noise}, ax=axes) is axes
    correct = results.trials.query("outcome == 'correct' and `meter.noise` == 0.02")
    means = correct.groupby("cell")["readings"].mean().tolist()
    assert axes.containers[0][0].get_ydata().tolist() == pytest.approx(means)
    assert [label.get_text() for label in axes.get_xticklabels()] == ["paper", "balance"]


def test_a_saved_plot_has_true_type_fonts_and_changes_no_setting(results, tmp_path):
    before = dict(mpl.rcParams)
    results.plot().figure.savefig(tmp_path / "plot.pdf")
    assert b"/FontFile2" in (pdf := (tmp_path / "plot.pdf").read_bytes())
    assert b"/Type3" not in pdf
    assert dict(mpl.rcParams) == before


def test_a_replay_has_the_verdict_of_the_stored_trial_and_draws_its_readings(results):
    row = results.trials.query("cell == 5 and outcome == 'correct'").iloc[0]
    trial = results.replay(cell=row["cell"], trial=row["trial"])
    (leak,) = trial.verdict.leaks
    assert (trial.same, leak.nodes, leak.flow) == (True, (row["leak_id"],), row["estimated_flow"])
    assert trial.verdict.cost == len(trial.readings) == row["readings"]
    for after, label, count in ((None, "readings, by step", row["readings"]), (2, "latest", 1)):
        marks = [each for each in trial.plot(after).collections if label in each.get_label()]
        assert len(marks[0].get_offsets()) == count


def test_an_inconclusive_trial_says_why_and_what_to_change():
    biased = {"search.strategy": "balance", "meter.bias": "20 %", "leak.flow": "0.1 L/s"}
    trial = door.study(TINY, biased).replay()
    assert trial.verdict.obstacle == "meter bias"
    assert "repeats cannot help. To get further, lower meter.bias" in str(trial)


def test_every_obstacle_has_its_explanation():
    assert set(OBSTACLES) == set(get_args(Obstacle))


def test_a_title_owns_up_to_what_was_changed_under_it(tmp_path):
    keys = TINY | {"title": "One leak?", "seed": 2}
    assert "'One leak?'" in repr(door.study(keys, {"seed": 3, "meter.noise": "1 %"}, dry_run=True))
    door.study(keys, {"search.strategy": "balance"}, sweep={"leak.flow": ["2 L/s"]}, out=tmp_path)
    assert "? (Changed: leak.flow swept, search.strategy = balance.)" in repr(door.load(tmp_path))


def test_a_dry_run_has_empty_tables_and_fails_no_expectation():
    results = door.study(TINY, {"expect.correct": ">= 50 %"}, sweep=SWEEP, dry_run=True)
    assert (results.failed_expectations, results.warnings) == ([], [])
    for frame in (results.trials, results.readings, results.comparisons, results.reasons):
        assert (len(frame), frame["meter.noise"].dtype) == (0, float)
    assert "None of the study's 3 trials" in Tags(results._repr_html_()).text
    assert "0 trials" in str(results)


def test_soundings_are_told_drawn_and_shown_as_a_proof(tmp_path):
    crew = {"crew": {}, "sounding.detection": "100 %", "leak.kind": "pipe", "leak.at": "p7"}
    results = door.study(TINY, crew | {"search.strategy": "sounding"})
    trial = results.replay()
    assert "Listen along pipe p7: a leak is heard." in str(trial)
    assert f"after {results.trials['soundings'][0]} sounding" in str(trial)
    assert "one alarm is a proof" in Tags(trial.verdict._repr_html_()).text
    (walked,) = (line for line in trial.plot().lines if line.get_label() == "sounded")
    assert pd.isna(walked.get_xdata()).sum() == trial.readings["link"].nunique()


def test_a_replay_that_differs_warns(tmp_path, monkeypatch):
    results = door.study(write_study(tmp_path, trials=1, trouble=True))
    monkeypatch.setenv("TROUBLE", "1 / 0")
    with pytest.warns(UserWarning, match="differs from the stored trial"):
        trial = results.replay()
    assert (trial.same, trial.verdict, trial.outcome) == (False, None, "invalid")
    stored, now = str(trial).split("As it runs now:")
    assert f"Outcome: {results.trials['outcome'][0]}." in stored
    assert "The trial is invalid" in now


@pytest.mark.parametrize("sample", ["results-v1", "results-v2"])
def test_every_stored_format_loads_plots_and_replays(sample):
    results = door.load(ROOT / "tests" / "data" / sample)
    assert len(results.readings) == results.trials["readings"].sum()
    assert len(results.plot("readings").containers[0][0].get_ydata()) == 2
    assert (
        results.replay(1, 0).true_leaks[0]["id"]
        == results.trials.query("cell == 1").iloc[0]["leak_id"]
    )


def test_an_interrupted_study_resumes(tmp_path, monkeypatch):
    scenario, ran, row_of = write_study(tmp_path, trials=4), [], runner.trial_row

    def stop_once(cell, record):
        ran.append(record)
        if len(ran) == 4:
            raise KeyboardInterrupt
        return row_of(cell, record)

    monkeypatch.setattr(runner, "trial_row", stop_once)
    with pytest.raises(KeyboardInterrupt, match="The same call resumes"):
        door.study(scenario, out=tmp_path / "out")
    assert "unfinished: 3 of 8" in door.load(tmp_path / "out").answer
    resumed = door.study(scenario, out=tmp_path / "out")
    assert len(ran) == 4 + 5
    pd.testing.assert_frame_equal(resumed.trials, door.study(scenario).trials)


def test_results_without_a_folder_can_be_saved_and_leave_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    results = door.study(TINY)
    assert results.folder is None
    pd.testing.assert_frame_equal(door.load(results.save(tmp_path / "kept")).trials, results.trials)
    with pytest.raises(door.InputError, match="holds other files"):
        results.save(tmp_path / "kept")
    with pytest.raises(door.InputError, match="workers"):
        door.study(TINY, workers=0)
    del results
    gc.collect()
    assert [path.name for path in tmp_path.iterdir()] == ["kept"]


def test_an_open_model_stands_wherever_a_path_does(tmp_path):
    import wntr
    from epyt import epanet

    model, edited = (wntr.network.WaterNetworkModel(str(VILLAGE)) for _ in range(2))
    edited.get_node("farm").demand_timeseries_list[0].base_value += 0.004
    keys = TINY | {"leak.at": "mill"}
    first = door.study(keys).readings["true_flow"].tolist()
    (tmp_path / "village.inp").write_bytes(VILLAGE.read_bytes())
    opened = epanet(str(tmp_path / "village.inp"), display_msg=False)
    for given in (model, opened):
        for results in (
            door.study(keys, network=given),
            door.study(keys | {"network": given}),
            door.study(keys, {"network": given}),
        ):
            assert results.readings["true_flow"].tolist() == pytest.approx(first, abs=1e-6)
    opened.unload()
    both = door.study(keys, sweep={"network": [model, edited]}, out=tmp_path / "out")
    assert both.summary["network"].tolist() == ["village", "village (model 1)"]
    flows = door.load(tmp_path / "out").readings.groupby("cell")["true_flow"].sum()
    assert not math.isclose(*flows, abs_tol=1e-4)
    assert len(door.study(keys, sweep={"network": [model, edited]}, out=both.folder).trials) == 2
    assert harness.Locator.from_scenario({"network": edited}).network.name == "village"


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text_in_a_notebook_and_on_a_plot(tmp_path):
    inp = VILLAGE.read_text().replace("mill", "<img/src=x>&lt").replace("\np", "\n<i>")
    scenario = write_study(tmp_path, trials=1, inp=inp, title="<u>x", rest="")
    cases = [{"label": label, "seed": len(label)} for label in ("<b>", "_$\\x$")]
    keys = {"leak.at": "<img/src=x>&lt", "leak.flow": "2 L/s"}
    results = door.study(scenario, keys, sweep={"<s>": cases, "meter.noise": ["1 %", "2 %"]})
    trial = results.replay()
    leak = trial.verdict.leaks[0]
    for shown in (results, trial, trial.verdict, leak, leak.certificate):
        page = Tags(shown._repr_html_())
        assert not page.tags & {"img", "i", "u", "b", "s"}
        assert ("<u>x" if shown is results else "<img/src=x>&lt") in page.text
    axes = results.plot()
    axes.figure.canvas.draw()
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["<b>", "_$\\x$"]


def test_a_certificate_as_shown_adds_up(results):
    row = results.trials.query("cell == 5 and outcome == 'correct'").iloc[0]
    page = results.replay(5, row["trial"]).verdict.leaks[0].certificate._repr_html_()
    *terms, total = (float(row.split("<td>")[3][:-5]) for row in page.split("<tr>")[2:])
    assert sum(terms) == pytest.approx(total, abs=1e-6)
    assert total == pytest.approx(row["leak_flow"], rel=0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.plot("corect"), "did you mean 'correct'"),
        (lambda r: r.plot("hours"), "needs a clock"),
        (lambda r: r.plot(x="meter.nose"), "did you mean 'meter.noise'"),
        (lambda r: r.plot(where={"meter.noise": "3 %"}), "its values are 8 %, 0,5 %, 2 %"),
        (lambda r: r.replay(0, 10), "not among 0 to 9"),
        (lambda r: r.replay(0, "1"), "not a whole number"),
        (lambda r: r.replay().plot(99), "not among 0 to"),
        (lambda r: door.load(r.folder.parent), "not a results folder"),
        (lambda r: door.study(TINY).report(), "name one"),
        (
            lambda r: door.study(TINY, {"meter.noise": 0.02}),
            "^the scenario: meter.noise: .*no unit",
        ),
        (lambda r: door.study(TINY, {"meter.noise": ["1 %", "2 %"]}), "sweep"),
        (lambda r: door.study(TINY, {"search.strategy": Tags}), "%%writefile"),
        (lambda r: door.study(TINY, 3), "give a dict"),
        (lambda r: door.study(r), "give a model as network="),
        (lambda r: door.study(TINY | {"network": r}), "a WNTR model or an open EPyT model"),
    ],
)
def test_bad_input_gets_one_clear_error(results, call, message):
    with pytest.raises(door.InputError, match=message):
        call(results)
