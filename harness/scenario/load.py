"""From a scenario file and its overrides to a study: checked cells, each with its network."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from harness.errors import InputError, citing
from harness.inflows.fit import fit
from harness.inflows.swings import unpack_swings
from harness.network.load import load_network
from harness.network.model import Network
from harness.plugins import file_of
from harness.scenario.bursts import read_bursts
from harness.scenario.consistency import likely_slips, refuse_conflicts
from harness.scenario.engine import hydraulic_warnings
from harness.scenario.expect import Expectation, parse_expectations
from harness.scenario.keys import KEYS, Flat, flatten, nest, parse_override
from harness.scenario.models import name_models
from harness.scenario.schema import MOST_TRIALS, Scenario, searched_for
from harness.scenario.source import ScenarioSource, open_source, plain, read_named, read_record
from harness.scenario.sweep import Axis, combinations, parse_axes
from harness.scenario.title import amended
from harness.section import overlay

__all__ = ["MOST_TRIALS", "STATED_DEFAULTS", "Cell", "Study", "load_study"]

# Written into every study, so that a stored one means the same if a default ever changes.
STATED_DEFAULTS = {
    name: field.default
    for name, field in KEYS.items()
    if name.rpartition(".")[0] in ("", "search") and field.default is not None
}


@dataclass(frozen=True)
class Cell:
    """One combination of the sweep. `settings` holds the swept keys as the user wrote them."""

    settings: dict[str, Any]
    scenario: Scenario
    network: Network

    def file_warnings(self) -> Iterator[str]:
        """What reading the network and the other files had to assume or leave out."""
        yield from (f"{self.network.name}: {warning}" for warning in self.network.warnings)
        if isinstance(path := self.scenario.prior.bursts, str):
            with citing("prior.bursts"):
                if not any(read_bursts(self.scenario.files[path], path, self.network).values()):
                    yield f"prior.bursts: {path} lists no bursts, so it changes no pipe's weight"
        if path := self.scenario.demand.record:
            swings = unpack_swings(self.scenario.files[path])
            yield from (f"demand.record: {path}: {warning}" for warning in swings.warnings)
            if not self.scenario.told.demand.swing:
                yield (
                    "the search is told of no swing, but the truth takes one of about "
                    f"{100 * fit(swings).swing:.0f} % from {path}; set demand.swing"
                )


@dataclass(frozen=True)
class Study:
    """Everything that a run needs, with no further use of the disk.

    Attributes:
        origin: The file or the name that messages cite.
        axes: The keys of the cells' settings, grouped as they move together.
        document: What `load_study` takes back, together with `networks`.
        networks: By the text of the `network` key.
    """

    name: str
    origin: str
    title: str
    cells: list[Cell]
    axes: tuple[tuple[str, ...], ...]
    expectations: tuple[Expectation, ...]
    document: dict[str, Any]
    networks: dict[str, Network]

    @property
    def warnings(self) -> list[str]:
        """What reading assumed, and settings that are more often a slip than an experiment."""
        by_files = {
            (id(cell.network), *cell.scenario.files, not cell.scenario.told.demand.swing): cell
            for cell in self.cells
        }
        of_files = {text for cell in by_files.values() for text in cell.file_warnings()}
        slips = {text for cell in self.cells for text in likely_slips(cell.scenario)}
        of_runs = {text for c in self.cells for text in hydraulic_warnings(c.scenario, c.network)}
        return sorted(of_files) + sorted(of_runs) + sorted(slips)


def load_study(
    source: ScenarioSource = None,
    overrides: Sequence[str | Mapping[str, Any]] = (),
    network: object = None,
    *,
    networks: Mapping[str, Network] | None = None,
    one_cell: bool = False,
) -> Study:
    """Read and check a scenario. No plug-in's code is run.

    Each override is KEY=VALUE or a mapping, and replaces any sweep of its keys. `network`
    replaces the scenario's own; `networks` stand in for the files that they were read from.
    `one_cell` sets [sweep] and [expect] aside, for a single search. Raises InputError, naming
    the file and the key.

    >>> study = load_study({"network": "net1", "sweep": {"seed": [1, 2]}}, ["meter.noise=1 %"])
    >>> [(cell.settings, cell.scenario.meter.noise) for cell in study.cells]
    [({'seed': 1}, 0.01), ({'seed': 2}, 0.01)]
    """
    file, loaded = open_source(source), dict(networks or {})
    with citing(file.origin):
        draft = _Draft(plain(name_models(file.table, loaded)), file.folder)
    swept = draft.swept()
    for override in overrides:
        if isinstance(override, str):
            with citing(f"--set {override}"):
                draft.override(*parse_override(override))
            continue
        draft.flag = ""
        for name, value in name_models(override, loaded).items():
            with citing(name):
                draft.override(name, value)
    if network is not None:
        given = load_network(network)
        loaded[given.name] = given
        draft.override("network", given.name)
    with citing(file.origin):
        if one_cell:
            draft.keep_one_cell()
        draft.base = amended(draft.written, draft.base, draft.swept() - swept)
        draft.settle_where_to_look()
        cells = [
            _cell(settings, draft.looking(flat), draft, loaded)
            for settings, flat in combinations(draft.base, draft.axes)
        ]
        if (trials := sum(cell.scenario.trials for cell in cells)) > MOST_TRIALS:
            raise InputError(f"the study has {trials:,} trials; the limit is {MOST_TRIALS:,}")
        expectations = draft.expectations_of(cells)
    return Study(
        name=file.name,
        origin=file.origin,
        title=cells[0].scenario.title or file.name,
        cells=cells,
        axes=tuple(axis.shown for axis in draft.axes),
        expectations=expectations,
        document=draft.document(expectations),
        networks={str(cell.scenario.network): cell.network for cell in cells},
    )


class _Draft:
    """A scenario file's parts, while overrides are laid over them."""

    def __init__(self, table: dict[str, Any], folder: Path) -> None:
        self._folder = folder
        with citing("[sweep]"):
            self.axes: list[Axis] = parse_axes(table.pop("sweep", {}))
        with citing("[expect]"):
            self._expectations = parse_expectations(table.pop("expect", {}))
        self.files: dict[str, str] = table.pop("files", {})
        if not isinstance(self.files, dict):
            raise InputError("unknown key 'files'")
        self.written = flatten(table)
        self.base = STATED_DEFAULTS | self.written
        self.overridden: set[str] = set()
        self.flag = "--set "  # how messages mark a key that was overridden
        self._kinds = [self.base.get("leak.kind")]  # of leak, which a cell with none looks for

    def override(self, name: str, value: Any) -> None:
        section, _, rest = name.partition(".")
        value = plain(value)
        if section == "expect":
            added = parse_expectations({rest: value} if rest else value)
            replaced = {expectation.measure for expectation in added}
            kept = [old for old in self._expectations if rest and old.measure not in replaced]
            self._expectations = kept + added
        elif section == "sweep":
            added_axes = parse_axes({rest: value} if rest else value)
            for axis in added_axes if rest else self.axes:
                self._unsweep(dict.fromkeys(axis.keys))
            self.axes = [axis for axis in self.axes if axis.name != rest] + added_axes
        else:
            fixed = flatten({name: value})
            self._unsweep(fixed)
            self.base = overlay(self.base, fixed)

    def swept(self) -> set[str]:
        return {name for axis in self.axes for name in axis.keys}

    def keep_one_cell(self) -> None:
        """An error that only the sweep states must not silently become zero."""
        swept = [name for axis in self.axes if len(axis.cases) > 1 for name in axis.keys]
        for name in swept:
            if name not in self.base and not name.startswith("leak."):
                raise InputError(
                    f"{name} has several values in [sweep], but a single search needs one; "
                    "give it outside [sweep] too"
                )
        self.axes = [axis for axis in self.axes if len(axis.cases) == 1]
        self._expectations = []

    def settle_where_to_look(self) -> None:
        """Write the default of `search.leaks` into the study, unless it varies with the sweep."""
        cases = [case for axis in self.axes for case in axis.cases if "leak.kind" in case]
        if cases:
            self._kinds = [self.base.get("leak.kind"), *(case["leak.kind"] for case in cases)]
        else:
            self.base = self.looking(self.base)

    def looking(self, flat: Flat) -> Flat:
        """A cell with no leak is a control, so it runs the search of the cells that have one."""
        kind = flat.get("leak.kind", "node")
        kinds = self._kinds if str(kind).strip().casefold() == "none" else [kind]
        return flat | {"search.leaks": flat.get("search.leaks", searched_for(kinds))}

    def _unsweep(self, fixed: Flat) -> None:
        before = {name for axis in self.axes for name in axis.shown}
        self.axes = [left for axis in self.axes if (left := axis.without(fixed))]
        after = {name for axis in self.axes for name in axis.shown}
        self.overridden |= fixed.keys() | (before - after)

    def folder_of(self, name: str, path: str) -> Path:
        """What a key's path is relative to. One typed in --set is tried from here first."""
        typed_here = name in self.overridden and os.path.exists(path)  # noqa: PTH110
        return Path() if typed_here else self._folder

    def expectations_of(self, cells: list[Cell]) -> tuple[Expectation, ...]:
        """Keep those that still have a cell. One that never had any is a mistake."""
        kept = []
        for expectation in self._expectations:
            when = {
                name: value
                for name, value in expectation.when.items()
                if name in cells[0].settings or self.base.get(name) != value
            }
            narrowed = replace(expectation, when=when)
            bounded = [cell.scenario for cell in cells if narrowed.applies_to(cell.settings)]
            if narrowed.needs_a_clock and not all(scenario.crew for scenario in bounded):
                raise InputError(
                    f"[expect]: {narrowed.measure} needs a clock; add a section [crew], or bound "
                    "only the cells that have one, under [[expect.cell]]"
                )
            if bounded:
                kept.append(narrowed)
            elif not self.overridden & when.keys():
                raise InputError(f"[expect]: no cell has {when}; spell it as [sweep] does")
        return tuple(kept)

    def document(self, expectations: tuple[Expectation, ...]) -> dict[str, Any]:
        parts = {
            "sweep": {axis.name: axis.written() for axis in self.axes},
            "expect": expectations and {"cell": [each.written() for each in expectations]},
            "files": self.files,
        }
        return nest(self.base) | {name: part for name, part in parts.items() if part}


def _cell(settings: Flat, flat: Flat, draft: _Draft, networks: dict[str, Network]) -> Cell:
    scenario = _validate(nest(flat), draft)
    refuse_conflicts(scenario)
    files = {}
    for name, path in _named_files(scenario):
        with citing(name):
            if path not in draft.files:
                read = read_record if name == "demand.record" else read_named
                draft.files[path] = read(path, draft.folder_of(name, path))
            files[path] = draft.files[path]
    if files:
        scenario = _validate(nest(flat) | {"files": files}, draft)
    if not scenario.network:
        raise InputError('network is missing; give a name or a path, as in network = "l-town"')
    if scenario.network not in networks:
        with citing("network"):
            folder = draft.folder_of("network", scenario.network)
            networks[scenario.network] = load_network(scenario.network, folder)
    return Cell(settings, scenario, networks[scenario.network])


def _validate(table: dict[str, Any], draft: _Draft) -> Scenario:
    try:
        return Scenario.model_validate(table)
    except ValidationError as errors:
        error = errors.errors()[0]
        name = ".".join(map(str, error["loc"]))
        cause = error.get("ctx", {}).get("error", error["msg"])
        if isinstance(error["input"], list) and "not a" in str(cause) and "[" in str(cause):
            cause = f"takes one value, not the list {error['input']}; to try each, sweep it"
        raise InputError(f"{draft.flag * (name in draft.overridden)}{name}: {cause}") from None


def _named_files(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Each key that names a file, and that file."""
    if isinstance(scenario.prior.bursts, str):
        yield "prior.bursts", scenario.prior.bursts
    if scenario.demand.record:
        yield "demand.record", scenario.demand.record
    yield from ((name, path) for name, plugin in scenario.plugins if (path := file_of(plugin)))
