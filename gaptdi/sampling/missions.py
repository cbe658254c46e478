"""The missions of a scenario, drawn on demand."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

from gaptdi.core.cohort import Cohort, missions_at_once
from gaptdi.core.mission import Outline
from gaptdi.sampling import default, lisaglitch
from gaptdi.scenario.model import Scenario

_SAMPLERS = {"default": default.draw, "lisaglitch": lisaglitch.draw}


@dataclass(frozen=True)
class DrawnMissions:
    scenario: Scenario

    @functools.cached_property
    def outline(self) -> Outline:
        scenario = self.scenario
        drawn = [*scenario.sources, *filter(None, [scenario.protected])]
        return Outline(
            name=scenario.name,
            record=scenario.record,
            realizations=scenario.realizations,
            requirement=scenario.requirement,
            gap_types=scenario.gap_types,
            sources=tuple((source.gap_type, source.name) for source in scenario.sources),
            channels_differ=scenario.channels_differ,
            events=sum(source.events(scenario.record.duration, 0.9) for source in drawn),
            protected=scenario.protected is not None,
        )

    def draw(self, realizations: range) -> Iterator[Cohort]:
        size = missions_at_once(self.outline.events)
        return _SAMPLERS[self.scenario.sampler](self.scenario, realizations, size)
