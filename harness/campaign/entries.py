"""The entries of a campaign's log."""

from datetime import UTC, datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, NaiveDatetime

from harness.campaign.history import Values
from harness.campaign.metered import MOST_FLOW
from harness.campaign.tags import Tag

_STRICT = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)


def now() -> str:
    return datetime.now(UTC).astimezone().isoformat(timespec="seconds")


class _Entry(BaseModel):
    """`time` is when it was entered. Work in the field has its own, `at`, on the crew's clock."""

    model_config = _STRICT

    entry: int
    time: str = Field(default_factory=now)


class Flow(BaseModel):
    """A reading in m³/s, with what the crew typed."""

    model_config = _STRICT

    link: str
    position: float
    flow: float = Field(ge=-MOST_FLOW, le=MOST_FLOW)
    typed: str
    unit: str


class Record(Flow, _Entry):
    """A reading of steady flows, with any warning that the crew was given."""

    action: Literal["record"] = "record"
    warning: str | None = None


class Readings(_Entry):
    """Readings whose logging ended together. Entries with the same `at` are one round."""

    action: Literal["readings"] = "readings"
    at: NaiveDatetime
    readings: list[Flow] = Field(min_length=1)


class Import(_Entry):
    """What an export added to the telemetry, and any table of tags that holds from then on.

    `notes` say what was left out, and `warnings` where a sign or a unit may be wrong.
    """

    action: Literal["telemetry"] = "telemetry"
    file: str
    tags: dict[str, Tag] | None = None
    replaces: int
    notes: list[str]
    warnings: list[str]
    telemetry: Values


class Walk(_Entry):
    """Soundings that ended at `at`: by pipe, whether a leak was heard."""

    action: Literal["soundings"] = "soundings"
    at: NaiveDatetime
    heard: dict[str, bool] = Field(min_length=1)


class Valve(_Entry):
    """A valve that was shut or opened at `at`, or that was `stuck` and stayed as it was."""

    action: Literal["close", "open"]
    at: NaiveDatetime
    link: str
    stuck: bool = False


class Skip(_Entry):
    action: Literal["skip"] = "skip"
    link: str


class Undo(_Entry):
    action: Literal["undo"] = "undo"
    undoes: int


Standing = Record | Readings | Import | Walk | Valve | Skip
Entry = Standing | Undo
