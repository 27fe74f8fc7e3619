"""What one trial leaves behind: plain values, in SI units."""

from dataclasses import dataclass
from typing import Literal, get_args

Outcome = Literal["correct", "wrong", "missed", "inconclusive", "invalid"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)
TOWN_FAILED = "the town failed"  # how the reason begins if the extended run breaks down
EFFORTS = ("cost", "readings", "hours", "rounds")  # the last two only where the clock runs


@dataclass(frozen=True)
class TrueLeak:
    """A planted leak and the flow that it delivered. Only a pipe's leak has a position.

    With a clock, the flow is the mean over the rounds.
    """

    kind: Literal["node", "pipe"]
    id: str
    position: float | None
    flow: float


@dataclass(frozen=True)
class NamedZone:
    """A zone that the verdict names, and how it compares with the truth.

    `true_flow` is what the true leaks inside it deliver: zero if it holds none. With a clock,
    `true_flow_range` is the least and the most that they delivered during the search, and
    `proved_by` is "balance" or "sounding".
    """

    nodes: tuple[str, ...]
    links: tuple[str, ...]
    confidence: float | None
    flow: float
    flow_interval: tuple[float, float] | None
    true_flow: float
    true_flow_range: tuple[float, float] | None = None
    proved_by: str | None = None


@dataclass(frozen=True)
class ReadingRecord:
    """One query. `flow` is what the search was told: None if the reading failed.

    For a sounding it is 1 if there was an alarm, and otherwise 0.

    With a clock it has a `round`, counted from 1, and a `time` (s) in the extended run.
    """

    kind: str
    link: str
    position: float
    flow: float | None
    true_flow: float
    cost: float
    time: int | None = None
    round: int | None = None


@dataclass(frozen=True)
class TrialRecord:
    """One trial. A field that does not apply to it is None.

    Attributes:
        reason: Why the trial is invalid, or what kept the search from a conclusion.
        status: The verdict's own word: "found", "no-leak" or "inconclusive".
        confidence: The lowest that the verdict states for any of its zones.
        zone_holds_leak: Whether each named zone holds a true leak, and each true leak above
            `detectable` is in one.
        interval_covers_flow: Whether each stated interval covers the true loss in its zone.
        zone_size: The number of candidates in the largest named zone.
        detectable: The smallest leak that a search which saw none could have seen.
        search_failed: The trial is invalid through the search's own fault, so it counts against it.
        detail: When and where the town failed, if it did.
        overlooked: How many true leaks under `search.smallest_leak` the verdict passed over.
        hours, rounds: From the start to the end of the last round, where the clock runs.
        water_lost: The m³ that the leaks lost in those hours.
        customers_cut_off, customer_hours: How many junctions with demand the search left without
            water, and the sum of the hours that each went without.
    """

    trial: int
    outcome: Outcome
    reason: str | None = None
    status: str | None = None
    cost: float = 0.0
    true_leaks: tuple[TrueLeak, ...] = ()
    zones: tuple[NamedZone, ...] = ()
    confidence: float | None = None
    zone_holds_leak: bool | None = None
    interval_covers_flow: bool | None = None
    zone_size: int | None = None
    detectable: float | None = None
    readings: tuple[ReadingRecord, ...] = ()
    search_failed: bool = False
    overlooked: int | None = None
    hours: float | None = None
    rounds: int | None = None
    detail: str | None = None
    water_lost: float | None = None
    customers_cut_off: int | None = None
    customer_hours: float | None = None
