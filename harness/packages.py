"""Find the files that another installed package ships."""

from importlib.util import find_spec
from pathlib import Path

from harness.errors import InputError


def package_folder(package: str) -> Path:
    """Where a package is installed, found without the seconds that importing it takes."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise InputError(f"the Python package {package} is not installed; install lgp again")
    return Path(spec.origin).parent
