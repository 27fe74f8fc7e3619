"""Cuts that were slow to find, kept on disk under a hash of everything that decides them.

An entry is one small file, put in place by an atomic rename, so processes need no lock. The cache
only saves time: if it cannot be read or written, the cut is simply found again.
"""

import os
import uuid
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from lgp_core.partition import PARTITIONERS, Cut, CutProblem, Partitioner
from lgp_core.partition.bisection import library

# Raise this when the format, or any slow partitioner's choice of cut, changes. Each version has
# its own folder, so no release reads another's entries.
_VERSION = 2
_SLOW = [PARTITIONERS[name] for name in ("ilp-lexicographic", "ilp-goal", "hybrid", "lookahead")]
_OPTIMAL = (False, True, None)
_CHECK_BYTES = 32


def cached(partitioner: Partitioner) -> Partitioner:
    """The same partitioner with a disk cache, if it is a slow one.

    Plug-ins are left alone, because a change to their code would go unseen.
    """
    return _Cached(partitioner) if type(partitioner) in _SLOW else partitioner


@dataclass(frozen=True)
class _Cached:
    partitioner: Partitioner

    def cut(self, problem: CutProblem) -> Cut:
        key = _key(self.partitioner, problem)
        folder = Path(os.environ.get("LGP_CACHE") or user_cache_path("lgp", appauthor=False))
        path = folder.expanduser() / f"cuts-{_VERSION}" / key.hex()[:2] / key.hex()[2:]
        cut = _read(path, key, problem.size)
        if cut is None:
            cut = self.partitioner.cut(problem)
            _write(path, key, cut)
        return cut


@cache
def _solver_versions() -> list[str]:
    return [f"{package} {version(package)}" for package in ("highspy", "pulp", library())]


def _key(partitioner: Partitioner, problem: CutProblem) -> bytes:
    header = (partitioner, _solver_versions(), problem.size, int(problem.resolution))
    digest = sha256(repr(header).encode())
    for array in (problem.start, problem.end, problem.costs, problem.weights, problem.candidates):
        digest.update(array.astype("<f8").tobytes())
    return digest.digest()


def _read(path: Path, key: bytes, size: int) -> Cut | None:
    """An entry is a checksum, a byte for `optimal`, and a bit for each vertex."""
    try:
        entry = path.read_bytes()
    except OSError:
        return None
    check, body = entry[:_CHECK_BYTES], entry[_CHECK_BYTES:]
    if check != sha256(key + body).digest():
        return None
    side = np.unpackbits(np.frombuffer(body, np.uint8, offset=1), count=size)
    return Cut(side.astype(bool), _OPTIMAL[body[0]])


def _write(path: Path, key: bytes, cut: Cut) -> None:
    body = bytes([_OPTIMAL.index(cut.optimal)]) + np.packbits(cut.side).tobytes()
    draft = path.with_name(f"{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(sha256(key + body).digest() + body)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()
