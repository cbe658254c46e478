"""The missions of a scenario, drawn on demand."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

from gaptdi.base.arrays import Floats
from gaptdi.core.batch import Batch, missions_at_once
from gaptdi.core.mission import MissionSetup
from gaptdi.scenario.model import Scenario
from gaptdi.simulation import default, lisaglitch
from gaptdi.simulation.default import SamplerOptions
from gaptdi.simulation.draws import Draws
from gaptdi.stats.streams import shifted

_FEW_DIALS = 8


@dataclass(frozen=True)
class DrawnMissions:
    """Any realization can be drawn at any time, and is always the same."""

    scenario: Scenario
    extras: SamplerOptions = SamplerOptions()  # noqa: RUF009

    @functools.cached_property
    def setup(self) -> MissionSetup:
        """What all the missions have in common."""
        scenario, proposal = self.scenario, self.extras.proposal
        keys = tuple(source.key for source in scenario.all_sources)
        lasting = [own for s in scenario.sources if s.can_be_permanent for own in s.choices]
        # Each dial of a tilt takes a step for each way, which is also quicker in large batches.
        has_many_dials = proposal is not None and len(proposal.parameters) > _FEW_DIALS
        return MissionSetup(
            name=scenario.name,
            record=scenario.record,
            realizations=scenario.realizations,
            requirement=scenario.requirement,
            gap_types=scenario.gap_types,
            sources=keys,
            channels_differ=scenario.channels_differ,
            events=sum(scenario.usual_events.values()) * (proposal.load if proposal else 1),
            protected=scenario.protected is not None,
            start_date=scenario.start.date,
            requirement_window=scenario.requirement_window,
            requirement_confidence=scenario.requirement_confidence,
            lasting_losses=tuple(dict.fromkeys(lasting)),
            stepped=has_many_dials or any(map(scenario.dependencies.is_stepped, keys)),
        )

    def draw(self, realizations: range) -> Iterator[Batch]:
        """Some realizations, a cohort at a time."""
        # Each source costs some calls in each cohort, so more sources go into larger cohorts.
        size = missions_at_once(self.setup.events / min(max(len(self.setup.sources) / 50, 1), 20))
        realizations = shifted(realizations, self.extras.skipped)
        if self.scenario.sampler == "lisaglitch":
            return lisaglitch.draw(self.scenario, realizations, size)
        return default.draw(self.scenario, realizations, size, self.extras)

    def drawn_once(self) -> dict[str, Floats]:
        """Every value that a mission draws just once, by the name of its column."""
        return Draws(self.scenario, range(self.scenario.realizations)).once_for_each_mission()
