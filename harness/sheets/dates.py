"""Dates and times of day, in the spellings that control rooms and spreadsheets use."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from harness.errors import InputError
from lgp_core.arrays import Ints

HOUR, DAY = 3600, 86400
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25569  # the serial number of 1970-01-01
_FAR_LONGER = 10  # an order that spreads the record over so many times the days is not meant
_MONTHS = (  # how each begins in English, German, French, Spanish, Italian, Portuguese and Dutch
    *("jan|ene|gen", "fe[bv]", "mar|mrz|maa|mrt", "a[pbv]r", "ma[yig]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|ago|aou", "se[pt]", "o[ckut]t", "nov", "d[ei][cz]"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_CLOCK = re.compile(
    r"(?:^|(?<=\d)[t_]|,? (?:at |- )?)(?P<hour>\d{1,2})"
    r"(?:(?:[:h]|\.(?=\d\d(?:\.\d\d)?$))(?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m))"
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?)?"
    r"(?: ?(?:utc|gmt)?(?P<offset>z\b|[-+]\d\d?(?::?\d\d)?)| (?:[a-z]{1,3}t|utc|uhr|h)\b)?"
    r"(?=$|,? )"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)(\d\d)?(z|[-+]\d{4})?)?")
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")
_UNIX = re.compile(r"([12]\d{9})(\d{3})?")
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_ORDER_IN_HEADING = {
    "day first": re.compile(r"\b(dd|tt|jj|gg)\W?mm|day first", re.IGNORECASE),
    "month first": re.compile(r"\bmm\W?dd\W?yy|month first", re.IGNORECASE),
    "year first": re.compile(r"yy\W?mm\W?dd|year first", re.IGNORECASE),
}
_ORDERS = tuple(_ORDER_IN_HEADING)


class Stamp(NamedTuple):
    """`days` since 1970 under each of the three orders, or None where that gives no date."""

    days: tuple[int | None, ...]
    seconds: float
    offset: int | None = None  # s ahead of UTC, where it is stated


def parse_stamp(cell: str) -> Stamp | None:
    """A date, perhaps with a time of day, or None if the cell holds none.

    >>> parse_stamp("2 Jan 1970 1:30 PM")
    Stamp(days=(1, 1, 1), seconds=48600.0, offset=None)
    """
    text = _folded(cell)
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups("")
        text = f"{year}-{month}-{day} {hour or 0}:{minute or '00'}:{second or '00'}{zone}"
    elif _SERIAL.fullmatch(text):
        whole, part = divmod(float(text.replace(",", ".")) - _EXCEL_EPOCH, 1)
        return Stamp((int(whole),) * 3, part * DAY)
    elif unix := _UNIX.fullmatch(text):
        return Stamp((int(unix[1]) // DAY,) * 3, int(unix[1]) % DAY, 0)
    if (days := _days(text)) != (None,) * 3:  # 01.02.22 is no time of day
        return Stamp(days, 0)
    if not (clock := _CLOCK.search(text)) or (seconds := _seconds(clock)) is None:
        return None
    days = _days((text[: clock.start()] + text[clock.end() :]).strip(" ,"))
    return None if days == (None,) * 3 else Stamp(days, seconds, _offset(clock["offset"]))


def parse_time_of_day(cell: str) -> tuple[float, int | None] | None:
    """The seconds since midnight, and any offset from UTC, of a cell that holds no date."""
    text = _folded(cell)
    if text in ("1 day, 0:00:00", "1900-01-01 00:00:00"):  # 24:00, as a workbook holds it
        return DAY, None
    if span := re.fullmatch(r"(\d\d):(\d\d) ?[-–] ?(\d\d):(\d\d)", text):  # not an offset
        start, end = (int(span[at]) * HOUR + int(span[at + 1]) * 60 for at in (1, 3))
        if 0 < (end - start) % DAY <= HOUR:
            return start, None
    clock = _CLOCK.fullmatch(re.sub(r"^1899-12-3[01] ", "", text))  # a workbook's day 0
    if clock and (seconds := _seconds(clock)) is not None:
        return seconds, _offset(clock["offset"])
    return None


def _folded(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub("[年月]", "-", cell).replace("日", " ").replace("\u2212", "-")
        cell = "".join(
            c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c)
        )
    return " ".join(cell[:60].lower().lstrip("'").split())


def _seconds(clock: re.Match[str]) -> float | None:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    total = hour * HOUR + minute * 60 + second
    return total if minute < 60 and second <= 60 and total <= DAY else None


def _offset(written: str | None) -> int | None:
    if written is None or written == "z":
        return None if written is None else 0
    digits = written[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    return (int(hours) * HOUR + int(minutes) * 60) * (-1 if written[0] == "-" else 1)


@lru_cache(maxsize=4096)
def _days(text: str) -> tuple[int | None, ...]:
    text = _WEEKDAY.sub("", text)
    if numeric := _NUMERIC.fullmatch(text):
        a, b, c = numeric.group(1, 3, 4)
        readings = [(c, b, a), (c, a, b), (a, b, c)]
    else:
        words = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(de|of)\b", "", text))
        numbers = [word for word in words if word.isdigit()]
        months = [str(at) for word in words for at, m in enumerate(_MONTHS, 1) if re.match(m, word)]
        if (len(words), len(numbers), len(months)) != (3, 2, 1) or re.search(r"[^\w ,./-]", text):
            return (None,) * 3
        (a, c), b = numbers, months[0]
        readings = [(c, b, a), (c, b, a), (a, b, c) if words[0] == a and len(c) < 4 else (c, b, a)]
    if len(a) == 4:
        readings = [(a, b, c)] * 3
    return tuple(_day(*reading) for reading in readings)


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full = int(year) if len(year) == 4 else 1970 + (int(year) - 70) % 100
    try:
        return date(full, int(month), int(day)).toordinal() - _EPOCH if 1900 < full < 2200 else None
    except ValueError:
        return None


def local_times(stamps: Sequence[Stamp], heading: str, cite: Callable[[int], str]) -> Ints:
    """Seconds since 1970 on the file's own clock, under the one order that fits all its dates.

    `cite` gives the place and the text of a stamp by its index. Raises InputError if the dates
    fit no order, or fit two.
    """
    days = np.array([stamp.days for stamp in stamps], dtype=float).T  # None becomes NaN
    stated = [at for at, order in enumerate(_ORDER_IN_HEADING.values()) if order.search(heading)]
    orders = stated or list(range(len(_ORDERS)))
    fitting = [order for order in orders if not np.isnan(days[order]).any()]
    if not fitting:
        first_misfit = {order: int(np.isnan(days[order]).argmax()) for order in orders}
        best = max(orders, key=first_misfit.__getitem__)
        source = "the heading says" if stated else "the dates above it are"
        raise InputError(f"{cite(first_misfit[best])} cannot be {_ORDERS[best]}, as {source}")
    # A two-digit year passes for a day, but then each day of the record falls in another year.
    by_year = {order == 2: np.inf for order in fitting}
    for order in fitting:
        by_year[order == 2] = min(by_year[order == 2], np.ptp(days[order]) + 1)
    fitting = [o for o in fitting if by_year[o == 2] < _FAR_LONGER * min(by_year.values())]
    for other in fitting[1:]:
        if (differs := days[other] != days[fitting[0]]).any():
            at = int(differs.argmax())
            one, two = (date.fromordinal(int(days[o, at]) + _EPOCH) for o in (fitting[0], other))
            raise InputError(
                f"{cite(at)} is ambiguous: it could be {one:%d %B %Y} or {two:%d %B %Y}, and no "
                f"other date tells which; write the dates like {one}, or put their order in the "
                "column's heading, as in 'Date (DD/MM/YYYY)'"
            )
    seconds = np.array([stamp.seconds for stamp in stamps])
    minutes = 60 * np.round(seconds / 60)
    if np.abs(seconds - minutes).max() < 5:  # a serial number is a rounded fraction of a day
        seconds = minutes
    return np.round(days[fitting[0]] * DAY + seconds).astype(np.int64)
