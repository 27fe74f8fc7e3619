import random
import runpy

import pytest

from harness.errors import InputError
from harness.testing import check_fault, check_leak_model
from harness.trial.experiment import Experiment
from harness.truth.leaks import Leak
from tests.scenarios import ROOT, cell

EXAMPLES = ROOT / "docs" / "examples"
BROKEN = """
from lgp_core import Search

class Broken(Search):
    def __init__(self, *arguments):
        if arguments:
            super().__init__(*arguments)

    def decide(self, *arguments):
        raise RuntimeError("no luck")

    cut = apply = draw = decide

class NotANumber:
    def apply(self, flow, visit):
        return float("nan")
"""
GAIN = """
class Gain:
    def __init__(self, factor):
        self.factor = factor

    def apply(self, flow, visit):
        return self.factor * flow
"""


def run(*overrides):
    experiment = Experiment(*cell(*overrides))
    return [experiment.run(number) for number in range(6)]


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(BROKEN)
    (tmp_path / "typo.py").write_text("x = 1\nclass :")


@pytest.mark.parametrize(
    "name", ["search", "partitioner", "meter_fault", "leak_model", "zero_offset"]
)
def test_the_examples_keep_their_contracts(name, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert "keeps the contract" in capsys.readouterr().out


def test_the_examples_work_together():
    for record in run(
        f"search.partitioner={EXAMPLES / 'partitioner.py'}:Wavefront",
        f"leak.model={EXAMPLES / 'leak_model.py'}:SmallMains",
        f"meter.faults={{use = '{EXAMPLES / 'meter_fault.py'}:Scale', thickness = 1e-5}}",
        "told.meter.bias=0.1 %",
        "search.leaks=pipe",
    ):
        assert (record.outcome, record.true_leaks[0].kind) == ("correct", "pipe")
        assert all(1 < each.flow / each.true_flow < 1.01 for each in record.readings)


def test_a_plug_in_from_a_package(tmp_path, monkeypatch):
    (tmp_path / "laboratory").mkdir()
    (tmp_path / "laboratory" / "faults.py").write_text(GAIN)
    monkeypatch.syspath_prepend(tmp_path)
    (record, *_) = run("meter.faults={use = 'laboratory.faults:Gain', factor = -1}")
    assert record.readings[0].flow == -record.readings[0].true_flow


@pytest.mark.parametrize(
    "key", ["search.strategy", "search.partitioner", "meter.faults", "leak.model"]
)
def test_one_that_raises_fails_its_trial_visibly(mine, key):
    results = {(record.outcome, record.reason) for record in run(f"{key}=mine.py:Broken")}
    assert results == {("invalid", "RuntimeError: no luck (mine.py, line 10)")}


def test_a_fault_that_gives_nan_is_named(mine):
    assert "NotANumber gave a reading of nan" in run("meter.faults=mine.py:NotANumber")[0].reason


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("leak.model=mine.py:Brokn", "leak.model: mine.py has no 'Brokn'; did you mean 'Broken'"),
        ("leak.model=mine.py:NotANumber", r"a class with a method draw\(\)"),
        ("leak.model=typo.py:Mine", r"SyntaxError: .*typo.py, line 2"),
        ("leak.model=absent.module:Mine", "No module named 'absent'"),
        ("leak.model=mine.py", "a plug-in is file.py:Name"),
        ("meter.faults={use = 'mine.py:Broken', size = 1}", "unexpected keyword argument 'size'"),
    ],
)
def test_one_that_cannot_be_loaded_is_refused(mine, override, message):
    with pytest.raises(InputError, match=message):
        run(override)


def plug_in(method, function):
    return type("Mine", (), {method: staticmethod(function)})()


@pytest.mark.parametrize(
    ("apply", "rule"),
    [
        (lambda flow, visit, rng=random.Random(1): flow + rng.random(), "keep no state"),  # noqa: B008
        (lambda flow, visit: flow * float("inf"), "finite flow"),
        (lambda flow, visit: [flow], "finite flow"),
    ],
)
def test_the_check_catches_a_bad_fault(apply, rule):
    with pytest.raises(AssertionError, match=rule):
        check_fault(plug_in("apply", apply))


@pytest.mark.parametrize(
    ("draw", "rule"),
    [
        (lambda *_, rng=random.Random(1): [Leak("15", flow=rng.random())], "keep no state"),  # noqa: B008
        (lambda *_: Leak("15", flow=1e-3), "list of Leak"),
        (lambda *_: [Leak("River", flow=1e-3)], "not a junction"),
    ],
)
def test_the_check_catches_a_bad_leak_model(draw, rule):
    with pytest.raises(AssertionError, match=rule):
        check_leak_model(plug_in("draw", draw))
