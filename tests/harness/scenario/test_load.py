import json
import pickle
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.scenario.keys import KEYS
from harness.scenario.load import load_study
from harness.scenario.schema import Scenario
from tests.scenarios import PLAIN, ROOT, VILLAGE, cell

SAMPLE = ROOT / "tests" / "data" / "scenario" / "version-1.toml"


@pytest.fixture
def save(tmp_path):
    (tmp_path / "nets").mkdir()
    shutil.copy(VILLAGE, tmp_path / "nets" / "village.inp")

    def write(text, encoding="utf-8"):
        path = tmp_path / "town.toml"
        path.write_bytes(text.replace("../inp/", "nets/").encode(encoding))
        return path

    return write


def test_the_first_format_is_read_into_si():
    study = load_study(SAMPLE)
    scenario = study.cells[1].scenario
    assert [each.settings for each in study.cells] == [{"meter.bias": "0 %"}, {"meter.bias": "1 %"}]
    assert (scenario.meter.noise, scenario.meter.floor, scenario.meter.bias) == (0.015, 0.005, 0.01)
    assert [end.of(0) for end in scenario.leak.flow] == pytest.approx([0.0007, 0.0013])
    assert (study.name, scenario.seed, study.cells[0].network.name) == ("version-1", 3, "village")


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("", "", "utf-8-sig"),
        ("", "", "utf-16"),
        ("\n", "\r\n", "utf-8"),
        ("\n", "\r", "utf-8"),
        ("1.5 %", "1,5\xa0%", "cp1252"),
        ('"1.5 %"', "“1.5%”", "utf-8"),
        (" = ", "\xa0= ", "utf-8"),
        ("L/s", "LPS", "utf-8"),
        ('"00:00"', "00:00:00", "utf-8"),
        ("0.95", '"95 %"', "utf-8"),
        ('"meter.bias"', "meter.bias", "utf-8"),
        ('"node"', '"Node"', "utf-8"),
    ],
)
def test_forms_of_one_file_agree(save, old, new, encoding):
    clean = load_study(save(SAMPLE.read_text())).cells
    other = load_study(save(SAMPLE.read_text().replace(old, new), encoding)).cells
    assert [repr(each) for each in other] == [repr(each) for each in clean]


@pytest.mark.parametrize(
    "path", [r'".\nets\village.inp"', r"'nets\village.inp'", r'"nets\\village.inp"']
)
def test_a_windows_path(save, path):
    assert load_study(save(f"network = {path}")).cells[0].network.name == "village"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nnovel = 1", "version 2 needs a newer lgp"),
        ("trails = 5", "unknown key 'trails'; did you mean 'trials'"),
        ("[metre]\nnoise = '1 %'", "did you mean 'meter'"),
        ("[meter]\nnoize = '1 %'", "did you mean 'meter.noise'"),
        ("[meter]\ntrials = 5", "belongs at the top"),
        ("strategy = 'paper'", "did you mean 'search.strategy'"),
        ("meter = 'clamp-on'", "meter is a section"),
        ("meter.noise = 0.01", "meter.noise: '0.01' has no unit"),
        ("meter.noise = '-1 %'", "meter.noise: '-1 %' is out of range"),
        ("meter.floor = '5 mm/sek'", "did you mean 'mm/s'"),
        ("meter.name = 'clampon'", "did you mean 'clamp-on'"),
        ("meter.noise = 1 %", "line 2.*in quotes"),
        ("meter.noise = '1 %'\n'meter.noise' = '2 %'", "set twice"),
        ("trials = true", "trials: 'True' is not a number"),
        ("trials = 2.5", "not a whole number"),
        ("trials = 1e12", "out of range"),
        ("search.confidence = 95", "search.confidence: 95 is out of range"),
        ("search.budget = nan", "search.budget"),
        ("time = 3", "time: '3' is not a time"),
        ("leak.at = [1.10]", "put ids in quotes"),
        ("leak.at = ['a', 'a']", "listed twice"),
        ("leak.flow = ['1 L/s']", "two ends"),
        ("leak = { flow = '1 L/s', diameter = '5 mm' }", "not both"),
        ("told.meter.failures = '1 %'", "unknown key 'told.meter.failures'"),
        ("search.strategy = 'absent.py:Mine'", "search.strategy: .*absent.py: no such file"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(save, text, message):
    path = save(f"network = 'nets/village.inp'\n{text}")
    with pytest.raises(InputError, match=message) as caught:
        load_study(path)
    assert str(caught.value).startswith(str(path))


def test_a_missing_scenario_offers_a_shipped_one():
    with pytest.raises(InputError, match="did you mean 'default'"):
        load_study("defualt")


@pytest.mark.parametrize(
    ("text", "ids"),
    [("007", ("007",)), ("1.10", ("1.10",)), ("10", ("10",)), ("[007,a, 1]", ("007", "a", "1"))],
)
def test_set_keeps_the_spelling_of_ids(text, ids):
    assert cell(f"leak.at={text}")[0].leak.at == ids


def test_set_names_itself_in_a_message():
    with pytest.raises(InputError, match="--set trials: 0 is out of range"):
        cell("trials=0")
    with pytest.raises(InputError, match="--set trials: write KEY=VALUE"):
        cell("trials")


def test_set_replaces_what_says_the_same_another_way():
    assert cell("leak.diameter=8 mm")[0].leak.flow is None
    meter = cell("meter.floor=9 mm/s", "meter.name=clamp-on", "meter.noise=3 %")[0].meter
    assert (meter.noise, meter.floor, meter.bias) == (0.03, 0, 0.015)


def test_the_search_is_told_the_truth_unless_told_otherwise():
    scenario, _ = cell("meter.name=reference", "meter.outliers=2 %", "told.meter.noise=0")
    told = scenario.told.meter
    assert (scenario.meter.noise, told.noise, told.floor, told.outliers) == (0.01, 0, 0.005, 0.02)
    assert cell("meter.noise=9 %", "told.meter.name=insertion")[0].told.meter.noise == 0


def test_a_study_travels_without_its_files(save, tmp_path):
    (tmp_path / "bursts.csv").write_text("pipe,bursts\np1,2\n")
    (tmp_path / "mine.py").write_text("raise SystemExit('loading must not run this')")
    text = SAMPLE.read_text() + "[prior]\nbursts = 'bursts.csv'"
    study = load_study(save(text), ["meter.faults=mine.py:Fault"])
    shutil.rmtree(tmp_path)
    again = load_study(json.loads(json.dumps(study.document)), networks=study.networks)
    scenario = study.cells[0].scenario
    assert set(scenario.files) == {"bursts.csv", "mine.py"}
    assert (again.cells, again.expectations) == (study.cells, study.expectations)
    assert pickle.loads(pickle.dumps(study)).cells[0].scenario == scenario
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario


def test_a_search_that_cannot_be_right_draws_a_warning():
    assert not load_study(PLAIN).warnings
    assert len(load_study(PLAIN, ["leak.kind=pipe", "search.leaks=node"]).warnings) == 1
    assert len(load_study(PLAIN, ["leak.count=2"]).warnings) == 1


def stored(*overrides):
    """The cells' scenarios, which must be the same once the study is stored and opened again."""
    study = load_study(PLAIN, overrides)
    again = load_study(json.loads(json.dumps(study.document)), networks=study.networks)
    assert again.cells == study.cells
    return [each.scenario for each in study.cells]


@pytest.mark.parametrize(
    ("overrides", "looks_at"),
    [
        ([], ["node"]),
        (["leak.kind=Pipe"], ["pipe"]),
        (["leak.kind=none"], ["node"]),
        (["leak.kind=pipe", "search.leaks=any"], ["any"]),
        (["sweep.leak.kind=[node, pipe, any]"], ["node", "pipe", "any"]),
        (["sweep.leak.kind=[pipe, none]"], ["pipe", "pipe"]),
        (["leak.kind=pipe", "sweep.search.leaks=[node, any]"], ["node", "any"]),
    ],
)
def test_the_search_looks_where_the_leaks_are_by_default(overrides, looks_at):
    assert [scenario.search.leaks for scenario in stored(*overrides)] == looks_at


def test_a_case_that_does_not_say_where_its_leak_is_has_it_at_a_node_and_looks_there():
    cases = [{"label": "pipes", "leak": {"kind": "pipe"}}, {"label": "as usual"}]
    cells = load_study(PLAIN | {"sweep": {"case": cases}}).cells
    assert [cell.scenario.search.leaks for cell in cells] == ["pipe", "node"]


def test_a_control_with_no_leak_and_a_single_search_look_where_the_study_does():
    pipes = PLAIN | {"leak": {"kind": "pipe", "flow": "1 L/s"}}
    for study in (load_study(pipes, ["leak.kind=none"]), load_study(pipes, one_cell=True)):
        assert study.document["search"]["leaks"] == study.cells[0].scenario.search.leaks == "pipe"


def test_background_leaks_of_an_exactly_known_total_draw_a_warning():
    def warnings(*more):
        return load_study(PLAIN, ["background.flow=5 %", *more]).warnings

    assert "background.uncertainty" in warnings()[0]
    assert warnings("background.uncertainty=30 %") == warnings("told.background.flow=0") == []


@pytest.mark.parametrize(
    ("overrides", "meters"),
    [
        ([], [None]),
        (["crew={}"], [2]),
        (["crew.meters=3", "crew={}"], [3]),
        (["crew={}", "sweep.crew.meters=[1, 4]"], [1, 4]),
        (["sweep.crew=[{}, {meters = 3}]"], [2, 3]),
        (["sweep.town=[{label = 'still'}, {label = 'living', crew = {}}]"], [None, 2]),
        (["sweep.town=[{seed = 2}, {crew = {}}]"], [None, 2]),
    ],
)
def test_the_mere_presence_of_a_crew_runs_the_clock(overrides, meters):
    assert [scenario.crew and scenario.crew.meters for scenario in stored(*overrides)] == meters


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["demand.swing=8 %"], "demand.swing needs a clock"),
        (["told.demand.pulse=30 L"], "told.demand.pulse needs a clock"),
        (["told.model_error.demand=5 %"], "told.model_error.demand needs a clock"),
        (["crew={}", "demand.movement=5 %"], "demand.movement cannot be used with"),
        (["crew={}", "hydraulics.engine=wntr"], "hydraulics.engine = 'wntr' cannot"),
        (["sounding={}"], "sounding. needs a clock"),
        (["search.budget=48 h"], "search.budget, as a time, needs a clock"),
        (["pressure_sensors.nodes=[a]"], "pressure_sensors.nodes needs a clock"),
        (["crew={}", "sounding={}"], "finds leaks along pipes"),
        (["crew.logging=2 h"], "cannot be longer than round"),
        (["crew.round=0"], "from 1 min to 7 d"),
        (["crew.shift=[01:00, 01:30]"], "no round fits"),
        (["crew.shift=[01:00, 01:00]"], "starts when it ends"),
        (["crew.shift=[01:00, 25:00]"], "out of range"),
        (["crew.shift=01:00"], "a start and an end"),
    ],
)
def test_what_cannot_work_with_or_without_a_clock_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        cell(*overrides)


ANYTHING = st.recursive(
    st.sampled_from(["1 %", "2 L/s", "all", "", True]) | st.integers() | st.floats() | st.text(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from([*KEYS, "use", "label", "cell", "when"]), inner, max_size=2
        )
    ),
    max_leaves=5,
)


@given(ANYTHING, st.lists(st.sampled_from(list(KEYS)), min_size=10, max_size=10))
def test_any_value_of_any_key_gives_a_study_or_a_message(value, names):
    networks = load_study(PLAIN).networks
    for name in (*names, "sweep", "expect", "files", "told"):
        try:
            study = load_study({"network": str(VILLAGE), name: value}, networks=networks)
        except InputError:
            continue
        assert json.dumps(study.document, allow_nan=False)
