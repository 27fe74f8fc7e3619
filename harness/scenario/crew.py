"""[crew]: the meters, and the timetable of the rounds."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from harness import values as v
from harness.errors import InputError
from harness.section import Section, key

DAY = 86400
_USUAL_LOGGING = 1800


def _read_shift(value: Any) -> tuple[int, int]:
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f'{value!r} is not a start and an end, such as ["01:00", "05:00"]')
    start, end = map(v.duration("0 s", "24 h").read, value)
    if start == end:
        raise InputError("it starts when it ends; for work around the clock, leave it out")
    return start, end


_PAIR = {"type": "array", "items": {"type": "string"}, "minItems": 2, "maxItems": 2}


class Crew(Section):
    """With this section, even an empty one, the clock runs from `time`."""

    meters: Annotated[int, v.whole(1, 1000)] = key(2, "Flows that can be read at the same moment.")
    round: Annotated[int, v.duration("1 min", "7 d")] = key(
        "1 h", "The time to move, fit the meters and log."
    )
    logging: Annotated[int, v.duration("1 s", "7 d")] = key(
        "30 min",
        "The time that a reading averages over, which sizes the pulses. If it is omitted and a "
        "round is shorter, the whole round.",
    )
    shift: Annotated[tuple[int, int] | None, v.Kind("two times of day", _read_shift, _PAIR)] = key(
        None, "The crew works from the first to the second, and waits while the town goes on."
    )
    travel: Annotated[float | None, v.pace("100 m/h", "200 km/h")] = key(
        None, "The speed from place to place along the mains, on top of `round`. Else it is free."
    )

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if "logging" not in self.model_fields_set:
            vars(self)["logging"] = min(_USUAL_LOGGING, self.round)
        if self.logging > self.round:
            raise InputError("logging is part of a round, so it cannot be longer than round")
        if self._shift_length < min(self.round, DAY):
            raise InputError("no round fits in the shift; lengthen shift, or shorten round")
        return self

    @property
    def _shift_length(self) -> int:
        return (self.shift[1] - self.shift[0]) % DAY or DAY if self.shift else DAY

    def seconds_for(self, rounds: int, time_of_day: int) -> int:
        """How long so many rounds take from a time of day (s), with the waits between shifts.

        A round lies wholly inside the shift.

        >>> nights = Crew(shift=["23:00", "01:30"])
        >>> [nights.seconds_for(rounds, time_of_day=0) / 3600 for rounds in range(5)]
        [0.0, 1.0, 24.0, 25.0, 48.0]
        """
        length = self._shift_length
        if self.shift is None or length == DAY:
            return rounds * self.round
        into_shift = (time_of_day - self.shift[0]) % DAY
        at_once = max(length - into_shift, 0) // self.round
        if rounds <= at_once:
            return rounds * self.round
        whole_shifts, earlier = divmod(rounds - at_once - 1, length // self.round)
        return (whole_shifts + 1) * DAY - into_shift + (earlier + 1) * self.round
