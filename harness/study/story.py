"""One stored trial, run again and told reading by reading."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby, repeat
from typing import Any

from harness.errors import InputError
from harness.labels import OBSTACLES, counted, elapsed, litres, percent, settings_text
from harness.locator.suspects import Places, likeliest
from harness.study.migration import ADDED
from harness.study.rows import Row
from harness.study.store import Results
from harness.study.tables import decoded, reading_table, trial_table
from harness.study.versions import differences, versions
from harness.trial.conditions import trial_conditions
from harness.trial.experiment import Experiment
from lgp_core.search.search import Search
from lgp_core.verdict import Verdict

SUSPECTS = (
    "Suspects are the fewest places that hold 95% of the probability, given the readings so far "
    "and one leak."
)
_MOST_IDS_LISTED = 4
_ROUNDING = 1e-12
# Results of format 1 were solved along another path, and agree only to the solver's accuracy.
_SOLVER_ACCURACY = 1e-5  # m³/s


@dataclass(frozen=True)
class Story:
    """A trial's rows and, if it was run again, its verdict and the suspects after so many steps."""

    trial: Row
    readings: list[Row]
    suspects: dict[int, Places]
    tolerance: float = _ROUNDING
    verdict: Verdict | None = None

    @property
    def stages(self) -> list[list[Row]]:
        """The readings round by round or, where no clock runs, one by one."""
        rounds = groupby(self.readings, lambda reading: reading["round"] or -reading["step"])
        return [list(readings) for _, readings in rounds]

    @property
    def stage_name(self) -> str:
        return "round" if self.readings and self.readings[0]["round"] else "step"

    def lines(self) -> Iterator[str]:
        """The whole story, as `lgp replay` prints it."""
        yield from (self.truth(), *([SUSPECTS] if self.suspects else []), "")
        yield from (f"{step:3}. {self.step(step)}" for step in range(1, len(self.readings) + 1))
        yield from ("", *self.ending())

    def same_as(self, other: "Story") -> bool:
        tolerance = max(self.tolerance, other.tolerance)
        return _alike([self.trial, self.readings], [other.trial, other.readings], tolerance)

    def truth(self) -> str:
        leaks = [f"{litres(leak['flow'])} at {_place(leak)}" for leak in self.trial["true_leaks"]]
        if leaks:
            return f"The truth, hidden from the search: {'; '.join(leaks)}."
        return "No leak flowed." if self.trial["outcome"] == "invalid" else "There is no leak."

    def step(self, number: int) -> str:
        """What was read at a step, counted from 1, and what that left under suspicion."""
        reading = self.readings[number - 1]
        text = _action(reading)
        if reading["round"] and (
            number == 1 or self.readings[number - 2]["round"] < reading["round"]
        ):
            text = f"Round {reading['round']}, at {elapsed(reading['time'])}. {text}"
        if suspects := self.suspects_after(number):
            text += f" Suspects: {suspects}."
        return text

    def stage(self, readings: Sequence[Row]) -> str:
        """One of the `stages`: when it was, what was done, and what that left under suspicion."""
        last, suspects = readings[-1], self.suspects_after(readings[-1]["step"])
        when = f"Round {last['round']}, at {elapsed(last['time'])}. " if last["round"] else ""
        return when + doings(readings) + f" Suspects: {suspects}." * bool(suspects)

    def suspects_after(self, steps: int) -> str:
        """In words, or nothing if they are not known."""
        return _places(*self.suspects[steps]) if steps in self.suspects else ""

    def ending(self) -> Iterator[str]:
        trial = self.trial
        reason = f" ({trial['reason']})" if trial["reason"] else ""
        if trial["outcome"] == "invalid":
            yield f"The trial is invalid{reason}."
            if trial["detail"]:
                yield f"In detail: {trial['detail']}."
            if trial["search_failed"]:
                yield "The search failed, so the trial counts against it."
            return
        done = _tally(self.readings)
        yield f"Verdict: {trial['status']}{reason}, after {done} at a cost of {trial['cost']:g}."
        if trial["rounds"]:
            yield f"That took {counted(trial['rounds'], 'round')} and {trial['hours']:.4g} h."
        if trial["reason"] in OBSTACLES:
            yield "It stopped because {}. To get further, {}.".format(*OBSTACLES[trial["reason"]])
        lead = "It got as far as" if trial["status"] == "inconclusive" else "Named"
        yield from (f"{lead}: {_zone(zone)}" for zone in trial["zones"])
        if trial["detectable"] and not trial["zones"]:
            yield f"A leak of {litres(trial['detectable'])} or more would have been seen."
        if overlooked := trial["overlooked"]:
            yield f"It overlooked {counted(overlooked, 'leak')} under search.smallest_leak."
        yield f"Outcome: {trial['outcome']}."


def stored_story(results: Results, cell: int, trial: int) -> Story:
    """Raises InputError if the folder does not hold that trial."""
    check_cell(results, cell)
    if rows := results.one_trial(cell, trial):
        earlier = results.manifest["version"] == 1
        return Story(*rows, suspects={}, tolerance=_SOLVER_ACCURACY if earlier else _ROUNDING)
    count = results.manifest["cells"][cell]["trials"]
    cause = "has not been run yet" if 0 <= trial < count else f"is not among 0 to {count - 1}"
    raise InputError(f"{results.folder}: trial {trial} of cell {cell} {cause}")


def heading(results: Results, cell: int, trial: int) -> str:
    settings = results.study.cells[cell].settings
    return f"Trial {trial}" + f" of cell {cell}: {settings_text(settings)}" * bool(settings)


def check_cell(results: Results, cell: int) -> None:
    if not 0 <= cell < (count := len(results.study.cells)):
        raise InputError(f"{results.folder}: cell {cell} is not among 0 to {count - 1}")


def replay(results: Results, cell: int, trial: int) -> Story:
    """Run a trial again. This runs any plug-in that the study stored."""
    suspects: dict[int, Places] = {}
    searches: dict[int, Search] = {}
    source = results.study.cells[cell]

    def watch(search: Search) -> None:
        if source.scenario.search.max_leaks == 1:  # the probabilities suppose that there is one
            suspects[len(search.readings)] = likeliest(*search.probabilities())

    with trial_conditions(), closing(Experiment(source.scenario, source.network)) as experiment:
        # Asking for probabilities can change the order of a search's sums, and so their last
        # digits. The record therefore comes from a run in which nobody asked.
        record = experiment.run(trial, lambda search: searches.update({0: search}))
        if experiment.run(trial, watch).readings != record.readings:
            suspects.clear()
    records = [(cell, record)]
    rows = next(decoded(trial_table(records))), reading_table(records).to_pylist()
    return Story(*rows, suspects, verdict=searches[0].verdict if searches else None)


def told(again: Story, stored: Story) -> list[str]:
    """The lines of a replay. The trial that the figures count is never hidden by a newer search."""
    if again.same_as(stored):
        return list(again.lines())
    return ["", "As it was stored:", *stored.lines(), "", "As it runs now:", *again.lines()]


def why_unlike(results: Results, stored: Story) -> str:
    """What to say of a replay that does not come out as it was stored."""
    unlike = differences(results.manifest["versions"], versions())
    cause = f"it was run with {unlike}" if unlike else "the code or the machine is not the same"
    return f"this differs from the stored trial ({stored.trial['outcome']}); {cause}"


def _alike(one: Any, other: Any, tolerance: float) -> bool:
    """Equal but for the last digits of numbers, which depend on the order of a sum."""
    if isinstance(one, dict) and isinstance(other, dict):
        # What was added to the format after a trial was stored is not known of that trial.
        unknown = {key for key in ADDED if None in (one.get(key), other.get(key))}
        keys = (one.keys() | other.keys()) - unknown
        return all(_alike(one.get(key), other.get(key), tolerance) for key in keys)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_alike, one, other, repeat(tolerance)))
    if isinstance(one, float) and isinstance(other, float):
        return repr(one) == repr(other) or math.isclose(one, other, rel_tol=1e-9, abs_tol=tolerance)
    return bool(one == other)


def _tally(readings: Sequence[Row]) -> str:
    asked = [reading["kind"] for reading in readings if reading["kind"] != "opening"]
    own = ("reading", "closure", "sounding")
    kinds = Counter(kind if kind in own else "other action" for kind in asked)
    counts = [counted(kinds[noun], noun) for noun in (*own, "other action") if kinds[noun]]
    return " and ".join(counts) or "0 readings"


def doings(readings: Sequence[Row]) -> str:
    """What was done at one stage. A long walk is told as a whole."""
    if len(readings) <= _MOST_IDS_LISTED or any(each["kind"] != "sounding" for each in readings):
        return " ".join(map(_action, readings))
    heard = [each["link"] for each in readings if each["flow"]]
    found = f"a leak is heard on {_places([], heard)}" if heard else "nothing is heard"
    return f"Listen along {counted(len(readings), 'pipe')}: {found}."


def _action(reading: Row) -> str:
    kind, link, value = reading["kind"], reading["link"], reading["flow"]
    if kind in ("closure", "opening"):
        failed = ": that could not be done" * (value is None)
        return f"{'Close' if kind == 'closure' else 'Open'} link {link}{failed}."
    if kind == "sounding":
        heard = {None: "it could not be walked", 0: "nothing is heard"}.get(
            value, "a leak is heard"
        )
        return f"Listen along pipe {link}: {heard}."
    place = f"link {link} {_along(reading['position'])}"
    if kind == "reading":
        shown = "the reading failed" if value is None else litres(value)
        return f"Read {place}: {shown} (truly {litres(reading['true_flow'])})."
    # A plug-in's own kind of action, whose answer is no flow and has no known unit.
    answer = "it gave nothing" if value is None else f"the answer is {value:.4g}"
    return f"{kind[:1].upper()}{kind[1:]} on {place}: {answer}."


def _along(position: float) -> str:
    named = {0: "at its start", 0.5: "at its middle", 1: "at its end"}
    return named.get(position, f"{position:.0%} of the way along")


def _place(leak: Row) -> str:
    along = "" if leak["position"] is None else f", {_along(leak['position'])}"
    return f"{leak['kind']} {leak['id']}{along}"


def _places(nodes: Sequence[str], links: Sequence[str]) -> str:
    if len(nodes) + len(links) > _MOST_IDS_LISTED:
        sizes = ((len(nodes), "node"), (len(links), "pipe"))
        return " and ".join(counted(*size) for size in sizes if size[0])
    return ", ".join([*(f"node {n}" for n in nodes), *(f"pipe {n}" for n in links)]) or "none"


def _zone(zone: Row) -> str:
    places = _places(zone["nodes"], zone["links"])
    sure = f", at {percent(zone['confidence'])}% confidence" if zone["confidence"] else ""
    if zone.get("proved_by") == "sounding":
        return f"{places}, by listening{sure}. Listening does not measure its flow."
    interval = zone["flow_interval"] and f" ({' to '.join(map(litres, zone['flow_interval']))})"
    return f"{places}, losing {litres(zone['flow'])}{interval or ''}{sure}."
