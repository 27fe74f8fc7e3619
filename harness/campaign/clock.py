"""The crew's clock. A time is a number of seconds since 1970, as the local clock shows it."""

import re
from datetime import datetime, timedelta

from harness.errors import InputError
from harness.sheets.dates import DAY, HOUR, parse_stamp, parse_time_of_day

_EPOCH = datetime(1970, 1, 1)
_MIDNIGHT = re.compile(r"0[:.h]00|[t ]0000|a\.? ?m\.?$", re.IGNORECASE)
_EXAMPLE = '"2026-03-02 01:30"'


def parse_time(typed: str) -> int:
    """Read a date and a time of day. Raises InputError unless they can mean just one moment.

    >>> time_text(parse_time("31/1/2026 1:30 PM"))
    '2026-01-31 13:30'
    """
    stamp = parse_stamp(typed)
    if stamp is None and parse_time_of_day(typed):
        raise InputError(f"{typed!r} has no date; write it like {_EXAMPLE}")
    if stamp is None:
        raise InputError(f"{typed!r} is not a date and a time such as {_EXAMPLE}")
    if not (stamp.seconds or _MIDNIGHT.search(typed)):
        raise InputError(f"{typed!r} has no time of day; write it like {_EXAMPLE}")
    times = sorted({day * DAY + round(stamp.seconds) for day in stamp.days if day is not None})
    if len(times) > 1:
        either = " or ".join(f'"{time_text(time)}"' for time in times)
        raise InputError(f"{typed!r} could be {either}; write one of those")
    return times[0]


def as_datetime(time: int) -> datetime:
    return _EPOCH + timedelta(seconds=int(time))


def as_time(moment: datetime) -> int:
    return round((moment - _EPOCH).total_seconds())


def time_text(time: int) -> str:
    return as_datetime(time).isoformat(" ", "seconds" if time % 60 else "minutes")


def span_text(seconds: float) -> str:
    """
    >>> span_text(1800), span_text(3600), span_text(3 * 3600 + 310)
    ('30 min', '1 h', '3 h 5 min')
    """
    hours, minutes = divmod(round(seconds / 60), HOUR // 60)
    return f"{hours} h" + f" {minutes} min" * bool(minutes) if hours else f"{minutes} min"
