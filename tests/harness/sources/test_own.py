"""A source of error in a user's file is drawn and stated, with lgp as it was installed."""

import numpy as np
import pytest

import lgp
from tests.scenarios import ROOT, VILLAGE

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ZERO = {"use": f"{ROOT / 'docs' / 'examples' / 'zero_offset.py'}:ZeroOffset", "zero": "3 mm/s"}
KEYS = {"network": str(VILLAGE), "trials": 40, "leak.flow": "1 L/s", "own_errors.sources": [ZERO]}
SLIPPING = """
from harness.section import Section, key
from harness.sources.source import OutflowError
from harness.sources.tables import SupplyMeters

class Slipping(OutflowError):
    tables = (SupplyMeters,)

    class Keys(Section):
        field: str = key("supply")

    class Hidden(Section):
        by: float = key(1.0)

    def apply(self, outflows, draws):
        return outflows * (1 / self.keys.by)

    def stated(self):
        assert not hasattr(self.keys, "by")
        return {self.keys.field: 0.01}

class Timed(Slipping):
    clock = True

class Plain:
    def apply(self, flow, visit): ...
"""


def test_it_is_drawn_as_it_is_stated_and_travels_with_the_results(tmp_path):
    locator = lgp.Locator.from_scenario(KEYS | {"meter.offset": "4 mm/s"})
    area = locator.network.bore_area
    assert locator.errors.offset == pytest.approx(0.005 * area)  # variances add
    lgp.study(KEYS, {"search.strategy": "paper"}, out=tmp_path)
    results = lgp.load(tmp_path)
    read = results.readings
    speeds = (read["flow"] - read["true_flow"]) / area[read["link"].map(locator.network.link_index)]
    assert np.std(speeds) == pytest.approx(0.003, rel=0.2)
    assert results.replay().same


def test_the_search_can_be_told_otherwise():
    for told, size in (([], 0), ([ZERO | {"zero": "6 mm/s"}], 0.006)):
        locator = lgp.Locator.from_scenario(KEYS | {"told.own_errors.sources": told})
        assert np.max(locator.errors.offset / locator.network.bore_area) == pytest.approx(size)


@pytest.fixture
def using(tmp_path):
    (tmp_path / "mine.py").write_text(SLIPPING)
    return lambda name, **keys: lgp.study(
        KEYS, {"trials": 1, "own_errors.sources": {"use": f"{tmp_path / 'mine.py'}:{name}", **keys}}
    )


def test_its_error_leaves_the_trial_out_and_is_not_held_against_the_search(using):
    trial = using("Slipping", by=0).trials.iloc[0]
    assert (trial["outcome"], trial["search_failed"]) == ("invalid", False)
    assert "ZeroDivisionError" in trial["reason"]


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("Slipping", {"feild": "x"}, "did you mean 'field'"),
        ("Slipping", {"by": "much"}, "own_errors.sources: by: "),
        ("Slipping", {"field": "suply"}, "did you mean 'supply'"),
        ("Timed", {}, r"needs \[crew\]"),
        ("Plain", {}, "goes in meter.faults"),
    ],
)
def test_a_source_that_cannot_be_used_is_refused(using, name, keys, message):
    with pytest.raises(lgp.InputError, match=message):
        using(name, **keys)
