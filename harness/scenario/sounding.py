"""[sounding]: listening along a pipe, with a stick or a ground microphone."""

from typing import Annotated, Self

from pydantic import model_validator

from harness import values as v
from harness.errors import InputError
from harness.section import Section, key


class Hearing(Section):
    """How well a leak is heard. Each sounding errs independently of the last."""

    detection: v.Share = key("100 %", "The chance, each time, of hearing a leak on that pipe.")
    false_alarms: v.Share = key("0 %", "The chance, each time, of an alarm on a sound pipe.")

    @model_validator(mode="after")
    def _tells_something(self) -> Self:
        if self.detection <= self.false_alarms:
            raise InputError("detection must be above false_alarms, or an alarm says nothing")
        return self


class Sounding(Hearing):
    """With this section, even an empty one, the crew can listen along a pipe. It needs [crew]."""

    speed: Annotated[float, v.pace("1 m/h", "100 km/h")] = key(
        "400 m/h", "Along the pipe, while listening."
    )
