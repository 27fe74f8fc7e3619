"""One scenario: every key that a file may hold, with its default, its unit and its meaning."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta
from typing import Annotated, Any, Self, get_args

from pydantic import PrivateAttr, model_serializer, model_validator
from pydantic.json_schema import SkipJsonSchema

from harness import units
from harness import values as v
from harness.errors import InputError
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import DEMAND_MODELS, ENGINES
from harness.scenario.crew import Crew
from harness.scenario.error_sections import ErrorSections, Told
from harness.scenario.sounding import Sounding
from harness.section import Section, key, overlay
from harness.sources.town import Town
from lgp_core.settings import LeakKind, PipeMethod

VERSION = 1
MOST_TRIALS = 100_000_000
_MOST_LEAKS = 1000

_Weights = Annotated[dict[str, float], v.by_id(v.number())]
_Cost = Annotated[float, v.number(1e-6, 1e9)]
_HOLE = v.quantity("length", units.LENGTH, most=10)
_HOURS = v.duration("0 s", "366 d")
_BUDGET = v.either(
    v.number(0, 1e9),
    lambda value: not re.search(r":|[^\W\d_]\s*$", str(value)) or not re.search(r"\d", str(value)),
    v.Kind("time", lambda value: timedelta(seconds=_HOURS.read(value)), _HOURS.schema),
)


_COUNT = v.either(
    replace(v.span(v.whole(0, _MOST_LEAKS)), name="a range of two whole numbers"),
    lambda value: isinstance(value, list),
    v.whole(0, _MOST_LEAKS),
)


def _is_table(value: Any) -> bool:
    return isinstance(value, dict)


def searched_for(kinds: Iterable[Any]) -> str:
    """Where a search looks by default, given the values of `leak.kind` as they were written.

    >>> searched_for(["Pipe", "none"]), searched_for(["node", "pipe"]), searched_for([None])
    ('pipe', 'any', 'node')
    """
    named = {str(kind).strip().casefold() for kind in kinds} & set(get_args(LeakKind))
    return "any" if len(named) > 1 else min(named, default="node")


class Leak(Section):
    """The true leaks. A field campaign has none of this."""

    kind: Annotated[str, v.choice("node", "pipe", "any", "none")] = key(
        "node", "At junctions, along pipes, at either, or no leak at all."
    )
    count: Annotated[int | tuple[int, int], _COUNT] = key(
        1, "How many are open together. From a range, which may start at 0, each trial draws one."
    )
    at: Annotated[str | tuple[str, ...], v.word_or_ids("random", "prior", "all")] = key(
        "random",
        "Where: evenly at random; at random by [prior]; one trial for each place, whatever "
        "`trials` says; or among these ids, in turn for one leak and at random for several.",
    )
    flow: Annotated[tuple[v.Amount, v.Amount] | None, v.span(v.AMOUNT)] = key(
        None, "At the model's pressure. A percentage is of consumption."
    )
    diameter: Annotated[
        tuple[float, float] | dict[str, float] | None,
        v.either(v.by_id(_HOLE), _is_table, v.span(_HOLE)),
    ] = key(None, "Of a round hole, instead of `flow`.")
    discharge_coefficient: Annotated[float, v.number(0.01, 1)] = key(0.75, "Of that hole.")
    position: Annotated[tuple[float, float], v.span(v.number(0, 1))] = key(
        [0.05, 0.95], "Along a pipe: 0 at its start node, 1 at its end."
    )
    neighbours: v.Flag = key(False, "The second leak is next to the first.")
    least_pressure: Annotated[float, v.HEAD] = key(
        "5 m", "A random leak opens only above this pressure."
    )
    least_delivered: v.Share = key(
        "50 %", "A trial is left out if a leak delivers less than this share of its `flow`."
    )
    model: Annotated[v.Plugin | None, v.PLUGIN] = key(
        None, "A leak model of your own, which chooses the places and the sizes."
    )

    @property
    def counts(self) -> tuple[int, int]:
        """The fewest and the most leaks that a trial can have."""
        ends = self.count if isinstance(self.count, tuple) else (self.count,)
        return min(ends), max(ends)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.flow and self.diameter:
            raise InputError("give flow or diameter, not both")
        if self.neighbours and self.counts[1] < 2:
            raise InputError("neighbours needs a count of 2 or more")
        if self.at == "all" and self.counts != (1, 1):
            raise InputError('at = "all" takes the places one at a time, so count must be 1')
        return self


class Hydraulics(Section):
    """How the flows are solved. An omitted key keeps what the network's file says."""

    engine: Annotated[str, v.choice(*ENGINES)] = key("epanet", "What solves the true flows.")
    demand_model: Annotated[str | None, v.choice(*DEMAND_MODELS)] = key(
        None, "Whether demand falls with pressure."
    )
    minimum_pressure: Annotated[float | None, v.HEAD] = key(None, "Below it, nothing is delivered.")
    required_pressure: Annotated[float | None, v.HEAD] = key(
        None, "Above it, the full demand is delivered."
    )
    emitter_exponent: Annotated[float | None, v.number(0.1, 3)] = key(
        None, "A leak grows as pressure to this power."
    )
    existing_leaks: Annotated[str, v.choice("known", "unknown")] = key(
        "known", "Whether the file's own emitters and leakage count as metered outflows."
    )


class Costs(Section):
    """What readings cost."""

    reading: _Cost = key(1, "Of one reading.")
    links: Annotated[dict[str, float], v.by_id(v.number(1e-6, 1e9))] = key(
        {}, "Of one reading of each of these links, instead."
    )
    unreachable: v.Ids = key([], "Links where the portable meter cannot be put.")
    reachable: Annotated[
        float | tuple[str, ...], v.either(v.share(), lambda value: "%" in str(value), v.IDS)
    ] = key(
        "100 %",
        "The only links where it can be put. A share is of the pipes, the same set in every "
        "trial, and adds every pump and valve.",
    )


class Valves(Section):
    """Links that the search may close. Only `step-test` cuts anybody off by doing so."""

    links: Annotated[str | tuple[str, ...], v.word_or_ids("all")] = key(
        [], "The links that have a valve. `all` is every pipe."
    )
    cost: _Cost = key(1, "Of one closure.")
    time: Annotated[int, v.duration("1 min", "24 h")] = key(
        "10 min", "With a clock: to shut or to open one."
    )
    pressure_kept: v.Share = key(
        "50 %", "A closure that leaves a junction less of its pressure is paid for, and undone."
    )


class Prior(Section):
    """Where the search expects leaks. Weights are relative, and 0 cannot leak."""

    nodes: _Weights = key({}, "The weights of junctions.")
    other_nodes: Annotated[float, v.number()] = key(1, "The weight of any other junction.")
    pipes: Annotated[str, v.choice("uniform", "length")] = key(
        "uniform", "Whether a pipe's weight is in proportion to its length."
    )
    bursts: Annotated[
        dict[str, float] | str | None, v.either(v.by_id(v.number()), _is_table, v.TEXT)
    ] = key(
        None,
        "Past bursts by pipe, or a CSV or XLSX file of them. Each adds an average pipe's weight.",
    )


class Search(Section):
    """How to look for the leaks."""

    strategy: v.Text = key(
        "guided",
        "`paper`, `balance`, `guided`, or a plug-in. With [sounding], also `sounding`, "
        "`step-test` and `pressure`.",
    )
    partitioner: Annotated[v.Plugin, v.PLUGIN] = key(
        "multilevel", "What cuts a zone in two: see `lgp list`."
    )
    gamma: Annotated[float | None, v.number(0, 0.49)] = key(
        None, "The paper's γ: how far from even a cut may be, for partitioners that take one."
    )
    leaks: Annotated[LeakKind, v.choice(*get_args(LeakKind))] = key(
        None, "Where it looks. By default, where `leak.kind` puts the leaks."
    )
    pipe_method: Annotated[PipeMethod, v.choice(*get_args(PipeMethod))] = key(
        "near-node", "Where a pipe that may leak is read."
    )
    max_leaks: Annotated[int, v.whole(1, _MOST_LEAKS)] = key(1, "The most that it looks for.")
    resolution: Annotated[int, v.whole(1, 10**6)] = key(
        1, "The paper's δ: stop at this many candidates."
    )
    confidence: Annotated[float, v.number(0.5, 0.999999)] = key(0.95, "That a verdict is right.")
    budget: Annotated[float | timedelta, _BUDGET] = key(
        120,
        "The most that one search may cost, to which soundings add nothing. With a clock, it may "
        'be a time instead, such as "48 h".',
    )
    smallest_leak: Annotated[v.Amount | None, v.AMOUNT] = key(
        None, "What must not be overlooked. A percentage is of consumption."
    )
    clear_by_model: v.Flag = key(
        True,
        "With a clock, unmetered customers and `max_leaks` above 1: `guided` may rule out a "
        "further leak by the hydraulic model.",
    )


class _Question(Section):
    """The keys that come before the errors."""

    version: Annotated[int, v.whole(1, VERSION)] = key(VERSION, "Of this file format.")
    title: v.Text = key("", "The question that the scenario asks.")
    network: Annotated[str | None, v.TEXT] = key(
        None, "A known name, or a path relative to this file."
    )
    time: v.Time = key(
        "00:00", "Since the start of the extended run: the snapshot, or when the crew begins."
    )
    seed: Annotated[int, v.whole(0, 2**63 - 1)] = key(1, "Fixes every random draw.")
    trials: Annotated[int, v.whole(1, MOST_TRIALS)] = key(200, "For each cell of the sweep.")
    leak: Leak = key({})
    crew: Crew | None = key(None)
    sounding: Sounding | None = key(None)


class Scenario(ErrorSections, _Question):
    """A network, its leaks and errors, and a search. It dumps as it was written."""

    hydraulics: Hydraulics = key({})
    costs: Costs = key({})
    valves: Valves = key({})
    prior: Prior = key({})
    search: Search = key({})
    told: Told = key({})
    # The text of each file that a key names, so that a scenario travels whole.
    files: SkipJsonSchema[dict[str, str]] = key({})

    _written: dict[str, Any] = PrivateAttr()

    @property
    def plugins(self) -> list[tuple[str, str]]:
        """Each key that names code of the user's, and that name."""
        named = [
            ("search.strategy", self.search.strategy),
            ("search.partitioner", self.search.partitioner.name),
            ("leak.model", self.leak.model.name if self.leak.model else ""),
            *(("meter.faults", fault.name) for fault in self.meter.faults),
            *(("own_errors.sources", each.name) for each in self.own_errors.sources),
            *(("told.own_errors.sources", each.name) for each in self.told.own_errors.sources),
        ]
        return [(where, name) for where, name in named if ":" in name]

    @property
    def time_limit(self) -> float:
        """The seconds that one search may take."""
        budget = self.search.budget
        return budget.total_seconds() if isinstance(budget, timedelta) else math.inf

    @property
    def most_cost(self) -> float:
        """What one search may cost. A budget in hours allows the dearest readings all along."""
        if not isinstance(budget := self.search.budget, timedelta):
            return budget
        crew, seconds = self.crew or Crew(), budget.total_seconds()
        dearest = max([self.costs.reading, *self.costs.links.values()])
        closures = bool(self.valves.links) * seconds / self.valves.time
        return seconds // crew.round * crew.meters * dearest + closures * self.valves.cost

    def town(self, baseline: Baseline, *, told: bool = False) -> Town:
        """What the sources of error know: as it is, or as the search is told it."""
        metered = (self.told if told else self).customer_meters.metered
        logging = self.crew.logging if self.crew else None
        return Town(baseline, metered, logging, {} if told else self.files)

    @model_validator(mode="wrap")
    @classmethod
    def _tell_the_truth_by_default(cls, written: Any, validate: Any) -> Any:
        if not isinstance(written, dict):
            return validate(written)
        told = {}
        for name, field in Told.model_fields.items():
            known = field.annotation.model_fields  # type: ignore[union-attr]
            truth = {k: value for k, value in (written.get(name) or {}).items() if k in known}
            told[name] = overlay(truth, written.get("told", {}).get(name, {}), f"{name}.")
        search = {"leaks": searched_for([written.get("leak", {}).get("kind")])}
        scenario = validate(written | {"told": told, "search": search | written.get("search", {})})
        scenario._written = written
        return scenario

    @model_serializer
    def _as_written(self) -> dict[str, Any]:
        return self._written

    def __reduce__(self) -> tuple[Any, ...]:
        # The error sections are made at run time, so pickle could not find them by name.
        return Scenario.model_validate, (self._written,)
