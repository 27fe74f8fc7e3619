"""The search strategies, by name."""

from lgp_core.search import Search
from lgp_core.searches.balance import BalanceSearch
from lgp_core.searches.guided import GuidedSearch
from lgp_core.searches.paper import PaperSearch

STRATEGIES: dict[str, type[Search]] = {
    "paper": PaperSearch,
    "balance": BalanceSearch,
    "guided": GuidedSearch,
}
