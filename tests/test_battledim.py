import os
from pathlib import Path

import pytest

from harness.network.load import load_network
from harness.records import NamedZone, TrialRecord, TrueLeak
from reports.programs import battledim
from tests.networks import needs


def test_distance_is_along_the_pipes_and_a_zone_is_near_only_if_all_of_it_is(village):
    leaks = tuple(TrueLeak("pipe", pipe, 0.5, 1e-3) for pipe in ("p8", "p5", "p2"))
    zones = tuple(NamedZone((), links, 0.95, 1e-3, None, 0) for links in (("p5", "p1"), ("p2",)))
    trial = TrialRecord(0, "wrong", true_leaks=leaks, zones=zones)
    astray, inside, exact = battledim.findings_of(trial, load_network(village))
    assert astray.distances == (450 + 130, 450 + 300 + 350 + 400)
    assert (inside.named, inside.exact, inside.near) == (("p5", "p1"), False, False)
    assert (exact.distances, exact.exact, exact.near) == ((0,), True, True)


def test_l_town_marks_its_82_metered_junctions():
    assert len(battledim.metered_junctions(load_network("l-town"))) == 82


def test_says_where_to_get_the_list(monkeypatch, capsys):
    monkeypatch.delenv("LGP_NETWORKS", raising=False)
    with pytest.raises(SystemExit, match="2"):
        battledim.main([])
    assert "KIOS-Research/BattLeDIM" in capsys.readouterr().err


@needs(battledim.LIST)
def test_each_leak_alone_meets_the_target():
    holes = battledim.read_holes(Path(os.environ["LGP_NETWORKS"], battledim.LIST))
    alone, together, _ = battledim.cases(holes, load_network("l-town")).values()
    findings = battledim.run(alone, "guided", seed=1)
    assert (len(findings), together["leak"]["count"]) == (23, 16)
    assert sum(finding.exact for finding in findings) >= 21
    assert sum(len(finding.trial.readings) for finding in findings) <= 12 * 23


@needs(battledim.LIST)
def test_the_sixteen_together_are_all_named_within_160_readings():
    holes = battledim.read_holes(Path(os.environ["LGP_NETWORKS"], battledim.LIST))
    _, together, _ = battledim.cases(holes, load_network("l-town")).values()
    findings = battledim.run(together, "guided", seed=1)
    assert [finding.exact for finding in findings] == [True] * 16
    assert findings[0].trial.outcome == "correct"
    assert len(findings[0].trial.readings) <= 160
