"""The running clock, against plain EPANET, WNTR and closed forms."""

import gc
import tracemalloc
from ctypes import c_double

import numpy as np
import pytest

from harness.errors import InputError
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import Conditions, Emitter, Failure, Options, open_engine
from harness.hydraulics.extended import ExtendedRun
from harness.network.catalogue import KNOWN
from harness.network.load import load_network
from reports.programs.plain import plain_instants, plain_run
from tests.inp import VILLAGE, WORKS, adding, faulty, network_of

HOUR = 3600
DAY = [hour * HOUR for hour in range(0, 31, 2)]  # past the duration of `works`


def turn(town, shut=frozenset(), opened=frozenset()):
    return town.turn_valves(shut, opened, np.ones(len(town.network.node_ids)))


def town_of(text, conditions=None, **options):
    town = ExtendedRun(network_of(text), Options(**options))
    town.begin(conditions or Conditions())
    return town


@pytest.mark.parametrize(("name", "start"), [("net3", 0), ("net3", 5), ("l-town", 3), ("ky4", 3)])
def test_a_leak_from_the_start_time_on_matches_plain_epanet(name, start):
    network, times = load_network(name), [(start + hour) * HOUR for hour in (0, 1, 4, 9)]
    rating = 1 / 3600 if name == "l-town" else 6.30902e-5 * (0.4333 / 0.3048) ** 0.5
    town = ExtendedRun(network, Options(time=times[0]))
    town.begin(Conditions((Emitter(3e-4, node=40),)))
    with plain_run(KNOWN[name].path.read_bytes()) as run:
        run.solve()
        run.step_to(times[0])
        run.call("setnodevalue", 41, 3, c_double(3e-4 / rating))
        for time in times:
            run.step_to(time)
            run.solve()
            state, plain = town.advance(time), run.instant()
            assert state.failure is None
            assert state.leak_flows[0] > 1e-3
            assert state.flow == pytest.approx(plain.flow, abs=1e-5)
            tanks = state.levels > 0
            assert state.levels[tanks] == pytest.approx(
                (plain.head - network.elevation)[tanks], abs=1e-4
            )
            assert np.array_equal(state.shut, ~plain.is_open & (network.link_kind > 0))


def test_a_pipe_leak_with_model_error_is_the_same_as_editing_the_file():
    row = "rising   high    tower   400   200  120  2.5"
    edited = WORKS.replace(row, "rising high hole 100 180 96 2.5")
    edited = edited.replace("60   90   0    Closed", "60 90 0 Closed\nrest hole tower 300 180 96")
    edited = edited.replace("[RESERVOIRS]", "hole 37.5\n[RESERVOIRS]")
    edited = adding("[EMITTERS]\nhole 0.2\n[DEMANDS]\npark 1.1", edited)
    factors = np.ones((2, 15))
    factors[:, 1] = 0.8, 0.9
    leak, extra = Emitter(2e-4, link=1, position=0.25), 3e-4 * np.eye(13)[8]
    town = town_of(WORKS, Conditions((leak,), *factors, extra_outflow=extra))
    for time, plain in zip(DAY, plain_instants(edited.encode(), DAY), strict=True):
        state = town.advance(time)
        assert state.flow == pytest.approx(np.delete(plain.flow, 10), abs=1e-5)
        assert state.flow_at(1, 1) == pytest.approx(plain.flow[10], abs=1e-5)
        assert state.outflow[8] == pytest.approx(8e-4)


def test_a_leak_matches_an_extended_run_by_wntrs_own_solver():
    import wntr

    network, model = load_network("net1"), wntr.network.WaterNetworkModel(str(KNOWN["net1"].path))
    model.get_node("22").add_leak(model, 2e-4, discharge_coeff=1.0, start_time=0)
    flows = wntr.sim.WNTRSimulator(model).run_sim().link["flowrate"][list(network.link_ids)]
    town = ExtendedRun(network, Options())
    town.begin(Conditions((Emitter(2e-4 * (2 * 9.81) ** 0.5, network.node_index["22"]),)))
    for time in range(0, 24 * HOUR, HOUR):
        assert town.advance(time).flow == pytest.approx(flows.loc[time].to_numpy(), abs=2e-5)
    assert set(flows["9"] > 0) == {True, False}


def test_a_factor_holds_from_its_instant_until_the_next_for_every_category():
    text = (
        "[JUNCTIONS]\nj 0\n[TANKS]\nt 20 9 0 10 10 0\n[PIPES]\np t j 100 200 100\n[DEMANDS]\n"
        "j 2 day\nj 1\n[PATTERNS]\nday 1 3\n[OPTIONS]\nUNITS LPS\nDEMAND MULTIPLIER 2"
    )
    town = town_of(text, Conditions(demand_factor=np.full(2, 0.5)))
    asked = [(0, 2.0), (1000, 3.0), (HOUR, 0.5), (3 * HOUR, 1.0)]
    states = [town.advance(time, np.full(2, factor)) for time, factor in asked]
    assert [1000 * state.outflow[0] for state in states] == pytest.approx([6, 9, 3.5, 7])
    litres = np.cumsum([0, 6 * 1000, 9 * 2600, (3.5 + 1.5) * HOUR])
    levels = [state.levels[1] for state in states]
    assert levels == pytest.approx(9 - litres / 1000 / (np.pi * 25), abs=1e-4)
    with pytest.raises(ValueError, match="go back"):
        town.advance(HOUR)
    with pytest.raises(ValueError, match="finite"):
        town.advance(4 * HOUR, np.full(2, np.nan))


@pytest.mark.parametrize("time", [0, 5 * HOUR + 600, 30 * HOUR])
def test_a_trial_starts_where_the_still_town_stands(time):
    leaks = Conditions((Emitter(2e-4, 2), Emitter(1e-4, link=3)), closed=(3,))
    still = open_engine(network_of(WORKS), Options(time=time)).solve(leaks)
    assert town_of(WORKS, leaks, time=time).advance(time).flow == pytest.approx(
        still.flow, abs=1e-9
    )


def test_a_pressure_control_answers_the_leak():
    text = adding("[CONTROLS]\nLINK p7 CLOSED IF NODE farm BELOW 40")
    town = town_of(text)
    assert not town.advance(HOUR).shut.any()
    town.begin(Conditions((Emitter(6e-4, node=5),)))
    assert np.flatnonzero(town.advance(0).shut).tolist() == [6]


@pytest.mark.parametrize(
    ("link", "opener"),
    [
        ("east", "[CONTROLS]\nLINK east OPEN AT TIME 3"),
        ("east", "[CONTROLS]\nLINK east OPEN IF NODE ring ABOVE 1"),
        ("east", "[RULES]\nRULE r\nIF SYSTEM TIME > 2\nTHEN PIPE east STATUS IS OPEN"),
        ("spare", "[PUMPS]\nspare intake high HEAD duty PATTERN tide"),
        ("west", ""),
        ("limiter", "[CONTROLS]\nLINK limiter 0.4 AT TIME 3"),
    ],
)
def test_a_link_closed_mid_run_stays_closed_and_only_in_that_trial(link, opener):
    town = town_of(adding(opener, WORKS))
    index, free = town.network.link_index[link], [town.advance(t) for t in (HOUR, 5 * HOUR)]
    town.begin(Conditions())
    town.advance(HOUR)
    closed, later = turn(town, shut={index}), town.advance(5 * HOUR)
    assert closed.levels == pytest.approx(free[0].levels)
    for state in (closed, later):
        assert (state.failure, state.flow[index], state.shut[index]) == (None, 0, True)
    town.begin(Conditions())
    assert town.advance(5 * HOUR).flow[index] == pytest.approx(free[1].flow[index], abs=1e-6)
    assert abs(free[1].flow[index]) > 1e-4


@pytest.mark.parametrize("link", ["shore", "reducer", "main", "west"])
def test_a_closure_that_is_taken_back_leaves_the_town_as_it_was(link):
    town, other = (town_of(WORKS, Conditions((Emitter(1e-4, link=1),))) for _ in range(2))
    index, before = town.network.link_index[link], town.advance(3 * HOUR)
    assert (turn(town, shut={index}).failure == Failure.CUT_OFF) == (link in ("shore", "reducer"))
    assert turn(town, opened={index}).flow == pytest.approx(before.flow, abs=1e-6)
    assert town.advance(9 * HOUR).flow == pytest.approx(other.advance(9 * HOUR).flow, abs=1e-6)


EMPTIES = faulty("tank-only-empties").replace("1.5 0.5", "1.3 0.5")
SUCKS = faulty("tank-only-empties").replace("R 60", "R 2").replace("P1 CLOSED", "P1 OPEN")


@pytest.mark.parametrize(
    ("text", "failure", "detail"),
    [
        (
            EMPTIES,
            Failure.TANK_RAN_EMPTY,
            "tank 'T' ran empty at 01:12, and junction 'A' lost supply",
        ),
        (SUCKS.replace("1.5 0.5", "1.4 0.5"), Failure.TANK_RAN_EMPTY, "customers have no pressure"),
        (
            adding("[CONTROLS]\nLINK p8 CLOSED AT TIME 2.5"),
            Failure.CUT_OFF,
            "'farm' lost supply at 02:30",
        ),
    ],
    ids=["cut off by a tank", "no pressure", "cut off"],
)
def test_a_town_that_cannot_go_on_says_why_though_it_would_recover(text, failure, detail):
    town = town_of(text)
    assert town.advance(0).failure is None
    for state in (town.advance(8 * HOUR), town.advance(9 * HOUR), turn(town, shut={0})):
        assert state.failure == failure
        assert detail in state.detail
    town.begin(Conditions())
    assert town.advance(0).failure is None


def test_a_tank_that_is_a_hair_above_empty_supplies_nothing(monkeypatch):
    town = town_of(faulty("empty-tank-supplies"))
    states = [town.advance(minutes * 60) for minutes in range(0, 8 * 60, 30)]
    empty = [state for state in states if state.levels[-1] < 0.501]
    assert {state.failure for state in states} == {None}
    assert min(state.outflow[-1] for state in empty) >= 0
    monkeypatch.setattr("harness.hydraulics.tanks.Tanks.nearly_empty", lambda *_: [])
    town.begin(Conditions())
    assert town.advance(8 * HOUR).failure == Failure.EMPTY_TANK_SUPPLIES  # as EPANET alone has it


def test_a_step_that_does_not_converge_ends_the_trial(monkeypatch):
    town = town_of(WORKS)
    town.advance(HOUR)
    monkeypatch.setattr("harness.hydraulics.run.TRIALS", -100)
    state = town.advance(5 * HOUR)
    assert state.failure == Failure.NOT_CONVERGED
    assert state.detail == "the solver did not converge at 01:56"  # when the tower stops the pump


def test_only_epanet_runs_the_clock():
    with pytest.raises(InputError, match="needs the epanet engine"):
        town_of(VILLAGE, engine="wntr")


def test_memory_does_not_grow_with_the_hours():
    town, held = town_of(WORKS, Conditions((Emitter(1e-4, link=3),))), []
    tracemalloc.start()
    for hours in (60, 360):
        assert town.advance(hours * HOUR).failure is None
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 10_000


def test_expected_demands_are_those_of_epanets_run():
    text = adding(
        "[TIMES]\nPATTERN START 2:00\nSTART CLOCKTIME 8 PM\n[OPTIONS]\nPATTERN tide", WORKS
    )
    text = adding("[OPTIONS]\nDEMAND MULTIPLIER 1.2", text)
    baseline = Baseline.solve(network_of(text), Options(time=HOUR))
    for time, plain in zip(DAY, plain_instants(text.encode(), DAY), strict=True):
        expected = plain.outflow * baseline.network.is_junction
        assert baseline.expected_demands(time) == pytest.approx(expected, abs=1e-12)
    assert baseline.time_of_day(5 * HOUR) == HOUR


def test_a_rule_does_not_start_a_pump_that_is_open_at_speed_zero():
    rule = "[RULES]\nRULE r\nIF SYSTEM TIME >= 2\nTHEN PUMP PU STATUS IS OPEN"
    text = adding(rule, faulty("pump-speed-zero"))
    [plain] = plain_instants(text.encode(), [3 * HOUR])
    assert town_of(text, time=HOUR).advance(3 * HOUR).flow == pytest.approx(plain.flow, abs=1e-6)
