"""The policies, by name. Each chooses what to do next, and leaves the verdict to a rule."""

from lgp_core.policies.balance import Balance
from lgp_core.policies.guided import Guided
from lgp_core.policies.paper import Paper
from lgp_core.policies.policy import Policy
from lgp_core.policies.rivals.pressure import Pressure
from lgp_core.policies.rivals.sounding import Sounding
from lgp_core.policies.rivals.step_test import StepTest

POLICIES: dict[str, type[Policy]] = {"paper": Paper, "balance": Balance, "guided": Guided}
# Each of these needs a crew that can listen.
RIVALS: dict[str, type[Policy]] = {
    "sounding": Sounding,
    "step-test": StepTest,
    "pressure": Pressure,
}
STRATEGIES = POLICIES | RIVALS
