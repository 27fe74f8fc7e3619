"""A campaign in a town whose flows move: what a crew can enter, and what is refused."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

from harness.campaign.campaign import Campaign, copies, searching, set_up
from harness.campaign.clock import as_datetime, as_time, parse_time, span_text, time_text
from harness.campaign.control_room import ControlRoom
from harness.campaign.entries import Flow, Import, Readings, Standing, Valve, Walk
from harness.campaign.folder import MANIFEST, Beginning, Folder, Manifest
from harness.campaign.history import History
from harness.campaign.intake import LONGEST, checked, last_whole_moment, usable_export
from harness.campaign.progress import Progress
from harness.campaign.rounds import Round, replay, rounds_of, shut_after, spans_shut
from harness.campaign.tags import Tag, read_tags
from harness.errors import InputError, citing
from harness.labels import counted
from harness.scenario.load import Study
from lgp_core import Query

Typed = tuple[str, str, str | None]  # a reading's link, flow and position


class RoundsCampaign(Campaign):
    def __init__(self, folder: Folder, manifest: Manifest) -> None:
        super().__init__(folder, manifest)
        if not (self.scenario.crew and manifest.beginning):
            raise InputError(f"{folder.path / MANIFEST}: is damaged: its scenario has no [crew]")
        self.crew, self._beginning = self.scenario.crew, manifest.beginning
        began = as_time(manifest.beginning.at)
        self.room = ControlRoom(self.locator, self.baseline, self.crew.logging, began)
        self._entering = began

    @staticmethod
    def start(
        folder: Folder, study: Study, scenario: str, path: Path, tags: Path | None, time: str | None
    ) -> None:
        """Check the inputs, and copy them to a new folder."""
        cell = study.cells[0]
        assert cell.scenario.crew
        with citing(study.origin):
            locator, baseline = set_up(cell)
        table = read_tags(tags, baseline) if tags else {}
        export = usable_export(path, table, cell.scenario, locator, baseline)
        with citing("--time"):
            began = parse_time(time) if time else last_whole_moment(export, baseline)
        room = ControlRoom(locator, baseline, cell.scenario.crew.logging, began)
        history, warnings = checked(export, [], room)
        with citing(str(path)):
            room.telemetry(history, began)
        with citing(study.origin), searching(cell.scenario):
            replay(room, history, [], [])  # a search that cannot begin leaves no folder
        beginning = Beginning(
            at=as_datetime(began),
            tags=table,
            notes=export.notes,
            warnings=warnings,
            telemetry=history.stored(),
        )
        folder.create(study, export.unit, beginning, copies(scenario, telemetry=path, tags=tags))

    @property
    def history(self) -> History:
        return History.of([self._beginning.telemetry, *(e.telemetry for e in self.log.of(Import))])

    @property
    def rounds(self) -> list[Round]:
        return rounds_of(self.log)

    def logged_until(self, model_time: float) -> int:
        """The crew's time for a moment of the search, which lies within that round's logging."""
        time = self.room.local_time(model_time)
        ends = [self.room.began, *(each.time for each in self.rounds if not each.is_walk)]
        return min(end for end in ends if end >= time)

    def progress(self) -> Progress:
        return self._after(self.rounds)

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        history, told = self.history, self.scenario.told
        yield from self.room.gaps(history)
        unmetered = self.room.unmetered(history)
        if unmetered and not (told.demand.swing and told.model_error.demand):
            yield (
                f"the telemetry leaves {counted(unmetered, 'customer')} unmetered, but the "
                "scenario lacks demand.swing or model_error.demand; demand that strays from its "
                "pattern can then pass for a leak"
            )
        # A warning about an export stands until a later one corrects it, or has its own.
        standing = self._beginning.warnings
        for each in (imports := self.log.of(Import)):
            standing = each.warnings or ([] if each.replaces else standing)
        yield from [*standing, *(imports[-1] if imports else self._beginning).notes]

    def record(self, time: str, typed: Sequence[Typed]) -> Readings:
        """Add readings whose logging ended at one time, to any others of that time."""
        with self.folder.appending() as self.log:
            self._entering = at = self._time(time)
            readings = [self._flow(*each) for each in typed]
            self._refuse_overlap(at, is_logging=True)
            self._refuse_crowding(at, readings)
            entry = Readings(entry=self.log.next_number, at=as_datetime(at), readings=readings)
            self.log.append(entry)
        return entry

    def add_telemetry(self, path: Path, tags: Path | None = None) -> Import:
        """Add what is new in an export. Its values replace any others of the same times."""
        table = read_tags(tags, self.baseline) if tags else None
        with self.folder.appending() as self.log:
            known = self.history
            meaning = self._tags if table is None else table
            export = usable_export(path, meaning, self.scenario, self.locator, self.baseline)
            history, warnings = checked(export, [known], self.room, spans_shut(self.rounds))
            new, replaced = history.beyond(known)
            entry = Import(
                entry=self.log.next_number,
                file=path.name,
                tags=table,
                replaces=replaced,
                notes=export.notes,
                warnings=warnings,
                telemetry=new.stored(),
            )
            self.log.append(entry)
        return entry

    def sound(self, time: str, silent: Sequence[str], heard: Sequence[str]) -> Walk:
        """Add a walk that ended at a time, with the pipes on which a leak was heard or not."""
        if not self.locator.layout.can_listen:
            raise InputError(
                "the scenario has no [sounding], which states how often a leak is heard and how "
                "often an alarm is false; without that, a sounding proves nothing"
            )
        answers: dict[str, bool] = {}
        for flag, typed in (("--silent", silent), ("--heard", heard)):
            for link in (link for each in typed for link in self._pipes(each, flag)):
                if link in answers:
                    raise InputError(f"{flag}: pipe {link!r} is named twice in this walk")
                answers[link] = flag == "--heard"
        if not answers:
            raise InputError("name the pipes that were walked, with --silent or --heard")
        with self.folder.appending() as self.log:
            at = as_datetime(self._time(time))
            # The same sounding twice would confirm its own alarm.
            for walk in (walk for walk in self.log.of(Walk) if walk.at == at):
                for link in (link for link in answers if link in walk.heard):
                    raise InputError(f"entry {walk.entry} already has {link!r} at that time")
            entry = Walk(entry=self.log.next_number, at=at, heard=answers)
            self.log.append(entry)
        return entry

    def operate(self, action: Literal["close", "open"], time: str, link: str, stuck: bool) -> Valve:
        """Add the shutting or opening of a valve, or an attempt at it that failed."""
        link = self.find_link(link)
        layout = self.locator.layout
        if layout.closure_cost[layout.points_of(self.network.link_index[link])[0]] == float("inf"):
            raise InputError(f"--link: {link!r} is not among the scenario's valves.links")
        with self.folder.appending() as self.log:
            at = self._time(time)
            self._refuse_overlap(at, is_logging=False)
            for later in (v for v in self.log.of(Valve) if v.link == link and as_time(v.at) >= at):
                raise InputError(f"--time: entry {later.entry} has {link!r} at that time or later")
            if (link in shut_after(self.rounds)) == (action == "close"):
                raise InputError(f"{link!r} is {'already' if action == 'close' else 'not'} shut")
            entry = Valve(
                entry=self.log.next_number,
                action=action,
                at=as_datetime(at),
                link=link,
                stuck=stuck,
            )
            self.log.append(entry)
        return entry

    def _check_undo(self, entry: Standing) -> None:
        for later in self.log.of(Valve):
            if isinstance(entry, Valve) and later.link == entry.link and later.entry > entry.entry:
                raise InputError(f"entry {later.entry} is of the same valve; take it back first")

    def _after(self, rounds: Sequence[Round]) -> Progress:
        with citing(str(self.log.path)), searching(self.scenario):
            return replay(self.room, self.history, rounds, self.log.skipped)

    def _asked(self) -> Sequence[Query]:
        """Before the round that is being entered, of which a part may be there already."""
        return self._after([each for each in self.rounds if each.time < self._entering]).queries

    @property
    def _tags(self) -> dict[str, Tag]:
        tables = [each.tags for each in self.log.of(Import) if each.tags is not None]
        return tables[-1] if tables else self._beginning.tags

    def _time(self, typed: str) -> int:
        with citing("--time"):
            time, began = parse_time(typed), self.room.began
            if not began < time <= began + LONGEST:
                when = "not after" if time <= began else f"over {LONGEST // 86400} days after"
                raise InputError(f"{time_text(time)} is {when} the start, {time_text(began)}")
        return time

    def _pipes(self, typed: str, flag: str) -> Iterator[str]:
        for name in [typed] if typed in self._links else typed.replace(",", " ").split():
            if len(self.positions(link := self.find_link(name, flag))) == 1:
                raise InputError(f"{flag}: {link!r} is not a pipe in which the search seeks a leak")
            yield link

    def _refuse_overlap(self, time: int, is_logging: bool) -> None:
        """Two periods of logging must not share their errors, nor a valve move during one."""
        logging = self.crew.logging
        logged = [each.time for each in self.rounds if each.readings]
        moved = [as_time(each.at) for each in self.log.of(Valve)]
        periods, moves = ([time], moved) if is_logging else (logged, [time])
        for end, move in ((e, m) for e in periods for m in moves if e - logging < m <= e):
            raise InputError(
                f"--time: a valve would have moved at {time_text(move)}, while the meters logged "
                f"for the {span_text(logging)} up to {time_text(end)}"
            )
        if is_logging and time - self.room.began < logging:
            raise InputError(
                f"--time is when the logging ended, and it lasts {span_text(logging)}, so it "
                f"cannot be before {time_text(self.room.began + logging)}"
            )
        for other in (other for other in logged if is_logging and 0 < abs(other - time) < logging):
            raise InputError(
                f"--time: this logging of {span_text(logging)} overlaps the round at "
                f"{time_text(other)}; give readings that were logged together the same time"
            )

    def _refuse_crowding(self, time: int, readings: list[Flow]) -> None:
        earlier = [pair for each in self.rounds if each.time == time for pair in each.readings]
        taken = {self.locator.point_at(r.link, r.position): f"entry {n}" for n, r in earlier}
        for reading in readings:
            if self.has_sensor(reading.link, reading.position):
                raise InputError(
                    f"{reading.link!r} has a permanent meter there; give its flow in the "
                    f"telemetry, as the tag '{reading.link} flow'"
                )
            if (point := self.locator.point_at(reading.link, reading.position)) in taken:
                raise InputError(
                    f"{taken[point]} already has {reading.link!r} at that place and time; to "
                    "correct an entry, take it back with `lgp campaign undo`"
                )
            taken[point] = "this command"
        if len(taken) > self.crew.meters:
            raise InputError(
                f"that makes {len(taken)} readings at {time_text(time)}, but the scenario's crew "
                f"has {counted(self.crew.meters, 'meter')}"
            )
