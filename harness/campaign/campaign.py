"""What every campaign has: its folder, its search's set-up, and the names of its places."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from harness import plugins
from harness.campaign import plausibility
from harness.campaign.entries import Flow, Import, Skip, Standing, Undo
from harness.campaign.flows import unit_of
from harness.campaign.folder import MANIFEST, Folder, Manifest
from harness.campaign.metered import MOST_FLOW
from harness.campaign.progress import Progress
from harness.errors import InputError, citing
from harness.hydraulics.baseline import Baseline
from harness.locator.locator import Locator
from harness.scenario.engine import engine_options
from harness.scenario.load import Cell
from harness.scenario.schema import Scenario
from harness.sheets.names import Names
from harness.trial.conditions import trial_conditions
from harness.units import parse_flow, parse_number
from lgp_core import Query

POSITIONS = {"start": 0.0, "middle": 0.5, "end": 1.0}


class Campaign(ABC):
    """A campaign's folder, opened. Every refusal is an InputError, and changes nothing.

    Attributes:
        log: As it was when this object last read it or added to it.
    """

    def __init__(self, folder: Folder, manifest: Manifest) -> None:
        self.folder, self.manifest, self.log = folder, manifest, folder.read_log()
        cell = folder.cell(manifest)
        self.scenario, self.network = cell.scenario, cell.network
        with citing(str(folder.path / MANIFEST)):
            self.locator, self.baseline = set_up(cell)
        self._links = Names("link", self.network.link_ids)

    @abstractmethod
    def progress(self) -> Progress:
        """Where it stands, by its log alone."""

    @property
    def unit(self) -> str:
        """The crew's: that of their last reading, or else that of the file it started from."""
        return self.log.readings[-1].unit if self.log.readings else self.manifest.unit

    def warnings(self) -> Iterator[str]:
        """What the plausibility checks find in the campaign as it stands."""
        if exact := plausibility.exact_meters(self.scenario):
            yield exact
        for name in self.folder.altered(self.manifest):
            yield f"{name} was changed after the start; the campaign goes by it as it was then"
        if self.log.cut_short:
            yield f"the last line of {self.log.path} was cut short, and is ignored"

    def skip(self, link: str | None = None) -> Skip:
        """Mark a link as out of reach: by default, the one that is asked for."""
        with self.folder.appending() as self.log:
            if link is None:
                queries = self.progress().queries
                asked = list(dict.fromkeys(q.link for q in queries if q.kind != "sounding"))
                if len(asked) != 1:
                    cause = "several links are" if asked else "no reading is"
                    raise InputError(f"{cause} asked for, so name the link to skip with --link")
                link = asked[0]
            entry = Skip(entry=self.log.next_number, link=self.find_link(link))
            self.log.append(entry)
        return entry

    def undo(self, number: int | None = None) -> Standing:
        """Take back an entry, by default the last that stands, and return it."""
        with self.folder.appending() as self.log:
            if not (standing := self.log.standing):
                raise InputError(f"{self.folder.path}: there is no entry to take back")
            if (entry := standing.get(max(standing) if number is None else number)) is None:
                raise InputError(f"--entry: no entry {number} stands; see `lgp campaign log`")
            if isinstance(entry, Import) and entry is not (last := self.log.of(Import)[-1]):
                raise InputError(
                    f"entry {last.entry} holds only what it added to this telemetry, so take it "
                    "back first; or give a corrected export, whose values replace these"
                )
            self._check_undo(entry)
            self.log.append(Undo(entry=self.log.next_number, undoes=entry.entry))
        return entry

    def _check_undo(self, entry: Standing) -> None:  # noqa: B027
        """Raises InputError if a later entry cannot stand without this one."""

    def find_link(self, typed: str, flag: str = "--link") -> str:
        with citing(flag):
            return self._links.find(typed)

    def positions(self, link: str) -> list[float]:
        """Where a link can be read. With only one, it cannot leak, so anywhere will do."""
        layout = self.locator.layout
        return layout.position[layout.points_of(self.network.link_index[link])].tolist()

    def ends(self, link: str) -> tuple[str, str]:
        network, index = self.network, self.network.link_index[link]
        return network.node_ids[network.start[index]], network.node_ids[network.end[index]]

    def has_sign(self, link: str, position: float) -> bool:
        """Whether the meter at this place shows the direction, as a permanent sensor does."""
        return self.has_sensor(link, position) or not self.locator.errors.directionless

    def has_sensor(self, link: str, position: float) -> bool:
        at_start = position == 0 or len(self.positions(link)) == 1  # where a sensor sits
        return at_start and link in self.scenario.sensors.links

    def _flow(self, link: str, typed: str, position: str | None) -> Flow:
        """A reading as it was typed. With no position, it is where the search asked for it."""
        link = self.find_link(link)
        with citing("--flow"):
            if abs(flow := parse_flow(typed)) > MOST_FLOW:
                raise InputError(f"{typed!r} is too large to be a flow")
        at = self._position(link, position)
        return Flow(link=link, position=at, flow=flow, typed=typed, unit=unit_of(typed))

    def _asked(self) -> Sequence[Query]:
        return self.progress().queries

    def _position(self, link: str, typed: str | None) -> float:
        allowed = self.positions(link)
        if typed is None:
            if len(allowed) == 1:
                return allowed[0]
            asked = [q.position for q in self._asked() if (q.link, q.kind) == (link, "reading")]
            if len(asked) == 1:
                return asked[0]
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


def set_up(cell: Cell) -> tuple[Locator, Baseline]:
    with searching(cell.scenario):
        locator = Locator(cell.scenario, cell.network)
    return locator, Baseline.solve(cell.network, engine_options(cell.scenario))


def copies(scenario: str, **tables: Path | None) -> Mapping[str, Path]:
    """The user's files, by the names that they get in the folder."""
    return {"scenario.toml": Path(scenario)} | {
        f"{name}.{'xlsx' if path.suffix.lower() in ('.xlsx', '.xlsm') else 'csv'}": path
        for name, path in tables.items()
        if path
    }


@contextmanager
def searching(scenario: Scenario) -> Iterator[None]:
    """Run a search as a trial would, with a plug-in's failure as one message."""
    try:
        with trial_conditions():
            yield
    except Exception as error:
        if scenario.plugins and not isinstance(error, InputError):
            raise InputError(f"the plug-in failed: {plugins.describe(error)}") from None
        raise
