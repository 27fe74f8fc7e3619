import pickle
import re
import shutil

import numpy as np
import pytest

from harness.epanet.toolkit import EpanetError, Project
from harness.errors import InputError
from harness.hydraulics.engine import open_engine
from harness.network import load, sections
from harness.network.catalogue import KNOWN
from harness.network.load import load_network
from harness.packages import package_folder
from tests.inp import FOLDER, VILLAGE, WORKS, adding, engine_of, network_of

SHIPPED = sorted(file for name in ("epyt", "wntr") for file in package_folder(name).rglob("*.inp"))
FORMS = {
    "decimal comma": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text).encode(),
    "no-break space": lambda text: text.replace("\t", "\xa0").encode(),
    "unicode minus": lambda text: re.sub(r"(?<=\s)-(?=[\d.])", "\u2212", text).encode(),
    "utf-16, CR": lambda text: text.replace("\n", "\r").encode("utf-16"),
    "lower case": lambda text: re.sub(r"\[\w+\]", lambda name: name[0].lower(), text).encode(),
}


def test_village_is_read_in_si(village):
    network = pickle.loads(pickle.dumps(load_network(village)))
    p6 = network.link_index["p6"]
    assert (network.name, len(network.node_ids), len(network.link_ids)) == ("village", 8, 9)
    assert [network.node_ids[ends[p6]] for ends in (network.start, network.end)] == [
        "school",
        "mill",
    ]
    assert (network.length[p6], network.diameter[p6]) == pytest.approx((510, 0.1))
    assert network.elevation_along(p6, 0.2) == pytest.approx(8.5)
    assert network.elevation_along(network.link_index["p1"], 0.1) == pytest.approx(12)
    assert network.coordinates[network.node_index["mill"]].tolist() == [1550, -350]


def test_link_masks_and_a_pumps_bore():
    network = network_of(WORKS)
    one_way = {network.link_ids[link] for link in np.flatnonzero(network.one_way)}
    assert one_way == {"west", "main", "booster", "reducer"}
    assert network.bore_area[network.link_index["main"]] == pytest.approx(np.pi * 0.125**2)


@pytest.mark.parametrize("file", sorted((FOLDER / "same").iterdir()), ids=lambda file: file.stem)
def test_ordinary_forms_are_the_same_network(file, village):
    assert load_network(file).digest == load_network(village).digest


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["net3", "l-town"])
def test_those_forms_of_other_networks_are_too(tmp_path, name, form):
    (tmp_path / "form.inp").write_bytes(FORMS[form](KNOWN[name].path.read_text("latin-1")))
    assert load_network(tmp_path / "form.inp").digest == load_network(name).digest


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("[PIPES]\nx mill farm 1,200 80 90", "'1,200' the ',' may mark decimals or thousands"),
        ("[PIPES]\nx mill farm 1\u202f200 80 90", "may be one number or two"),
        ("[PIPES]\nx mill farm 1e999 80 90", "length '1e999'"),
        ("[PIPES]\nx mill farm 100 80 90 nan", "'nan' is not a usable number"),
        ("[PIPES]\nx mill farm 100", "4 of the 6 columns"),
        ("[PIPES]\nx mill mill 100 80 90", "joins 'mill' to itself"),
        ("[PIPES]\np1 mill farm 100 80 90", "duplicate link id 'p1'"),
        ("[PIPES]\nrué mill farm 100 -80 90", "-80.*rué"),
        ("[JUNCTIONS]\nlost 3", "'lost' is not connected"),
        ("[DEMANDS]\nmill 1 日间", "pattern 日间"),
        ("[OPTIONS]\nUNITS LITRES", "LITRES"),
        ("[OPTIONS]\nDEMAND MULTIPLIER inf", "'inf'"),
        ("[CONTROLS]\nLINK p99 CLOSED AT TIME 1", "p99"),
        ("[RULES]\nRULE 1\nIF TANK nowhere LEVEL > 1", "nowhere"),
        ("[RULES]\nRULE 1\nPRIORITY", "1 of the 2 columns"),
        ("[PUMPS]\nlift mill farm SPEED 1", "lift"),
        ("[PIPS]", "unknown section.*'PIPES'"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(rows, cause):
    line = VILLAGE.split("\n").index("[END]") + len(rows.split("\n"))
    with pytest.raises(InputError, match=f"sample.inp, line {line}: .*{cause}"):
        network_of(adding(rows))


@pytest.mark.parametrize(
    "name", ["église", "供水管网第十二号加压泵站出口", "007", "old mill", "~0"]
)
def test_ids_keep_their_spelling_and_survive_storage(name):
    network = network_of(VILLAGE.replace("church", f'"{name}"').replace("farm", "ferme-été"))
    assert network.node_ids[1] == name
    assert np.array_equal(open_engine(network).nominal.flow, engine_of(VILLAGE).nominal.flow)
    again = network_of(network.inp)
    assert (again.digest, again.node_ids) == (network.digest, network.node_ids)


def test_sections_may_come_in_any_order():
    parts = re.split(r"(?=\[)", WORKS.replace("[END]", ""))
    assert network_of("".join(reversed(parts))).digest == network_of(WORKS).digest


def test_a_long_pattern_line_is_read_to_its_end():
    text = adding(f"[PATTERNS]\n1 {'1 ' * 50} 2")
    assert engine_of(text, time=50 * 3600).nominal.flow[0] == pytest.approx(0.017)


def test_assumptions_are_warned_of(tmp_path):
    assert "GPM" in network_of(VILLAGE.replace("UNITS    LPS", "")).warnings[0]
    (tmp_path / "old.inp").write_bytes(VILLAGE.replace("church", "église").encode("cp1252"))
    assert "cp1252" in load_network(tmp_path / "old.inp").warnings[0]


def test_a_file_cannot_make_epanet_write_elsewhere(tmp_path):
    engine_of(adding(f"[OPTIONS]\nHYDRAULICS SAVE {tmp_path}/a\n[REPORT]\nFILE {tmp_path}/b"))
    assert not list(tmp_path.iterdir())


def test_paths_as_people_write_them(tmp_path, village):
    (tmp_path / "mes réseaux").mkdir()
    shutil.copy(village, tmp_path / "mes réseaux" / "le bourg.inp")
    assert load_network("mes réseaux\\le bourg.inp", tmp_path).name == "le bourg"


def test_what_names_no_network_is_refused(monkeypatch):
    monkeypatch.delenv("LGP_NETWORKS", raising=False)
    for source, cause in [
        ("ltown", "did you mean 'l-town'"),
        ("absent.inp", "no such file"),
        ("x" * 5000 + ".inp", "no such file"),
        ("d-town", "set LGP_NETWORKS"),
        (3, "not int"),
    ]:
        with pytest.raises(InputError, match=cause):
            load_network(source)


def test_limits_are_ten_times_the_largest_benchmark_and_enforced():
    assert 10 * KNOWN["bwsn-2"].path.stat().st_size <= load.MAX_BYTES
    assert sections.MAX_NODES >= 125_270
    assert sections.MAX_LINKS >= 148_310
    with pytest.raises(InputError, match=f"line {sections.MAX_NODES + 2}: past the limit"):
        network_of("[JUNCTIONS]\n" + "j 1\n" * (sections.MAX_NODES + 5))


@pytest.mark.parametrize("file", SHIPPED, ids=lambda file: file.stem)
def test_a_shipped_file_is_read_unless_epanet_refuses_it(file):
    try:
        network = load_network(file)
    except InputError:
        with pytest.raises(EpanetError):
            Project(file.read_text("latin-1"))
    else:
        project = Project(file.read_text("latin-1"))
        assert (len(network.node_ids), len(network.link_ids)) == (project.nodes, project.links)


def test_a_wntr_model_brings_its_edits(village):
    import wntr

    model = wntr.network.WaterNetworkModel(str(village))
    model.get_node("farm").demand_timeseries_list[0].base_value += 0.001
    assert open_engine(load_network(model)).nominal.flow[0] == pytest.approx(0.0095)
    model.get_node("farm").add_leak(model, 1e-4, start_time=0)
    with pytest.raises(InputError, match="add_leak at 'farm'"):
        load_network(model)


def test_an_open_epyt_model_brings_its_edits(village, tmp_path, monkeypatch):
    import epyt

    monkeypatch.chdir(tmp_path)
    model = epyt.epanet(shutil.copy(village, tmp_path), display_msg=False)
    model.setLinkLength(1, 123)
    network = load_network(model)
    assert (network.name, network.length[0]) == ("village", pytest.approx(123))
    assert open_engine(network).nominal.flow[0] == pytest.approx(0.0085)
    assert model.getNodeCount() == 8
    model.unload()
    with pytest.raises(InputError, match="not open"):
        load_network(model)
