"""Find a leak by halving a network. Arrays in, arrays out: no EPANET, no files, no printing."""

from lgp_core.measurement.actions import Action
from lgp_core.measurement.errors import Errors
from lgp_core.measurement.telemetry import Telemetry
from lgp_core.policies.policy import GiveUp, Policy
from lgp_core.search.locator import Locator
from lgp_core.search.search import BalanceSearch, Search
from lgp_core.settings import Pace, Settings
from lgp_core.topology.graph import Graph
from lgp_core.topology.survey import Survey
from lgp_core.verdict import Query, Verdict

__all__ = [
    "Action",
    "BalanceSearch",
    "Errors",
    "GiveUp",
    "Graph",
    "Locator",
    "Pace",
    "Policy",
    "Query",
    "Search",
    "Settings",
    "Survey",
    "Telemetry",
    "Verdict",
]
