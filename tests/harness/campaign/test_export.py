"""A control room's export, in the forms that people save, against values worked out by hand."""

from datetime import datetime
from pathlib import Path

import pytest
from openpyxl import Workbook

from harness.campaign.campaign import set_up
from harness.campaign.clock import parse_time
from harness.campaign.control_room import ControlRoom
from harness.campaign.intake import checked, usable_export
from harness.campaign.tags import read_tags
from harness.errors import InputError
from harness.scenario.load import load_study
from tests.scenarios import VILLAGE, with_baseline

KEYS = {"crew": {}, "sensors": {"links": ["trunk"]}, "pressure_sensors": {"nodes": ["ring"]}}
TIMES = [f"2026-03-17 {hour:02}:{minute:02}" for hour in range(5) for minute in (0, 30)][:9]
TAGS = {
    "river supply (m3/h)": [90, 90, 90, 90, 90, 90, 90, 89.1, 90.9],
    "tower filling (m3/h)": [63] * 9,
    "tower level (m)": [0.6 + step / 2 for step in range(9)],
    "high demand (L/min)": [96] * 9,
    "trunk flow (L/s)": [4.5] * 9,
    "ring pressure (kPa)": [392.266] * 9,
    "main status": [1] * 9,
    "booster status": [1, 1, 1, 0, 0, 0, 0, 0, 0],
}


@pytest.fixture(scope="module")
def town():
    cell = load_study(KEYS | {"network": str(VILLAGE.with_name("works.inp"))}).cells[0]
    return cell.scenario, *set_up(cell)


@pytest.fixture
def read(town, tmp_path):
    """The telemetry of the hour up to a time, and all the warnings."""

    def call(content, at=TIMES[-1], tags=None, began=TIMES[0]):
        path, (scenario, locator, baseline) = tmp_path / "e.csv", town
        path = content if isinstance(content, Path) else path
        if isinstance(content, str):
            path.write_text(content, "utf-8")
        if tags:
            (tmp_path / "t.csv").write_text(tags, "utf-8")
        table = read_tags(tmp_path / "t.csv", baseline) if tags else {}
        export = usable_export(path, table, scenario, locator, baseline)
        room = ControlRoom(locator, baseline, 3600, parse_time(began))
        history, warnings = checked(export, [], room)
        return room.telemetry(history, parse_time(at)), [*export.notes, *warnings]

    return call


def wide(tags=TAGS, times=TIMES):
    rows = [["Time", *tags], *zip(times, *tags.values(), strict=False)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def long(tags=TAGS):
    rows = ["Tag,Time,Value,Unit"]
    for tag, values in tags.items():
        name, _, unit = tag.removesuffix(")").partition(" (")
        rows += [f"{name},{t},{v},{unit}" for t, v in zip(TIMES, values, strict=True) if v != ""]
    return "\n".join(rows) + "\n"


def changed(old, new, scale=1, shift=0):
    """The export with one tag under another name, or with other values."""
    name = next(tag for tag in TAGS if tag.startswith(old))
    values = [value * scale + shift for value in TAGS[name]]
    return {tag: each for tag, each in TAGS.items() if tag != name} | {new or name: values}


def assert_right(telemetry, warnings):
    assert warnings == []
    assert telemetry.time == 3.75 * 3600
    assert telemetry.outflows == pytest.approx({"river": -0.025, "tower": 0.0175, "high": 0.0016})
    assert telemetry.levels == pytest.approx({"tower": 4.35})
    assert telemetry.flows == pytest.approx({"trunk": 0.0045})
    assert telemetry.pressures == pytest.approx({"ring": 40})
    assert set(telemetry.closed) == {"booster", "blind"}


IN_WORDS = TAGS | {
    "main status": ["Running"] * 9,
    "booster status": ["ON", "", "", "OFF", *[""] * 5],
}
FORMS = {
    "a column for each tag": wide(),
    "a row for each value": long(),
    "semicolons and decimal commas": wide().replace(",", ";").replace(".", ","),
    "full-width brackets": wide().replace("(", "（").replace(")", "）"),
    "the time last": "\n".join(",".join(row.split(",")[::-1]) for row in wide().splitlines()),
    "a row of units": wide().replace("\n", "\n,-,-,m,-,-,-,-,-\n", 1),
    "a stray no-break space": long().replace("river supply", "river\xa0supply", 1),
    "states in words, when they change": wide(IN_WORDS),
    "the same, by rows": long(IN_WORDS),
    "capitals and underscores": wide(changed("river", "SUPPLY_RIVER [m³/h]")),
    "a supply that is negative": wide(changed("river", "river demand (m3/h)", -1)),
    "a tank that drains": wide(changed("tower f", "tower draining (L/s)", -1 / 3.6)),
    "a meter for each way": wide(
        changed("tower f", "", shift=7) | {"tower draining (m3/h)": [7] * 9}
    ),
    "a head in feet": wide(changed("tower l", "tower head (ft)", 1 / 0.3048, 60 / 0.3048)),
    "a sensor that is reversed": wide(changed("trunk", "trunk reverse flow (L/s)", -1)),
    "a customer by id alone": wide(changed("high", "high (L/min)")),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_telemetry(read, form):
    assert_right(*read(FORMS[form]))


@pytest.mark.parametrize("form", [wide, long])
def test_a_workbook(read, tmp_path, form):
    def typed(cell):
        if cell.startswith("2026"):
            return datetime.fromisoformat(cell)
        return float(cell) if cell[:1].isdigit() else cell

    book = Workbook()
    for row in ["Export of 17 March", *form().splitlines()]:
        book.active.append([typed(cell) for cell in row.split(",")])
    book.save(tmp_path / "e.xlsx")
    assert_right(*read(tmp_path / "e.xlsx"))


@pytest.mark.parametrize("form", [wide, long])
def test_a_table_of_tags_and_tags_of_no_use(read, form):
    table = "Our tags\nTag;Quantity;Id;Unit\nwtw.ft01;Supply;RIVER;m3/h\nCL2;;;mg/L\n"
    telemetry, warnings = read(form(changed("river", "WTW.FT01") | {"CL2": [0.3] * 9}), tags=table)
    assert_right(telemetry, warnings[1:])
    assert warnings[0].endswith("are left out: 'CL2'")


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        (changed("river", "", -1), "'river supply' has 25 L/s leaving .* call it 'river demand'"),
        (changed("tower f", "", -1), "filling while its level falls.* call it 'tower draining'"),
        (changed("high", "", -1), "the customer at high giving 1.6 L/s"),
        (changed("river", "river supply (L/min)"), "check the supplies' units"),
        (changed("tower f", "tower outflow (m3/h)"), "'tower filling' or 'tower draining'"),
        (changed("river", "river (m3/h)"), "does not say which way is positive"),
        (changed("river", "river flow (m3/h)"), "call it 'river supply' if"),
        (changed("river", "river supply"), "has no unit"),
        (changed("river", "river supply (m3)"), "a unit of volume, not of flow"),
        (changed("river", "river supply (1000 m3/d)"), "unknown unit"),
        (changed("tower l", "", shift=60), "far outside its range.* 'tower head'"),
        (changed("tower l", "high level (m)"), "'high' is not a tank"),
        (changed("tower l", "reserve level (m)"), "lacks the level of tower after"),
        (TAGS | {"high consumption (L/s)": [2] * 9}, "measures the same as 'high demand'"),
        ({"FT01": [1.5] * 9}, "none of its tags"),
    ],
)
def test_what_could_be_misread_is_refused(read, tags, message):
    with pytest.raises(InputError, match=message):
        read(wide(tags))


def test_a_tag_cannot_change_its_unit(read):
    with pytest.raises(InputError, match=r"line 10: 'river supply' is in L/s here and in m3/h"):
        read(long().replace("90.9,m3/h", "25.25,L/s"))


@pytest.mark.parametrize(
    ("tags", "rows", "warning"),
    [
        (changed("trunk", "", -1), 9, "in trunk flowing against the model's; if its sign"),
        (changed("tower f", "", -1), 1, "at tower flowing against the model's"),
        (changed("tower f", "", -1), 3, "filling while its level falls"),
        (changed("river", "river supply (L/s)"), 9, "check the supplies' units"),
        (TAGS | {"east flow (L/s)": [1] * 9}, 9, "list it in the scenario's sensors.links"),
        (TAGS | {"tower level (m)": [99, *TAGS["tower level (m)"][1:]]}, 9, "1 such value left"),
    ],
)
def test_what_may_be_wrong_gets_a_warning(read, tags, rows, warning):
    assert any(warning in each for each in read(wide(tags, TIMES[:rows]), TIMES[rows - 1])[1])


def test_a_pump_that_ran_for_part_of_the_logging_is_not_taken_for_shut(read):
    assert "booster" not in read(wide(), at=TIMES[3])[0].closed
    assert "booster" in read(wide(), at=TIMES[4])[0].closed
    first_heard_of = TAGS | {"booster status": ["", "", "", *[0] * 6]}
    assert "booster" not in read(long(first_heard_of), at=TIMES[3])[0].closed


def test_a_round_waits_until_the_export_covers_all_its_logging(read):
    assert read(wide(), at="2026-03-17 04:20")[0].outflows["river"] == pytest.approx(-0.025)
    with pytest.raises(InputError, match="stops at 2026-03-17 04:00"):
        read(wide(), at="2026-03-17 04:30")


@pytest.mark.parametrize("seconds", [":03", ":20"])
def test_values_that_are_stamped_a_little_late(read, seconds):
    telemetry = read(wide(times=[time + seconds for time in TIMES]))[0]
    assert telemetry.levels == pytest.approx({"tower": 4.35})


def test_the_hour_that_is_repeated_is_left_out(read):
    times = [f"2026-10-25 {hour:02}:00" for hour in (0, 1, 2, 2, 3, 4)]
    with pytest.raises(InputError, match="lacks all flows"):
        read(wide(times=times), at=times[2], began=times[0])
    telemetry, warnings = read(wide(times=times), at=times[4], began=times[0])
    assert (telemetry.time, telemetry.levels) == (3 * 3600, {"tower": 2.6})
    assert "daylight saving" in warnings[0]


def test_the_model_is_lined_up_by_the_time_of_day(tmp_path):
    path = tmp_path / "n.inp"
    path.write_text(VILLAGE.read_text().replace("[END]", "[TIMES]\nSTART CLOCKTIME 6 AM\n[END]"))
    baseline, began = with_baseline(f"network={path}", "time=24 h")[1], parse_time(TIMES[4])
    room = ControlRoom(None, baseline, 1800, began)
    assert room.model_time(began + 60) == (24 + 20) * 3600 + 60  # from 06:00 on to 02:00


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("02:00", "has no date"),
        ("2026-03-02", "has no time of day"),
        ("02/03/2026 01:00", 'could be "2026-02-03 01:00" or "2026-03-02 01:00"'),
        ("YYYY-MM-DD HH:MM", "is not a date and a time"),
    ],
)
def test_a_time_that_is_not_one_moment(typed, message):
    with pytest.raises(InputError, match=message):
        parse_time(typed)
