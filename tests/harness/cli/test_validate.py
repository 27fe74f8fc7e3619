import json
from dataclasses import replace

import pytest

from harness.hydraulics import crosscheck, wntr_solvers
from harness.hydraulics.epanet import EpanetSolver
from tests.inp import FOLDER
from tests.networks import needs


def results(done):
    checks = json.loads(done.stdout)["checks"]
    return {(check["name"], check["engine"]): check["result"] for check in checks}


@pytest.mark.parametrize("time", ["00:00", "05:00"])
def test_every_engine_agrees_on_one_of_everything(lgp, time):
    done = lgp("validate", FOLDER / "works.inp", "--time", time, "--json")
    assert (done.returncode, set(results(done).values())) == (0, {"pass"})
    assert results(done)["link flow", "wntr"] == "pass"


def test_an_engine_that_cannot_model_the_network_is_skipped_with_its_reason(lgp):
    done = lgp("validate", "balerma", "--leaks", 1)
    assert done.returncode == 0
    assert "skipped: cannot model Darcy-Weisbach" in done.stdout


@needs("wolf-3.inp")
def test_the_tolerance_allows_for_the_residual_of_both_solves(lgp):
    done = lgp("validate", "colorado-springs", "--engine", "epanet", "--json")
    assert (done.returncode, {engine for _, engine in results(done)}) == (0, {"epanet"})


def test_a_wrong_emitter_coefficient_in_epanet_fails(lgp, village, monkeypatch):
    honest = EpanetSolver.solve

    def in_the_wrong_unit(self, case, accuracy):
        snapshot = case.snapshot
        nodes = replace(snapshot.nodes, emitter=snapshot.nodes.emitter * (0.3048 / 0.4333) ** 0.5)
        return honest(self, replace(case, snapshot=replace(snapshot, nodes=nodes)), accuracy)

    monkeypatch.setattr(EpanetSolver, "solve", in_the_wrong_unit)
    done = lgp("validate", village)
    assert done.returncode == 1
    assert "fail: a leak's flow does not match its pressure" in done.stdout


def test_a_wrong_hole_area_in_wntr_fails(lgp, village, monkeypatch):
    monkeypatch.setattr(wntr_solvers, "GRAVITY", 32.2)
    done = lgp("validate", village, "--json")
    assert (done.returncode, results(done)["valid solves", "wntr"]) == (1, "fail")


def test_a_network_that_one_engine_misreads_fails(lgp, village, monkeypatch):
    def rougher(snapshot):
        roughness = snapshot.links.roughness.copy()
        roughness[1] *= 0.9
        return replace(snapshot, links=replace(snapshot.links, roughness=roughness))

    monkeypatch.setattr(wntr_solvers, "_at_unit_speed", rougher)
    done = lgp("validate", village, "--leaks", 1, "--json")
    assert (done.returncode, results(done)["link flow", "wntr"]) == (1, "fail")


def test_head_loss_off_the_formula_fails(lgp, village, monkeypatch):
    honest = crosscheck.head_loss
    monkeypatch.setattr(crosscheck, "head_loss", lambda *given: 1.05 * honest(*given))
    done = lgp("validate", village, "--leaks", 1, "--json")
    assert (done.returncode, results(done)["head loss by formula", "epanet"]) == (1, "fail")
