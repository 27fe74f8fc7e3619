"""The benchmark networks as test parameters, skipped where their files are absent."""

import os
from pathlib import Path

import pytest


def needs(file):
    folder = os.environ.get("LGP_NETWORKS")
    present = bool(folder) and (Path(folder) / file).is_file()
    return pytest.mark.skipif(not present, reason=f"{file} is not in the folder LGP_NETWORKS")


BENCHMARKS = [
    "l-town",
    pytest.param("d-town", marks=needs("d-town.inp")),
    "richmond",
    pytest.param("colorado-springs", marks=needs("wolf-3.inp")),
    "exnet",
]
