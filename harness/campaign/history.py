"""All the telemetry that a campaign holds, and what it says of one period of logging."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, NaiveDatetime, model_validator

from harness.campaign.clock import as_datetime, as_time
from lgp_core.arrays import Floats, Ints

# In SI. An outflow leaves the network, so supply is negative; `open` is 1, or 0 for a shut link.
Kind = Literal["outflow", "level", "pressure", "flow", "open"]
Channel = tuple[Kind, str]


class Values(BaseModel):
    """Telemetry as it is stored: by kind and id, a value or null for each of the `times`."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    times: list[NaiveDatetime]
    values: dict[Kind, dict[str, list[float | None]]]

    @model_validator(mode="after")
    def _one_for_each_time(self) -> Self:
        if any(len(v) != len(self.times) for by_id in self.values.values() for v in by_id.values()):
            raise ValueError("a tag's values are not as many as the times")
        return self


@dataclass(frozen=True, eq=False)
class History:
    """`values` has an array over `times` for each channel, with NaN where it has no value."""

    times: Ints
    values: dict[Channel, Floats]

    @classmethod
    def of(cls, stored: Iterable[Values]) -> "History":
        """Where two give a value for the same time, the later holds."""
        parts = [
            cls(
                np.array([as_time(time) for time in each.times], dtype=np.int64),
                {
                    (kind, name): np.array(values, dtype=float)
                    for kind, by_id in each.values.items()
                    for name, values in by_id.items()
                },
            )
            for each in stored
        ]
        return cls.merging(parts)

    @classmethod
    def merging(cls, parts: list["History"]) -> "History":
        times = reduce(np.union1d, (part.times for part in parts), np.zeros(0, np.int64))
        merged: dict[Channel, Floats] = {}
        for part in parts:
            rows = times.searchsorted(part.times)
            for channel, values in part.values.items():
                given = ~np.isnan(values)
                if channel not in merged:
                    merged[channel] = np.full(len(times), np.nan)
                merged[channel][rows[given]] = values[given]
        return cls(times, merged)

    def stored(self) -> Values:
        rows = np.any([~np.isnan(each) for each in self.values.values()], axis=0)
        rows = np.broadcast_to(rows, self.times.shape)
        values: dict[Kind, dict[str, list[float | None]]] = {}
        for (kind, name), each in self.values.items():
            if not np.isnan(each).all():
                listed = [None if value != value else value for value in each[rows].tolist()]
                values.setdefault(kind, {})[name] = listed
        return Values(times=[as_datetime(t) for t in self.times[rows].tolist()], values=values)

    def during(self, after: float, until: float) -> "History":
        """The values later than `after`, up to and at `until`."""
        rows = slice(*self.times.searchsorted([after, until], "right"))
        return History(self.times[rows], {key: each[rows] for key, each in self.values.items()})

    def firsts(self) -> "History":
        """With only the first value of each channel, the states of links aside."""
        kept = {key: np.where((v == v).cumsum() == 1, v, np.nan) for key, v in self.values.items()}
        return History(self.times, kept | {("open", link): v for link, v in self.each("open")})

    def beyond(self, known: "History") -> tuple["History", int]:
        """The values that are not known already, and how many of them replace another."""
        at = known.times.searchsorted(self.times).clip(max=len(known.times) - 1)
        new, replaced = {}, 0
        for channel, values in self.values.items():
            before = np.full(len(values), np.nan)
            if channel in known.values:
                before = np.where(known.times[at] == self.times, known.values[channel][at], np.nan)
            same = np.isclose(values, before, rtol=1e-9, atol=0)
            new[channel] = np.where(same, np.nan, values)
            replaced += int((~same & ~np.isnan(values) & ~np.isnan(before)).sum())
        return History(self.times, new), replaced

    def each(self, kind: Kind) -> Iterator[tuple[str, Floats]]:
        return ((name, values) for (of, name), values in self.values.items() if of == kind)

    def means(self, kind: Kind) -> dict[str, float]:
        """By id, of those that have any value."""
        given = ((name, values[values == values]) for name, values in self.each(kind))
        return {name: float(values.mean()) for name, values in given if len(values)}

    @property
    def count(self) -> int:
        return sum(int(np.count_nonzero(each == each)) for each in self.values.values())
