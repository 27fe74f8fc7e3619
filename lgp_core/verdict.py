"""What a search asks, what it is told, and what it concludes."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from lgp_core import display

__all__ = ["Certificate", "Hearing", "Location", "Query", "Reading", "Term", "Verdict"]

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
    """Something that a search asked for and paid for, with what it showed.

    Attributes
    ----------
    link : hashable
        The link's id.
    position : float
        Where along it: 0 at its start node, and 1 at its end.
    flow : float or None
        The flow that was read. It is 0 for a valve, and for a sounding 1 if a leak was heard and 0
        if none was. It is None where the action failed.
    cost : float
        What was paid.
    kind : str
        That of its query.
    time : float or None
        In seconds, when it ended. It is None where no clock runs.

    Examples
    --------
    >>> Reading("p7", 0.5, flow=-0.00025, cost=1.0).kind
    'reading'
    """

    link: Any
    position: float
    flow: float | None
    cost: float
    kind: str = "reading"
    time: float | None = None


@dataclass(frozen=True)
class Term:
    """One metering point on the boundary of a certificate's zone.

    Attributes
    ----------
    link : hashable
        The link's id.
    position : float
        Where along it: 0 at its start node, and 1 at its end.
    sign : int
        +1 if the link's positive flow enters the zone, and -1 if it leaves.
    flows : tuple of float
        The readings. Their mean goes into the balance.
    error : float
        The standard deviation of that mean.
    times : tuple of float
        With a clock, the time of each reading.

    Examples
    --------
    >>> term = Term("p7", 0.5, sign=-1, flows=(-0.25, -0.75), error=0.1)
    >>> term.sign * sum(term.flows) / len(term.flows)  # what enters the zone here
    0.5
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

    It shows a loss because `imbalance` is at least `threshold` times `error`.

    Attributes
    ----------
    nodes, links : tuple
        The ids of all that lies inside the zone.
    terms : tuple of Term
        The readings on its boundary.
    outflow : float
        What its nodes' meters account for. With customers along the pipes, it has all of them who
        could be connected inside the zone, and none who cannot.
    outflow_error : float
        The standard deviation of `outflow`.
    imbalance : float
        The sum of the terms, less `outflow`.
    error : float
        The root sum of squares of the terms' errors and `outflow_error`.
    threshold : float
        In standard deviations.

    Examples
    --------
    >>> import networkx as nx
    >>> from lgp_core import Errors, Graph, Locator
    >>> locator = Locator(Graph.from_networkx(nx.path_graph("ab")), errors=Errors(floor=0.1))
    >>> search = locator.start({"a": -3.0, "b": 1.0})
    >>> search.tell(search.ask(), 3.0)
    >>> search.ask()
    >>> proof = search.verdict.leaks[0].certificate
    >>> proof.terms[0].flows, proof.outflow, proof.imbalance
    ((3.0,), 1.0, 2.0)
    >>> proof.imbalance >= proof.threshold * proof.error
    True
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

    Attributes
    ----------
    heard : tuple of bool
        Each sounding's answer.
    times : tuple of float
        When each ended, in seconds.
    detection, false_alarms : float
        The stated chance of hearing a leak on a pipe that has one, and on a sound pipe.
    ratio, threshold : float or None
        The likelihood ratio of the answers, and the least that proves a leak. Where no false
        alarms are stated, one alarm is a proof, and both are None.

    Notes
    -----
    Start from 1. Multiply by ``detection / false_alarms`` for each alarm, and by
    ``(1 - detection) / (1 - false_alarms)`` for each silence. That gives `ratio`.

    Examples
    --------
    >>> proof = Hearing((True, True), (600.0, 900.0), 0.9, 0.01, ratio=8100.0, threshold=4000.0)
    >>> round((proof.detection / proof.false_alarms) ** sum(proof.heard))
    8100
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
    """The candidates among which one leak lies, its flow, and the proof.

    Attributes
    ----------
    nodes, links : tuple
        The ids of the candidates. Once it is found, they are no more than the resolution.
    flow : float
        The estimate of what is lost there.
    flow_interval : tuple of float, or None
        A confidence interval for that flow. A sounding does not measure the flow, and gives none.
    confidence : float or None
        With which the leak is among the candidates. `paper` states none.
    certificate : Certificate or None
        The balance that shows the loss.
    hearing : Hearing or None
        The soundings that show it.
    proved_by : {"balance", "sounding", None}
        Which of the two it has.

    Examples
    --------
    >>> leak = Location(nodes=("mill",), links=(), flow=0.001)
    >>> leak.confidence, leak.proved_by
    (None, None)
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
        largest that may be left outside `leaks`.
    gross_errors : tuple of Reading
        Readings that were set aside because they contradict the others.
    suspect_meters : tuple
        Nodes whose metered outflow may be why the balances cannot be reconciled.
    rests_on_demand : bool
        With a clock, whether the verdict holds only if demand moves no more than was stated.
    rests_on_model : bool
        Whether it was the hydraulic model that ruled out a further leak. No leak is named by it.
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
    rests_on_model: bool = False
    suspect_links: tuple[Any, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """Give the verdict in a form that `json.dumps` takes.

        Returns
        -------
        dict
            Nested dictionaries and tuples of plain values, under the names of the attributes.
        """
        return asdict(self)

    def _repr_html_(self) -> str:
        return display.verdict_html(self)
