"""Measure how often a search's short list of suspects lacks the leak, for reports/verdicts.md."""

import argparse
import sys
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.errors import InputError
from harness.labels import percent, percent_range
from harness.locator.suspects import likeliest
from harness.scenario.load import Cell, load_study
from harness.study.intervals import share_interval
from harness.trial.conditions import trial_conditions
from harness.trial.experiment import Experiment
from reports.programs.markdown import REPORTS, publish, table

SCENARIO = Path(__file__).with_suffix(".toml")
_STEPS = 1, 2, 4, 6


@dataclass(frozen=True)
class Lists:
    """After each step of one search: the length of its list, and whether that lacked the leak."""

    lengths: list[int]
    lacking: list[bool]
    before_the_end: int | None  # the length two readings before the verdict


def lists_of(experiment: Experiment, number: int) -> Lists | None:
    """None if the trial is invalid."""
    steps: list[tuple[int, tuple[list[str], list[str]]]] = []
    trial = experiment.run(
        number,
        lambda search: steps.append((len(search.readings), likeliest(*search.probabilities()))),
    )
    if trial.outcome == "invalid":
        return None
    (leak,) = trial.true_leaks
    lengths = [len(nodes) + len(pipes) for _, (nodes, pipes) in steps]
    early = sum(readings <= len(trial.readings) - 2 for readings, _ in steps)
    lacking = [leak.id not in places[leak.kind == "pipe"] for _, places in steps]
    return Lists(lengths, lacking, lengths[early - 1] if early else None)


def _share(lacking: list[bool]) -> str:
    if not lacking:
        return ""
    interval = percent_range(share_interval(sum(lacking), len(lacking)))
    return f"{percent(sum(lacking) / len(lacking))} ({interval})"


def row_of(label: str, cell: Cell) -> list[object]:
    """The last share takes one step of each search, at random, so that its interval is true."""
    with trial_conditions(), closing(Experiment(cell.scenario, cell.network)) as experiment:
        every = [lists_of(experiment, number) for number in range(experiment.trials)]
    searches, rng = [each for each in every if each and each.lacking], np.random.default_rng(0)
    by_step = [[s.lacking[step - 1] for s in searches if len(s.lacking) >= step] for step in _STEPS]
    anywhere = [bool(rng.choice(each.lacking)) for each in searches]
    late = [each.before_the_end for each in searches if each.before_the_end]
    counted = f"{len(searches)} of {len(every)}"
    return [label, counted, *map(_share, [*by_step, anywhere]), f"{np.median(late):g}"]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, help="for each row, in place of the scenario's")
    parser.add_argument("--reports", type=Path, default=REPORTS, help="a copy of reports/ to write")
    options = parser.parse_args(arguments)
    try:
        study = load_study(SCENARIO, [f"trials={options.trials}"] if options.trials else [])
    except InputError as error:
        sys.exit(f"error: {error}")
    steps = [f"lacks it at step {step}, %" for step in _STEPS]
    rows = [["case", "searches", *steps, "at a random step, %", "median length near the end"]]
    body = [row_of(str(cell.settings["case"]), cell) for cell in study.cells]
    publish("suspects", table([*rows, *body]), options.reports)


if __name__ == "__main__":
    main()
