"""Draws the random values of every event that may happen in a discrete-event simulation.

A *mission* is one simulated life of the observatory. An event of a *source* of gaps, such as a
failure, makes an outage in its data, and perhaps *follow-ons*: the further outages under `then`.
Each random number is keyed by its source, its purpose and the event's index, so it can be drawn
before it is known whether or when the event happens. NumPy draws them here for many missions at
once, by inverse transform sampling, and the main loop only looks them up.

In importance sampling, the proposal distribution makes events worse in just one stretch of each
mission. An event's time is not yet known, so each value is drawn in two *variants*: for outside
that stretch, and for inside. The mission's weight must count only the values that the loop used. So
afterwards those are drawn once more, now with their times, and the proposal records these draws.

A *process* is one series of events of a source of gaps, and there is a class for each kind. An
outage *renews* a source if it restarts that source's schedule, or makes its parts as good as new.
An `instance` is one source in a batch of missions, and `scaled` applies each mission's uncertain
factor to a value. A mission may have really been flown up to `flown_until`, and its parts have then
aged already. Times are seconds from the mission's start.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gaptdi.base.arrays import Bools, Floats, Ints, count_up
from gaptdi.scenario.distributions import Exponential
from gaptdi.scenario.event_counts import expected_count, time_to_repair
from gaptdi.simulation import arrivals
from gaptdi.simulation.engine.state import ProcessKind, Records
from gaptdi.simulation.events import Events, SourceInstance
from gaptdi.simulation.exposures import exposures_of
from gaptdi.simulation.outages import Downtimes
from gaptdi.stats.streams import index_within

_BASE = 1 << 10
"""Packs three numbers into one index, in `UnitFailures`. No source has this many units."""
_MEDIAN = 0.5
"""The quantile of an uncertain rate at which the number of events is estimated."""
_ITSELF = 0
"""The key of an event's own duration. Those of its follow-ons are 1, 2 and so on."""


class EventProcess:
    """The potential events of one process, in each mission of a batch."""

    kind = ProcessKind.LISTED

    def __init__(self, instance: SourceInstance, counts: Ints) -> None:
        self.instance, self.counts = instance, counts
        """`counts` is how many are drawn in each mission. It grows where they run out."""

    def settings(self) -> dict[str, Any]:
        """The fields of the main loop's `ProcessState` that are particular to its kind."""
        return {}

    def potential(self, chosen: Bools) -> Events:
        """Its potential events in the `chosen` missions."""
        counts = self.counts * chosen
        return Events(self.instance, counts, self._index(count_up(counts)), np.zeros(counts.sum()))

    def _index(self, position: Ints) -> Ints:
        """The index of each potential event, from its position among those of its mission."""
        return position

    def waits(self, events: Events) -> Floats | float:
        """The seconds until each event falls due. A subclass gives its jitter, life or exposure."""
        return 0.0

    def draw(self, events: Events) -> dict[str, Any]:
        """The random values of the events, by their field in the record `Draw`."""
        return self._values_once_due(events) | {"wait": self.waits(events)}

    def _values_once_due(self, events: Events) -> dict[str, Any]:
        """The fields of a `Draw` that an event uses once it has fallen due."""
        # An event strikes one of several sets of data channels. Each set has its own spares.
        choices = None if self.instance.source.spares is None else events.choices()
        return {"duration": events.duration(), "stock": 0 if choices is None else choices}

    def record_used(self, events: Events, results: Records, is_final: Bools) -> None:
        """Have the proposal record the values that the events used, by drawing them once more.

        An event `is_final` unless its mission has to be run again, with more potential events.
        `results` are the main loop's. The wait was used at the time "drawn_at", and the other
        values when the event fell "due".
        """
        self.waits(_due_at(events, results["drawn_at"], is_final))
        self._values_once_due(_due_at(events, results["due"], is_final))


def _due_at(events: Events, times: Floats, is_final: Bools) -> Events:
    """The final potential events whose time is not NaN, as events that are due then."""
    timed = replace(events, due=times, known_durations=dict(events.known_durations))
    return timed.where(is_final & ~np.isnan(times))


def _enough_for(instance: SourceInstance, mean: float) -> Ints:
    """How many potential events to draw at first in each mission, if about `mean` are used.

    That is 2.5 standard deviations above the mean. The number of failures scatters less, the more
    alike a part's lives are. Too low a number only costs a second run of the mission.
    """
    scatter, life = math.sqrt(mean), instance.source.time_to_failure
    if life:
        low, median, high = life.quantile(np.array([0.16, 0.5, 0.84]))  # the median, and one sigma
        scatter *= min((high - low) / median / 2, 1.0)
    return np.full(instance.streams.size, int(mean + 2.5 * scatter) + 2)


def _failures_in_states(mode: SourceInstance, states: range) -> float:
    """Roughly how many failures a mission has while the number of failed units is in `states`.

    The units are taken as independent and all in use, so that number is binomial.
    """
    source, units = mode.source, mode.source.unit_count
    per_unit = expected_count(source, mode.horizon, _MEDIAN)
    repair_share = min(time_to_repair(source, mode.wait_for, mode.horizon) / mode.horizon, 1.0)
    p_down = per_unit * repair_share / (1 + per_unit * repair_share)
    shares = (math.comb(units, n) * p_down**n * (1 - p_down) ** (units - n) for n in states)
    return per_unit * sum((units - n) * share for n, share in zip(states, shares, strict=True))


def _in_time_order(events: Events) -> Ints:
    """The order of some events by mission and then by time. Ties keep their order."""
    # Far quicker than `lexsort`: an unstable sort by time, then a radix sort of small integers.
    order = events.due.argsort()
    missions = events.missions.astype(np.min_scalar_type(len(events.counts)))
    order = order[missions[order].argsort(kind="stable")]
    due = events.due[order]  # the events were by mission already, so `missions` still holds
    has_ties = ((due[1:] == due[:-1]) & (events.missions[1:] == events.missions[:-1])).any()
    return np.lexsort((events.due, events.missions)) if has_ties else order


class KnownEvents(EventProcess):
    """Events whose times were drawn in advance."""

    def __init__(self, events: Events) -> None:
        super().__init__(events.instance, events.counts)
        order = _in_time_order(events)
        index, due = events.flat_index[order], events.due[order]
        self._events = Events(self.instance, self.counts, index, due)
        self._events.known_durations[_ITSELF] = events.duration_of_each()[order]

    def potential(self, chosen: Bools) -> Events:
        return self._events.where(chosen.repeat(self.counts))


class KnownRenewals(KnownEvents):
    """Known outages that renew a source. In the place of its duration, each holds its end."""

    kind = ProcessKind.RENEWALS

    def __init__(self, instance: SourceInstance, outages: Sequence[Downtimes]) -> None:
        columns = [(each.events.missions, each.start, each.end) for each in outages]
        missions, start, end = (np.concatenate(column) for column in zip(*columns, strict=True))
        order = missions.argsort(kind="stable")
        events = Events.in_missions(instance, missions[order], order, start[order])
        events.known_durations[_ITSELF] = end[order]
        super().__init__(events)


class AddedRenewals(EventProcess):
    """Empty rows, which the main loop fills with the outages that will renew a source later."""

    kind = ProcessKind.RENEWALS

    def __init__(self, instance: SourceInstance, renewing: Sequence[EventProcess]) -> None:
        self.instance, self._renewing = instance, renewing
        self.update_counts()

    def update_counts(self) -> None:
        """Make room for each planned outage, and each follow-on, of the renewing processes."""
        self.counts = np.zeros(self.instance.streams.size, np.int64)
        for process in self._renewing:
            source = process.instance.source
            self.counts += process.counts * (source.is_planned + len(source.then))


class Triggered(EventProcess):
    """The events that the potential events of another source would trigger.

    Their wait is the delay after the cause, which no proposal changes. A proposal may change how
    many there are. The caller has that recorded, once the outages of the causes are known.
    """

    def __init__(self, instance: SourceInstance, causes: Sequence[EventProcess]) -> None:
        super().__init__(instance, np.zeros(instance.streams.size, np.int64))
        self.causes = causes
        self._happens: dict[bool, Bools] = {}

    def caused_by(self, causes: Sequence[Events], variants: Sequence[bool]) -> tuple[Events, Ints]:
        """Its potential events, and the place of each one's cause among all the `causes`.

        It also keeps which of them happen in each variant, which `draw` then needs.
        """
        by_variant = [
            [
                arrivals.triggered_counts(self.instance, cause.assuming_in_period(variant))
                for cause in causes
            ]
            for variant in variants
        ]
        counts = np.array([np.concatenate(parts) for parts in by_variant])  # (variants, causes)
        events, cause, rank = arrivals.triggered_by(self.instance, causes, counts.max(axis=0))
        # `rank` numbers the events of one cause. In each variant, only the first so many happen.
        self._happens = dict(zip(variants, rank < counts[:, cause], strict=True))
        return events, cause

    def draw(self, events: Events) -> dict[str, Any]:
        delays = arrivals.trigger_delays(events)
        happens = self._happens[bool(events.assumed_in_period)]
        return super().draw(events) | {"wait": delays, "happens": happens}


class ScheduledGaps(EventProcess):
    """The gaps of a periodic schedule that other sources reset. Their wait is the jitter."""

    kind = ProcessKind.SCHEDULE

    def __init__(self, instance: SourceInstance) -> None:
        span = instance.source.active_span(instance.horizon)
        # Each reset uses up a potential event too, so draw some more than there are periods.
        super().__init__(instance, (1.1 * span / arrivals.periods(instance)).astype(np.int64) + 20)

    def settings(self) -> dict[str, Any]:
        until = arrivals.end_of_schedule(self.instance) * arrivals.JUST_BEFORE
        return {
            "period": arrivals.periods(self.instance),
            "first_due": arrivals.first_times(self.instance),
            "active_from": min(self.instance.source.active[0], until),
            "active_until": until,
        }

    def waits(self, events: Events) -> Floats:
        # A jitter may be a share of the duration, so that is drawn here too. As the event has no
        # time yet, a proposal for one stretch of the mission cannot change such a duration.
        return arrivals.jittered(replace(events, due=np.zeros(len(events.due)))).due

    def record_used(self, events: Events, results: Records, is_final: Bools) -> None:
        drawn = _due_at(events, results["drawn_at"], is_final)
        self.waits(drawn)  # `drawn` keeps any durations, so that none is recorded twice
        due = results["due"][is_final & ~np.isnan(results["drawn_at"])]
        self._values_once_due(replace(drawn, due=due).where(~np.isnan(due)))


class FlownAge:
    """The age of a source's hardware at `flown_until`, up to which the mission has really flown."""

    def __init__(self, instance: SourceInstance, renewing: Sequence[Downtimes]) -> None:
        self.renewals = np.zeros(instance.streams.size, np.int64)
        """How often it was renewed by then, in each mission."""
        new_at = np.full(instance.streams.size, instance.source.active[0])
        for outages in renewing:
            flown = (outages.start <= instance.flown_until) & (outages.end > 0)
            np.add.at(self.renewals, outages.events.missions[flown], 1)
            np.maximum.at(new_at, outages.events.missions[flown], outages.end[flown])
        times = np.append(new_at, instance.flown_until)
        if instance.during and not instance.source.is_planned:  # it ages only in these windows
            times = instance.during.seconds_open_before(times)
        self.seconds: Floats = np.maximum(times[-1] - times[:-1], 0)
        """Its operating time since the last of those renewals."""


def _lives(events: Events, age: Floats | None) -> Floats:
    """A life for each event, conditional on having lasted to its `age`, if there is one."""
    life, u = events.instance.source.time_to_failure, events.uniform("life")
    assert life is not None
    lives = life.quantile(u)
    if age is not None and (aged := age > 0).any():
        unscaled_age = age / events.scaled("time_to_failure", np.ones(len(u)))
        lives[aged] = life.quantile_above(u[aged], unscaled_age[aged])
    return events.scaled("time_to_failure", lives)


class Wear(EventProcess):
    """The failures of a part that wears out. Their wait is its whole life, from when it was new."""

    kind = ProcessKind.WEAR

    def __init__(self, instance: SourceInstance, renewing: Sequence[Downtimes]) -> None:
        source = instance.source
        # The main loop adds 1 to the index at a failure, and 1 at each renewal: a repair, follow-on
        # or reset. With repairs alone it adds 2 from life to life, so only even indices are drawn.
        self._step = 1 if source.reset_by or source.then or renewing else 2
        indices = 2 * expected_count(source, instance.horizon, _MEDIAN)
        super().__init__(instance, _enough_for(instance, indices / self._step))
        self._age = FlownAge(instance, renewing) if instance.flown_until else None

    def settings(self) -> dict[str, Any]:
        return {"index_step": self._step}

    def _index(self, position: Ints) -> Ints:
        return position * self._step

    def waits(self, events: Events) -> Floats:
        if self._age is None:
            return _lives(events, None)
        # The last life that began in the flown part is conditional on the part's age. The earlier
        # ones are cut short by renewals, so their values do not matter.
        is_flown = events.index <= self._age.renewals[events.missions]
        return _lives(events, self._age.seconds[events.missions] * is_flown)


class UnitFailures(EventProcess):
    """The failures of a set of redundant units that come from one *exposure*.

    An exposure is a random amount of use, after which a failure comes. Each of the set's failure
    modes has several, which compete. They are of three kinds:

    - "life": unit `number` wears out. Each wait is one life of that unit.
    - "failure": some unit fails at a constant rate, while `number` others are down. Each wait is
      exponential, with the mean life of one unit. With k working units, the main loop uses it up
      k times as fast.
    - "common cause": all the working units fail at once, so one event needs a repair for each.
    """

    def __init__(
        self, owner: SourceInstance, mode: SourceInstance, place: int, renewing: Sequence[Downtimes]
    ) -> None:
        """`owner` is the set, and `place` is that of the exposure among those of the `mode`."""
        source, exposures = mode.source, exposures_of(mode.source)
        self._owner, self._exposure_place, self._exposure = owner, place, exposures[place]
        self._age = FlownAge(mode, renewing) if mode.flown_until and source.wears_out else None
        # The last of the "failure" exposures also serves while more units than its number are down.
        self._is_last_state = all(each.kind != "failure" for each in exposures[place + 1 :])
        self._share_of_rate, self._repairs_per_failure = 1 - (source.common_cause or 0.0), 1
        mean = expected_count(source, mode.horizon, _MEDIAN)
        if self._exposure.kind == "life":
            self.kind = ProcessKind.UNIT_LIFE
        elif self._exposure.kind == "failure":
            self.kind, failed = ProcessKind.UNIT_FAILURE, self._exposure.number
            end = source.unit_count if self._is_last_state else failed + 1
            mean = _failures_in_states(mode, range(failed, end))
        else:
            self.kind, self._share_of_rate = ProcessKind.COMMON_CAUSE, source.common_cause or 0.0
            self._repairs_per_failure = source.unit_count
            mean *= self._share_of_rate
        super().__init__(mode, _enough_for(mode, mean) * self._repairs_per_failure)

    def settings(self) -> dict[str, Any]:
        return {
            "number": self._exposure.number,
            "is_last_state": self._is_last_state,
            "share_of_rate": self._share_of_rate,
            "exposure_left": math.nan,  # so that the loop takes the first wait
        }

    def _index(self, position: Ints) -> Ints:
        repairs = self._repairs_per_failure
        failure, repair = position // repairs, position % repairs
        return (failure * _BASE + self._exposure_place) * _BASE + repair

    def waits(self, events: Events) -> Floats:
        instance, source = self.instance, self.instance.source
        is_first = events.index < _BASE**2  # the first failure of its mission
        if source.wears_out and self._age:  # the first units are in use, and the others in standby
            in_use = self._exposure.number < source.unit_count - source.redundant_units
            age = self._age.seconds[events.missions] * is_first
            age *= 1.0 if in_use else source.standby_share
            return np.maximum(_lives(events, age) - age, 0)  # an exposure counts from `flown_until`
        if source.wears_out:
            return _lives(events, None)
        u = np.empty(len(is_first))  # the first has its own stream, which a proposal can hasten
        u[is_first] = events.where(is_first).uniform(self._exposure.purpose(again=False))
        u[~is_first] = events.where(~is_first).uniform(self._exposure.purpose(again=True))
        if isinstance(source.time_to_failure, Exponential):
            return events.scaled("time_to_failure", source.time_to_failure.quantile(u))
        # The mean time between failures at the peak of a varying rate, which may be zero.
        means = arrivals.periods(instance) / max(source.peak_factor, 1 / arrivals.NEVER)
        return -np.log1p(-u) * means.repeat(events.counts)  # exponential waits

    def draw(self, events: Events) -> dict[str, Any]:
        source, fields = self.instance.source, super().draw(events)
        # Thinning: a rate that varies by a `profile` is drawn at its peak, and a failure counts
        # only if the profile is then above `needed`.
        needed = events.uniform("profile") * source.peak_factor if source.profile else 0.0
        fields |= {"thinning_threshold": needed, "switch_over": self._switch_overs(events)}
        is_picked = self.kind == ProcessKind.UNIT_FAILURE
        return fields | {"unit_quantile": events.uniform("unit") if is_picked else 0.0}

    def _switch_overs(self, events: Events) -> Floats | float:
        """The seconds that a unit in standby takes to replace the failed one."""
        switch_over = self._owner.source.switch_over
        if switch_over is None:
            return 0.0
        index = index_within(self.instance.source.mode, events.index)  # apart from other modes'
        events = replace(events, instance=self._owner, index=index)
        return events.scaled("switch_over", switch_over.quantile(events.uniform("switch over")))

    def record_used(self, events: Events, results: Records, is_final: Bools) -> None:
        super().record_used(events, results, is_final)
        self._switch_overs(_due_at(events, results["start"], is_final & results["is_switch_over"]))


def processes_of(
    instance: SourceInstance, causes: arrivals.Causes, renewing: Sequence[Downtimes]
) -> list[EventProcess]:
    """The processes of a source, given the known outages that trigger it and that renew it."""
    source = instance.source
    if source.has_units:
        modes = [instance]
        if source.modes:
            copy = instance.choice or 0  # a source may have a copy for each set of data channels
            modes = [instance.draws.instances(mode)[copy] for mode in source.failure_modes]
        return [
            UnitFailures(instance, mode, place, renewing)
            for mode in modes
            for place in range(len(exposures_of(mode.source)))
        ]
    if source.time_to_failure:
        return [Wear(instance, renewing)]
    if source.periodic and source.reset_by:
        return [ScheduledGaps(instance)]
    return [KnownEvents(events) for events in arrivals.draw_arrivals(instance, causes)]
