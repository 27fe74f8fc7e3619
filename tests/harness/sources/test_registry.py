"""Each source of error has one home, where its draws and its stated variance agree."""

import json
import shutil
import subprocess
import sys

import pytest

from harness.sources.display import Rounding
from harness.sources.flowmeter import Bias, Noise
from harness.sources.gross import Outliers
from harness.sources.losses import BackgroundLeaks
from harness.sources.registry import SOURCES, section_of
from harness.sources.swing import Swing
from harness.testing import check_source
from tests.scenarios import ROOT, VILLAGE


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.__name__)
def test_the_draws_agree_with_what_is_stated(source):
    slow = source.__name__ in ("Closures", "Movement")  # a search of the graph, or a solve, a draw
    check_source(source, VILLAGE, trials=200 if slow else 1500)


def without(name):
    return lambda stated: {key: value for key, value in stated.items() if key != name}


@pytest.mark.parametrize(
    ("source", "misstate", "message"),
    [
        (Noise, lambda stated: {"noise": 1.15 * stated["noise"]}, "less variance"),
        (Bias, lambda stated: {"noise": stated["bias"]}, "more variance"),
        (Rounding, lambda stated: {"offset": 0.85 * stated["offset"]}, "more variance"),
        (Outliers, without("gross"), "more variance"),
        (BackgroundLeaks, without("shared"), "more variance"),
        (Swing, without("district"), "less variance"),
    ],
)
def test_the_check_catches_a_false_statement(source, misstate, message):
    liar = type("Liar", (source,), {"stated": lambda self: misstate(source.stated(self))})
    with pytest.raises(AssertionError, match=message):
        check_source(liar, VILLAGE, trials=1500)


def test_two_sources_cannot_declare_one_key():
    with pytest.raises(TypeError, match=r"meter\.noise"):
        section_of(Noise.tables[0], sources=[Noise, type("Twin", (Noise,), {})])


STUDY = f"""
import json, harness, pandas
from harness.cli.list import _catalogue
keys = dict(network={str(VILLAGE)!r}, trials=2, leak=dict(flow="1 L/s"), meter=dict(zero="2 mm/s"))
true, told = (
    harness.Locator.from_scenario(keys | more).errors.offset[0]
    for more in (dict(), dict(told=dict(meter=dict(zero="4 mm/s"))))
)
harness.run(keys, out="out")
error = pandas.read_parquet("out/readings").eval("flow - true_flow").abs().min()
print(json.dumps([told / true, error > 1e-7, "meter.zero" in _catalogue()["faults"]], default=bool))
"""


def test_a_new_source_takes_one_file_and_one_line(tmp_path):
    sources = shutil.copytree(ROOT / "harness", tmp_path / "harness") / "sources"
    shutil.copy(ROOT / "docs" / "examples" / "zero_offset.py", sources)
    registry = sources / "registry.py"
    text = registry.read_text("utf-8").replace(
        '    "gross",\n', '    "zero_offset",\n    "gross",\n'
    )
    registry.write_text(text, "utf-8")
    result = subprocess.run(
        [sys.executable, "-c", STUDY], cwd=tmp_path, capture_output=True, text=True
    )
    assert json.loads(result.stdout or "null") == [2, True, True], result.stderr
