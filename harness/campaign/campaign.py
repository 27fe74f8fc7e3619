"""What a crew can do with a campaign: start it, add to its log, and see where it stands."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from harness import plugins
from harness.campaign import plausibility
from harness.campaign.flows import unit_of
from harness.campaign.folder import MANIFEST, Folder
from harness.campaign.log import Record, Skip, Undo
from harness.campaign.metered import MOST_FLOW, read_metered
from harness.campaign.progress import Progress, replay
from harness.errors import InputError, citing
from harness.hydraulics.baseline import Baseline
from harness.locator.locator import Locator
from harness.scenario.engine import engine_options
from harness.scenario.load import Cell, load_study
from harness.scenario.schema import Scenario
from harness.sheets.names import Names
from harness.trial.conditions import trial_conditions
from harness.units import parse_flow, parse_number

POSITIONS = {"start": 0.0, "middle": 0.5, "end": 1.0}


class Campaign:
    """A campaign's folder, opened. Every refusal is an InputError, and changes nothing.

    Attributes:
        log: As it was when this object last read it or added to it.
    """

    def __init__(self, path: Path) -> None:
        self.folder = Folder(path)
        self.manifest = self.folder.manifest()
        self.log = self.folder.read_log()
        cell = self.folder.cell(self.manifest)
        self.scenario, self.network = cell.scenario, cell.network
        with citing(str(path / MANIFEST)):
            self.locator, self._baseline = _set_up(cell)
            self._outflows = self.locator.outflow_array(self.manifest.outflows)
        self.water = plausibility.WaterBalance.of(self.locator, self._outflows)
        self._links = Names("link", self.network.link_ids)

    @classmethod
    def start(cls, path: Path, scenario: str, metered: Path) -> tuple[Self, list[str]]:
        """Check the inputs and copy them to a new folder. Also returns the files' warnings."""
        study = load_study(scenario, one_cell=True)
        cell = study.cells[0]
        with citing(study.origin):
            if cell.scenario.crew:
                raise InputError(
                    "a campaign assumes steady flows, so it cannot run the clock; remove [crew], "
                    "or drive the search by rounds from Python, with ask_round and tell_round"
                )
            if cell.scenario.valves.links:
                raise InputError(
                    "a campaign cannot close valves, as each closure changes every metered flow; "
                    "remove [valves]"
                )
            locator, baseline = _set_up(cell)
        flows = read_metered(metered, baseline)
        with citing(study.origin), _searching(cell.scenario):
            replay(locator, flows.outflows, [], [])  # a search that cannot begin leaves no folder
        copy = "metered.xlsx" if metered.suffix.lower() in (".xlsx", ".xlsm") else "metered.csv"
        Folder(path).create(study, flows, {"scenario.toml": Path(scenario), copy: metered})
        return cls(path), list(cell.file_warnings())

    @property
    def unit(self) -> str:
        """The crew's: that of their last reading, or else that of the metered file."""
        return self.log.readings[-1].unit if self.log.readings else self.manifest.unit

    def progress(self) -> Progress:
        with citing(str(self.log.path)), _searching(self.scenario):
            return replay(self.locator, self.manifest.outflows, self.log.readings, self.log.skipped)

    def warnings(self) -> Iterator[str]:
        """What the plausibility checks find in the campaign as it stands."""
        if exact := plausibility.exact_meters(self.scenario):
            yield exact
        yield from plausibility.of_outflows(self._outflows, self.water, self._baseline, self.unit)
        for name in self.folder.altered(self.manifest):
            yield f"{name} was changed after the start; the campaign goes by it as it was then"
        if self.log.cut_short:
            yield f"the last line of {self.log.path} was cut short, and is ignored"
        for reading in self.log.readings:
            if reading.warning:
                yield f"entry {reading.entry}, link {reading.link}: {reading.warning}"

    def record(self, link: str, typed: str, position: str | None = None) -> Record:
        """Add a reading. With no position, it is where the search asks for that link."""
        with citing("--link"):
            link = self._links.find(link)
        with citing("--flow"):
            if abs(flow := parse_flow(typed)) > MOST_FLOW:
                raise InputError(f"{typed!r} is too large to be a flow")
        with self.folder.appending() as self.log:
            at, unit = self._position(link, position), unit_of(typed)
            entry = Record(
                entry=self.log.next_number,
                link=link,
                position=at,
                flow=flow,
                typed=typed,
                unit=unit,
                warning=self._check(link, at, flow, unit),
            )
            self.log.append(entry)
        return entry

    def skip(self, link: str | None = None) -> Skip:
        """Mark a link as out of reach: by default, the one that is asked for."""
        with self.folder.appending() as self.log:
            if link is not None:
                with citing("--link"):
                    link = self._links.find(link)
            elif query := self.progress().query:
                link = str(query.link)
            else:
                raise InputError("no reading is asked for, so name the link to skip with --link")
            entry = Skip(entry=self.log.next_number, link=link)
            self.log.append(entry)
        return entry

    def undo(self) -> Record | Skip:
        """Take back the last entry that stands, and return it."""
        with self.folder.appending() as self.log:
            if not self.log.standing:
                raise InputError(f"{self.folder.path}: there is no entry to take back")
            last = self.log.standing[max(self.log.standing)]
            self.log.append(Undo(entry=self.log.next_number, undoes=last.entry))
        return last

    def positions(self, link: str) -> list[float]:
        """Where a link can be read. With only one, it cannot leak, so anywhere will do."""
        layout = self.locator.layout
        return layout.position[layout.points_of(self.network.link_index[link])].tolist()

    def ends(self, link: str) -> tuple[str, str]:
        network, index = self.network, self.network.link_index[link]
        return network.node_ids[network.start[index]], network.node_ids[network.end[index]]

    def has_sign(self, link: str, position: float) -> bool:
        """Whether the meter at this place shows the direction, as a permanent sensor does."""
        at_start = position == 0 or len(self.positions(link)) == 1  # where a sensor sits
        has_sensor = at_start and link in self.scenario.sensors.links
        return has_sensor or not self.locator.errors.directionless

    def _position(self, link: str, typed: str | None) -> float:
        allowed = self.positions(link)
        if typed is None:
            if len(allowed) == 1:
                return allowed[0]
            if (query := self.progress().query) and query.link == link:
                return query.position
        else:
            word = typed.strip().casefold()
            with citing("--position is start, middle, end or a number from 0 to 1"):
                position = POSITIONS[word] if word in POSITIONS else parse_number(typed)
                if not 0 <= position <= 1:
                    raise InputError(f"{typed!r} is none of those")
            if position in allowed or len(allowed) == 1:
                return position
        start, end = self.ends(link)
        middle = ", middle" * (POSITIONS["middle"] in allowed)
        raise InputError(
            f"pipe {link!r} may itself leak, so it matters where it was read: "
            f"give --position start (beside {start}){middle} or end (beside {end})"
        )

    def _check(self, link: str, position: float, flow: float, unit: str) -> str | None:
        index = self.network.link_index[link]
        plausible = plausibility.Plausible.of(self.locator, self._baseline, self._outflows, index)
        if not self.has_sign(link, position):
            plausible = plausible.either_way(flow)
        far = plausibility.of_reading(flow, unit, plausible, self.ends(link))
        return far or plausibility.of_new_unit(flow, unit, self.unit, plausible)


def _set_up(cell: Cell) -> tuple[Locator, Baseline]:
    with _searching(cell.scenario):
        locator = Locator(cell.scenario, cell.network)
    return locator, Baseline.solve(cell.network, engine_options(cell.scenario))


@contextmanager
def _searching(scenario: Scenario) -> Iterator[None]:
    """Run a search as a trial would, with a plug-in's failure as one message."""
    try:
        with trial_conditions():
            yield
    except Exception as error:
        if scenario.plugins and not isinstance(error, InputError):
            raise InputError(f"the plug-in failed: {plugins.describe(error)}") from None
        raise
