"""The versions of the code that a trial's result depends on."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import version

_PACKAGES = ("lgp", "numpy", "scipy", "epyt", "wntr", "pulp", "highspy")
_BISECTORS = ("pymetis", "kahip")  # only the one in use is recorded


@cache
def versions() -> dict[str, str]:
    from lgp_core.partition.bisection import library  # slow, and workers start before it is needed

    return {package: version(package) for package in (*_PACKAGES, library())}


def differences(theirs: Mapping[str, str], ours: Mapping[str, str]) -> str:
    """The packages that differ, or nothing.

    >>> differences({"numpy": "2.0", "lgp": "1"}, {"numpy": "2.1", "lgp": "1"})
    'numpy 2.0 (here 2.1)'
    """
    return ", ".join(
        f"{package} {theirs.get(package)} (here {ours.get(package)})"
        for package in {**ours, **{name: "" for name in theirs if name in _BISECTORS}}
        if theirs.get(package) != ours.get(package)
    )
