"""How the libraries really behave. If one of these fails after an upgrade, a guard needs review."""

import locale
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from harness.epanet import library, toolkit
from harness.epanet.toolkit import EpanetError, Link, Node, Option, Project
from harness.network.load import load_network
from tests.inp import FOLDER, VILLAGE, WORKS, adding

MILL = 3


def solved(text, **options):
    project = Project(text)
    for name, value in options.items():
        project.set_option(Option[name], value)
    project.restart()
    assert project.solve()
    return project


def test_errors_raise_and_the_report_quotes_the_line():
    with pytest.raises(EpanetError, match="200") as refusal:
        Project(adding("[PIPES]\nx mill nowhere 1 1 1"))
    assert "x mill nowhere" in refusal.value.report
    with pytest.raises(EpanetError, match="204"):
        Project(VILLAGE).link_value(99, Link.LENGTH)


def test_projects_are_separate_and_double_precision():
    first, second = Project(VILLAGE.replace("800 ", "800.123456789 ")), Project(WORKS)
    assert (first.nodes, second.nodes) == (8, 13)
    assert first.link_value(0, Link.LENGTH) == pytest.approx(800.123456789, rel=1e-14)


def test_solving_imports_neither_epyt_nor_wntr():
    code = (
        "import sys; from harness.hydraulics.inspection import inspect_network as inspect;"
        "from harness.network.load import load_network; inspect(load_network('net1'));"
        "sys.exit(bool({'epyt', 'wntr'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_parser_runs_under_decimal_points_whatever_the_locale(monkeypatch):
    calls = []
    monkeypatch.setattr(locale, "setlocale", lambda _, name=None: calls.append(name) or "de_DE")
    Project(VILLAGE)
    assert calls == [None, "C", "de_DE"]


def test_only_a_restart_forgets_the_last_solve():
    project = solved(load_network("net3").solver_inp)
    first = project.link_values(Link.FLOW)
    project.solve()
    assert not np.array_equal(project.link_values(Link.FLOW), first)
    project.restart()
    project.solve()
    assert np.array_equal(project.link_values(Link.FLOW), first)


def test_a_files_own_accuracy_gives_a_wrong_leak_flow():
    network = load_network("exnet")
    node = np.argmin(np.where(network.is_junction, network.elevation, np.inf))
    text = adding(f"[EMITTERS]\n{network.node_ids[node]} 0.01", network.solver_inp)

    def error(project):
        pressure = project.node_values(Node.HEAD)[node] - network.elevation[node]
        return abs(project.node_values(Node.EMITTER_FLOW)[node] / (0.01 * pressure**0.5) - 1)

    assert error(solved(text)) > 1
    assert error(solved(text, TRIALS=200, ACCURACY=1e-3, FLOW_CHANGE=0.01)) < 0.01


def test_total_outflow_hides_the_leak_and_is_negative_at_a_source():
    project = solved(adding("[EMITTERS]\nmill 0.1\n[LEAKAGE]\np6 1 0"))
    total = project.node_values(Node.TOTAL_OUTFLOW)
    leaks = [project.node_values(code)[MILL] for code in (Node.EMITTER_FLOW, Node.LEAKAGE_FLOW)]
    assert min(leaks) > 0
    assert total[MILL] == pytest.approx(0.75 + sum(leaks))
    assert total[-1] == pytest.approx(-total[:-1].sum())


def test_emitters_suck_water_in_unless_told_not_to():
    text = adding("[EMITTERS]\nmill 0.1").replace("-1.5", "90")
    assert solved(text).node_values(Node.EMITTER_FLOW)[MILL] < -0.1
    assert abs(solved(text, EMITTER_BACKFLOW=0).node_values(Node.EMITTER_FLOW)[MILL]) < 1e-3


def test_an_emitter_on_a_reservoir_is_ignored():
    assert solved(adding("[EMITTERS]\nworks 5")).node_values(Node.EMITTER_FLOW)[-1] == 0


def test_demand_behind_a_closed_pipe_is_still_served():
    project = solved((FOLDER / "refused" / "demand-behind-closed-pipe.inp").read_text())
    assert project.node_values(Node.TOTAL_OUTFLOW)[0] == pytest.approx(2)
    assert 0 in project.link_values(Link.FLOW)


def test_nan_goes_in_and_comes_out():
    project = Project((FOLDER / "refused" / "not-a-number.inp").read_text())
    project.restart()
    project.solve()
    assert np.isnan(project.node_values(Node.HEAD)).any()


def test_a_byte_order_mark_drops_the_first_section():
    text = "[OPTIONS]\nUNITS LPS\n" + VILLAGE.replace("UNITS    LPS", "")
    assert Project("\ufeff" + text).flow_units() != Project(text).flow_units()


def test_a_unicode_minus_becomes_zero():
    assert Project(VILLAGE.replace("-1.5", "\u22121.5")).node_values(Node.ELEVATION)[MILL] == 0


def test_each_wntr_simulator_ignores_the_others_leak(village, tmp_path, monkeypatch):
    import wntr

    monkeypatch.chdir(tmp_path)
    with_emitter, with_leak = (wntr.network.WaterNetworkModel(str(village)) for _ in range(2))
    with_emitter.get_node("mill").emitter_coefficient = 1e-3
    with_leak.get_node("mill").add_leak(with_leak, 1e-3, start_time=0)
    for simulator in (wntr.sim.WNTRSimulator(with_emitter), wntr.sim.EpanetSimulator(with_leak)):
        assert simulator.run_sim().link["flowrate"]["p1"].iloc[0] == pytest.approx(0.0085)


def test_metric_pump_power_is_converted_twice():
    assert Project(WORKS).link_value(11, Link.POWER) == pytest.approx(0.3)
    assert Project(WORKS, as_read=True).link_value(11, Link.POWER) == pytest.approx(0.3 / 0.7457)
    assert toolkit.power_error() == 1 / 0.7457


def test_a_library_that_gives_the_stated_power_is_not_corrected(monkeypatch):
    """A weaker pump in the small solve makes this library look like a mended one."""
    mended = toolkit._ONE_KILOWATT.replace("POWER 1", "POWER 0.7457")
    monkeypatch.setattr(toolkit, "_ONE_KILOWATT", mended)
    monkeypatch.setattr(toolkit, "power_error", toolkit.power_error.__wrapped__)
    assert toolkit.power_error() == 1
    as_read = Project(WORKS, as_read=True).link_value(11, Link.POWER)
    assert Project(WORKS).link_value(11, Link.POWER) == as_read


@pytest.mark.parametrize("name", ["临时 données", "x" * 250], ids=["accents", "long"])
def test_the_library_gets_short_ascii_names_from_any_temporary_folder(tmp_path, monkeypatch, name):
    (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / name))
    honest, paths, here = library.library().EN_open, [], Path.cwd()

    def spy(handle, *names):
        paths.extend(names)
        return honest(handle, *names)

    monkeypatch.setattr(library.library(), "EN_open", spy)
    assert Project(VILLAGE).nodes == 8
    with pytest.raises(EpanetError) as refusal:
        Project(adding("[PIPES]\nx mill nowhere 1 1 1"))
    assert "x mill nowhere" in refusal.value.report
    assert max(map(len, paths)) < 20
    assert b"".join(paths).isascii()
    assert Path.cwd() == here
