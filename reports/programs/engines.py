"""Compare the flows that trials start from with plain EPANET's, for every INP file at hand.

It rewrites the tables of reports/engines.md, and exits 1 for a wrong flow or a needless refusal.
"""

import argparse
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.hydraulics.clock import clock
from harness.hydraulics.crosscheck import Check, cross_check
from harness.hydraulics.engine import ENGINES, Options
from harness.hydraulics.simulation import Simulation
from harness.network.catalogue import FOLDER_VARIABLE, KNOWN
from harness.network.load import load_network
from harness.network.model import Network
from harness.packages import package_folder
from reports.programs.plain import Instant, Unsolved, plain_instants

TIMES = tuple(3600 * hour for hour in (0, 3, 7, 14, 20))
TOLERANCE = 1e-5  # m³/s
REPORT = Path(__file__).parents[1] / "engines.md"
_CITIES = ("bwsn-2", "net6")  # WNTR's own solver takes minutes on these
_AGAINST_WNTR = [(check, engine) for engine in ENGINES[1:] for check in ("link flow", "leak flow")]
_AGAINST_ITSELF = [
    (check, "epanet")
    for check in (
        "mass balance",
        "leak flow by formula",
        "head loss by formula",
        "splitting a pipe",
    )
]
_WAY_OUT = re.compile(r"; (open a link|look |try ).*")


@dataclass(frozen=True)
class Result:
    file: str
    time: int
    difference: float | None = None  # m³/s; None if either side has no flows
    tolerance: float = TOLERANCE
    refusal: str = ""
    note: str = ""
    unexplained: bool = False  # refused, though plain EPANET's solution has a meaning

    @property
    def fails(self) -> bool:
        return self.unexplained or (self.difference or 0) > self.tolerance


def files() -> Iterator[tuple[str, Path]]:
    for package, name in (("epyt", "EPyT"), ("wntr", "WNTR")):
        for path in sorted(package_folder(package).rglob("*.inp")):
            yield f"{name}'s `{path.stem}`", path
    if folder := os.environ.get(FOLDER_VARIABLE):
        yield from ((f"`{path.stem}`", path) for path in sorted(Path(folder).glob("*.inp")))


def plain_at(path: Path, time: int) -> Instant | str:
    try:
        return plain_instants(path.read_bytes(), [time])[0]
    except Unsolved as error:
        return f"plain EPANET stops with {error}"


def compare(name: str, path: Path) -> Iterator[Result]:
    try:
        network = load_network(path)
    except InputError as error:
        plain = plain_at(path, 0)
        cause, read = _cause(error, path), isinstance(plain, Instant)
        yield from (Result(name, time, refusal=cause, unexplained=read) for time in TIMES)
        return
    yield from (_compare_at(name, path, network, time) for time in TIMES)


def _compare_at(name: str, path: Path, network: Network, time: int) -> Result:
    plain = plain_at(path, time)
    try:
        engine = Simulation(network, Options(time=time))
    except InputError as error:
        sound = isinstance(plain, Instant) and plain.has_meaning()
        return Result(name, time, refusal=_cause(error, path), unexplained=sound)
    with closing(engine):
        if isinstance(plain, str):
            looser = [warning for warning in engine.warnings if "converges only" in warning]
            return Result(name, time, note="; ".join([plain, *looser]))
        difference = float(np.abs(engine.nominal.flow - plain.flow).max())
        note = "each trial repeats the file's run" * engine.own.replays
        return Result(name, time, difference, engine.difference.tolerance, note=note)


def _cause(error: InputError, path: Path) -> str:
    return _WAY_OUT.sub("", str(error).removeprefix(str(path)).lstrip(",: ")).replace("|", "\\|")


def _grouped(results: list[Result], field: str) -> Iterator[str]:
    """One row for each file and text, with the times at which it holds."""
    times: dict[tuple[str, str], list[str]] = {}
    for result in results:
        if text := getattr(result, field):
            text = text.replace(f" at {clock(result.time)}", "", 1)
            times.setdefault((result.file, text), []).append(clock(result.time))
    for (file, text), held in times.items():
        yield f"| {file} | {'all' if len(held) == len(TIMES) else ', '.join(held)} | {text} |"


def section(results: list[Result]) -> Iterator[str]:
    compared = [result for result in results if result.difference is not None]
    refused = [result for result in results if result.refusal]
    close = [result for result in compared if (result.difference or 0) <= TOLERANCE]
    yield from (
        "| files | cases | compared | within 0.01 L/s | beyond their tolerance |"
        " run where plain EPANET stops | refused | refused though EPANET's solution is sound |",
        "|---" * 8 + "|",
    )
    counts = (
        *(len(results) // len(TIMES), len(results), len(compared), len(close)),
        sum(result.fails for result in compared),
        len(results) - len(compared) - len(refused),
        *(len(refused), sum(result.unexplained for result in refused)),
    )
    yield f"| {' | '.join(map(str, counts))} |"
    yield from (
        "",
        "The largest differences:",
        "",
        "| file | time | L/s | tolerance |",
        "|---|---|---|---|",
    )
    for result in sorted(compared, key=lambda result: -(result.difference or 0))[:8]:
        sizes = f"{1000 * (result.difference or 0):.2g} | {1000 * result.tolerance:.2g}"
        yield f"| {result.file} | {clock(result.time)} | {sizes} |"
    yield from ("", "### Run with a warning", "", "| file | times | why |", "|---|---|---|")
    yield from _grouped(results, "note")
    yield from ("", "### Refused", "", "| file | times | cause |", "|---|---|---|")
    yield from _grouped(results, "refusal")


def validation() -> Iterator[str]:
    """What `lgp validate` finds for each known network."""
    found = {
        name: cross_check(load_network(name), engines=ENGINES[:2] if name in _CITIES else ENGINES)
        for name, known in KNOWN.items()
        if known.path
    }
    for columns in (_AGAINST_WNTR, _AGAINST_ITSELF):
        titles = [
            f"{check}, `{engine}`" if engine != "epanet" else check for check, engine in columns
        ]
        yield from ("", f"| network | {' | '.join(titles)} |", "|---" * (len(columns) + 1) + "|")
        for name, checks in found.items():
            by_column = {(check.name, check.engine): check for check in checks}
            yield f"| {name} | {' | '.join(_cell(by_column.get(key)) for key in columns)} |"
    failed = [name for name, checks in found.items() if any(c.result == "fail" for c in checks)]
    yield from ("", f"Networks that fail a check: {', '.join(failed) or 'none'}.")


def _cell(check: Check | None) -> str:
    if check is None or check.worst is None:
        return check.note if check else ""
    size = f"{check.worst:.1e} m" if check.unit == "m" else f"{1000 * check.worst:.1e}"
    return f"{size}; {check.note}" if check.note else size


def rewrite(part: str, lines: Iterable[str]) -> None:
    begin, end = (f"<!-- {mark} {part} -->" for mark in ("begin", "end"))
    table = "\n".join(lines).strip()
    before, _, rest = REPORT.read_text(encoding="utf-8").partition(begin)
    after = rest.partition(end)[2]
    REPORT.write_text(f"{before}{begin}\n\n{table}\n\n{end}{after}", encoding="utf-8")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    results = [result for name, path in files() for result in compare(name, path)]
    rewrite("sweep", section(results))
    failures = [result for result in results if result.fails]
    print(f"{len(results)} cases, {len(failures)} failed", *failures, sep="\n", flush=True)
    rewrite("validation", validation())
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
