"""The sample INP files, and quick edits of them."""

from pathlib import Path

from harness.hydraulics.engine import Options, open_engine
from harness.network.inp import parse_inp

FOLDER = Path(__file__).parent / "data" / "inp"
VILLAGE = (FOLDER / "village.inp").read_text()
WORKS = (FOLDER / "works.inp").read_text()


def faulty(name):
    """The text of a file that a former version solved wrongly, or refused without a cause."""
    return (FOLDER / "faults" / f"{name}.inp").read_text()


# A town that lives on one tank, which lasts for under three hours.
EMPTYING = """
[JUNCTIONS]
a 0 5
b 0 5
[TANKS]
t 40 1.3 0 5 10 0
[PIPES]
p1 t a 100 200 100
p2 a b 100 200 100
[OPTIONS]
UNITS LPS
"""


def adding(rows, text=VILLAGE):
    return text.replace("[END]", f"{rows}\n[END]")


def network_of(text):
    return parse_inp(text, "sample", "sample.inp")


def engine_of(text, **options):
    return open_engine(network_of(text), Options(**options))
