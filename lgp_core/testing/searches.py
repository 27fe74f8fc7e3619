"""The contract of a search, checked on random graphs with exact meters."""

import math
from dataclasses import replace

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from lgp_core.policies.policy import Policy
from lgp_core.search.search import Search
from lgp_core.settings import Settings
from lgp_core.testing.cases import Case, finish
from lgp_core.testing.strategies import cases, disguises, towns
from lgp_core.testing.towns import Life, Town
from lgp_core.verdict import Verdict

__all__ = ["check_search"]

_seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    # One small case is enough, and hunting for others takes many times as long.
    report_multiple_bugs=False,
    phases=[Phase.generate, Phase.shrink],
)


def check_search(strategy: str | type[Policy] | type[Search], *, clock: bool = False) -> None:
    """Check a search for one leak at a node, on random graphs with exact meters.

    Parameters
    ----------
    strategy : str or type
        The name of a policy, a subclass of `Policy`, or a subclass of `Search`.
    clock : bool
        Whether the flows move between rounds. The search may then give up, but not be wrong.

    Raises
    ------
    AssertionError
        With a small case, if the search breaks a rule.

    Examples
    --------
    >>> class NothingWrong(Search):
    ...     def decide(self):
    ...         return Verdict("no-leak", (), self.cost)
    >>> try:
    ...     check_search(NothingWrong)
    ... except AssertionError as broken:
    ...     print(broken)  # doctest: +ELLIPSIS
    Verdict(status='no-leak', ...) is not (Planted(place=...
    """
    unlimited = Settings(strategy=strategy, budget=math.inf)

    @_seeded
    @given(towns(fewest=0), st.integers(1, 8), st.integers(0, 30))
    def check_with_clock(town: Town, meters: int, budget: int) -> None:
        check_rounds(town, replace(unlimited, meters=meters, budget=budget))

    @_seeded
    @given(cases(), st.data())
    def check(case: Case, data: st.DataObject) -> None:
        check_finds(case, unlimited)
        check_finds(data.draw(disguises(case)), unlimited)
        check_clears(case, unlimited)
        check_pays(case, replace(unlimited, budget=data.draw(st.integers(0, 8))))

    (check_with_clock if clock else check)()


def check_rounds(town: Town, chosen: Settings) -> Verdict:
    """It keeps to its budget and its meters, and whatever it concludes is true."""
    life = Life(town)
    search, paid = life.start(town.locator(chosen)), 0.0
    while queries := search.ask_round():
        places = {(query.link, query.position) for query in queries}
        assert len(places) == len(queries) <= (chosen.meters or 0), f"{queries} need more meters"
        paid += sum(query.cost for query in queries)
        assert paid <= chosen.budget, f"{paid} is over the budget of {chosen.budget}"
        life.advance()
        search.tell_round([life.read(q.link, q.position) for q in queries], life.telemetry())
    verdict = search.verdict
    assert verdict is not None, "a round was empty before there was a verdict"
    assert verdict.cost == paid, f"rounds that cost {paid} are said to cost {verdict.cost}"
    if verdict.status == "found":
        assert life.case.is_named_by(verdict, chosen.resolution), f"{verdict} is not {town.leaks}"
    assert not (verdict.status == "no-leak" and town.leaks), f"{verdict} despite {town.leaks}"
    return verdict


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
