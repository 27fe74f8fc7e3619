import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from harness.campaign.metered import read_metered
from harness.errors import InputError
from tests.scenarios import with_baseline

LITRES = {
    "works": -9.5,
    "church": 1.25,
    "school": 2.5,
    "mill": 0.75,
    "market": 3,
    "farm": 1.5,
    "borehole": -0.5,
}
RIGHT = pytest.approx({node: flow / 1000 for node, flow in LITRES.items()})


def table(header="Node;Flow (L/s)", row="{node};{flow}", scale=1):
    rows = (
        row.format(node=node, NODE=node.upper(), flow=f"{flow * scale:g}", value=flow * scale)
        for node, flow in LITRES.items()
    )
    return "\n".join([header, *rows]) + "\n"


COMMAS = table("Node,Flow (L/s)", "{node},{flow}")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder, baseline = tmp_path_factory.mktemp("metered"), with_baseline()[1]

    def call(content, name="m.csv", baseline=baseline):
        if isinstance(content, Workbook):
            content.save(folder / (name := "m.xlsx"))
        else:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_metered(folder / name, baseline).outflows

    return call


SAME = {
    "commas": COMMAS,
    "tabs in UTF-16": table("Node\tFlow (L/s)", "{node}\t{flow}").encode("utf-16"),
    "German Excel": table("Knoten;Abfluss [m³/h]", scale=3.6).replace(".", ",").encode("cp1252"),
    "quoted decimal commas": table('Node,"Flow, L/s"', '{node},"{flow}"').replace(".", ","),
    "titles": "sep=;\nFlows (m3/h);March\n;\n\n" + table().replace("\n", "\r\n;\r\n"),
    "letter case": table("NODE ID;FLOW_LPS", " {NODE} ; {flow} "),
    "extra columns": table("No;Flow (L/s);Size (m3/h);Node;Note", '1;{flow};40;{node};"a;b"'),
    "unit alone": table("Node;l/s"),
    "units row": table("Node;Flow\n-;L/s"),
    "units twice": table("Node;Flow (L/s)\n;L/s"),
    "full-width brackets": table("Node;Flow（L/s）"),
    "accounting": table().replace("-9.5", "(9.5)").replace("-0.5", "0.5-"),
    "total and note": table() + "Total;-1\nRead on Monday\n",
    "no value without demand": table() + "gate;\n",
    "three decimals": table(row="{node};{value:.3f}").replace(".", ","),
    "thousands": table("Node;Flow (L/h)", "{node};{value:,.1f}", 3600),
    "gallons": table("Node;Flow (gpm)", "{node};{value}", 15.850323141),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_reads_it_as_spreadsheets_save_it(read, content):
    assert read(content) == RIGHT


REFUSED = [
    (table("Node;Flow"), "row 1: the header .* no known unit"),
    (table("Node;Flow (1000 L/s)"), "row 1: .* no known unit"),
    (table("Node;Flow in million gal/d"), "row 1: .* no known unit"),
    (table("Node;Flow;Size (m3/h)", "{node};{flow};40"), "row 1: the header 'Flow' gives no"),
    (table("Node;Day (L/s);Night (L/s)", "{node};{flow};1"), "row 1: .* could each be the flows"),
    (table("From;To;Flow (L/s)", "{node};{NODE};{flow}"), "row 1: .* could each be the ids"),
    (table(""), "row 2: needs a header"),
    (table("Node;Flow (L/h)", "{node};{value:,.0f}", 3600), "row 2.* could be -34.2 or -34200"),
    (table().replace("1.25", "1,250"), "row 3.* could be 1.25 or 1250"),
    (table().replace(".", ",").replace("1,25", "1.250"), "row 3.* could be 1.25 or 1250"),
    (COMMAS.replace("1.25", "1,25"), "row 3: '1,25' could be one number or two"),
    (COMMAS.replace(")", "),Note").replace("1.25", "1,25"), "row 3: '1,25' could be"),
    (table().replace("mill", "mil"), "row 5: .* no node 'mil'; did you mean 'mill'"),
    (table().replace("works", "wroks"), "row 2: .* no node 'wroks'"),
    (table() + "Mill;1\n", "row 9: node 'mill' is repeated from row 5"),
    (table() + ";4\n", "row 9: the flow '4' has no node"),
    (table() + "Node;Flow (gpm)\ngate;1\n", "row 9: gives gpm"),
    (table().replace("0.75", ""), "row 5: no value for node 'mill'"),
    (table().replace("mill;0.75\n", ""), "no row for node 'mill'"),
    (table().replace("0.75", "nan"), "row 5.* not a number"),
    (table().replace("0.75", "1e300"), "row 5.* too large"),
    (table().replace("-9.5", "9.5"), "row 2: node 'works' has 9.5.* supply is negative"),
    (table(scale=-1), "row 2: .* supply is negative"),
    ("", "no row holds"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[why for _, why in REFUSED])
def test_refuses_with_the_row_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"m\.csv.*{message}"):
        read(content)


def workbook(*titles):
    book = Workbook()
    book.active.append(["Notes on the survey"])
    for title in titles:
        sheet = book.create_sheet(title)
        for row in (["March"], [], [None, "Node", "Flow\n(L/s)"]):
            sheet.append(row)
        for node, flow in LITRES.items():
            sheet.append([None, node, flow])
    return book


def test_finds_the_sheet_and_trusts_the_point_of_a_stored_number(read):
    book = workbook("Flows")
    assert read(book) == RIGHT
    book["Flows"]["C5"], book["Flows"]["C6"] = 1.234, "2,5"
    flows = read(book)
    assert (flows["church"], flows["school"]) == pytest.approx((1.234e-3, 2.5e-3))


def test_refuses_a_workbook_that_is_ambiguous_or_damaged(read, tmp_path):
    with pytest.raises(InputError, match=r"'Day'.*'Night' both hold flows"):
        read(workbook("Day", "Night"))
    book = workbook("Flows")
    book["Flows"]["C5"] = "=1+1"  # never calculated
    with pytest.raises(InputError, match="sheet 'Flows', row 5: no value for node 'church'"):
        read(book)
    with zipfile.ZipFile(tmp_path / "other.zip", "w") as archive:
        archive.writestr("a.txt", "a")
    with pytest.raises(InputError, match="not a readable XLSX"):
        read((tmp_path / "other.zip").read_bytes(), "m.xlsx")
    with pytest.raises(InputError, match="save it as XLSX or CSV"):
        read(b"\xd0\xcf\x11\xe0", "m.xls")


def test_a_row_number_is_not_taken_for_a_numeric_id(read):
    baseline = with_baseline("network=net1")[1]
    flows = dict(zip(baseline.network.node_ids, baseline.state.outflow.tolist(), strict=True))
    book = Workbook()
    book.active.append(["No", "Node", "Flow (m3/s)"])
    for number, (node, flow) in enumerate(flows.items(), 9):
        book.active.append([number, int(node), flow])
    assert read(book, baseline=baseline) == pytest.approx(flows)


@given(st.integers(0, len(COMMAS)), st.integers(0, 9), st.text(',;"\n\t-.(0e Lmil', max_size=4))
def test_any_damage_gives_flows_or_a_message(read, at, cut, put):
    try:
        flows = read(COMMAS[:at] + put + COMMAS[at + cut :])
    except InputError as error:
        flows = dict.fromkeys(LITRES if "m.csv" in str(error) else ())
    assert flows.keys() == LITRES.keys()
