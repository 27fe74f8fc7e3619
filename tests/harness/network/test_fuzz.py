"""A mutated file gives a valid result or a clear error: never a crash, a hang or a bad number."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.errors import InputError
from harness.hydraulics.engine import Options, open_engine
from harness.network.load import load_network
from tests.inp import VILLAGE, WORKS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ODD_WORDS = [
    *("", "0", "-1", "1e-300", "1e15", "nan", "1,5", "0:00", "9:99:99:9", "*", '"', ";", "\n"),
    *("x" * 2000, "9" * 400, "é", "%s%n", "CLOSED", "GPV", "PCV", "PBV", "PSV", "D-W", "GPM"),
    *("[LEAKAGE]", "[EMITTERS]", "[STATUS]", "AND", "ELSE", "PRIORITY"),
]
places = st.integers(0, 10_000)
words = st.sampled_from(ODD_WORDS) | st.sampled_from(WORKS.split()) | st.text(max_size=4)
edits = st.tuples(st.sampled_from(["set", "insert", "cut", "drop", "copy"]), places, places, words)


def mutated(text, changes):
    rows = [line.split() for line in text.splitlines() if line]
    for kind, first, second, word in changes:
        row = rows[first % len(rows)]
        column = second % (len(row) + 1)
        if kind == "copy":
            rows.insert(second % len(rows), list(row))
        elif kind in ("cut", "drop"):
            del row[column if kind == "cut" else 0 :]
        else:
            row[column : column + (kind == "set")] = [word]
    return "\n".join(map(" ".join, rows)).encode()


def solves_or_is_refused(data, time=0):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mutant.inp").write_bytes(data)
        try:
            network = load_network(Path(folder, "mutant.inp"))
            state = open_engine(network, Options(time=time)).nominal
        except InputError as error:
            return "mutant.inp" in str(error) and "\n" not in str(error)
    size = len(network.node_ids)
    inflow = np.bincount(network.end, state.flow, size) - np.bincount(
        network.start, state.flow, size
    )
    return np.abs(inflow - state.outflow).max() < 1e-4


@given(st.sampled_from([WORKS, VILLAGE]), st.lists(edits, max_size=3), st.sampled_from([0, 9000]))
def test_mutated_words_and_lines(text, changes, time):
    assert solves_or_is_refused(mutated(text, changes), time)


@given(st.sampled_from(["utf-8", "utf-16"]), places, st.integers(0, 2000), st.binary(max_size=6))
def test_mutated_bytes(encoding, place, lost, noise):
    data = WORKS.encode(encoding)
    place %= len(data)
    assert solves_or_is_refused(data[:place] + noise + data[place + lost :])
