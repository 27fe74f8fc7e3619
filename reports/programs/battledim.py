"""The 23 leaks of the BattLeDIM contest on L-Town, for reports/battledim.md.

Run `python -m reports.programs.battledim` with battledim-2019-leaks.txt in the folder LGP_NETWORKS.
"""

import argparse
import csv
import os
import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from harness.errors import InputError
from harness.labels import mean_range, percent, percent_range
from harness.network.catalogue import FOLDER_VARIABLE, KNOWN
from harness.network.load import MAX_BYTES, load_network
from harness.network.model import Network
from harness.records import TrialRecord, TrueLeak
from harness.scenario.load import load_study
from harness.study.intervals import mean_interval, share_interval
from harness.text import read_text
from harness.trial.conditions import trial_conditions
from harness.trial.experiment import Experiment
from reports.programs.markdown import REPORTS, publish, table

LIST = "battledim-2019-leaks.txt"
NETWORK = "l-town"
STRATEGIES = ("guided", "balance")
NEAR = 300  # m, the contest's own measure
BUDGET_PER_LEAK = 120
SPARE_LEAKS = 4  # a search for several is told an upper limit, never their number
REFERENCE_NOISE = {
    "meter": {"name": "reference"},
    "supply_meters": {"noise": "0.25 %"},
    "customer_meters": {"noise": "1 %"},
    "model_error": {"roughness": "10 %"},
}

Scenario = dict[str, Any]


@dataclass(frozen=True)
class Hole:
    pipe: str
    diameter: float
    end: datetime


@dataclass(frozen=True)
class Finding:
    """A true leak, the named zone that fits it best, and the distance to each pipe of that."""

    trial: TrialRecord
    leak: TrueLeak
    named: tuple[str, ...]
    distances: tuple[float, ...]

    @property
    def exact(self) -> bool:
        return self.named == (self.leak.id,)

    @property
    def near(self) -> bool:
        return max(self.distances, default=np.inf) <= NEAR


def read_holes(path: Path) -> list[Hole]:
    holes = []
    lines = read_text(path, limit_bytes=MAX_BYTES).split("\n")
    for line, row in enumerate(csv.reader(lines, skipinitialspace=True), 1):
        if row and not row[0].startswith("#"):
            try:
                holes.append(Hole(row[0], float(row[3]), datetime.fromisoformat(row[2])))
            except (ValueError, IndexError):
                raise InputError(f"{path}, line {line}: not pipe, start, end, diameter") from None
    if not holes:
        raise InputError(f"{path}: lists no leak")
    return holes


def metered_junctions(network: Network) -> list[str]:
    """Those whose line in the file has the comment AMR, for automated meter reading."""
    lines = read_text(str(KNOWN[NETWORK].path), limit_bytes=MAX_BYTES).split("\n")
    places = zip(network.node_ids, network.node_line, strict=True)
    return [node for node, line in places if re.search(r";.*\bAMR\b", lines[line - 1])]


def scenario_of(holes: Sequence[Hole], *, together: bool = False) -> Scenario:
    count = len(holes) if together else 1
    return REFERENCE_NOISE | {
        "network": NETWORK,
        "trials": len(holes) // count,
        "leak": {
            "kind": "pipe",
            "count": count,
            "at": [hole.pipe for hole in holes],
            "position": 0.5,
            "diameter": {hole.pipe: f"{hole.diameter} m" for hole in holes},
            "discharge_coefficient": 0.75,
        },
        "search": {
            "leaks": "pipe",
            "max_leaks": count + SPARE_LEAKS * together,
            "budget": BUDGET_PER_LEAK * count,
        },
    }


def cases(holes: Sequence[Hole], network: Network) -> dict[str, Scenario]:
    last = max(hole.end for hole in holes)
    still_open = [hole for hole in holes if hole.end == last]
    metered = metered_junctions(network)
    customers = {"noise": "1 %", "metered": metered, "estimate_error": "20 %"}
    return {
        "Each leak alone": scenario_of(holes),
        f"The {len(still_open)} open together": scenario_of(still_open, together=True),
        f"Each alone, {len(metered)} junctions metered": scenario_of(holes)
        | {"customer_meters": customers},
    }


@cache
def distances_from(network: Network, pipe: str) -> dict[str, float]:
    """Along the network, from the middle of one pipe to the middle of each link."""
    graph = nx.Graph()
    for index, link in enumerate(network.link_ids):
        for node in (network.start[index], network.end[index]):
            graph.add_edge(link, int(node), weight=network.length[index] / 2)
    lengths = nx.single_source_dijkstra_path_length(graph, pipe)
    return {link: lengths.get(link, np.inf) for link in network.link_ids}


def findings_of(trial: TrialRecord, network: Network) -> Iterator[Finding]:
    for leak in trial.true_leaks:
        away = distances_from(network, leak.id)
        zones = [(tuple(away[pipe] for pipe in zone.links), zone.links) for zone in trial.zones]
        distances, named = min(zones, key=lambda z: (min(z[0]), max(z[0])), default=((), ()))
        yield Finding(trial, leak, named, distances)


def run(scenario: Scenario, strategy: str, seed: int) -> list[Finding]:
    (cell,) = load_study(scenario, [f"search.strategy={strategy}", f"seed={seed}"]).cells
    with trial_conditions(), closing(Experiment(cell.scenario, cell.network)) as experiment:
        trials = [experiment.run(number) for number in range(experiment.trials)]
    return [finding for trial in trials for finding in findings_of(trial, cell.network)]


def totals(by_seed: list[list[Finding]]) -> dict[str, str]:
    findings = [finding for seed in by_seed for finding in seed]
    trials = list({id(finding.trial): finding.trial for finding in findings}.values())
    readings = np.array([len(trial.readings) for trial in trials], dtype=float)
    zones = [zone for trial in trials for zone in trial.zones]
    outcomes = Counter(t.outcome + (f" ({t.reason})" if t.reason else "") for t in trials)

    def share(hits: list[bool]) -> str:
        interval = percent_range(share_interval(sum(hits), len(hits)))
        return f"{sum(hits)} of {len(hits)}, {percent(sum(hits) / len(hits))}% ({interval})"

    return {
        "Exact pipe, by seed": ", ".join(str(sum(f.exact for f in seed)) for seed in by_seed),
        "Exact pipe": share([finding.exact for finding in findings]),
        f"All named pipes within {NEAR} m": share([finding.near for finding in findings]),
        "Inside a named zone": share([f.leak.id in f.named for f in findings]),
        "Named zones with no leak": f"{sum(z.true_flow == 0 for z in zones)} of {len(zones)}",
        "Mean readings a search": f"{readings.mean():.1f} ({mean_range(mean_interval(readings))})",
        "Outcomes of the searches": "; ".join(f"{n} {name}" for name, n in outcomes.most_common()),
    }


def row_of(finding: Finding) -> dict[str, object]:
    return {
        "leak": finding.leak.id,
        "litres_per_second": round(finding.leak.flow * 1000, 2),
        "outcome": finding.trial.outcome,
        "named": " ".join(finding.named),
        "metres_away": round(max(finding.distances)) if finding.named else None,
        "readings": len(finding.trial.readings),
    }


def write_up(scenarios: dict[str, Scenario], seeds: int, folder: Path = REPORTS) -> None:
    """Run every case, and rewrite the page's tables and the CSV file of each leak."""
    sections, rows = [], []
    for title, scenario in scenarios.items():
        sums = []
        for name in STRATEGIES:
            by_seed = [run(scenario, name, seed + 1) for seed in range(seeds)]
            sums.append(totals(by_seed))
            for seed, findings in enumerate(by_seed, 1):
                rows += [
                    {"case": title, "search": name, "seed": seed} | row_of(f) for f in findings
                ]
        overall = [[f"Seeds 1 to {seeds}", *(f"`{name}`" for name in STRATEGIES)]]
        overall += [[measure, *(each[measure] for each in sums)] for measure in sums[0]]
        sections.append(f"## {title}\n\n{table(overall)}")
    publish("battledim", "\n".join(sections), folder)
    pd.DataFrame(rows).to_csv(folder / "battledim.csv", index=False, float_format="%g")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, choices=range(2, 1001), metavar="N")
    seeds = parser.parse_args(arguments).seeds
    try:
        if not (folder := os.environ.get(FOLDER_VARIABLE)):
            raise InputError(
                f"save leakages_info.yalm of https://github.com/KIOS-Research/BattLeDIM as {LIST} "
                f"in a folder, and set {FOLDER_VARIABLE} to it"
            )
        write_up(cases(read_holes(Path(folder, LIST)), load_network(NETWORK)), seeds)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None


if __name__ == "__main__":
    main()
