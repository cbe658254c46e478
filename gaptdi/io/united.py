"""The gaps of several inputs, such as a scenario and a log, as one supply of missions.

A scenario is a random model with many missions. A file has just one mission. Each input has a
*record*, its grid of samples. `place` puts the inputs on one time axis, and `shared_record` gives
the grid that they all cover. `United` then takes a *batch* of missions from each, moves their
outages to that grid, and joins them. Outages are ranges of samples, each with its channels, its
source, and its *gap type*, such as planned or unplanned.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Bools
from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution
from gaptdi.base.time_scales import TIME_SCALES
from gaptdi.base.units import format_time, write_number
from gaptdi.core.batch import Batch, BatchOutages, Missions, in_groups, missions_at_once
from gaptdi.core.channels import Channels
from gaptdi.core.gaps import NO_GAPS, Gaps
from gaptdi.core.mission import Mission, MissionSetup, Outages
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import Record, Regridding
from gaptdi.core.recording import UNNAMED, Recording
from gaptdi.core.timeline import ConcatenatedTimeline

RECORDED = "recorded"
"""The gap type of a file's gaps, where they stand beside a scenario's planned and unplanned."""
_LEAP_SECONDS = 20
"""Leap seconds can make an interval in GPS time differ from that between dates, by up to this."""


@dataclass(frozen=True)
class Origin:
    """What an input says of the time of its first sample. None if it does not say."""

    seconds: float | None = None
    date: datetime | None = None

    @classmethod
    def of(cls, missions: Missions) -> "Origin":
        """The origin of a file's gaps, or of a scenario's missions."""
        t0 = missions.setup.record.t0
        if isinstance(missions, Recording):
            return cls(t0 if t0 or missions.has_origin else None, missions.start_date)
        return cls(t0 or None, missions.setup.start_date)


@dataclass(frozen=True)
class Part:
    """One of the inputs, and the time at which it starts."""

    missions: Missions
    t0: float

    @property
    def record(self) -> Record:
        """Its own grid, on the shared scale of time."""
        return replace(self.missions.setup.record, t0=self.t0)

    @property
    def end(self) -> float:
        """The time at which it ends, in seconds."""
        return self.t0 + self.record.duration

    @property
    def orbit(self) -> Orbit | None:
        """The light times that came with it, on the shared scale of time."""
        setup = self.missions.setup
        if setup.orbit is None:
            return None
        return replace(setup.orbit, times=setup.orbit.times + (self.t0 - setup.record.t0))

    def __str__(self) -> str:
        span = f"{write_number(self.t0)} to {write_number(self.end)} s"
        return f"{self.missions.setup.name} covers {span}"


def place(
    inputs: Sequence[Missions], origins: Sequence[Origin] = (), start: float | None = None
) -> list[Part]:
    """Each input with its start, in seconds on one axis. `origins` replace the inputs' own.

    Inputs with dates start as far apart as their dates are. An origin in seconds is kept, unless it
    contradicts the dates. An input with no origin begins at `start`, by default the latest start.
    """
    origins = origins or [Origin.of(missions) for missions in inputs]
    in_seconds = [origin.seconds for origin in origins if origin.seconds is not None]
    # Dates become seconds through one instant, `base`. Its date follows from the first origin that
    # has both a date and seconds. If none has, the latest date is taken to be at `base`.
    base = max(in_seconds, default=0.0) if start is None else start
    dates_at_base = [
        origin.date + timedelta(seconds=base - origin.seconds)
        for origin in origins
        if origin.date and origin.seconds is not None
    ]
    dates = [origin.date for origin in origins if origin.date]
    starts = [origin.seconds for origin in origins]
    for index, origin in enumerate(origins):
        if origin.date:
            base_date = dates_at_base[0] if dates_at_base else max(dates)
            by_date = base + (origin.date - base_date).total_seconds()
            if origin.seconds is None or abs(by_date - origin.seconds) > _LEAP_SECONDS:
                starts[index] = by_date
    if start is None:
        start = max((t0 for t0 in starts if t0 is not None), default=0.0)
    pairs = zip(inputs, starts, strict=True)
    return [Part(missions, float(start if t0 is None else t0)) for missions, t0 in pairs]


def caution_of_dates(parts: Sequence[Part], data_t0: float | None = None) -> None:
    """Caution if a part has a date, another or the data have GPS times, and none has both."""
    origins = [Origin.of(part.missions) for part in parts]
    # GPS seconds passed 1e9 in 2011. Smaller times count from the start of a mission or a run.
    like_gps = [origin for origin in (*origins, Origin(data_t0)) if (origin.seconds or 0) > 1e9]
    if not like_gps or any(origin.date and origin.seconds is not None for origin in origins):
        return
    for part, origin in zip(parts, origins, strict=True):
        if origin.date and (gps := TIME_SCALES["gps"].count_at(origin.date)) != part.t0:
            caution(
                "date-beside-seconds",
                f"{part} by assumption, as nothing relates its date to those seconds. If they are "
                "GPS seconds, load it with read_gaps or load_scenario, and pass in its place "
                f'gaptdi.mask(loaded, t0={write_number(gps)}, variable="telemetry").',
            )


def shared_record(parts: Sequence[Part]) -> Record:
    """The time that all the parts cover, at the finest of their rates."""
    caution_of_dates(parts)
    finest = max((part.record for part in parts), key=lambda record: record.rate)
    grid = replace(finest, t0=max(part.t0 for part in parts))
    covered = (
        Regridding.between(part.record, grid).gaps(Gaps([0], [part.record.samples]))
        for part in parts
    )
    record = replace(grid, samples=min(int(samples.end[0]) for samples in covered))
    spans = "; ".join(map(str, parts))
    if record.samples < 1:
        raise InputError(
            f"The inputs have no time in common: {spans}. Give a list its origin with --t0, and "
            "a scenario with its key start."
        )
    limits.SAMPLES.check(record.samples, "The inputs together", "Lower the sample rate.")
    if any(part.record.duration > record.duration + part.record.dt for part in parts):
        caution(
            "inputs-cut-to-shared-time",
            f"Only the {format_time(record.duration)} that all the inputs cover is used: {spans}.",
        )
    return record


@dataclass(frozen=True, eq=False)
class United:
    """Mission `i` has the gaps of every file, and those of mission `i` of every scenario."""

    parts: Sequence[Part]
    record: Record
    orbit: Orbit | None = None

    @functools.cached_property
    def _labels(self) -> list[dict[tuple[str, str], tuple[str, str]]]:
        """For each part, a map from each (gap type, source) to a pair that no other part uses."""
        setups = [part.missions.setup for part in self.parts]
        with_scenario = any(setup.is_monte_carlo for setup in setups)
        labels, taken = [], set()
        for setup in setups:
            label_of, title = {}, Path(setup.name).name
            for gap_type, source in setup.sources:
                shown_type = RECORDED if with_scenario and not setup.is_monte_carlo else gap_type
                name = title if source == UNNAMED else source
                while (shown_type, name) in taken:
                    name = f"{name} ({title})"
                taken.add((shown_type, name))
                label_of[gap_type, source] = (shown_type, name)
            labels.append(label_of)
        return labels

    @functools.cached_property
    def setup(self) -> MissionSetup:
        """What all the missions have in common. The first scenario sets the requirement."""
        setups = [part.missions.setup for part in self.parts]
        scenarios = [setup for setup in setups if setup.is_monte_carlo]
        sources = tuple(label for label_of in self._labels for label in label_of.values())
        types = [gap_type for setup in scenarios for gap_type in setup.gap_types]
        types += [gap_type for gap_type, _ in sources]
        variables = dict.fromkeys(setup.variable for setup in setups)
        return replace(
            (scenarios or setups)[0],
            name=self._name(),
            record=self.record,
            realizations=min((setup.realizations for setup in scenarios), default=1),
            gap_types=(*(name for name in dict.fromkeys(types) if name != "all"), "all"),
            sources=sources,
            channels_differ=any(setup.channels_differ for setup in setups),
            events=sum(setup.events for setup in setups),
            protected=any(setup.protected for setup in setups),
            variable="+".join(filter(None, variables)),
            orbit=self.orbit,
            prefers_large_batches=any(setup.prefers_large_batches for setup in setups),
            lasting_losses=tuple(dict.fromkeys(loss for s in setups for loss in s.lasting_losses)),
            start_date=self._start_date(),
        )

    def _name(self) -> str:
        names = [part.missions.setup.name for part in self.parts]
        return names[0] if len(names) == 1 else "+".join(Path(name).name for name in names)

    def _start_date(self) -> datetime | None:
        for part in self.parts:
            date = Origin.of(part.missions).date
            if date is not None:
                return date + timedelta(seconds=self.record.t0 - part.t0)
        return None

    def draw(self, realizations: range) -> Iterator[Batch]:
        """The missions, a few at a time."""
        for group in in_groups(realizations, missions_at_once(self.setup.events)):
            batches_by_part = [
                list(part.missions.draw(group if part.missions.setup.is_monte_carlo else range(1)))
                for part in self.parts
            ]
            by_part = [self._moved(i, batches, group) for i, batches in enumerate(batches_by_part)]
            batch = self._batch(group, by_part)
            # Deliveries say when data reach the ground. Take those of the first part that has any.
            for part, batches in zip(self.parts, batches_by_part, strict=True):
                batch.deliveries = batch.deliveries or [
                    replace(deliveries, origin=part.t0 - self.record.t0)
                    for part_batch in batches
                    for deliveries in part_batch.deliveries
                ]
            # The study `causes` also asks for the same missions `without` each source in turn.
            for index, batches in enumerate(batches_by_part):
                for source in batches[0].without:
                    reduced = list(by_part)
                    without = [part_batch.without[source] for part_batch in batches]
                    reduced[index] = self._moved(index, without, group)
                    batch.without[self._labels[index][source]] = self._batch(group, reduced)
            yield batch

    def _batch(self, group: range, by_part: Sequence[Sequence[Mission]]) -> Batch:
        """One batch from the missions of every part."""
        by_source: dict[tuple[str, str, Channels], list[list[Outages]]] = {}
        for missions in by_part:
            for number, mission in enumerate(missions):
                for outages in mission.outages:
                    key = (outages.gap_type, outages.source, outages.channels)
                    if key not in by_source:
                        by_source[key] = [[] for _ in group]
                    by_source[key][number].append(outages)
        protected = [  # the periods that planned outages avoid
            Gaps.union(mission.protected for mission in missions)
            for missions in zip(*by_part, strict=True)
        ]
        on_timeline = ConcatenatedTimeline(len(group), self.record.samples).join(protected)
        joined = [_joined(by_mission) for by_mission in by_source.values()]
        return Batch(group, joined, on_timeline, self.record.samples)

    def _moved(self, index: int, batches: Sequence[Batch], group: range) -> list[Mission]:
        """The missions of one part, on the shared grid. A file's one mission stands for all."""
        part = self.parts[index]
        regridding = Regridding.between(part.record, self.record)
        moved = []
        for mission in (mission for batch in batches for mission in batch.missions):
            on_grid = []
            for outages in mission.outages:
                start, end = regridding.ranges(outages.start, outages.end)
                start, end = start.clip(0, self.record.samples), end.clip(0, self.record.samples)
                label = (outages.gap_type, outages.source)
                gap_type, source = self._labels[index].get(label, label)
                inside = end > start
                # An audit says when events fell due, and does not carry over to the shared grid.
                renamed = outages._replace(gap_type=gap_type, source=source, audit=None)
                on_grid.append(renamed._replace(start=start, end=end).part(inside))
            protected = regridding.gaps(mission.protected).clip(0, self.record.samples)
            moved.append(Mission(mission.realization, on_grid, protected))
        return moved if part.missions.setup.is_monte_carlo else moved * len(group)

    def __str__(self) -> str:
        spans = "; ".join(map(str, self.parts))
        return f"The gaps of several sources, united over {self.record}: {spans}."


def _joined(by_mission: Sequence[Sequence[Outages]]) -> BatchOutages:
    """The outages of one source and one set of channels, mission after mission."""
    pieces = [outages for of_mission in by_mission for outages in of_mission]
    counts = [sum(len(outages.start) for outages in of_mission) for of_mission in by_mission]
    start = np.concatenate([NO_GAPS.start, *(outages.start for outages in pieces)])
    end = np.concatenate([NO_GAPS.end, *(outages.end for outages in pieces)])
    is_permanent = None
    if any(outages.is_permanent is not None for outages in pieces):
        is_permanent = np.concatenate([_permanent_flags(outages) for outages in pieces])
    joined = pieces[0]._replace(start=start, end=end, is_permanent=is_permanent)
    return BatchOutages(joined, np.cumsum([0, *counts]))


def _permanent_flags(outages: Outages) -> Bools:
    """Which are never repaired. A failure mode that is always repaired comes with no flags."""
    flags = outages.is_permanent
    return np.zeros(len(outages.start), bool) if flags is None else flags
