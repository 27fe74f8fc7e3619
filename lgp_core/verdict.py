"""What a search asks, what it is told, and what it concludes."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

Action = Literal["reading", "closure"]
Status = Literal["found", "no-leak", "inconclusive"]
Obstacle = Literal[
    "budget",
    "meter bias",
    "customer meters",
    "supply meters",
    "solver residual",
    "out of reach",
    "gross error",
    "more leaks",
]


@dataclass(frozen=True)
class Query:
    """Read `link` at `position` (0 at its start node, 1 at its end), or close its valve."""

    link: Any
    position: float
    kind: Action
    cost: float
    number: int


@dataclass(frozen=True)
class Reading:
    """Something paid for. `flow` is None where the reading failed, and 0 for a closure."""

    link: Any
    position: float
    flow: float | None
    cost: float
    kind: Action = "reading"


@dataclass(frozen=True)
class Term:
    """One place on a zone's boundary. `sign` times the mean of `flows` enters the zone.

    `error` is the standard deviation of that mean.
    """

    link: Any
    position: float
    sign: int
    flows: tuple[float, ...]
    error: float


@dataclass(frozen=True)
class Certificate:
    """A closed water balance around a zone, to be checked on paper.

    `imbalance` is the sum of the terms less the metered `outflow` of the zone's `nodes`. `error`
    is the root sum of squares of the terms' errors and `outflow_error`. The balance shows a loss
    because `imbalance` is at least `threshold` times `error`.
    """

    nodes: tuple[Any, ...]
    links: tuple[Any, ...]
    terms: tuple[Term, ...]
    outflow: float
    outflow_error: float
    imbalance: float
    error: float
    threshold: float


@dataclass(frozen=True)
class Location:
    """The candidates among which a leak lies, and its flow. `paper` states no confidence."""

    nodes: tuple[Any, ...]
    links: tuple[Any, ...]
    flow: float
    flow_interval: tuple[float, float] | None = None
    confidence: float | None = None
    certificate: Certificate | None = None


@dataclass(frozen=True)
class Verdict:
    """The end of a search.

    Attributes:
        leaks: The leaks found. If inconclusive, the smallest zones that the evidence supports.
        obstacle: What kept the search from a conclusion.
        detectable: The smallest leak that the search would not have missed. In a search for
            several, the most that may be lost outside `leaks`.
        gross_errors: Readings that were set aside because they contradict the others.
        suspect_meters: Nodes whose metered outflow may be why the balances cannot be reconciled.
    """

    status: Status
    leaks: tuple[Location, ...]
    cost: float
    obstacle: Obstacle | None = None
    detectable: float | None = None
    gross_errors: tuple[Reading, ...] = ()
    suspect_meters: tuple[Any, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)
