"""A crew and a control room in a simulated town, who know a campaign only by its command line."""

import csv
import json
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

from harness.hydraulics.baseline import Baseline
from harness.hydraulics.extended import ExtendedRun
from harness.scenario.engine import engine_options
from harness.scenario.load import load_study
from harness.sources.draws import Draws
from harness.truth.living import LivingWorld
from harness.truth.world import Truth

MONDAY = datetime(2026, 3, 2)
WORDS = {0.0: "start", 0.5: "middle", 1.0: "end"}


class Field:
    """`run` takes the words after `lgp campaign`. Each export holds all values so far."""

    def __init__(self, run, scenario, trial=0, form="wide", folder="job"):
        cell = load_study(scenario).cells[0]
        options, draws = engine_options(cell.scenario), Draws(cell.scenario.seed, trial)
        self.baseline = Baseline.solve(cell.network, options)
        truth, self.engine = Truth(cell.scenario, self.baseline), ExtendedRun(cell.network, options)
        self.world = LivingWorld(truth, cell.scenario.crew, self.engine, draws, truth.leaks(draws))
        self.run, self.scenario, self.form, self.folder = run, scenario, form, folder
        self.network, self.logged = cell.network, {}

    @property
    def now(self):
        seconds = self.baseline.time_of_day(0) + self.world.time
        return (MONDAY + timedelta(seconds=seconds)).isoformat(" ")

    def command(self, name, *words):
        run = self.run(name, self.folder, *words, "--json")
        assert run.returncode == 0, run.stderr
        return json.loads(run.stdout)

    def start(self):
        return self.command("start", "--scenario", self.scenario, "--telemetry", self.export())

    def play(self, state):
        """Do the round that is asked for, and enter it."""
        for words in self.work(state):
            state = self.command(*words)
        return state

    def work(self, state):
        """Do the round that is asked for, and return the commands that enter it."""
        kind, links = state["round"][0]["kind"], [query["link"] for query in state["round"]]
        if kind == "reading":
            places = [(query["link"], query["position"]) for query in state["round"]]
            self.world.next_round(places)
            flags = [
                flag
                for (link, at), (flow, _) in zip(places, self.world.read(places), strict=True)
                for flag in ("--link", link, "--position", WORDS[at], f"--flow={flow * 3600} m3/h")
            ]
            return [("record", "--time", self.now, *flags), ("telemetry", self.export())]
        if kind == "sounding":
            flags = []
            for link in links:
                ((heard, _),) = self.world.sound([link])
                flags.append(f"--{'heard' if heard else 'silent'}={link}")
                if heard:
                    break
            return [("sound", "--time", self.now, *flags)]
        name, answers = "close" if kind == "closure" else "open", self.world.turn(kind, links)
        valves = [
            (name, "--time", self.now, "--link", link, *["--stuck"] * (not turned))
            for link, (turned, _) in zip(links, answers, strict=True)
        ]
        return [*valves, ("telemetry", self.export())]

    def export(self, path="export.csv"):
        self.logged[self.now] = self.tags()
        rows = [["Time", *self.tags()]]
        rows += [[time, *values.values()] for time, values in self.logged.items()]
        if self.form == "long":
            rows = [["Tag", "Time", "Value"]]
            rows += [[tag, t, v] for t, values in self.logged.items() for tag, v in values.items()]
        with Path(path).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        return path

    def tags(self):
        """In a control room's units and signs: supply is positive, and so is a tank that fills."""
        told, network, tags = self.world.telemetry, self.network, {}
        for node, flow in told.outflows.items():
            if node in told.levels:
                tags[f"{node} filling (m3/h)"] = flow * 3600
            elif self.baseline.suppliers[network.node_index[node]]:
                tags[f"{node} supply (m3/h)"] = -flow * 3600
            else:
                tags[f"{node} demand (L/s)"] = flow * 1000
        tags |= {f"{tank} level (m)": level for tank, level in told.levels.items()}
        tags |= {f"{link} flow (L/s)": flow * 1000 for link, flow in told.flows.items()}
        tags |= {f"{node} pressure (bar)": p * 0.0980665 for node, p in told.pressures.items()}
        for link, is_pipe, is_open in zip(
            network.link_ids, network.is_pipe, self.baseline.is_open, strict=True
        ):
            if not (is_pipe and is_open):
                tags[f"{link} status"] = "OFF" if link in told.closed else "ON"
        return tags


def killed_at_sync(number, *words):
    """Run a command that is killed, lock and all, as it waits for the disk that many times."""
    script = (
        f"import os, sys; from harness.cli.main import main; left = iter(range({number - 1}))\n"
        "os.fsync = lambda _: next(left, None) is None and os.kill(os.getpid(), 9)\n"
        "main(sys.argv[1:])"
    )
    run = subprocess.run([sys.executable, "-c", script, "campaign", *words], capture_output=True)
    assert (run.returncode, run.stdout) == (-9, b"")
