"""Numbers and quantities as people type them, read into SI units."""

import math
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal

from harness.errors import InputError, suggest

FOOT = 0.3048
PSI_PER_FOOT = 0.4333  # as EPANET rounds it
_INCH, _GALLON, _IMPERIAL_GALLON = 0.0254, 3.785411784e-3, 4.54609e-3
_MINUTE, _HOUR, _DAY = 60, 3600, 86400

FLOW = {
    "L/s": 1e-3,
    "L/min": 1e-3 / _MINUTE,
    "L/h": 1e-3 / _HOUR,
    "L/d": 1e-3 / _DAY,
    "ML/d": 1e3 / _DAY,
    "m3/s": 1.0,
    "m3/min": 1 / _MINUTE,
    "m3/h": 1 / _HOUR,
    "m3/d": 1 / _DAY,
    "gal/min": _GALLON / _MINUTE,
    "gal/d": _GALLON / _DAY,
    "ft3/s": FOOT**3,
    "LPS": 1e-3,
    "LPM": 1e-3 / _MINUTE,
    "MLD": 1e3 / _DAY,
    "CMS": 1.0,
    "CMH": 1 / _HOUR,
    "CMD": 1 / _DAY,
    "GPM": _GALLON / _MINUTE,
    "GPD": _GALLON / _DAY,
    "CFS": FOOT**3,
    "MGD": 1e6 * _GALLON / _DAY,
    "IMGD": 1e6 * _IMPERIAL_GALLON / _DAY,
    "AFD": 43560 * FOOT**3 / _DAY,
}
SHARE = {"%": 0.01}
VOLUME = {"L": 1e-3, "m3": 1.0, "gal": _GALLON, "ft3": FOOT**3}
LENGTH = {"mm": 1e-3, "cm": 0.01, "m": 1.0, "in": _INCH, "ft": FOOT}
SPEED = {"mm/s": 1e-3, "cm/s": 0.01, "m/s": 1.0, "ft/s": FOOT}
SPEED |= {"m/h": 1 / _HOUR, "km/h": 1e3 / _HOUR, "mph": 5280 * FOOT / _HOUR}
HEAD = {"m": 1.0, "ft": FOOT, "psi": FOOT / PSI_PER_FOOT, "kPa": 1 / 9.80665, "bar": 100 / 9.80665}
_DURATION = {"s": 1.0, "min": _MINUTE, "h": _HOUR, "d": _DAY}
_KINDS = {
    "flow": FLOW,
    "share": SHARE,
    "length": LENGTH,
    "speed": SPEED,
    "pressure": HEAD,
    "time": _DURATION,
    "volume": VOLUME,
}

_SPELLINGS = {
    r"\s+per\s+": "/",
    r"[\s^]": "",
    r"lit(re|er)s?": "l",
    r"sec(ond)?s?$": "s",
    r"minutes?$": "min",
    r"(hours?|hr)$": "h",
    r"days?$": "d",
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "’": "'", "⁄": "/", "∕": "/"})
_QUANTITY = re.compile(r"([-+]?\s?[\d.,](?:[\d.,' ]*[\d.])?(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")


class _WrongKindError(InputError):
    """A known unit, but of another kind of quantity."""


def _plain(text: str) -> str:
    """Fold full-width digits, superscripts, no-break spaces and typeset signs to ASCII."""
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def parse_number(text: str, decimal: str | None = None) -> float:
    """Read a finite number with a decimal point or comma, and perhaps grouped thousands.

    `decimal` is the decimal mark, where the rest of a file has shown it.

    >>> parse_number("1,5"), parse_number("−1 234,5"), parse_number("1,234", decimal=",")
    (1.5, -1234.5, 1.234)
    >>> parse_number("1,234")
    Traceback (most recent call last):
    harness.errors.InputError: '1,234' could be 1.234 or 1234; write one of those
    """
    plain = _plain(text)
    if decimal is None and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
        either = f"{plain.replace(',', '.')} or {plain.replace(',', '')}"
        raise InputError(f"{text!r} could be {either}; write one of those")
    for mark in decimal or ".,":
        point, group = re.escape(mark), "[ ',]" if mark == "." else "[ '.]"
        whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
        form = rf"[-+]? ?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
        if re.fullmatch(form, plain):
            value = float(re.sub(group, "", plain).replace(mark, "."))
            if math.isfinite(value):
                return value
    raise InputError(f"{text!r} is not a number")


def _look_up(unit: str, units: Mapping[str, float]) -> float | None:
    spelling = _plain(unit).casefold()
    for pattern, short in _SPELLINGS.items():
        spelling = re.sub(pattern, short, spelling)
    if not _plain(unit).startswith("mL"):  # millilitres must not pass for megalitres
        for name, factor in units.items():
            if name.casefold() == spelling:
                return factor
    return None


def kind_of(unit: str) -> str | None:
    """
    >>> kind_of("m³/h"), kind_of("bar"), kind_of("north")
    ('flow', 'pressure', None)
    """
    return next((kind for kind, known in _KINDS.items() if _look_up(unit, known)), None)


def _factor(unit: str, units: Mapping[str, float]) -> float:
    if (factor := _look_up(unit, units)) is not None:
        return factor
    example = f"; use one such as {next(iter(units))}"
    # The nearest spelling is no help for another kind: m/s is not a slip for m3/s.
    if kind := kind_of(unit):
        wanted = next((name for name, known in _KINDS.items() if known == units), None)
        cause = f"{unit!r} is a unit of {kind}" + (f", not of {wanted}" if wanted else "")
        if (kind, wanted) == ("speed", "flow"):
            example += ", after multiplying the speed by the area of the bore"
        raise _WrongKindError(cause + example)
    raise InputError(f"unknown unit {unit!r}{suggest(unit, units) or example}")


def parse_quantity(text: str, units: Mapping[str, float]) -> float:
    """Read a number and one of `units`, in any letter case.

    >>> parse_quantity("1,5 %", SHARE)
    0.015
    """
    match = _QUANTITY.fullmatch(_plain(text))
    example = next(iter(units))
    if not match:
        raise InputError(f"{text!r} is not a number with a unit, such as '1.5 {example}'")
    number, unit = match.groups()
    if not unit:
        raise InputError(f"{text!r} has no unit; add the one that it is in, such as {example}")
    # In decimal, so that "95 %" is the very same number as 0.95.
    return float(Decimal(repr(parse_number(number))) * Decimal(repr(_factor(unit, units))))


def flow_unit(text: str) -> float:
    """How many m³/s one of this unit is. Gallons are US gallons, except in IMGD.

    >>> flow_unit("litres per second")
    0.001
    """
    return _factor(text, FLOW)


def parse_flow(text: str) -> float:
    """Read a flow into m³/s.

    >>> round(parse_flow("-7,2 m³/h"), 9)
    -0.002
    """
    if not math.isfinite(flow := parse_quantity(text, FLOW)):
        raise InputError(f"{text!r} is too large to be a flow")
    return flow


def parse_time(text: str) -> int:
    """Read a time since the start of a run into seconds.

    >>> parse_time("03:30"), parse_time("27 h")
    (12600, 97200)
    """
    if clock := _CLOCK.fullmatch(_plain(text)):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return hours * _HOUR + minutes * _MINUTE + seconds
    try:
        return round(parse_quantity(text, _DURATION))
    except (InputError, OverflowError) as error:
        hint = f": {error}" if isinstance(error, _WrongKindError) else ""
        raise InputError(f"{text!r} is not a time such as '03:30' or '27 h'{hint}") from None


def read_any(text: str) -> tuple[float, str, float]:
    """Read a bare number or a quantity of any kind: its size in SI, its unit, and that unit's size.

    >>> read_any("2 l/s"), read_any("01:30"), read_any("7")
    ((0.002, 'L/s', 0.001), (5400.0, 'h', 3600.0), (7.0, '', 1.0))
    """
    if _CLOCK.fullmatch(_plain(text)):
        return float(parse_time(text)), "h", float(_HOUR)
    match = _QUANTITY.fullmatch(_plain(text))
    if not (match and (kind := kind_of(match[2]))):
        return parse_number(text), "", 1.0
    known = _KINDS[kind]
    factor = _factor(match[2], known)
    unit = next(name for name in known if known[name] == factor)
    return parse_quantity(text, known), unit.replace("3", "³"), float(factor)
