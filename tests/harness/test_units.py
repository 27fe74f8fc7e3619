import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import units
from harness.errors import InputError


@pytest.mark.parametrize(
    ("text", "litres_per_second"),
    [
        ("1.5 L/s", 1.5),
        ("1,5 l/s", 1.5),
        ("1.5LPS", 1.5),
        ("−3.2\xa0litres per second", -3.2),
        ("3.6 m3/h", 1),
        ("3,6 m³/h", 1),
        ("3.6 M^3 / hr", 1),
        ("86.4 CMD", 1),
        ("1 200,0 L/min", 20),
        ("1,200.0 LPM", 20),
        ("1.200,0 LPM", 20),
        ("0,125 L/s", 0.125),
        ("1e-3 m3/s", 1),
        ("１２ L/s", 12),
        ("1 Ml/d", 11.574074),
        ("50 gpm", 3.154510),
        ("1 cfs", 28.316847),
        ("1 MGD", 43.812636),
        ("1 IMGD", 52.616782),
        ("1 AFD", 14.276410),
    ],
)
def test_flows_as_people_type_them(text, litres_per_second):
    assert units.parse_flow(text) * 1000 == pytest.approx(litres_per_second, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.5", "no unit"),
        ("L/s", "not a number"),
        ("nan L/s", "not a number"),
        ("1e999 L/s", "not a number"),
        ("1,500 L/s", "could be 1.500 or 1500"),
        ("1 5 L/s", "not a number"),
        ("1.2.3 L/s", "not a number"),
        ("1 L/sek", "did you mean 'L/s'"),
        ("1 mL/d", "unknown unit"),
        ("1-2 L/s", "unknown unit"),
    ],
)
def test_doubtful_flows_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        units.parse_flow(text)


def test_a_known_decimal_mark_settles_doubt():
    assert units.parse_number("1,500", ".") == units.parse_number("1.500", ",") == 1500
    with pytest.raises(InputError):
        units.parse_number("1,5", ".")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_is_read_back(value):
    assert units.parse_number(repr(value)) == value


@given(st.text("0123456789.,' -+eE%L/s²:", max_size=12))
def test_any_text_gives_a_value_or_a_message(text):
    for parse in (units.parse_flow, units.parse_number, units.parse_time):
        try:
            value = parse(text)
        except InputError:
            continue
        assert abs(value) < float("inf")


@pytest.mark.parametrize(
    ("text", "known", "hint"),
    [
        ("0.4 m/s", units.FLOW, "a unit of speed, not of flow; use one such as L/s, after multi"),
        ("2 m3", units.FLOW, "a unit of volume, not of flow"),
        ("2 L/s", units.SPEED, "a unit of flow, not of speed; use one such as mm/s"),
        ("5 mm", units.SPEED, "a unit of length, not of speed"),
        ("5 min", units.LENGTH, "a unit of time, not of length"),
        ("3 bar", units.SHARE, "a unit of pressure, not of share"),
        ("5 %", units.HEAD, "a unit of share, not of pressure"),
    ],
)
def test_a_unit_of_another_kind_is_named(text, known, hint):
    with pytest.raises(InputError, match=hint):
        units.parse_quantity(text, known)


def test_a_time_names_a_unit_of_another_kind_too():
    with pytest.raises(InputError, match="'m' is a unit of length"):
        units.parse_time("30 m")
