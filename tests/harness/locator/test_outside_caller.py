"""An outside caller drives a search by rounds, in a town that WNTR's own solver simulates."""

import math
from dataclasses import replace

import pytest
import wntr

import lgp

pytestmark = pytest.mark.filterwarnings("ignore:Covariance")  # WNTR fits three points exactly
HOUR = 3600
PIPE, ALONG = "217", 0.3
SCENARIO = {
    "network": "net3",
    "crew": {},
    "meter": {"floor": "0.5 mm/s"},
    "supply_meters": {"noise": "0.01 %"},
    "customer_meters": {"noise": "0.01 %"},
    "search": {"leaks": "pipe", "smallest_leak": "5 L/s"},
}


class Town:
    """Net3 with a hole in one pipe, and a demand that is a tenth above the file's."""

    def __init__(self):
        self.model = wntr.network.WaterNetworkModel("Net3")
        true = wntr.morph.split_pipe(self.model, PIPE, "beyond", "hole", split_at_point=ALONG)
        true.get_node("hole").add_leak(true, area=6e-4, start_time=0)
        true.options.hydraulic.demand_multiplier = 1.1
        true.options.time.duration = 12 * HOUR
        results = wntr.sim.WNTRSimulator(true).run_sim()
        self.nodes, self.links = results.node, results.link

    def telemetry(self, time):
        status = self.links["status"].loc[time]
        return lgp.Telemetry(
            time=time,
            outflows=self.nodes["demand"].loc[time, self.model.node_name_list],
            levels=self.nodes["pressure"].loc[time, self.model.tank_name_list],
            closed=status.index[status == 0],
        )

    def answers(self, queries, time):
        flows = self.links["flowrate"].loc[time]
        return [
            flows["beyond" if q.link == PIPE and q.position > ALONG else q.link] for q in queries
        ]

    def finish(self, search, time=0):
        while queries := search.ask_round():
            time += HOUR
            search.tell_round(self.answers(queries, time), self.telemetry(time))
        return search.verdict


@pytest.fixture(scope="module")
def town():
    return Town()


@pytest.fixture(scope="module")
def locator():
    return lgp.Locator.from_scenario(SCENARIO)


@pytest.mark.parametrize(("strategy", "meters"), [("guided", 2), ("balance", 12)])
def test_the_pipe_and_its_flow_are_found_while_pumps_switch(town, strategy, meters):
    scenario = SCENARIO | {"crew": {"meters": meters}, "search.strategy": strategy}
    verdict = town.finish(lgp.Locator.from_scenario(scenario).start(town.telemetry(0)))
    (leak,) = verdict.leaks
    assert (verdict.status, leak.links, verdict.rests_on_demand) == ("found", (PIPE,), False)
    lost = town.nodes["leak_demand"].loc[list(leak.certificate.terms[0].times), "hole"].mean()
    assert leak.flow == pytest.approx(lost, rel=1e-3)
    assert set(town.telemetry(0).closed) != set(town.telemetry(HOUR).closed)


def with_outflows(**flows):
    return lambda good: replace(good, outflows=dict(good.outflows) | flows)


def without(name, key):
    return lambda good: replace(good, **{name: getattr(good, name).drop(key)})


BAD = {
    "3599 s is before the last round's 3600 s": lambda good: replace(good, time=HOUR - 1),
    "time: nan is not a finite": lambda good: replace(good, time=math.nan),
    "time: '02:00' is not a finite": lambda good: replace(good, time="02:00"),
    "outflows: 'Sea' is not a node": with_outflows(Sea=0.0),
    "outflows: nan at 'River' is not a finite": with_outflows(River=math.nan),
    "outflows: '2 L/s' at 'Lake' is not a finite": with_outflows(Lake="2 L/s"),
    "the supply 'River' is missing": without("outflows", "River"),
    "the supply '2' is missing": without("outflows", "2"),
    "levels: tank '1' has none": without("levels", "1"),
    "levels: '15' is not a tank": lambda good: replace(good, levels={**good.levels, "15": 1.0}),
    "far outside that tank's range": lambda good: replace(good, levels=good.levels + 40),
    "closed: 'gate' is not a link": lambda good: replace(good, closed=["gate"]),
    "closed: '330' is not a list": lambda good: replace(good, closed="330"),
    "flows: link '20' has no permanent sensor": lambda good: replace(good, flows={"20": 0.1}),
    "needs the telemetry of its moment": lambda good: None,
    "needs Telemetry": lambda good: dict(good.outflows),
}


def test_whatever_is_refused_leaves_the_search_as_it_was(town, locator):
    search = locator.start(town.telemetry(0))
    search.tell_round(town.answers(search.ask_round(), HOUR), town.telemetry(HOUR))
    queries, good = search.ask_round(), town.telemetry(2 * HOUR)
    answers = town.answers(queries, 2 * HOUR)
    refused = [(answers, spoil(good), cause) for cause, spoil in BAD.items()] + [
        (answers[:1], good, "2 answers are needed, not 1"),
        ([answers[0], math.inf], good, "a reading must be a finite number, not inf"),
    ]
    for *told, cause in refused:
        with pytest.raises(ValueError, match=cause):
            search.tell_round(*told)
        assert search.ask_round() == queries
    assert town.finish(search, HOUR) == town.finish(locator.start(town.telemetry(0)))


@pytest.mark.parametrize("cause", [cause for cause in BAD if "round" not in cause][:-2])
def test_a_search_does_not_start_from_bad_telemetry(town, locator, cause):
    with pytest.raises(ValueError, match=cause):
        locator.start(BAD[cause](town.telemetry(0)))


def test_a_round_may_come_late(town, locator):
    search = locator.start(town.telemetry(0))
    assert town.finish(search, 4 * HOUR).leaks[0].links == (PIPE,)
    assert search.readings[0].time == 5 * HOUR
