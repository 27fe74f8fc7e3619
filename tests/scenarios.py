"""Scenarios on the village network, written as overrides of a plain one."""

from pathlib import Path

from harness.hydraulics.baseline import Baseline
from harness.scenario.engine import engine_options
from harness.scenario.load import load_study

ROOT = Path(__file__).parents[1]
VILLAGE = ROOT / "tests" / "data" / "inp" / "village.inp"
PLAIN = {"network": str(VILLAGE), "leak": {"flow": "1 L/s"}, "search": {"strategy": "balance"}}


def cell(*overrides):
    """The scenario and its network."""
    (only,) = load_study(PLAIN, overrides).cells
    return only.scenario, only.network


def with_baseline(*overrides):
    scenario, network = cell(*overrides)
    return scenario, Baseline.solve(network, engine_options(scenario))
