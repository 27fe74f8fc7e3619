"""One trial: plant the leaks, let a search question the meters, and score its verdict."""

from dataclasses import replace

from harness import plugins
from harness.errors import InvalidTrial
from harness.hydraulics.baseline import Baseline
from harness.hydraulics.engine import Engine, open_engine
from harness.hydraulics.extended import ExtendedRun
from harness.locator.locator import Locator
from harness.network.model import Network
from harness.records import ReadingRecord, TrialRecord, TrueLeak
from harness.scenario.engine import engine_options
from harness.scenario.schema import Scenario
from harness.sources.draws import Draws
from harness.trial.dialogue import SearchFailure, Watch, by_queries, by_rounds
from harness.trial.scoring import score
from harness.truth.leaks import Leak
from harness.truth.living import LivingWorld
from harness.truth.world import Truth, World, planted


def check(scenario: Scenario, network: Network) -> int:
    """The number of trials in a cell. Raises InputError for anything that would stop it."""
    return _set_up(scenario, network)[0].trials


def _set_up(scenario: Scenario, network: Network) -> tuple[Truth, Locator]:
    """The two sides of the wall."""
    baseline = Baseline.solve(network, engine_options(scenario))
    return Truth(scenario, baseline), Locator(scenario, network)


class Experiment:
    """The costly set-up of one cell. A trial's result depends on its number alone."""

    def __init__(self, scenario: Scenario, network: Network) -> None:
        self._scenario = scenario
        self._truth, self._locator = _set_up(scenario, network)
        self._engine: Engine | ExtendedRun = (ExtendedRun if scenario.crew else open_engine)(
            network, engine_options(scenario)
        )
        self.trials = self._truth.trials

    def run(self, number: int, watch: Watch | None = None) -> TrialRecord:
        """Run one trial, calling `watch` after each answer. A plug-in's error makes it invalid."""
        draws = Draws(self._scenario.seed, number)
        leaks: tuple[TrueLeak, ...] = ()
        world: World | LivingWorld | None = None
        log: list[ReadingRecord] = []
        try:
            wanted = self._truth.leaks(draws)
            leaks = tuple(planted(leak, 0.0) for leak in wanted)
            world = self._world(draws, wanted)
            return self._search(number, world, log, watch)
        except InvalidTrial as error:
            record = TrialRecord(number, "invalid", str(error), detail=error.detail)
        except SearchFailure as error:
            record = TrialRecord(number, "invalid", str(error), search_failed=True)
        except (Exception, SystemExit) as error:
            # Neither a fault of our own nor a full machine may pass for a result.
            if isinstance(error, MemoryError) or not self._scenario.plugins:
                raise
            # Once there is a world, its own plug-ins raise only InvalidTrial.
            reason = plugins.describe(error)
            record = TrialRecord(number, "invalid", reason, search_failed=world is not None)
        cost = sum((reading.cost for reading in log), 0.0)
        leaks = world.leaks if world else leaks
        return replace(record, cost=cost, true_leaks=leaks, readings=tuple(log))

    def _world(self, draws: Draws, leaks: list[Leak]) -> World | LivingWorld:
        if not isinstance(self._engine, ExtendedRun):
            return World(self._truth, self._engine, draws, leaks)
        assert self._scenario.crew
        return LivingWorld(self._truth, self._scenario.crew, self._engine, draws, leaks)

    def _search(
        self, number: int, world: World | LivingWorld, log: list[ReadingRecord], watch: Watch | None
    ) -> TrialRecord:
        standards = self._locator.settings.resolution, self._locator.settings.smallest_leak
        if isinstance(world, World):
            verdict = by_queries(self._locator.start(world.outflows()), world, log, watch)
            return score(number, verdict, world.leaks, tuple(log), *standards)
        verdict = by_rounds(self._locator.start(world.telemetry), world, log, watch)
        record = score(number, verdict, world.leaks, tuple(log), *standards, world.history)
        without_water = world.interruptions.seconds
        return replace(
            record,
            hours=world.hours,
            rounds=world.rounds,
            water_lost=world.water_lost,
            customers_cut_off=int((without_water > 0).sum()),
            customer_hours=float(without_water.sum()) / 3600,
        )

    def close(self) -> None:
        self._engine.close()
