"""Uses each Python name and member that the first release's manual offers.

It passes against that release too. Run it in a folder that holds village.inp.
"""

import inspect
import math

import networkx as nx
import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import harness
import lgp_core
from harness.testing import check_fault, check_leak_model
from lgp_core import BalanceSearch, Errors, Graph, Locator, Query, Search, Settings, Survey, Verdict
from lgp_core.model import FlowModel, Linearised
from lgp_core.partition import PARTITIONERS, Cut, CutProblem, Partitioner
from lgp_core.testing.cases import finish
from lgp_core.testing.partitioners import check_partitioner
from lgp_core.testing.searches import check_search
from lgp_core.testing.strategies import cases, disguises, graphs

PATH = Graph.from_networkx(nx.path_graph(["tank", "a", "b", "c"]))
OUTFLOWS = {"tank": -6.0, "a": 1.0, "c": 3.0}  # and 2 leak at b
FLOWS = {("tank", "a"): 6.0, ("a", "b"): 5.0, ("b", "c"): 3.0}
FEW = settings(
    max_examples=5,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def read(link, position):
    return FLOWS[link]


def refused(error, call, *arguments):
    try:
        call(*arguments)
    except error:
        return True
    return False


class ReadAll(Search):
    """A rule of decision of one's own, with a state of its own."""

    def __init__(self, locator, outflows, model=None):
        super().__init__(locator, outflows, model)
        self.decisions = 0

    def decide(self):
        self.decisions += 1
        everything = np.arange(len(self.sites.prior))
        if unread := self.evidence.unread(self.sites.within(everything)[0]):
            return unread
        balances = self.evidence.balances()
        worst = int(np.argmax(balances.imbalance))
        if balances.imbalance[worst] <= 1e-9:
            return Verdict("no-leak", (), self.cost)
        assert balances.candidates[worst] <= self.settings.resolution
        leak = self.locate(cells=balances.zones[worst], flow=balances.imbalance[worst])
        return Verdict("found", (leak,), self.cost)


class Peel(BalanceSearch):
    def __init__(self, locator, outflows, model=None):
        super().__init__(locator, outflows, model)
        self.zones_seen = []

    def explore(self, zone):
        self.zones_seen.append(zone.tolist())
        return super().explore(zone)


def test_a_search_with_its_own_rule():
    search = Locator(PATH, Settings(strategy=ReadAll), Errors(floor=0.1)).start(OUTFLOWS)
    verdict = finish(search, read)
    assert isinstance(search, ReadAll) and search.decisions == 2
    assert (verdict.status, verdict.leaks[0].nodes, verdict.cost) == ("found", ("b",), 3)
    assert math.isclose(verdict.leaks[0].flow, 2)
    balances = search.evidence.balances()
    assert [zone.tolist() for zone in balances.zones] == [[0], [1], [2], [3]]
    assert np.allclose(balances.imbalance, [0, 0, 2, 0])
    assert list(balances.candidates) == [1, 1, 1, 1]
    laplacian = nx.laplacian_matrix(nx.path_graph(4)).toarray()
    assert np.allclose(balances.covariance, 0.1**2 * laplacian)


def test_the_budget_is_kept_for_it():
    search = Locator(PATH, Settings(strategy=ReadAll, budget=2)).start(OUTFLOWS)
    verdict = finish(search, read)
    assert (verdict.status, verdict.obstacle, verdict.cost) == ("inconclusive", "budget", 0)


def test_sites():
    sites = Locator(PATH, Settings(strategy=ReadAll)).start(OUTFLOWS).sites
    zone = np.array([1, 2])
    assert np.allclose(sites.prior, 0.25)
    assert sites.around(zone).tolist() == [0, 2]
    assert [each.tolist() for each in sites.within(zone)] == [[1], [0], [1]]


def test_a_balance_search_with_its_own_state():
    search = Locator(PATH, Settings(strategy=Peel)).start(OUTFLOWS)
    assert finish(search, read).leaks[0].nodes == ("b",)
    assert search.zones_seen[0] == [0, 1, 2, 3]


def test_the_calls_of_a_search():
    search = Locator(PATH, Settings(), Errors(noise=0.01), Survey(cost=[5, 1, 1])).start(OUTFLOWS)
    query = search.ask()
    assert isinstance(query, Query) and query == search.ask()
    assert (query.link, query.position, query.kind, query.cost) == (("a", "b"), 0.5, "reading", 1)
    assert refused(ValueError, search.tell, query, math.nan)
    search.fail(query)
    assert refused(ValueError, search.tell, query, 5.0)
    search.record(("a", "b"), 0.5, 5.0)
    search.skip(("tank", "a"))
    nodes, links = search.probabilities()
    assert math.isclose(nodes["b"] + nodes["c"], 1) and links == {}
    verdict = finish(search, read)
    assert [reading.flow for reading in search.readings] == [None, 5.0, 3.0]
    assert search.cost == verdict.cost == 3

    assert set(verdict.as_dict()) >= {
        *("status", "leaks", "cost", "obstacle", "detectable", "gross_errors", "suspect_meters")
    }
    (leak,) = verdict.leaks
    assert (leak.nodes, leak.links, leak.confidence) == (("b",), (), 0.95)
    assert leak.flow_interval[0] < 2 < leak.flow_interval[1]
    proof = leak.certificate
    inflow = sum(term.sign * np.mean(term.flows) for term in proof.terms)
    assert math.isclose(inflow - proof.outflow, proof.imbalance) and proof.nodes == ("b",)
    assert proof.imbalance >= proof.threshold * proof.error >= proof.terms[0].error


def test_a_closure_is_answered_with_outflows():
    ring = Graph.from_networkx(nx.cycle_graph("sabc"))
    survey = Survey(cost=10, closure_cost=0.1, sources=[True, False, False, False])
    search = Locator(ring, survey=survey).start({"s": -3.0, "a": 1.0})
    query = search.ask()
    assert query.kind == "closure"
    search.tell(query, {"s": -3.0, "a": 1.0})
    assert search.cost == 0.1


def test_the_fields_keep_their_names_and_order():
    released = {
        Settings: "strategy partitioner leaks pipe_method max_leaks resolution confidence budget",
        Errors: "noise floor bias offset cutoff supply customers outflow_floor common theft residual gross directionless",
        Survey: "node_prior link_prior cost sensors closure_cost one_way shut sources usual_flow",
        Graph: "nodes links start end",
        Locator: "graph settings errors survey",
        Query: "link position kind cost number",
        Verdict: "status leaks cost obstacle detectable gross_errors suspect_meters",
        CutProblem: "start end costs weights candidates resolution",
        Cut: "side optimal",
        harness.Leak: "id position flow diameter",
        harness.Visit: "link position area number repeat previous draws",
        harness.run: "scenario overrides network workers scheduler out",
        harness.Locator.from_scenario: "source network",
        harness.Locator.start: "self outflows model",
    }
    for public, names in released.items():
        today = list(inspect.signature(public).parameters)
        assert today[: len(names.split())] == names.split(), public


class Tree:
    """A FlowModel of the path, which is its own Linearised: each link feeds all beyond it."""

    head_error = np.zeros(3)
    beyond = np.triu(np.ones((3, 4)), k=1)
    predictions = 0

    def predict(self, leak):
        self.predictions += 1
        return np.array([4.0, 3.0, 3.0]), self

    def respond(self, outflows, head_losses=None):
        return self.beyond @ outflows

    def sensitivities(self, weights):
        return self.beyond.T @ weights, np.zeros_like(weights)


def test_a_model_of_ones_own():
    assert FlowModel.predict and Linearised.respond and Linearised.sensitivities
    survey, model = Survey(sources=[True, False, False, False]), Tree()
    locator = Locator(PATH, Settings(strategy="guided"), Errors(noise=0.01), survey)
    assert finish(locator.start(OUTFLOWS, model=model), read).leaks[0].nodes == ("b",)
    assert model.predictions


@FEW
@given(graphs(), cases(), st.data())
def test_the_strategies(graph, case, data):
    assert isinstance(graph, lgp_core.Graph)
    chosen = Settings(strategy=ReadAll, budget=math.inf)
    for each in case, data.draw(disguises(case)):
        assert finish(each.start(chosen), each.read).status == "found"


def test_the_check_of_a_search_can_fail():
    class Blind(Search):
        def decide(self):
            return Verdict("no-leak", (), self.cost)

    assert refused(AssertionError, check_search, Blind)


def test_the_partitioners():
    names = "ilp-lexicographic", "ilp-goal", "spectral", "hybrid", "multilevel", "lookahead"
    ones = np.ones(4)
    path = CutProblem(np.arange(3), np.arange(1, 4), ones[:3], ones, ones.astype(int), resolution=1)
    assert Partitioner.cut and path.size == 4
    for name in names:
        cut = PARTITIONERS[name]().cut(path)
        assert isinstance(cut, Cut) and cut.optimal in (True, None)
        assert (cut.side.sum(), path.cost(cut.side)) == (2, 1)
    check_partitioner(PARTITIONERS["spectral"](), examples=3)


def test_a_meter_fault_sees_its_visit():
    class Curious:
        def apply(self, flow, visit):
            assert isinstance(visit, harness.Visit) and isinstance(visit.link, str)
            assert 0 <= visit.position <= 1 and visit.area > 0 and visit.number >= visit.repeat
            assert 0 < visit.uniform("u") < 1
            return (visit.previous or flow) + visit.normal("n") + visit.normal_here("h")

    check_fault(Curious())


def test_a_leak_model_sees_its_baseline():
    class Curious:
        def draw(self, baseline, trial, rng):
            network, state = baseline.network, baseline.state
            assert isinstance(baseline, harness.Baseline)
            assert math.isclose(baseline.consumption, 0.009, rel_tol=1e-4)
            assert network.is_junction.sum() == 7 and (network.is_pipe & baseline.is_open).all()
            assert np.allclose([network.length[0], network.diameter[0]], [800, 0.2])
            assert math.isclose(state.flow[0], -state.outflow.min(), rel_tol=1e-4)
            node = network.node_ids[state.pressure.argmax()]
            return [
                harness.Leak(node, None, flow=1e-3),
                harness.Leak(network.link_ids[trial], rng.random(), diameter=0.01),
            ]

    check_leak_model(Curious(), "village.inp", trials=2)


def test_the_harness():
    assert issubclass(harness.InputError, ValueError)
    assert refused(harness.InputError, harness.Locator.from_scenario, {"network": "nowhere.inp"})
    locator = harness.Locator.from_scenario({"network": "village.inp"})
    assert refused(harness.InputError, locator.start, {"nobody": 1.0})
    scenario = {"network": "village.inp", "leak": {"flow": "1 L/s"}}
    trials = harness.run(scenario, overrides=["trials=2"], workers=1)
    assert trials["outcome"].tolist() == ["correct", "correct"] and trials.attrs["summary"]
