"""The policies, by name. Each chooses what to do next, and leaves the verdict to a rule."""

from lgp_core.policies.balance import Balance
from lgp_core.policies.guided import Guided
from lgp_core.policies.paper import Paper
from lgp_core.policies.policy import Policy
from lgp_core.policies.rivals.sounding import Sounding

POLICIES: dict[str, type[Policy]] = {"paper": Paper, "balance": Balance, "guided": Guided}
RIVALS: dict[str, type[Policy]] = {"sounding": Sounding}  # each needs a crew that can listen
STRATEGIES = POLICIES | RIVALS
