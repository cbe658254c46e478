"""The default sampler: from a scenario and its seed to the outages of each mission.

Sources that do not depend on each other are drawn apart. Those that do form a group, which is
drawn stage by stage: each stage needs only the outages of the stages before it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gaptdi.core.batch import Batch, BatchOutages, in_groups, missions_at_once
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.timeline import MOST_MISSIONS
from gaptdi.scenario.events import Part
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source, SourceKey
from gaptdi.simulation.draws import Draws, FixedUnknown
from gaptdi.simulation.locating import locate
from gaptdi.simulation.past import Past
from gaptdi.simulation.proposal import Proposal
from gaptdi.simulation.proposal_draws import ProposalDraws
from gaptdi.simulation.schedule import schedule
from gaptdi.simulation.spans import Spans, follow_ons
from gaptdi.simulation.stepping import step_through
from gaptdi.simulation.wearing import only_wears, wear_out

Group = Sequence[Sequence[Source]]
"""Sources that depend on each other, in stages."""

_STEPPED_EVENTS = 2_500_000
"""A step costs much the same for few missions as for many, so this many events go together."""


@dataclass(frozen=True)
class SamplerOptions:
    """What a study may ask of the sampler, beyond the scenario's own missions and outages."""

    audited: bool = False
    """When each event was due, how long it waited, and what triggered it."""
    redrawn: bool = False
    """The missions drawn again without each source that others depend on: `Batch.without`."""
    skipped: int = 0
    """How many realizations to pass over, for missions that the study has not yet seen."""
    fixed_unknowns: tuple[FixedUnknown, ...] = ()
    """The unknowns that a mission does not draw for itself."""
    proposal: Proposal | None = None
    """Makes bad missions common. Their weights are then in `Batch.tilted`."""


def draw(
    scenario: Scenario, realizations: range, size: int, extras: SamplerOptions
) -> Iterator[Batch]:
    """Cohorts of `size` missions."""
    task = _Task(scenario, realizations, size, extras)
    batches = _batches(task, scenario, realizations, size, extras)
    return _weighed(list(batches), task.tilted) if task.tilted else batches


def _weighed(batches: list[Batch], tilted: ProposalDraws) -> Iterator[Batch]:
    """The weights are known only once the whole batch is drawn."""
    findings, first = tilted.weights_and_statistics(), 0
    while batches:
        batch = batches.pop(0)
        batch.importance = {name: own[first : first + len(batch)] for name, own in findings.items()}
        first += len(batch)
        yield batch


def _batches(
    task: "_Task", scenario: Scenario, realizations: range, size: int, extras: SamplerOptions
) -> Iterator[Batch]:
    groups = scenario.dependencies.groups
    drawn = [task.by_batch(group) for group in groups]
    redrawn = {
        source.key: (place, task.by_batch(group, without=source.key))
        for place, group in enumerate(groups)
        for stage in group
        for source in stage
        if extras.redrawn and source.key in scenario.dependencies.with_dependants
    }
    order = {source.key: place for place, source in enumerate(scenario.all_sources)}

    def batch_of(part: range, by_group: list[list[BatchOutages]]) -> Batch:
        outages = [own for group in by_group for own in group]
        outages.sort(key=lambda own: order[own.outages.gap_type, own.outages.source])
        return Batch(part, outages, task.windows_of(part), scenario.record.samples)

    for part in in_groups(realizations, size):
        by_group = [next(group) for group in drawn]
        batch = batch_of(part, by_group)
        for key, (place, again) in redrawn.items():
            changed = [*by_group[:place], next(again), *by_group[place + 1 :]]
            batch.without[key] = batch_of(part, changed)
        yield batch


class _Task:
    """The realizations that one worker draws in one go, with their protected windows."""

    def __init__(
        self, scenario: Scenario, realizations: range, size: int, extras: SamplerOptions
    ) -> None:
        self._scenario, self._realizations = scenario, realizations
        self._size, self._extras = size, extras
        self._events = scenario.usual_events
        seed = scenario.seed_of("unplanned")
        self.tilted = (
            ProposalDraws(extras.proposal, seed, realizations) if extras.proposal else None
        )
        self._windows = [NO_GAPS] * len(realizations)
        if scenario.protected:
            drawn = self.by_batch([[scenario.protected]])
            self._windows = [
                mission.missing()
                for part, own in zip(in_groups(realizations, size), drawn, strict=True)
                for mission in Batch(
                    part, own, self.windows_of(part), scenario.record.samples
                ).missions
            ]

    def windows_of(self, part: range) -> list[Gaps]:
        first = part.start - self._realizations.start
        return self._windows[first : first + len(part)]

    def by_batch(
        self, group: Group, without: SourceKey | None = None
    ) -> Iterator[list[BatchOutages]]:
        """A group's outages in each cohort. Rare ones are drawn for many cohorts at once."""
        scenario, size = self._scenario, self._size
        keys = [source.key for stage in group for source in stage]
        events = sum(self._events[key] for key in keys)
        together = missions_at_once(events)
        if any(scenario.dependencies.is_stepped(key) for key in keys):
            together = int(min(_STEPPED_EVENTS / (events + 1), MOST_MISSIONS))
        together = max(together // size, 1) * size
        for part in in_groups(self._realizations, together):
            draws = Draws(
                scenario, part, self.windows_of(part), self._extras.fixed_unknowns, self.tilted
            )
            located = [
                outages
                for spans in _spans_of(group, draws, without)
                for outages in locate(spans, draws.grid, audited=self._extras.audited)
            ]
            for first in range(0, len(part), size):
                yield [outages.of_missions(first, size) for outages in located]


def _spans_of(group: Group, draws: Draws, without: SourceKey | None) -> list[Spans]:
    ties = draws.scenario.dependencies
    known: dict[SourceKey, list[Spans]] = {source.key: [] for stage in group for source in stage}

    def keep(spans: Spans) -> None:
        known[spans.events.part.source.key] += [spans, *follow_ons(spans)]

    for stage in group:
        parts = [part for source in stage if source.key != without for part in draws.parts(source)]
        pasts: dict[Part, Past] = {part: Past(draws.scenario.flown, part) for part in parts}
        for past in pasts.values():
            for spans in past.spans():
                keep(spans)
        if parts and all(map(only_wears, parts)):
            for spans in wear_out(parts):
                keep(spans)
            continue
        if parts and any(ties.is_stepped(source.key) for source in stage):
            for spans in step_through(pasts, ties, known).values():
                keep(spans)
            continue
        for part, past in pasts.items():
            causes = known[ties.trigger[part.source.key]] if part.source.key in ties.trigger else []
            for spans in schedule(part, causes, past.used):
                keep(spans)
    return [spans for own in known.values() for spans in own]
