"""What a search asks, what it is told, and what it concludes."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from lgp_core import display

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
    "moving demand",
    "too few meters",
    "customers along pipes",
    "not heard",
]


@dataclass(frozen=True)
class Query:
    """One thing that a search asks of its crew.

    Attributes
    ----------
    link : hashable
        The link's id.
    position : float
        Where along it: 0 at its start node, and 1 at its end.
    kind : str
        ``"reading"`` to read the flow there, ``"sounding"`` to listen along the whole pipe,
        ``"closure"`` to close its valve, or ``"opening"`` to open that again.
    cost : float
        What it will cost.
    number : int
        Its place in the search, counted from 1.

    Examples
    --------
    >>> Query("p7", 0.0, "reading", 1.0, 1).link
    'p7'
    """

    link: Any
    position: float
    kind: str
    cost: float
    number: int


@dataclass(frozen=True)
class Reading:
    """Something that was paid for.

    `flow` is None where it failed, 0 for a valve, and for a sounding 1 if a leak was heard and 0
    if none was. `time` is None where no clock runs.
    """

    link: Any
    position: float
    flow: float | None
    cost: float
    kind: str = "reading"
    time: float | None = None


@dataclass(frozen=True)
class Term:
    """One place on a zone's boundary. `sign` times the mean of `flows` enters the zone.

    `error` is the standard deviation of that mean. With a clock, `times` has each flow's time.
    """

    link: Any
    position: float
    sign: int
    flows: tuple[float, ...]
    error: float
    times: tuple[float, ...] = ()


@dataclass(frozen=True)
class Certificate:
    """A closed water balance around a zone, to be checked on paper.

    `imbalance` is the sum of the terms less the metered `outflow` of the zone's `nodes`. `error`
    is the root sum of squares of the terms' errors and `outflow_error`. The balance shows a loss
    because `imbalance` is at least `threshold` times `error`. With customers along the pipes,
    `outflow` has all of them who could be connected inside the zone, and none who cannot.
    """

    nodes: tuple[Any, ...]
    links: tuple[Any, ...]
    terms: tuple[Term, ...]
    outflow: float
    outflow_error: float
    imbalance: float
    error: float
    threshold: float

    def _repr_html_(self) -> str:
        return display.certificate_html(self)


@dataclass(frozen=True)
class Hearing:
    """The soundings of one pipe that prove its leak, to be checked on paper.

    `heard` has each sounding's answer, and `times` when it ended. Start from 1, multiply by
    `detection` / `false_alarms` for each alarm, and by (1 - `detection`) / (1 - `false_alarms`) for
    each silence. That gives `ratio`, which is at least `threshold`. Where no false alarms are
    stated, one alarm is a proof, and those two are None.
    """

    heard: tuple[bool, ...]
    times: tuple[float, ...]
    detection: float
    false_alarms: float
    ratio: float | None
    threshold: float | None

    def _repr_html_(self) -> str:
        return display.hearing_html(self)


@dataclass(frozen=True)
class Location:
    """The candidates among which a leak lies, and its flow. `paper` states no confidence.

    `proved_by` is ``"balance"`` where there is a `certificate`, and ``"sounding"`` where there is a
    `hearing`. A sounding does not measure the flow, which is then an estimate with no interval.
    """

    nodes: tuple[Any, ...]
    links: tuple[Any, ...]
    flow: float
    flow_interval: tuple[float, float] | None = None
    confidence: float | None = None
    certificate: Certificate | None = None
    hearing: Hearing | None = None
    proved_by: Literal["balance", "sounding"] | None = None

    def __post_init__(self) -> None:
        proof = "sounding" if self.hearing else "balance" if self.certificate else None
        object.__setattr__(self, "proved_by", proof)

    def _repr_html_(self) -> str:
        return display.location_html(self)


@dataclass(frozen=True)
class Verdict:
    """The end of a search.

    Attributes
    ----------
    status : {"found", "no-leak", "inconclusive"}
        What the search concludes.
    leaks : tuple of Location
        The leaks found. If it is inconclusive, the smallest zones that the evidence supports.
    cost : float
        Of everything that was asked, failed readings included.
    obstacle : str or None
        What kept the search from a conclusion.
    detectable : float or None
        The smallest leak that the search would not have missed. In a search for several, the
        most that may be lost outside `leaks`.
    gross_errors : tuple of Reading
        Readings that were set aside because they contradict the others.
    suspect_meters : tuple
        Nodes whose metered outflow may be why the balances cannot be reconciled.
    rests_on_demand : bool
        With a clock, whether the verdict holds only if demand moves no more than was stated.
    suspect_links : tuple
        Links on which the flowmeter seems to be wrong at every reading.

    Examples
    --------
    >>> Verdict("no-leak", (), cost=0.0, detectable=0.0004).as_dict()["status"]
    'no-leak'
    """

    status: Status
    leaks: tuple[Location, ...]
    cost: float
    obstacle: Obstacle | None = None
    detectable: float | None = None
    gross_errors: tuple[Reading, ...] = ()
    suspect_meters: tuple[Any, ...] = ()
    rests_on_demand: bool = False
    suspect_links: tuple[Any, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """The verdict as nested dictionaries and tuples of plain values."""
        return asdict(self)

    def _repr_html_(self) -> str:
        return display.verdict_html(self)
