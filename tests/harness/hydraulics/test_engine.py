import gc
import itertools
import math
import os
import tempfile
from dataclasses import fields, replace

import numpy as np
import pytest

from harness.epanet.toolkit import Option
from harness.errors import InputError
from harness.hydraulics.engine import (
    CLOSED,
    ENGINES,
    Conditions,
    Emitter,
    Failure,
    Options,
    hole_coefficient,
    open_engine,
)
from harness.hydraulics.epanet import EpanetSolver
from harness.network.load import load_network
from tests.inp import VILLAGE, WORKS, adding, engine_of
from tests.networks import BENCHMARKS

CHURCH, MILL, FARM = 1, 3, 5
P2, P6, P8 = 1, 5, 7
LEAKY = adding("[EMITTERS]\nmill 0.1\n[LEAKAGE]\np6 1 0.01")
SHORT_OF_PRESSURE = {"demand_model": "pressure-driven", "required_pressure": 80}


def unexplained(network, state):
    """What enters each node and is neither metered nor a leak, from the public fields alone."""
    lost = -state.outflow
    for link in range(len(network.link_ids)):
        lost[network.start[link]] -= state.flow_at(link, 0)
        lost[network.end[link]] += state.flow_at(link, 1)
    for emitter, flow in zip(state.emitters, state.leak_flows, strict=True):
        if emitter.node is not None:
            lost[emitter.node] -= flow
    return lost


@pytest.mark.parametrize("name", ENGINES)
def test_a_leak_matches_the_closed_form_on_every_engine(name):
    """One pipe, so the head at the hole solves a single equation."""
    from scipy.optimize import brentq

    text = (
        "[JUNCTIONS]\nj 10 2\n[RESERVOIRS]\nr 50\n[PIPES]\np r j 900 80 100\n[OPTIONS]\nUNITS LPS"
    )

    def mismatch(leak):
        loss = 10.667 * 900 * ((0.002 + leak) / 100) ** 1.852 / 0.08**4.871
        return leak - 0.75 * math.pi * 0.005**2 * math.sqrt(2 * 9.81 * (40 - loss))

    state = engine_of(text, engine=name).solve(Conditions((Emitter(hole_coefficient(0.01), 0),)))
    assert state.failure is None
    assert state.leak_flows[0] == pytest.approx(brentq(mismatch, 0, 0.002), rel=1e-4)
    assert state.outflow == pytest.approx([0.002, -0.002 - state.leak_flows[0]], abs=1e-8)


@pytest.mark.parametrize("name", BENCHMARKS)
def test_benchmarks_balance_and_leaks_follow_their_pressure(name):
    network, random = load_network(name), np.random.default_rng(1)
    engine = open_engine(network)
    node = random.choice(np.flatnonzero(network.is_junction & (engine.nominal.pressure > 20)))
    pipe = random.choice(np.flatnonzero(network.is_pipe))
    leaks = (Emitter(2e-4, node), Emitter(2e-4, link=pipe, position=0.3))
    state = engine.solve(Conditions(leaks, random.uniform(0.9, 1.1, len(network.link_ids))))
    assert state.failure is None
    assert state.leak_flows[0] == pytest.approx(2e-4 * state.pressure[node] ** 0.5, rel=2e-3)
    assert unexplained(network, state) == pytest.approx(state.residual, abs=1e-12)
    assert np.abs(state.residual).max() < 2e-5


@pytest.mark.parametrize("exponent", [0.5, 1.15])
@pytest.mark.parametrize("flow", [1e-6, 1e-3])
def test_leaks_of_any_size_and_exponent_follow_their_law(exponent, flow):
    coefficient = flow / 50**exponent
    engine = engine_of(VILLAGE, emitter_exponent=exponent)
    state = engine.solve(Conditions((Emitter(coefficient, MILL),)))
    assert state.leak_flows[0] == pytest.approx(
        coefficient * state.pressure[MILL] ** exponent, 5e-3
    )


@pytest.mark.parametrize("text", [VILLAGE, LEAKY], ids=["tight", "leaky"])
def test_leaks_may_share_a_pipe_a_point_or_a_node(text):
    engine = engine_of(text)
    in_pipe = [Emitter(1e-4, link=P6, position=at) for at in (0.7, 0.2, 0.2, 0.0, 1.0)]
    state = engine.solve(Conditions((*in_pipe, Emitter(1e-4, MILL), Emitter(3e-4, MILL))))
    assert state.failure is None
    assert state.leak_flows[6] == pytest.approx(3 * state.leak_flows[5])
    assert state.leak_flows[4] == pytest.approx(state.leak_flows[5], rel=1e-3)
    assert state.flow_at(P6, 0.1) - state.flow_at(P6, 0.5) == pytest.approx(2 * state.leak_flows[1])
    assert np.abs(unexplained(engine.network, state)).max() < 1e-8


def test_splitting_any_pipe_changes_no_flow():
    engine = engine_of(WORKS)
    for pipe in np.flatnonzero(engine.network.is_pipe):
        state = engine.solve(Conditions((Emitter(0, link=pipe, position=0.3),)))
        assert state.flow == pytest.approx(engine.nominal.flow, abs=1e-7)


def test_a_closed_pipe_leaks_from_its_end():
    state = engine_of(VILLAGE).solve(Conditions((Emitter(1e-4, link=P6),), closed=(P6,)))
    assert state.flow_at(P6, 0) == 0
    assert state.flow_at(P6, 1) == pytest.approx(-1e-4 * state.leak_pressures[0] ** 0.5, rel=1e-3)


@pytest.mark.parametrize("link", ["west", "main", "limiter", "twin"])
def test_any_kind_of_link_can_be_closed(link):
    engine = engine_of(WORKS)
    index = engine.network.link_index[link]
    state = engine.solve(Conditions(closed=(index,)))
    assert engine.nominal.flow[index] > 1e-4
    assert (state.failure, state.flow[index], state.status[index]) == (None, 0, CLOSED)


@pytest.mark.parametrize("name", ENGINES)
def test_cutting_customers_off_is_invalid(name):
    assert (
        engine_of(VILLAGE, engine=name).solve(Conditions(closed=(P8,))).failure == Failure.CUT_OFF
    )


def test_a_leak_without_pressure_does_not_flow():
    engine = engine_of(adding("[JUNCTIONS]\ntop 90\n[PIPES]\nup high top 9 80 90", WORKS))
    dry = [engine.network.node_index[name] for name in ("top", "stub")]
    state = engine.solve(Conditions(tuple(Emitter(1e-3, node) for node in dry)))
    assert state.failure is None
    assert state.leak_flows == pytest.approx([0, 0], abs=1e-6)
    assert (state.pressure[dry[0]] < 0, state.pressure[dry[1]], state.cut_off[dry[1]]) == (1, 0, 1)


def test_a_solve_is_independent_of_earlier_ones_bit_for_bit():
    engine, random = engine_of(WORKS), np.random.default_rng(2)
    by_link, by_node = (random.uniform(0.8, 1.2, size) for size in (15, 13))
    cases = [
        Conditions(),
        Conditions((Emitter(1e-3, 2),), roughness=by_link),
        Conditions(diameter=by_link, demand_factor=by_node),
        Conditions((Emitter(1e-3, link=3),), diameter=by_link[::-1], closed=(4,)),
        Conditions(demands=by_node / 5000, diameter=by_link[::-1]),
    ]
    fresh = [engine_of(WORKS).solve(case) for case in cases]
    for number in itertools.chain.from_iterable(itertools.permutations(range(len(cases)), 3)):
        state = engine.solve(cases[number])
        for field in fields(state):
            assert np.array_equal(getattr(state, field.name), getattr(fresh[number], field.name))


@pytest.mark.parametrize(("formula", "roughness"), [("H-W", "100 "), ("D-W", "1.00 ")])
def test_model_error_is_the_same_as_editing_the_file(formula, roughness):
    text = WORKS.replace("H-W", formula)
    row = "east     mid     ring    500   100  100  1.0"
    factors = np.ones((2, 15))
    factors[:, 3] = 0.7, 0.9
    truth = engine_of(text.replace(row, f"east mid ring 500 100 {roughness} 1.0"))
    edited = engine_of(text.replace(row, f"east mid ring 500 90 {0.7 * float(roughness)} 1.0"))
    state = truth.solve(Conditions(roughness=factors[0], diameter=factors[1]))
    assert state.flow == pytest.approx(edited.nominal.flow, abs=1e-8)


def test_demands_are_metered_but_extra_outflow_is_not():
    engine = engine_of(VILLAGE)
    state = engine.solve(Conditions(demand_factor=np.full(8, 2), extra_outflow=np.full(8, 1e-4)))
    assert state.outflow[:7] == pytest.approx(2 * engine.nominal.outflow[:7])
    assert state.outflow.sum() == pytest.approx(-7e-4)


@pytest.mark.parametrize("options", [{}, SHORT_OF_PRESSURE])
def test_metered_demands_reproduce_the_flows(options):
    engine = engine_of(LEAKY, **options)
    state = engine.solve(Conditions(demands=engine.nominal.outflow))
    assert state.flow == pytest.approx(engine.nominal.flow, abs=1e-7)


def test_the_files_own_leaks_are_known_unless_the_options_say_otherwise():
    known, hidden = (engine_of(LEAKY, existing_leaks_known=flag).nominal for flag in (True, False))
    assert known.outflow.sum() == pytest.approx(0, abs=1e-9)
    assert hidden.outflow[MILL] == pytest.approx(0.75e-3)
    assert -hidden.outflow.sum() > 1e-4 * hidden.pressure[MILL] ** 0.5 + 1e-4
    assert engine_of(LEAKY, emitter_exponent=1).nominal.flow == pytest.approx(known.flow, abs=1e-6)


@pytest.mark.parametrize("name", ENGINES)
def test_pressure_driven_demand_follows_wagners_curve(name):
    engine = engine_of(VILLAGE, engine=name, minimum_pressure=10, **SHORT_OF_PRESSURE)
    extra = np.eye(8)[FARM] * 5e-4
    state = engine.solve(Conditions((Emitter(1e-4, FARM),), extra_outflow=extra))
    assert state.failure is None
    share = ((state.pressure[FARM] - 10) / 70) ** 0.5
    assert state.outflow[FARM] == pytest.approx(1.5e-3 * share, rel=1e-3)
    assert state.outflow.sum() + state.leak_flows[0] == pytest.approx(-5e-4 * share, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"engine": "wnter"}, "did you mean 'wntr'"),
        ({"demand_model": "pressure-driven"}, "needs a required pressure"),
        ({"required_pressure": 20}, "needs the pressure-driven"),
        ({**SHORT_OF_PRESSURE, "minimum_pressure": 90}, "must be above the minimum"),
        ({"emitter_exponent": 0}, "must be positive"),
        ({"time": 1e12}, "the time must lie within"),
        ({"engine": "wntr", "emitter_exponent": 1}, "cannot model an emitter exponent"),
    ],
)
def test_unusable_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        engine_of(VILLAGE, **options)


@pytest.mark.parametrize(
    ("text", "name", "part"),
    [
        (VILLAGE.replace("H-W", "D-W"), "wntr", "Darcy-Weisbach"),
        (adding("[CURVES]\nduty 40 30", WORKS), "wntr", "multi-point curve of pump 'main'"),
        (LEAKY, "wntr-epanet", "LEAKAGE.*'p6'"),
    ],
    ids=["formula", "curve", "leakage"],
)
def test_an_engine_says_what_it_cannot_model(text, name, part):
    with pytest.raises(InputError, match=f"cannot model .*{part}"):
        engine_of(text, engine=name)


@pytest.mark.parametrize(
    "conditions",
    [
        Conditions((Emitter(1e-4, node=7),)),
        Conditions((Emitter(math.nan, node=1),)),
        Conditions((Emitter(1e-4, link=1, position=1.5),)),
        Conditions(roughness=np.zeros(9)),
        Conditions(demand_factor=np.full(8, np.nan)),
    ],
)
def test_impossible_conditions_are_refused(conditions):
    with pytest.raises(ValueError, match=r"leak|must be"):
        engine_of(VILLAGE).solve(conditions)


@pytest.mark.parametrize(
    ("field", "change", "failure"),
    [
        ("head", np.nan, Failure.NOT_FINITE),
        ("flow", np.inf, Failure.NOT_FINITE),
        ("flow", 1e-4, Failure.IMBALANCE),
        ("emitted", 1e-5, Failure.LEAK_LAW),
        ("emitted", -1e-3, Failure.BACKFLOW),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_corrupt_solution_is_caught(monkeypatch, field, change, failure):
    engine, honest = engine_of(VILLAGE), EpanetSolver.solve

    def corrupt(*arguments):
        solution = honest(*arguments)
        values = getattr(solution, field).copy()
        values[CHURCH] += change
        return replace(solution, **{field: values})

    monkeypatch.setattr(EpanetSolver, "solve", corrupt)
    assert engine.solve(Conditions((Emitter(1e-4, CHURCH),))).failure == failure


@pytest.mark.parametrize("name", ENGINES)
def test_a_solve_that_does_not_converge_is_invalid(monkeypatch, name):
    engine = engine_of(VILLAGE, engine=name)
    monkeypatch.setattr("harness.hydraulics.writer.TRIALS", 1)
    engine.own.run.project.set_option(Option.TRIALS, 1)
    monkeypatch.setattr("harness.hydraulics.run.TRIALS", 1)
    monkeypatch.setattr("harness.hydraulics.wntr_solvers._MOST_NEWTON_STEPS", 1)
    assert engine.solve(Conditions((Emitter(1e-4, link=P2),))).failure == Failure.NOT_CONVERGED


@pytest.mark.parametrize("name", ENGINES)
def test_engines_work_in_a_read_only_folder_and_leave_no_file(tmp_path, monkeypatch, name):
    temporary, working = tmp_path / "temporary files", tmp_path / "read-only"
    temporary.mkdir()
    working.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    monkeypatch.chdir(working)
    working.chmod(0o500)
    engine = engine_of(VILLAGE, engine=name)
    assert engine.solve(Conditions((Emitter(1e-4, link=P2),))).failure is None
    assert not [*temporary.iterdir(), *working.iterdir()]


def test_epanet_never_touches_the_working_folder_and_takes_accents(tmp_path, monkeypatch):
    (tmp_path / "données").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "données"))
    monkeypatch.chdir(tmp_path)
    os.utime(tmp_path, (0, 0))
    assert engine_of(VILLAGE).solve(Conditions((Emitter(1e-4, link=P2),))).failure is None
    assert tmp_path.stat().st_mtime == 0
    with pytest.raises(InputError, match="set TMPDIR"):
        engine_of(VILLAGE, engine="wntr-epanet")


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="counts open files")  # noqa: PTH112
def test_an_engine_is_freed_with_or_without_close():
    gc.collect()
    before = len(os.listdir("/dev/fd"))  # noqa: PTH208
    closed, dropped = engine_of(VILLAGE), engine_of(VILLAGE)
    closed.close()
    closed.close()
    del dropped
    assert len(os.listdir("/dev/fd")) == before  # noqa: PTH208
    with pytest.raises(ValueError, match="closed"):
        closed.solve(Conditions((Emitter(1e-4, MILL),)))


@pytest.mark.parametrize("name", ["net3", "l-town"])
def test_the_two_solvers_agree_within_a_hundredth_of_a_litre(name):
    network = load_network(name)
    leaks = Conditions((Emitter(hole_coefficient(0.015), node=40), Emitter(1e-4, link=30)))
    ours, theirs = (open_engine(network, Options(e)).solve(leaks) for e in ("epanet", "wntr"))
    assert (ours.failure, theirs.failure) == (None, None)
    assert ours.leak_flows[0] > 1e-3
    assert np.abs(ours.flow - theirs.flow).max() < 1e-5
