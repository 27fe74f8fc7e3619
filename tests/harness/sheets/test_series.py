"""One synthetic record, in the forms in which people save it."""

import csv
import io
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from harness.errors import InputError
from harness.sheets import series
from harness.sheets.series import read_series

HOURS = 96
VALUES = np.random.default_rng(5).uniform(2, 40, (HOURS, 2)).round(2)
VALUES[[7, 8, 60], [0, 0, 1]] = np.nan
HEADER = ["Time", "North (L/s)", "South (L/s)"]
EXCEL_DAY_0 = datetime(1899, 12, 30)


def moments(start="2022-10-28", zone="Europe/Rome", step=3600):
    first = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    return [(first + timedelta(0, at * step)).astimezone(ZoneInfo(zone)) for at in range(HOURS)]


AUTUMN = moments()


def rows(spell="{:%Y-%m-%d %H:%M}", times=AUTUMN, gap=""):
    stamps = [spell(time) if callable(spell) else spell.format(time).split("¦") for time in times]
    return [
        [*stamp, *(gap if np.isnan(value) else value for value in values.tolist())]
        for stamp, values in zip(stamps, VALUES, strict=True)
    ]


def text_of(table, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(table)
    return text.getvalue()


def naive(time):
    return time.replace(tzinfo=None)


@pytest.fixture
def read(tmp_path):
    def from_file(content, encoding="utf-8", **options):
        text = content if isinstance(content, str) else text_of(content)
        (tmp_path / "in.csv").write_bytes(text.encode(encoding))
        return read_series(tmp_path / "in.csv", **options)

    return from_file


def assert_is_the_record(found, times=AUTUMN, step=3600):
    assert found.local.tolist() == list(map(naive, times))
    assert found.elapsed.tolist() == list(range(0, HOURS * step, step))
    np.testing.assert_array_equal(found.values, VALUES)
    assert (found.tags, found.units) == (("North", "South"), ("L/s", "L/s"))


def midnight_as_24(time):
    return [f"{time:%F %H:%M}" if time.hour else f"{time.date() - timedelta(1)} 24:00"]


@pytest.mark.parametrize(
    "spell",
    [
        *("{:%Y-%m-%d %H:%M}", "{:%Y-%m-%dT%H:%M:%S.000}", "{:%Y-%m-%dT%H:%M:%S%z}", "{}"),
        *("{:%d/%m/%Y %H:%M}", "{:%m/%d/%Y %I:%M:%S %p}", "{:%d.%m.%Y %H.%M}", "{:%Y/%m/%d %H:%M}"),
        *("{:%d/%m/%y %H:%M}", "{:%m/%d/%y %I %p}", "{:%y-%m-%d %H:%M}", "{:%d-%b-%y %H:%M}"),
        *("{:%b %d, %Y, %I:%M %p}", "{:%A, %d %B %Y %H:%M %Z}", "{:%H:%M %d.%m.%Y}"),
        *("{:%Y%m%d%H%M}", "{:%Y%m%dT%H%M%S}", "{:%Y年%m月%d日 %H:%M}", "{:%d. Okt. %Y %H:%M}"),
        "{:%a %b %d %H:%M:%S %Y}",
        midnight_as_24,
        lambda time: [f"{(naive(time) - EXCEL_DAY_0) / timedelta(1):.5f}"],
    ],
)
def test_spellings_of_a_time(read, spell):
    assert_is_the_record(read([HEADER, *rows(spell)]))


@pytest.mark.parametrize(
    "spell",
    [
        *("{:%d/%m/%Y¦%H:%M}", "{:%m/%d/%Y¦%I:%M %p}", "{:%Y%m%d¦%H}", "{:%d.%m.%y¦%H.%M}"),
        lambda time: ["" if time.hour else time.date(), f"{time:%H}:00-{time.hour + 1:02}:00"],
        lambda time: [(naive(time) - EXCEL_DAY_0).days, time.hour / 24],
    ],
)
def test_date_and_time_in_two_columns(read, spell):
    assert_is_the_record(read([["Date", *HEADER], *rows(spell)]))


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("step", [900, 3600])
@pytest.mark.parametrize(
    ("start", "zone"),
    [
        ("2022-10-29 12:00", "Europe/Rome"),
        ("2022-03-26 12:00", "Europe/London"),
        ("2021-03-13 12:00", "America/Chicago"),
        ("2021-11-06 12:00", "America/Chicago"),
        ("2023-04-01 12:00", "Australia/Sydney"),
        ("2023-09-30 12:00", "Australia/Sydney"),
    ],
)
def test_daylight_saving(read, start, zone, step, newest_first):
    times = moments(start, zone, step)
    assert times[0].utcoffset() != times[-1].utcoffset()
    table = rows(times=times)[:: -1 if newest_first else 1]
    assert_is_the_record(read([HEADER, *table]), times, step)


def test_an_hour_that_is_merely_missing_stays_a_gap(read):
    table = rows(times=moments("2022-03-18"))
    del table[50]  # 02:00 on a Sunday on which no clock changes
    assert read([HEADER, *table]).elapsed[-1] == (HOURS - 1) * 3600


def long_rows(by_tag):
    table = [
        [tag, stamp, value, "L/s", "Good"]
        for stamp, *values in rows()
        for tag, value in zip(("North", "South"), values, strict=True)
    ]
    for row in (row for row in table if row[2] == ""):
        row[2], row[4] = 0, "Bad"
    table = sorted(table, key=lambda row: row[0]) if by_tag else table
    return [["Tag", "Timestamp", "Value", "Unit", "Quality"], *table]


TITLE = [["Inflows, all districts"], ["From", "28/10/2022"], ["To", "31/10/2022"]]
TITLE += [["Printed", "01/11/2022"], []]
FORMS = {
    "titles and units": [*TITLE, ["Time", "North", "South"], ["", "L/s", "[L/s]"], *rows()],
    "totals and notes": [HEADER, *rows(), [], ["Total", 5, 6], ["Page 1 of 1"]],
    "a header on each page": [HEADER, *rows()[:40], HEADER, *rows()[40:]],
    "exports that overlap": [HEADER, *rows()[:30], *rows()[10:]],
    "numbered rows": [["", *HEADER], *([at, *row] for at, row in enumerate(rows()))],
    "flags": [[*HEADER, "Status"], *([*row, 192] for row in rows())],
    "a row for each value": long_rows(by_tag=False),
    "tag after tag": TITLE + long_rows(by_tag=True),
    **{f"gap {gap}": [HEADER, *rows(gap=gap)] for gap in ("NaN", "#DIV/0!", "-", "No Data", -9999)},
}


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("form", FORMS)
def test_layouts(read, form, separator):
    text = text_of(FORMS[form], separator)
    if separator == ";":
        assert_is_the_record(read("sep=;\n" + text.replace(".", ","), "utf-16"))
    else:
        assert_is_the_record(read(text))


@pytest.mark.parametrize(
    "spell", [lambda time: [naive(time)], lambda time: [time.date(), naive(time).time()]]
)
def test_a_workbook(tmp_path, spell):
    book, table = Workbook(), rows(spell, gap=None)
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in (*TITLE, ["Date", *HEADER][-len(table[0]) :], *table):
        sheet.append(row)
    book.save(tmp_path / "in.xlsx")
    assert_is_the_record(read_series(tmp_path / "in.xlsx"))


def test_columns_that_are_aligned_with_spaces(read):
    table = [["Date", "Time", "North(L/s)", "South(L/s)"], *rows("{:%F¦%H:%M}", gap="-")]
    assert_is_the_record(read("\n".join("".join(f"{c:<12}" for c in row) for row in table)))


def test_a_record_may_begin_with_a_long_gap(read):
    gap = [[naive(AUTUMN[0]) - timedelta(hours=at), "", ""] for at in range(400, 0, -1)]
    np.testing.assert_array_equal(read([HEADER, *gap, *rows()]).values[400:], VALUES)


def test_an_ambiguous_order_names_the_line_and_the_way_out(read):
    times = moments("2022-02-01")
    table = rows("{:%d/%m/%Y %H:%M}", times)
    with pytest.raises(InputError, match=r"line 2: '01/02/2022 00:00' is ambiguous.*DD/MM/YYYY"):
        read([HEADER, *table])
    assert_is_the_record(read([["Date (DD/MM/YYYY)", *HEADER[1:]], *table]), times)
    assert read([["mm/dd/yyyy", *HEADER[1:]], *table]).local[0] == np.datetime64("2022-01-02")


def test_dates_that_a_spreadsheet_has_half_converted_are_refused(read):
    def converted(time):
        return [f"{time:%Y-%d-%m %H:%M}" if time.day <= 12 else f"{time:%d/%m/%Y %H:%M}"]

    with pytest.raises(InputError, match=r"line 50: .*swapped day and month"):
        read([HEADER, *rows(converted, moments("2022-05-11"))])


def test_numbers_whose_scale_is_in_doubt_serve_only_for_ratios(read):
    text = "".join(f"2022-01-01 0{hour}:00;1,23{hour}\n" for hour in range(4))
    with pytest.raises(InputError, match=r"line 1: '1,230' could be 1\.23 or 1230"):
        read(text)
    assert read(text, ratios_only=True).values[0, 0] == 1.23


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["31/11/2022 00:00", 1, 2], "is not a date and time"),
        (["11/13/2022 00:00", 1, 2], "cannot be day first, as the dates above it are"),
        (["01/11/2022 25:00", 1, 2], "is not a date and time"),
        (["", 1, 2], "has values, but no date"),
        (["28/10/2022 12:00", 1, 2], "twice with different values"),
        (["01/11/2022 00:00", "1.2.3", 2], "'1.2.3' is not a number"),
        (["01/11/2022 00:00", 1, 5, 2], "has 4 columns, and the header 3"),
        (["01/11/2022 00:00Z", 1, 2], None),
    ],
)
def test_a_doubtful_row_is_refused_with_its_line(read, row, cause):
    message = f"in.csv, line {HOURS + 2}: .*{cause}" if cause else "line 2: .*no offset from UTC"
    with pytest.raises(InputError, match=message):
        read([HEADER, *rows("{:%d/%m/%Y %H:%M}"), row])


def test_what_is_no_record_or_too_large_is_refused(read, monkeypatch):
    with pytest.raises(InputError, match="no rows hold a date and a value"):
        read("pipe,bursts\np1,2\n")
    with pytest.raises(InputError, match="limit of 4,095 columns"):
        read([row + [1] * 4100 for row in rows()[:5]])
    monkeypatch.setattr(series, "MOST_VALUES", 100)
    with pytest.raises(InputError, match="limit of 100 times by tags"):
        read(rows())


ODD = ["", "0", "1e999", "24:00", "Tag", "Hour", "44000", "1/1/01", "9" * 400, "²", '"', "Total"]


@given(st.sampled_from(list(FORMS)), st.integers(0, 12), st.data())
def test_a_damaged_file_gives_a_record_or_a_message(tmp_path_factory, form, length, data):
    table = [list(row) for row in FORMS[form][:length] if row]
    for row in data.draw(st.lists(st.sampled_from(table), max_size=4)) if table else []:
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(st.sampled_from(ODD) | st.text())
    path = tmp_path_factory.mktemp("damaged") / "in.csv"
    path.write_text(text_of(table), "utf-8")
    try:
        found = read_series(path)
    except InputError as error:
        sound = "in.csv" in str(error)
    else:
        sound = (np.diff(found.elapsed) > 0).all() and not np.isinf(found.values).any()
    assert sound
