"""Find a leak by halving a network. Arrays in, arrays out: no EPANET, no files, no printing."""

from lgp_core.graph import Graph
from lgp_core.inputs import Errors, Settings, Survey
from lgp_core.locator import Locator
from lgp_core.measurement.telemetry import Telemetry
from lgp_core.search import Search
from lgp_core.searches.balance import BalanceSearch
from lgp_core.verdict import Query, Verdict

__all__ = [
    "BalanceSearch",
    "Errors",
    "Graph",
    "Locator",
    "Query",
    "Search",
    "Settings",
    "Survey",
    "Telemetry",
    "Verdict",
]
