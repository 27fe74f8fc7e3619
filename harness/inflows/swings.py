"""Each district's swing: its inflow, divided by its usual inflow at that hour of the week."""

import base64
import json
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from harness.errors import InputError, citing
from harness.labels import listed
from harness.sheets.cells import is_total
from harness.sheets.dates import DAY, HOUR
from harness.sheets.series import MOST_VALUES, Series, read_series
from harness.units import kind_of
from lgp_core.arrays import Floats, Ints

LONGEST_BRIDGE = 6 * HOUR
_STEPS = tuple(hours * HOUR for hours in (1, 2, 3, 4, 6))
_WEEKS_COMPARED, _DAYS_COMPARED = 4, 7
_FEWEST_DAYS, _FEWEST_DAYS_BY_WEEK = 3, 14
_FORMAT = "lgp swings 1\n"
_PARTS, _GAP = 1000, 2**16 - 1  # a swing is kept to a thousandth, in two bytes


@dataclass(frozen=True, eq=False)
class Swings:
    """Factors that wander about 1, on a regular grid of elapsed time.

    Attributes
    ----------
    districts : tuple of str
        The tags of the record that could be used.
    step : int
        Seconds between two rows: an hour, unless the record is coarser.
    time_of_day : array of int
        Of each row, in seconds since local midnight.
    factors : array of float
        Rows by districts. A gap is NaN.
    warnings : tuple of str
        What reading had to leave out or assume.
    """

    districts: tuple[str, ...]
    step: int
    time_of_day: Ints
    factors: Floats
    warnings: tuple[str, ...] = ()

    def packed(self) -> str:
        """A short text for a scenario to carry, so that no later release reads the file anew."""
        parts = np.where(np.isnan(self.factors), _GAP, (self.factors * _PARTS).round())
        table = np.c_[self.time_of_day // self.step, parts].astype("<u2")
        high_and_low = table.T.copy().view(np.uint8).reshape(-1, 2).T  # apart, they compress better
        body = base64.b64encode(zlib.compress(high_and_low.tobytes())).decode()
        return _FORMAT + json.dumps([self.districts, self.step, self.warnings, body])


@lru_cache(maxsize=4)
def unpack_swings(text: str) -> Swings:
    """The reverse of `Swings.packed`. Raises InputError."""
    try:
        districts, step, warnings, body = json.loads(text.removeprefix(_FORMAT))
        data = zlib.decompressobj().decompress(base64.b64decode(body), 4 * MOST_VALUES)
        pairs = np.frombuffer(data, np.uint8).reshape(2, -1).T.copy()
        table = pairs.view("<u2").reshape(len(districts) + 1, -1).T.astype(np.int64)
    except (ValueError, TypeError, zlib.error):
        raise InputError("the stored record is damaged, or needs a newer lgp") from None
    factors = np.where(table[:, 1:] == _GAP, np.nan, table[:, 1:] / _PARTS)
    return Swings(tuple(districts), step, table[:, 0] * step, factors, tuple(warnings))


def read_swings(path: str | Path) -> Swings:
    """Read an export of districts' inflows, and divide each inflow by what is usual.

    The usual inflow is the mean at the same local hour in the four weeks before. Where the record
    does not reach back so far, the weeks after make up the number. A record of under two weeks is
    compared by the hour of the day instead.

    Parameters
    ----------
    path : str or Path
        A CSV or XLSX file, as described in docs/inflow-records.md.

    Returns
    -------
    Swings

    Raises
    ------
    InputError
        If the file cannot be read, is shorter than three days, or holds no usable inflow.
    """
    series = read_series(path, ratios_only=True)
    with citing(str(path)):
        return swings_of(series)


def swings_of(series: Series) -> Swings:
    """As `read_swings`, for a record that has been read."""
    step, local, inflows = _on_a_grid(series)
    days, warnings = len(local) * step / DAY, []
    if days < _FEWEST_DAYS:
        raise _too_short(days)
    period, count = (7 * DAY, _WEEKS_COMPARED)
    if days < _FEWEST_DAYS_BY_WEEK - 0.1:  # a missing hour of daylight saving does not count
        period, count = DAY, _DAYS_COMPARED
        warnings.append("it covers under two weeks, so a weekend's own pattern counts as swing")
    factors = inflows / _usual(inflows, (local - local[0]) // step, period // step, count)
    factors = np.minimum((factors * _PARTS).round(), _GAP - 1) / _PARTS
    time_of_day = local % DAY // step * step
    reasons = {
        tag_at: reason
        for tag_at in range(len(series.tags))
        if (reason := _unusable(series, tag_at, factors[:, tag_at], time_of_day, step))
    }
    for reason in dict.fromkeys(reasons.values()):
        tags = listed(series.tags[at] for at in reasons if reasons[at] == reason)
        warnings.append(f"{tags} cannot be used: {reason}")
    if not (used := [at for at in range(len(series.tags)) if at not in reasons]):
        raise InputError(f"holds no district's inflow; {warnings[-1]}")
    districts = tuple(series.tags[at] for at in used)
    return Swings(districts, step, time_of_day, factors[:, used], tuple(warnings))


def _too_short(days: float) -> InputError:
    return InputError(
        f"is too short: it covers {days:.2g} days, and the usual inflow needs at least "
        f"{_FEWEST_DAYS}; five weeks or more are best"
    )


def _on_a_grid(series: Series) -> tuple[int, Ints, Floats]:
    """The step, the local time of each row, and the mean inflows. One of 0 or less is a gap."""
    if len(series.elapsed) < 2:
        raise _too_short(0)
    own_steps = [np.diff(series.elapsed[~np.isnan(values)]) for values in series.values.T]
    usual_step = min((np.median(steps) for steps in own_steps if len(steps)), default=0)
    step = next((step for step in _STEPS if usual_step < 1.1 * step), None)
    if step is None:
        raise InputError(
            f"has a value every {usual_step / HOUR:.3g} h, but a swing needs one at least every "
            f"{_STEPS[-1] // HOUR} h; export hourly values"
        )
    local = series.local.astype(np.int64)
    leeway = min(int(usual_step) // 4, 300)  # a logger's 00:59:58 belongs to 01:00
    start = (local[0] + leeway) % step - leeway
    row = (series.elapsed + start + leeway) // step
    if (rows := int(row[-1]) + 1) * len(series.tags) > MOST_VALUES:
        raise InputError(
            f"runs from {series.local[0]} to {series.local[-1]}, which is over the limit of "
            f"{MOST_VALUES:,} hours by tags; is a date wrong?"
        )
    present = series.values > 0
    sums, counts = np.zeros((2, rows, len(series.tags)))
    np.add.at(sums, row, np.where(present, series.values, 0))
    np.add.at(counts, row, present)
    latest = np.searchsorted(row, np.arange(rows), side="right") - 1
    clock_ahead = (local - series.elapsed - start)[latest]
    return step, np.arange(rows) * step + clock_ahead, sums / np.where(counts, counts, np.nan)


def _usual(inflows: Floats, slot: Ints, period: int, count: int) -> Floats:
    """The mean at the same slot of the `count` periods before, made up from those after."""
    slot = slot - slot.min()
    by_slot = np.full((slot.max() + 1, inflows.shape[1]), np.nan)
    by_slot[slot[::-1]] = inflows[::-1]  # of a repeated hour, the first
    total, found = np.zeros((2, *inflows.shape))
    before = np.minimum(slot // period, count)
    for away in (*range(-count, 0), *range(1, count + 1)):
        other = slot + away * period
        inside = (other >= 0) & (other < len(by_slot)) & (away <= count - before)
        values = np.where(inside[:, None], by_slot[other.clip(0, len(by_slot) - 1)], np.nan)
        total += np.nan_to_num(values)
        found += ~np.isnan(values)
    return total / np.where(found, found, np.nan)


def _unusable(series: Series, at: int, factors: Floats, time_of_day: Ints, step: int) -> str | None:
    values = series.values[~np.isnan(series.values[:, at]), at]
    if is_total(series.tags[at]):
        return "it is a total"
    if kind_of(series.units[at]) not in (None, "flow", "volume") or "°" in series.units[at]:
        return "its unit is not one of flow"
    changes = np.diff(values)
    if np.count_nonzero(changes > 0) > 50 * np.count_nonzero(changes < 0):
        return "it only rises, like a meter's running total; export the flow"
    if unbroken_rows(bridged(factors, step)[:, None], time_of_day, step).max() < DAY // step:
        return "it has no whole day of positive values that can be compared with another"
    return None


def bridged(factors: Floats, step: int) -> Floats:
    """One district's factors, with a straight line across each short gap."""
    known, rows = np.flatnonzero(~np.isnan(factors)), np.arange(len(factors))
    if not len(known):
        return factors
    width = np.r_[np.inf, np.diff(known) - 1, np.inf][np.searchsorted(known, rows)]
    return np.where(width * step <= LONGEST_BRIDGE, np.interp(rows, known, factors[known]), factors)


def unbroken_rows(factors: Floats, time_of_day: Ints, step: int) -> Ints:
    """From each row, how many follow with no gap in any district, and no change of the clocks."""
    rows = np.arange(len(factors))
    jumps = np.flatnonzero(np.diff(time_of_day) % DAY != step) + 1
    gaps = np.flatnonzero(np.isnan(factors).any(axis=1))
    next_gap = np.r_[gaps, len(rows)][np.searchsorted(gaps, rows)]
    next_jump = np.r_[jumps, len(rows)][np.searchsorted(jumps, rows, side="right")]
    return np.minimum(next_gap, next_jump) - rows
