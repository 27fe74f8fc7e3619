"""The versions of the code that a trial's result depends on."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import version

_PACKAGES = ("lgp", "numpy", "scipy", "epyt", "wntr", "pymetis", "pulp", "highspy")


@cache
def versions() -> dict[str, str]:
    return {package: version(package) for package in _PACKAGES}


def differences(theirs: Mapping[str, str], ours: Mapping[str, str]) -> str:
    """The packages that differ, or nothing.

    >>> differences({"numpy": "2.0", "lgp": "1"}, {"numpy": "2.1", "lgp": "1"})
    'numpy 2.0 (here 2.1)'
    """
    return ", ".join(
        f"{package} {theirs.get(package)} (here {wanted})"
        for package, wanted in ours.items()
        if theirs.get(package) != wanted
    )
