"""A campaign in which the flows hold still, so that one reading follows another."""

from collections.abc import Iterator
from pathlib import Path

from harness.campaign import plausibility
from harness.campaign.campaign import Campaign, copies, searching, set_up
from harness.campaign.entries import Flow, Record
from harness.campaign.folder import MANIFEST, Folder, Manifest
from harness.campaign.metered import read_metered
from harness.campaign.progress import Progress, replay
from harness.errors import InputError, citing
from harness.scenario.load import Study


class SteadyCampaign(Campaign):
    def __init__(self, folder: Folder, manifest: Manifest) -> None:
        super().__init__(folder, manifest)
        with citing(str(folder.path / MANIFEST)):
            self._outflows = self.locator.outflow_array(manifest.outflows)

    @staticmethod
    def start(folder: Folder, study: Study, scenario: str, metered: Path) -> None:
        """Check the inputs, and copy them to a new folder."""
        cell = study.cells[0]
        with citing(study.origin):
            if cell.scenario.valves.links:
                raise InputError(
                    "a campaign of steady flows cannot close valves, as each closure changes "
                    "every metered flow; remove [valves], or add [crew] to go by rounds"
                )
            locator, baseline = set_up(cell)
        flows = read_metered(metered, baseline)
        with citing(study.origin), searching(cell.scenario):
            replay(locator, flows.outflows, [], [])  # a search that cannot begin leaves no folder
        folder.create(study, flows.unit, flows.outflows, copies(scenario, metered=metered))

    def progress(self) -> Progress:
        with citing(str(self.log.path)), searching(self.scenario):
            return replay(self.locator, self.manifest.outflows, self.log.readings, self.log.skipped)

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        water = plausibility.WaterBalance.of(self.locator, self._outflows)
        yield from plausibility.of_outflows(self._outflows, water, self.baseline, self.unit)
        for reading in self.log.of(Record):
            if reading.warning:
                yield f"entry {reading.entry}, link {reading.link}: {reading.warning}"

    def record(self, link: str, typed: str, position: str | None = None) -> Record:
        """Add a reading. With no position, it is where the search asks for that link."""
        with self.folder.appending() as self.log:
            flow = self._flow(link, typed, position)
            entry = Record(entry=self.log.next_number, **vars(flow), warning=self._check(flow))
            self.log.append(entry)
        return entry

    def _check(self, reading: Flow) -> str | None:
        link, flow, unit = reading.link, reading.flow, reading.unit
        index = self.network.link_index[link]
        plausible = plausibility.Plausible.of(self.locator, self.baseline, self._outflows, index)
        if not self.has_sign(link, reading.position):
            plausible = plausible.either_way(flow)
        far = plausibility.of_reading(flow, unit, plausible, self.ends(link))
        return far or plausibility.of_new_unit(flow, unit, self.unit, plausible)
