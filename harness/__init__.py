"""The world around the method: networks, hydraulics, meters, scenarios, studies and campaigns."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from harness.errors import InputError

if TYPE_CHECKING:
    from harness.hydraulics.baseline import Baseline
    from harness.locator.locator import Locator
    from harness.sources.visit import Visit
    from harness.study.api import run
    from harness.trial.scene import Scene
    from harness.truth.leaks import Leak
    from lgp_core import Telemetry

__all__ = ["Baseline", "InputError", "Leak", "Locator", "Scene", "Telemetry", "Visit", "run"]

_HOMES = {
    "Baseline": "harness.hydraulics.baseline",
    "Leak": "harness.truth.leaks",
    "Visit": "harness.sources.visit",
    "Locator": "harness.locator.locator",
    "Scene": "harness.trial.scene",
    "Telemetry": "lgp_core",
    "run": "harness.study.api",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `lgp --help` starts at once.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'harness' has no attribute {name!r}")
