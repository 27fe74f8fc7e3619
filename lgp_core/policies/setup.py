"""All that the searches of one network share."""

from dataclasses import replace
from typing import Any

from lgp_core.arrays import one_each
from lgp_core.inference.ruling import Standard
from lgp_core.lazy import cached_property
from lgp_core.measurement.error_model import ErrorModel
from lgp_core.measurement.errors import Errors
from lgp_core.measurement.prices import Prices
from lgp_core.measurement.timetable import Timetable
from lgp_core.partition.contract import Partitioner
from lgp_core.policies.cutter import Cutter
from lgp_core.settings import Settings
from lgp_core.topology.graph import Graph
from lgp_core.topology.layout import Layout
from lgp_core.topology.mains import Mains
from lgp_core.topology.survey import Survey
from lgp_core.topology.valves import Valves

MOST_FREE_ZONES = 2000  # the covariance between zones is dense


class Setup:
    """The layout, the error model, the standard of proof and the plans of one network."""

    def __init__(
        self,
        graph: Graph,
        settings: Settings,
        errors: Errors,
        survey: Survey,
        partitioner: Partitioner,
    ) -> None:
        self.graph, self.settings, self.errors, self.survey = graph, settings, errors, survey
        if errors.along_pipes and settings.pipe_method == "near-node":
            settings = replace(settings, pipe_method="midpoint")  # where a balance is exact
        self.layout = layout = Layout(graph, settings, survey)
        self.error_model = ErrorModel(layout, errors, survey)
        self.standard = Standard(layout, self.error_model, settings)
        if self.standard.free_zones > MOST_FREE_ZONES:
            raise ValueError(f"the sensors and gaps leave over {MOST_FREE_ZONES} separate zones")
        self.valves = valves = Valves(layout, survey)
        self.prices = Prices(layout, frozenset(), frozenset(), frozenset())  # with nothing barred
        self.cutter = Cutter(layout, partitioner, settings.resolution, self.error_model, valves)
        self._length = one_each("length", survey.length, len(graph.links))
        if (
            layout.can_listen
            and not self._length[layout.link[layout.end >= len(graph.nodes)]].any()
        ):
            raise ValueError("sounding needs pipes that may leak, and their lengths")
        self.memo: dict[str, Any] = {}  # what a policy works out once for all its searches

    @cached_property
    def timetable(self) -> Timetable:
        return Timetable(Mains(self.graph, self._length), self.settings.pace)
