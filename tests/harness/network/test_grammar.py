"""What EPANET 2.2 or 2.3 reads rightly is read, with the same flows and the same ids."""

import numpy as np
import pytest
from wntr.epanet.toolkit import ENepanet
from wntr.epanet.util import EN

from harness.errors import InputError
from harness.hydraulics.engine import Options, open_engine
from harness.network.load import load_network
from tests.inp import FOLDER, VILLAGE, WORKS, adding, network_of

RULE = "[RULES]\nRULE x\nIF SYSTEM TIME > 1\nTHEN PIPE east STATUS IS CLOSED\n"
ISLAND = "[JUNCTIONS]\nx 5\ny 5 0\n[PIPES]\nxy x y 100 100 100\n"
THREE_HOURS = 3 * 3600


def flows(network, time=0):
    state = open_engine(network, Options(time=time)).nominal
    return dict(zip(network.link_ids, 1000 * state.flow, strict=True))


def epanet_22_flows(text, folder):
    """In the order of the file, at three hours, from the library that WNTR ships."""
    (folder / "plain.inp").write_bytes(adding("[OPTIONS]\nACCURACY 1e-5", text).encode())
    library = ENepanet(version=2.2)
    library.ENopen(*(str(folder / f"plain.{ending}") for ending in ("inp", "rpt", "bin")))
    library.ENopenH()
    library.ENinitH(0)
    while library.ENrunH() < THREE_HOURS:
        library.ENnextH()
    links = range(1, library.ENgetcount(EN.LINKCOUNT) + 1)
    found = [library.ENgetlinkvalue(link, EN.FLOW) for link in links]
    library.ENcloseH()
    library.ENclose()
    return found


@pytest.mark.parametrize(
    ("file", "link", "flow"),
    [
        ("no-break-space-in-id", "P1", 10.56),
        ("disabled-rule", "P1", 10.56),
        ("blank-coordinate", "P1", 10.56),
        ("huge-threshold", "P1", 10.56),
        ("island", "P1", 10.56),
        ("old-pump-curve", "U", 12.99),
        ("old-pump-power", "U", 11.97),
    ],
)
def test_ordinary_files(file, link, flow):
    network = load_network(FOLDER / "faults" / f"{file}.inp")
    assert flows(network)[link] == pytest.approx(flow, abs=0.006)
    again = network_of(network.inp)
    assert (again.digest, again.solver_inp) == (network.digest, network.solver_inp)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("HEAD duty  SPEED 0.95", "65 20"),
        ("HEAD duty  SPEED 0.95", "80 65 20 30 35 40"),
        ("POWER 0.3", "0.3"),
        ("[PATTERNS]", "MULTIPLY 1.5\n[PATTERNS]"),
        ("[PATTERNS]", "[STATUS]\nt tz CLOSED\ntrunk OPEN\n[PATTERNS]"),
        ("[CONTROLS]", "efficiency 5 2\nefficiency 1 3\n[CONTROLS]"),
        ("0    Closed", "0 Closed 1985-03 铸铁" + " note" * 25),
        ("[PIPES]", "[PIPES] (10 in all)"),
        ("5  9  0", '1e20  9  0 "" NO'),
        ("PRV  25", "PRV 3.4e38"),
        ("ABOVE 4.5", "ABOVE 1e300"),
        ("Works:", "Works\x01:"),
        ("reducer", "1a"),
    ],
)
def test_the_flows_are_those_of_epanet_22(tmp_path, monkeypatch, old, new):
    monkeypatch.chdir(tmp_path)  # the library makes scratch files there
    assert old in WORKS
    expected = epanet_22_flows(WORKS.replace(old, new), tmp_path)
    found = flows(load_network(tmp_path / "plain.inp"), THREE_HOURS)
    assert list(found.values()) == pytest.approx(expected, abs=0.02)


def test_a_disabled_rule_never_acts():
    assert flows(network_of(adding(RULE, WORKS)), THREE_HOURS)["east"] == 0
    disabled = flows(network_of(adding(RULE + "DISABLED", WORKS)), THREE_HOURS)
    assert disabled == pytest.approx(flows(network_of(WORKS), THREE_HOURS), abs=1e-3)


def test_a_range_of_statuses_takes_in_ids_that_need_an_alias():
    found = flows(network_of(adding("[STATUS]\np6 p6z CLOSED", VILLAGE.replace("p6", "p6a" * 12))))
    assert found["p6a" * 12] == 0


@pytest.mark.parametrize("name", ["Lot\xa05", "1\u202f200", "北\u30001", "a\u200bb", "a\xa0"])
@pytest.mark.parametrize("old", ["ring", "river", "twin", "day", "duty", "night"])
def test_an_unusual_space_in_an_id_is_kept(old, name):
    network, plain = network_of(WORKS.replace(old, name)), network_of(WORKS)
    ids = [name if each == old else each for each in (*plain.node_ids, *plain.link_ids)]
    assert [*network.node_ids, *network.link_ids] == ids
    assert list(flows(network).values()) == list(flows(plain).values())
    assert network_of(network.inp).digest == network.digest


def test_one_file_may_have_them_both_in_ids_and_between_columns():
    text = VILLAGE.replace("market", "Lot\xa05").replace("14.5       1.25", "14.5\xa01.25")
    network = network_of(text.replace("p8   ", "p8\xa0 "))
    assert "Lot\xa05" in network.node_ids
    assert flows(network) == flows(network_of(VILLAGE))


def test_an_island_is_left_out_with_all_that_belongs_to_it():
    rest = "[EMITTERS]\nx 1\n[STATUS]\nxy OPEN\n[CONTROLS]\nLINK xy CLOSED AT TIME 1"
    network = network_of(adding(ISLAND + rest))
    assert network.solver_inp == network_of(VILLAGE).solver_inp
    assert "'x', 'y'" in network.warnings[0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (ISLAND + "[DEMANDS]\ny 1", "no link joins the demand at 'y'"),
        (ISLAND + "[CONTROLS]\nLINK p7 CLOSED IF NODE x ABOVE 1", "depends on 'x'"),
        (ISLAND + "[RULES]\nRULE 1\nIF PIPE xy FLOW > 1", "depends on 'xy'"),
        ("[PUMPS]\nlift mill farm 80 65 20", "1, 2 or 5 numbers, not 3"),
        ("[PATTERNS]\n1 1 1\n1\xa02 3 4", "may be an id, or the pattern '1'"),
        ("[PIPES] x mill farm 100 80 90", "a line of its own"),
        ("[OPTIONS] UNITS CMH", "a line of its own"),
        ("[RESERVOIRS]\nlake 10 nan 0 2 3", "level 'nan'"),
    ],
)
def test_what_cannot_be_meant_is_refused_with_its_line(rows, cause):
    line = VILLAGE.split("\n").index("[END]") + len(rows.split("\n"))
    with pytest.raises(InputError, match=f"sample.inp, line {line}: .*{cause}"):
        network_of(adding(rows))


@pytest.mark.parametrize("point", ["", "1550", "x y", "nan 1", "1,550 -350", "1\u202f550 -350"])
def test_a_bad_point_of_the_map_is_a_warning(point):
    network = network_of(VILLAGE.replace("1550  -350", point))
    assert np.isnan(network.coordinates[network.node_index["mill"]]).all()
    assert "[COORDINATES] has no usable x and y for 'mill'" in network.warnings[0]


def test_a_map_may_have_its_own_decimal_mark():
    network = network_of(VILLAGE.replace("1550  -350", "1550,5 -3,125").replace("1.25", "1.250"))
    assert network.coordinates[network.node_index["mill"]].tolist() == [1550.5, -3.125]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("HEADLOSS  H-W", "PRESSURE PSI", "EPANET 2.2 takes them as metres"),
        ("HEAD duty", "POWER 9 HEAD duty", "both HEAD and POWER for 'main'"),
        ("stub     12   0", "stub", "no elevation for 'stub'"),
    ],
)
def test_what_may_not_be_meant_is_a_warning(old, new, warning):
    (found,) = network_of(WORKS.replace(old, new)).warnings
    assert warning in found


def test_a_run_gives_the_warnings_of_reading(lgp):
    island = FOLDER / "faults" / "island.inp"
    result = lgp("run", "--set", f"network={island}", "--set", "trials=1", "--set", "expect={}")
    assert "warning: island: no link joins 'X', 'Y'" in result.stderr
