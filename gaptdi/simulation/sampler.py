"""The Monte Carlo sampler: from a scenario and its seed to the outages of each mission.

A *realization* is one simulated mission. Its random numbers depend on the seed and on its number,
so missions can be drawn in batches of any size. In importance sampling they come from a *proposal*
distribution, in which bad missions are common, and each mission gets a weight.

Sources of gaps that depend on each other form a *group*, and each group is drawn by itself. That is
done in stages, each of which needs only the outages of the stages before it. A stage with a queue,
a reset, wear-out or redundant units goes through the event loop of a discrete-event simulation.
Any other is drawn as whole arrays: first the times of its events, then their durations. The gaps of
the downlink to Earth depend on no source, and are drawn by `downlink.py`.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.core.batch import Batch, BatchOutages, in_groups, missions_at_once
from gaptdi.core.deliveries import Deliveries
from gaptdi.core.gaps import Gaps
from gaptdi.core.mission import MissionSetup
from gaptdi.scenario.distributions import Fixed
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source, SourceKey
from gaptdi.simulation import arrivals, lisaglitch, outages
from gaptdi.simulation.events import FixedUnknown, MissionDraws, SourceInstance
from gaptdi.simulation.past import Past
from gaptdi.simulation.proposal import Proposal
from gaptdi.simulation.proposal_draws import ProposalDraws, SourceProposal
from gaptdi.stats.streams import shifted

Group = Sequence[Sequence[Source]]
"""Sources that depend on each other, in stages."""

_FEW_PARAMETERS = 8
"""A proposal with more parameters than this is quicker in large batches, as the event loop is."""


@dataclass(frozen=True)
class SamplerOptions:
    """What a study may ask of the sampler, beyond the scenario's own missions and outages."""

    audited: bool = False
    """Record when each event was due, how long it waited, and what triggered it."""
    redrawn: bool = False
    """Draw the missions again without each source that others depend on: `Batch.without`."""
    skipped: int = 0
    """Added to the number of each mission, to get missions that the study has not yet seen."""
    fixed_unknowns: tuple[FixedUnknown, ...] = ()
    """Uncertain rates and factors that the study sets, so that the missions do not draw them."""
    proposal: Proposal | None = None
    """For importance sampling: draw from this. The weights are then in `Batch.importance`."""


@dataclass(frozen=True)
class DrawnMissions:
    """The missions of a scenario. Any of them can be drawn at any time, and is always the same."""

    scenario: Scenario
    options: SamplerOptions = SamplerOptions()

    @functools.cached_property
    def setup(self) -> MissionSetup:
        """What all the missions have in common."""
        scenario, proposal = self.scenario, self.options.proposal
        permanent = [source for source in scenario.sources if source.can_be_permanent]
        lost_channels = [channels for source in permanent for channels in source.choices]
        has_many_parameters = proposal is not None and len(proposal.parameters) > _FEW_PARAMETERS
        return MissionSetup(
            name=scenario.name,
            record=scenario.record,
            realizations=scenario.realizations,
            requirement=scenario.requirement,
            gap_types=scenario.gap_types,
            sources=tuple(source.key for source in scenario.all_sources),
            channels_differ=scenario.channels_differ,
            events=sum(scenario.usual_events.values())
            * (proposal.events_factor if proposal else 1),
            protected=scenario.protected is not None,
            start_date=scenario.start.date,
            requirement_window=scenario.requirement_window,
            requirement_confidence=scenario.requirement_confidence,
            requirements=scenario.requirements,
            lasting_losses=tuple(dict.fromkeys(lost_channels)),
            prefers_large_batches=has_many_parameters
            or any(source.needs_event_loop for source in scenario.sources),
        )

    def draw(self, realizations: range) -> Iterator[Batch]:
        """Some realizations, a batch at a time."""
        # Each source costs some NumPy calls in each batch, so more sources go into larger batches.
        enlargement = min(max(len(self.setup.sources) / 50, 1), 20)
        size = missions_at_once(self.setup.events / enlargement)
        realizations = shifted(realizations, self.options.skipped)
        if self.scenario.sampler == "lisaglitch":
            return lisaglitch.draw(self.scenario, realizations, size)
        sampler = _Sampler(self.scenario, realizations, size, self.options)
        if sampler.proposal_draws:
            return _with_weights(list(sampler.batches()), sampler.proposal_draws)
        return sampler.batches()

    def drawn_once(self) -> dict[str, Floats]:
        """Every value that a mission draws just once, by the name of its column."""
        scenario, columns = self.scenario, {}
        draws = MissionDraws(scenario, range(scenario.realizations))
        for source in scenario.drawn_modes:
            instance, rate = SourceInstance(draws, source), source.rate_per_year or source.every
            if rate and not isinstance(rate, Fixed):
                name = "every_s" if source.every else "rate_per_year"
                columns[f"{source.path}.{name}"] = arrivals.drawn_rates(instance)
            if source.first_at == "random":
                columns[f"{source.path}.first_at_s"] = arrivals.first_times(instance)
        return columns | {f"uncertain.{f.name}": draws.value_of(f) for f in scenario.uncertain}


def _with_weights(batches: list[Batch], proposal_draws: ProposalDraws) -> Iterator[Batch]:
    """Attach the importance weights, which are known only once every batch is drawn."""
    columns, first = proposal_draws.weights_and_statistics(), 0
    while batches:
        batch = batches.pop(0)
        rows = slice(first, first + len(batch))
        batch.importance = {name: column[rows] for name, column in columns.items()}
        first += len(batch)
        yield batch


class _Sampler:
    """Draws a range of realizations, in batches of `size` missions."""

    def __init__(
        self, scenario: Scenario, realizations: range, size: int, options: SamplerOptions
    ) -> None:
        self._scenario, self._realizations = scenario, realizations
        self._size, self._options = size, options
        proposal, seed = options.proposal, scenario.seed_of("unplanned")
        self.proposal_draws = ProposalDraws(proposal, seed, realizations) if proposal else None
        self._source_order = {source.key: n for n, source in enumerate(scenario.all_sources)}
        self._protected: list[BatchOutages] = []
        if scenario.protected and realizations:
            self._protected = _draw_stages([[scenario.protected]], self._draws_in(realizations))

    def batches(self) -> Iterator[Batch]:
        """The batches, in order."""
        dependencies = self._scenario.dependencies
        drawn = [self._draw_group(group) for group in dependencies.groups]
        redrawn = {  # for each source that others depend on: its group's number and redrawn outages
            source.key: (number, self._draw_group(group, without=source.key))
            for number, group in enumerate(dependencies.groups)
            for stage in group
            for source in stage
            if self._options.redrawn and source.key in dependencies.with_dependants
        }
        for missions in in_groups(self._realizations, self._size):
            by_group = [next(group) for group in drawn]
            deliveries: list[Deliveries] = []
            if self._scenario.downlink:
                from gaptdi.simulation.downlink import draw_downlink  # which loads numba

                draws, audited = self._draws_in(missions), self._options.audited
                gaps, deliveries = draw_downlink(self._scenario.downlink, draws, audited=audited)
                by_group.append(gaps)
            batch = self._batch(missions, by_group)
            batch.deliveries = deliveries
            for key, (number, without_source) in redrawn.items():
                changed = [*by_group[:number], next(without_source), *by_group[number + 1 :]]
                batch.without[key] = self._batch(missions, changed)
            yield batch

    def _batch(self, missions: range, by_group: list[list[BatchOutages]]) -> Batch:
        parts, order = [part for group in by_group for part in group], self._source_order
        parts.sort(key=lambda part: order[part.outages.gap_type, part.outages.source])
        return Batch(missions, parts, self._protected_in(missions), self._scenario.record.samples)

    def _protected_in(self, missions: range) -> Gaps:
        """The periods that planned gaps avoid, as samples with the missions laid end to end."""
        first = missions.start - self._realizations.start
        periods = [each.of_missions(first, len(missions)).on_timeline() for each in self._protected]
        return Gaps.merge([each.start for each in periods], [each.end for each in periods])

    def _draw_group(
        self, group: Group, without: SourceKey | None = None
    ) -> Iterator[list[BatchOutages]]:
        """A group's outages in each batch. Rare events are drawn for many batches at once."""
        scenario, size = self._scenario, self._size
        sources = [source for stage in group for source in stage]
        events = sum(scenario.usual_events[source.key] for source in sources)
        # The engine keeps a state for each copy and each unit, however seldom they fail.
        modes = (
            mode for source in sources if source.needs_event_loop for mode in source.failure_modes
        )
        at_once = missions_at_once(events + sum(mode.copies * mode.unit_count for mode in modes))
        for missions in in_groups(self._realizations, max(at_once // size, 1) * size):
            drawn = _draw_stages(group, self._draws_in(missions), without, self._options.audited)
            for first in range(0, len(missions), size):
                yield [each.of_missions(first, size) for each in drawn]

    def _draws_in(self, missions: range) -> MissionDraws:
        """The random values of these missions, under the proposal if there is one."""
        protected, fixed = self._protected_in(missions), self._options.fixed_unknowns
        propose = proposal_for = None
        if self.proposal_draws:
            rows = np.arange(len(missions)) + missions.start - self._realizations.start
            propose = functools.partial(self.proposal_draws.shift_unknown, rows)
            proposal_for = functools.partial(SourceProposal, self.proposal_draws, rows)
        return MissionDraws(self._scenario, missions, protected, fixed, propose, proposal_for)


def _draw_stages(
    group: Group, draws: MissionDraws, without: SourceKey | None = None, audited: bool = False
) -> list[BatchOutages]:
    """The outages of a group of sources, as ranges of samples. The source `without` is left out."""
    known: outages.KnownOutages = {source.key: [] for stage in group for source in stage}

    def add(drawn: list[outages.Downtimes]) -> None:
        """Make some outages known, with their follow-ons: the further outages that they bring."""
        for downtimes in drawn:
            key = downtimes.events.instance.source.key
            known[key] += [downtimes, *outages.follow_ons(downtimes)]

    for stage in group:
        sources = (source for source in stage if source.key != without)
        pasts = [Past(instance) for source in sources for instance in draws.instances(source)]
        for past in pasts:
            add(past.downtimes())  # the source's logged outages, if the mission is partly flown
        if pasts and any(source.needs_event_loop for source in stage):
            from gaptdi.simulation.engine.rounds import simulate_events  # which loads numba

            add(simulate_events(pasts, known))
            continue
        for past in pasts:
            if past.instance.source in draws.scenario.downlink_sources:
                continue  # its future outages come from `draw_downlink`
            due = arrivals.draw_arrivals(past.instance, outages.causes_of(past.instance, known))
            effective = (outages.with_spares(events, past.failures) for events in due)
            add([outages.downtimes_of(events) for events in effective])
    everything = (downtimes for of_source in known.values() for downtimes in of_source)
    return [part for each in everything for part in outages.in_samples(each, audited=audited)]
