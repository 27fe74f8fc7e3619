"""Find leaks in water networks from noisy flow readings, and test how well that works.

This is the front door. Each name is imported when it is first used, so `import lgp` is quick.

Examples
--------
>>> import lgp
>>> locator = lgp.Locator.from_scenario({"network": "net1"})
>>> outflows = dict.fromkeys(locator.network.node_ids, 0.01) | {"9": -0.1}
>>> search = locator.start(outflows)
>>> search.ask_round(), search.verdict.status
([], 'no-leak')
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harness import Baseline, InputError, Leak, Locator, Scene, Visit, run
    from harness.notebook.replay import Replay
    from harness.notebook.results import Results
    from harness.notebook.studies import load, study
    from lgp_core import Action, GiveUp, Policy, Query, Search, Telemetry, Verdict

__all__ = [
    "Action",
    "Baseline",
    "GiveUp",
    "InputError",
    "Leak",
    "Locator",
    "Policy",
    "Query",
    "Replay",
    "Results",
    "Scene",
    "Search",
    "Telemetry",
    "Verdict",
    "Visit",
    "load",
    "run",
    "study",
]

_HOMES = {
    "Replay": "harness.notebook.replay",
    "Results": "harness.notebook.results",
    "load": "harness.notebook.studies",
    "study": "harness.notebook.studies",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'lgp' has no attribute {name!r}")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    harness = import_module("harness")
    return getattr(harness if name in harness.__all__ else import_module("lgp_core"), name)


def __dir__() -> list[str]:
    return __all__
