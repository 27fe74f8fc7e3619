"""Write a city laid out as a grid of streets, of any size, as an INP file.

Rows of 50 m pipes are joined by a cross street at every seventh junction. One reservoir at a
corner supplies 40 L/s, shared evenly among the junctions.
"""

import argparse
import math
from pathlib import Path

PIPE = "50 200 120"  # length in m, diameter in mm, Hazen-Williams coefficient
SPACING_M = 50
BLOCK = 7  # junctions from one cross street to the next
DEMAND_LPS = 40
HEAD_M = 60

# What turns the default scenario into the grid's: a leak of 2 L/s, and the reference meter.
GRID_TRIAL = ("leak.flow=2 L/s", "search.strategy=guided")


def street_grid(junctions: int) -> str:
    """The text of the INP file. The grid is as near to a square as the count allows."""
    width = math.ceil(math.sqrt(junctions))
    numbers = range(junctions)
    along = [(n - 1, n) for n in numbers if n % width]
    across = [(n - width, n) for n in numbers[width:] if n % width % BLOCK == 0]
    lines = [
        "[JUNCTIONS]",
        *(f"J{n} 0 {DEMAND_LPS / junctions:.9g}" for n in numbers),
        "[RESERVOIRS]",
        f"R {HEAD_M}",
        "[PIPES]",
        f"main R J0 {PIPE}",
        *(f"P{n} J{start} J{end} {PIPE}" for n, (start, end) in enumerate(along + across)),
        "[COORDINATES]",
        f"R {-SPACING_M} 0",
        *(f"J{n} {n % width * SPACING_M} {n // width * SPACING_M}" for n in numbers),
        "[OPTIONS]",
        "UNITS LPS",
        "HEADLOSS H-W",
        "[END]",
    ]
    return "\n".join(lines) + "\n"


def write_grid(junctions: int, folder: Path) -> Path:
    path = folder / f"grid-{junctions}.inp"
    path.write_text(street_grid(junctions), encoding="utf-8")
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("junctions", type=int)
    parser.add_argument("folder", type=Path, help="where grid-JUNCTIONS.inp goes")
    options = parser.parse_args()
    if options.junctions < 1 or not options.folder.is_dir():
        parser.error("give at least one junction, and a folder that exists")
    print(write_grid(options.junctions, options.folder))


if __name__ == "__main__":
    main()
