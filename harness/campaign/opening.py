"""Start or open a campaign of the kind that its scenario calls for."""

from pathlib import Path

from harness.campaign.by_rounds import RoundsCampaign
from harness.campaign.folder import Folder
from harness.campaign.steady import SteadyCampaign
from harness.errors import InputError
from harness.scenario.load import load_study


def open_campaign(path: Path) -> SteadyCampaign | RoundsCampaign:
    """Raises InputError for a folder that cannot be used."""
    manifest = (folder := Folder(path)).manifest()
    return (RoundsCampaign if manifest.beginning else SteadyCampaign)(folder, manifest)


def start_campaign(
    path: Path,
    scenario: str,
    metered: Path | None = None,
    telemetry: Path | None = None,
    tags: Path | None = None,
    time: str | None = None,
) -> list[str]:
    """Fill a new folder, and return what had to be assumed in reading the network.

    Raises InputError, and then leaves no folder.
    """
    study = load_study(scenario, one_cell=True)
    if study.cells[0].scenario.crew:
        if metered or not telemetry:
            raise InputError(
                f"{study.origin}: with [crew] the campaign goes by rounds, so it starts from the "
                "control room's export: give --telemetry FILE" + ", not --metered" * bool(metered)
            )
        RoundsCampaign.start(Folder(path), study, scenario, telemetry, tags, time)
    elif telemetry or tags or time or not metered:
        raise InputError(
            f"{study.origin}: without [crew] the flows hold still, so give just --metered FILE; "
            "to go by rounds, with --telemetry, add [crew]"
        )
    else:
        SteadyCampaign.start(Folder(path), study, scenario, metered)
    return list(study.cells[0].file_warnings())
