"""The contract of a search, checked on random graphs with exact meters."""

import math
from dataclasses import replace

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lgp_core.search.search import Search
from lgp_core.settings import Settings
from lgp_core.testing.cases import Case, finish
from lgp_core.testing.strategies import cases, disguises


def check_search(strategy: str | type[Search]) -> None:
    """Raise AssertionError, with a small case, if a search breaks any rule for one node leak."""
    unlimited = Settings(strategy=strategy, budget=math.inf)

    @settings(
        derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )
    @given(cases(), st.data())
    def check(case: Case, data: st.DataObject) -> None:
        check_finds(case, unlimited)
        check_finds(data.draw(disguises(case)), unlimited)
        check_clears(case, unlimited)
        check_pays(case, replace(unlimited, budget=data.draw(st.integers(0, 8))))

    check()


def check_finds(case: Case, chosen: Settings) -> None:
    verdict = finish(case.start(chosen), case.read)
    assert case.is_named_by(verdict, chosen.resolution), f"{verdict} is not {case.leaks}"
    lost, planted = sum(zone.flow for zone in verdict.leaks), sum(leak.flow for leak in case.leaks)
    assert math.isclose(lost, planted, rel_tol=1e-3), f"{lost} is said to be lost, not {planted}"


def check_clears(case: Case, chosen: Settings) -> None:
    sound = replace(case, leaks=())
    verdict = finish(sound.start(chosen), sound.read)
    assert (verdict.status, verdict.leaks) == ("no-leak", ()), f"{verdict} with no leak"


def check_pays(case: Case, chosen: Settings) -> None:
    """It ends within its budget, pays for each reading, and is not wrong for want of more."""
    search, asked = case.start(chosen), 0
    while (query := search.ask()) is not None:
        asked += 1
        assert asked <= chosen.budget, f"reading {asked} is over the budget of {chosen.budget}"
        search.tell(query, case.read(query.link, query.position))
    verdict = search.verdict
    assert verdict is not None, "ask gave None before there was a verdict"
    assert verdict.cost == asked, f"{asked} readings are said to cost {verdict.cost}"
    if verdict.status != "inconclusive":
        assert case.is_named_by(verdict, chosen.resolution), f"{verdict} is not {case.leaks}"
