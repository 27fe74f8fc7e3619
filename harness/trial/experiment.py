"""One trial: plant the leaks, let a search question the meters, and score its verdict."""

from collections.abc import Callable

from harness import plugins
from harness.errors import InvalidTrial
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import open_engine
from harness.locator.locator import Locator
from harness.network.model import Network
from harness.records import ReadingRecord, TrialRecord, TrueLeak
from harness.scenario.engine import engine_options
from harness.scenario.schema import Scenario
from harness.sources.draws import Draws
from harness.trial.scoring import score
from harness.truth.world import Truth, World, planted
from lgp_core.search import Search
from lgp_core.verdict import Query, Verdict

Watch = Callable[[Search], None]
_MOST_QUERIES = 100_000  # free readings do not use up the budget, so a search could go on for ever


class SearchFailure(Exception):
    """The search broke its contract. The message is the trial's recorded reason."""


def check(scenario: Scenario, network: Network) -> int:
    """The number of trials in a cell. Raises InputError for anything that would stop it."""
    return _set_up(scenario, network)[0].trials


def _set_up(scenario: Scenario, network: Network) -> tuple[Truth, Locator]:
    baseline = Baseline.solve(network, engine_options(scenario))
    return Truth(scenario, baseline), Locator(scenario, network)


class Experiment:
    """The costly set-up of one cell. A trial's result depends on its number alone."""

    def __init__(self, scenario: Scenario, network: Network) -> None:
        self._scenario = scenario
        self._truth, self._locator = _set_up(scenario, network)
        self._engine = open_engine(network, engine_options(scenario))
        smallest = scenario.search.smallest_leak
        self._smallest_leak = smallest.of(self._truth.baseline.consumption) if smallest else None
        self.trials = self._truth.trials

    def run(self, number: int, watch: Watch | None = None) -> TrialRecord:
        """Run one trial, calling `watch` after each answer. A plug-in's error makes it invalid."""
        draws = Draws(self._scenario.seed, number)
        leaks: tuple[TrueLeak, ...] = ()
        readings: list[ReadingRecord] = []
        searching = search_failed = False
        try:
            wanted = self._truth.leaks(draws)
            leaks = tuple(planted(leak, 0.0) for leak in wanted)
            world = World(self._truth, self._engine, draws, wanted)
            leaks, searching = world.leaks, True
            verdict = self._search(world, readings, watch)
            resolution = self._scenario.search.resolution
            return score(number, verdict, leaks, tuple(readings), resolution, self._smallest_leak)
        except InvalidTrial as error:
            reason = str(error)
        except SearchFailure as error:
            reason, search_failed = str(error), True
        except (Exception, SystemExit) as error:
            # Neither a fault of our own nor a full machine may pass for a result.
            if isinstance(error, MemoryError) or not self._scenario.plugins:
                raise
            reason, search_failed = plugins.describe(error), searching
        cost = sum((reading.cost for reading in readings), 0.0)
        return TrialRecord(
            number,
            "invalid",
            reason,
            cost=cost,
            true_leaks=leaks,
            readings=tuple(readings),
            search_failed=search_failed,
        )

    def _search(self, world: World, readings: list[ReadingRecord], watch: Watch | None) -> Verdict:
        search = self._locator.start(world.outflows())
        while (query := search.ask()) is not None:
            if len(readings) == _MOST_QUERIES:
                raise SearchFailure(f"the search did not end in {_MOST_QUERIES:,} queries")
            reading = _carry_out(query, world)
            readings.append(reading)
            if reading.flow is None:
                search.fail(query)
            else:
                search.tell(query, world.outflows() if query.kind == "closure" else reading.flow)
            if watch:
                watch(search)
        if search.verdict is None:
            raise SearchFailure("the search ended without a verdict")
        return search.verdict

    def close(self) -> None:
        self._engine.close()


def _carry_out(query: Query, world: World) -> ReadingRecord:
    link, position = query.link, float(query.position)
    if query.kind == "reading":
        shown, flow = world.read(link, position)
    elif world.close(link):
        shown, flow = 0.0, 0.0
    else:
        shown, flow = None, world.true_flow(link, position)
    return ReadingRecord(query.kind, link, position, shown, flow, float(query.cost))
