"""A file's times: its steps, and how elapsed time relates to the time of day."""

from dataclasses import dataclass
from typing import Self

from harness.epanet.toolkit import Project, Time

DAY = 86400


def clock(seconds: float) -> str:
    """
    >>> clock(27 * 3600 + 300)
    '27:05'
    """
    return f"{int(seconds // 3600):02}:{int(seconds % 3600 // 60):02}"


@dataclass(frozen=True)
class Times:
    """In seconds, as EPANET has read them."""

    duration: int
    hydraulic_step: int
    report_step: int
    pattern_step: int
    pattern_start: int
    start_clock: int  # the time of day at which the run starts

    @classmethod
    def read(cls, project: Project) -> Self:
        return cls(
            duration=project.time(Time.DURATION),
            hydraulic_step=project.time(Time.HYDRAULIC_STEP),
            report_step=project.time(Time.REPORT_STEP),
            pattern_step=project.time(Time.PATTERN_STEP),
            pattern_start=project.time(Time.PATTERN_START),
            start_clock=project.time(Time.START_CLOCK),
        )

    def time_of_day(self, elapsed: float) -> float:
        """Seconds since midnight, at a time since the start of the run."""
        return (elapsed + self.start_clock) % DAY

    def period(self, elapsed: float) -> int:
        """The pattern period that is in force from that time on, before patterns wrap round."""
        return (round(elapsed) + self.pattern_start) // self.pattern_step
