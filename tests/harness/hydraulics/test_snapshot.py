import numpy as np
import pytest

from harness.errors import InputError
from harness.hydraulics.engine import CLOSED, Conditions, Emitter, Options, open_engine
from harness.hydraulics.run import USUAL
from harness.network.catalogue import KNOWN
from harness.network.load import load_network
from tests.inp import FOLDER, VILLAGE, WORKS, adding, engine_of

LITRES_PER_SECOND = {  # from tables of conversion, not from the code under test
    "CFS": 28.316847,
    "GPM": 0.0630902,
    "MGD": 43.812636,
    "IMGD": 52.616782,
    "AFD": 14.276410,
    "LPS": 1,
    "LPM": 1 / 60,
    "MLD": 11.574074,
    "CMH": 1 / 3.6,
    "CMD": 1 / 86.4,
    "CMS": 1000,
}
EXTRAS = {
    "plain": "",
    "leaks": "[EMITTERS]\nring 0.2\n[LEAKAGE]\neast 2 0.05\n[OPTIONS]\nEMITTER EXPONENT 0.8",
    "pressure-driven": "[OPTIONS]\nDEMAND MODEL PDA\nMINIMUM PRESSURE 5\nREQUIRED PRESSURE 45",
    "held valves": "[STATUS]\nreducer OPEN\nlimiter CLOSED",
    "more valves": "[VALVES]\na mid quay 50 GPV loss\nb high spur 50 PCV 5 3 travel\n"
    "c lift park 50 PBV 3\n[CURVES]\nloss 0 0\nloss 2 90\ntravel 0 0\ntravel 50 20\ntravel 100 100",
    "sea water": "[EMITTERS]\nring 0.2\n[OPTIONS]\nSPECIFIC GRAVITY 1.2\nDEMAND MULTIPLIER 1.3",
    "kPa": "[EMITTERS]\nring 0.2\n[OPTIONS]\nPRESSURE KPA\nSPECIFIC GRAVITY 1.2",
    "bar": "[STATUS]\nreducer 2\n[OPTIONS]\nPRESSURE BAR",
    "feet": "[OPTIONS]\nPRESSURE FEET\nSPECIFIC GRAVITY 1.2",
}


@pytest.mark.parametrize("unit", LITRES_PER_SECOND)
def test_every_flow_unit_describes_the_same_pipe(unit):
    us = list(LITRES_PER_SECOND).index(unit) < 5
    metre, millimetre, rating = (1 / 0.3048, 1 / 25.4, 1.42159) if us else (1, 1, 1)
    litre = 1 / LITRES_PER_SECOND[unit]
    engine = engine_of(
        f"[JUNCTIONS]\nj {10 * metre} {2 * litre}\n[RESERVOIRS]\nr {50 * metre}\n[PIPES]\n"
        f"p r j {900 * metre} {80 * millimetre} 100\n[EMITTERS]\nj {0.1 * litre / rating**0.5}\n"
        f"[OPTIONS]\nUNITS {unit}"
    )
    state = engine.solve(Conditions((Emitter(2e-4, node=0),)))
    # EPANET takes 1 ft³/s for 1.9837 acre-feet a day, where it is 1.98347.
    as_solved = state.flow[0] * (1.98347 / 1.9837 if unit == "AFD" else 1)
    loss = 10.667 * 900 * (as_solved / 100) ** 1.852 / 0.08**4.871
    assert state.pressure[0] == pytest.approx(40 - loss, rel=1e-4)
    assert state.leak_flows[0] == pytest.approx(2e-4 * (40 - loss) ** 0.5, rel=1e-3)
    assert state.outflow[0] == pytest.approx(0.002 + 1e-4 * (40 - loss) ** 0.5, rel=1e-3)


@pytest.mark.parametrize("time", [0, 5 * 3600 + 600])
@pytest.mark.parametrize("unit", ["LPS", "CMH", "GPM"])
@pytest.mark.parametrize("extra", EXTRAS)
def test_the_snapshot_has_the_flows_of_the_file_itself(extra, unit, time):
    text = adding(EXTRAS[extra], WORKS).replace("LPS", unit)
    if unit == "GPM":  # the same numbers in inches would lose no head at all
        for bore in ("250", "200", "150", "100", "80", "60", "50"):
            text = text.replace(f"  {bore}  ", f"  {int(bore) / 100}  ")
    engine = engine_of(text, time=time)
    assert engine.nominal.flow == pytest.approx(engine.snapshot.file_flow, rel=1e-3, abs=5e-6)


@pytest.mark.parametrize("file", [KNOWN["net3"].path, FOLDER / "works.inp"], ids=["net3", "works"])
def test_any_time_matches_an_extended_run_by_wntr(file, tmp_path, monkeypatch):
    import wntr

    monkeypatch.chdir(tmp_path)
    model, network = wntr.network.WaterNetworkModel(str(file)), load_network(file)
    model.options.time.duration = 12 * 3600
    model.options.hydraulic.flowchange = 0.01
    flows = wntr.sim.EpanetSimulator(model).run_sim().link["flowrate"][list(network.link_ids)]
    for hour in (0, 3, 5, 11):
        state = open_engine(network, Options(time=hour * 3600)).nominal
        assert state.flow == pytest.approx(flows.loc[hour * 3600].to_numpy(), abs=2e-5)


def test_a_time_between_steps_has_its_own_tank_level():
    early, late = (engine_of(WORKS, time=time).nominal for time in (0, 420))
    rise = early.outflow[-1] * 420 / (np.pi * 4.5**2)
    assert late.pressure[-1] == pytest.approx(3 + rise, abs=1e-4)
    assert abs(rise) > 0.01


def test_controls_and_rules_have_acted_by_then():
    engine = engine_of(WORKS, time=30 * 3600)  # past the file's own duration
    assert engine.nominal.status[engine.network.link_index["twin"]] == CLOSED
    assert engine.nominal.pressure[engine.network.node_index["low"]] == pytest.approx(18)


def test_a_run_that_breaks_down_on_the_way_is_refused(monkeypatch):
    monkeypatch.setattr("harness.hydraulics.run._ladder", lambda _: (USUAL,))
    with pytest.raises(InputError, match=r"does not converge at 02:57.*try an earlier time"):
        open_engine(load_network("richmond"), Options(time=3 * 3600))


@pytest.mark.parametrize(("unit", "watts"), [("LPS", 2000), ("GPM", 2 * 745.7)])
def test_a_constant_power_pump_delivers_its_power(unit, watts):
    text = adding(
        "[JUNCTIONS]\nout 0\n[PUMPS]\nlift works out POWER 2\n[PIPES]\nx out works 900 9 90"
    )
    state = engine_of(text.replace("LPS", unit) if unit == "GPM" else text.replace(" 9 ", " 90 "))
    lift = state.nominal.head[7] - state.nominal.head[8]
    assert 9802 * lift * state.nominal.flow[-1] == pytest.approx(watts, rel=1e-3)


def test_a_pressure_exponent_of_zero_matters_only_where_it_is_used():
    text = adding("[OPTIONS]\nPRESSURE EXPONENT 0")
    assert engine_of(text).nominal.flow[0] == pytest.approx(0.0085)
    with pytest.raises(InputError, match="PRESSURE EXPONENT must be positive"):
        engine_of(text, demand_model="pressure-driven", required_pressure=20)


def test_the_files_accuracy_is_overridden():
    loose = engine_of(adding("[OPTIONS]\nACCURACY 0.1\nTRIALS 2"))
    assert np.array_equal(loose.nominal.flow, engine_of(VILLAGE).nominal.flow)
