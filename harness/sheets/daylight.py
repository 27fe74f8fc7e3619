"""Turn the readings of a local clock into elapsed time, across daylight saving.

No time zone is assumed. The clocks went back where one hour of a night in spring or autumn is
there twice, and forward where just one hour of such a Sunday night is missing.
"""

from collections.abc import Callable

import numpy as np

from harness.errors import InputError
from harness.sheets.dates import DAY, HOUR
from lgp_core.arrays import Floats, Ints, Mask

_MONTHS_BACK, _MONTHS_FORWARD = (2, 3, 4, 9, 10, 11), (3, 4, 9, 10)  # in either hemisphere
_SOONEST_AGAIN = 120 * DAY


def steady_times(
    local: Ints, tag: Ints, values: Floats, cite: Callable[[int], str]
) -> tuple[Ints, Mask]:
    """Each row's time on a clock that never changes, and whether it is more than a copy.

    The rows are oldest first. Raises InputError for two different values at one time.
    """
    again, copy = repeats(local, tag, values)
    steady, kept = local.copy(), np.ones(len(local), dtype=bool)
    night = (local + HOUR) // DAY
    for day in np.unique(night[again]).tolist():
        rows = np.flatnonzero(again & (night == day))
        if not _is_repeated_hour(local[rows], tag[rows]) or (copy[rows].all() and not _sunday(day)):
            kept[rows[copy[rows]]] = False
            rows = rows[~copy[rows]]
            if len(rows) and not _is_repeated_hour(local[rows], tag[rows]):
                raise clash(cite(int(rows[0])))
        if len(rows):
            steady[local > local[rows].max()] += HOUR
            steady[rows] += HOUR
    for moment in _missing_hours(np.unique(local)):
        steady[local >= moment] -= HOUR
    return steady, kept


def repeats(times: Ints, tag: Ints, values: Floats) -> tuple[Mask, Mask]:
    """The rows whose time and tag came before, and those whose values did too."""
    filled = np.nan_to_num(values, nan=np.inf)

    def later(rows: Floats | Ints) -> Mask:
        marked = np.ones(len(times), dtype=bool)
        marked[np.unique(rows, axis=0, return_index=True)[1]] = False
        return marked

    again = later(times * (tag.max() + 1) + tag)
    return again, later(np.c_[times, tag, filled]) if again.any() else again


def clash(place: str) -> InputError:
    return InputError(
        f"{place} is there twice with different values, and not as the hour that daylight saving "
        "repeats; remove one row, or add the time of day or the column of tags if that is missing"
    )


def _is_repeated_hour(local: Ints, tag: Ints) -> bool:
    at_night = ((local + HOUR) % DAY <= 5 * HOUR).all()
    just_twice = len(np.unique(np.c_[local, tag], axis=0)) == len(local)
    return bool(
        at_night and just_twice and np.ptp(local) < HOUR and _month(local[0]) in _MONTHS_BACK
    )


def _missing_hours(times: Ints) -> list[int]:
    """The first time after each change forward."""
    gaps = np.diff(times)
    if not len(gaps) or (step := int(np.median(gaps))) > HOUR:
        return []
    found: list[int] = []
    for moment in times[1:][gaps == step + HOUR].tolist():
        likely = _sunday(moment // DAY) and _month(moment) in _MONTHS_FORWARD
        if (
            likely
            and _is_changeover(moment)
            and not (found and moment - found[-1] < _SOONEST_AGAIN)
        ):
            found.append(moment)
    return found


def _is_changeover(moment: int) -> bool:
    """Whether some country's clocks jump to about this time, on this Sunday of the month."""
    day = np.datetime64(moment, "s").item().day
    first, second, last = day <= 7, 7 < day <= 14, day >= 24
    by_month = {3: second or day >= 25, 4: first, 9: first or last, 10: first}
    return by_month[_month(moment)] and HOUR <= moment % DAY <= 4 * HOUR


def _sunday(day: int) -> bool:
    return day % 7 == 3  # 1970 began on a Thursday


def _month(moment: int) -> int:
    return np.datetime64(int(moment), "s").item().month
