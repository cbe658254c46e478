"""Draws when the events of a source of gaps fall due, if that depends on no earlier event of it.

The point processes are a periodic schedule with jitter, a Poisson process, known times, and events
that those of another source trigger. A Poisson rate that varies in time is drawn by thinning (Lewis
and Shedler, Naval Research Logistics Quarterly 26, 1979): events are drawn at `peak_factor` times
the rate, and some are dropped. Times are seconds from the mission's start. It ends at `horizon`.

An `instance` is one source in a batch of missions. `Events` holds their `counts` by mission, and
each event's `index` and `due` time in flat arrays. A random number is keyed by that index and by a
name, such as "start". Events come only in the source's `active` span, after the part of the mission
that was really flown (`flown_until`), and if unplanned while the window `during` is open. In
importance sampling, a `proposal` changes the Poisson rate, and records the counts for the weight.
"""

import math
from collections.abc import Sequence

import numpy as np

from gaptdi.base.arrays import Floats, Ints, count_up
from gaptdi.base.units import YEAR
from gaptdi.scenario.distributions import PERMANENT, Fixed
from gaptdi.scenario.event_counts import STRATUM_EDGES, STRATUM_WIDTHS, look_back_of
from gaptdi.scenario.source import duration_key
from gaptdi.simulation.events import BEFORE_THE_START, Events, SourceInstance
from gaptdi.stats.streams import index_within

NEVER = 1e100
"""Seconds. A rate of zero has a period above this, which is still finite."""
JUST_BEFORE = 1 - 1e-14
"""Shrinks a time slightly, so that rounding cannot put a gap which is due then before it."""

Causes = Sequence[Events]
"""Sets of events that may trigger others. Here each is due when its outage ends."""


def draw_arrivals(instance: SourceInstance, causes: Causes) -> list[Events]:
    """A source's events. Poisson events from before the mission are a set of their own."""
    source = instance.source
    if source.triggered_by:
        return [possible_events(_triggered(instance, causes))]
    if source.process == "poisson":
        drawn = _poisson(instance)
    else:
        drawn = [jittered(_periodic(instance) if source.periodic else _at_known_times(instance))]
    return [possible_events(events) for events in drawn if len(events.due)]


def possible_events(events: Events) -> Events:
    """Drop the events in the flown part or in a closed window, and thin a rate that varies."""
    instance, source = events.instance, events.instance.source
    can_be_under_way_at_start = source.starts_steady and source.duration != PERMANENT
    if not can_be_under_way_at_start:
        events.due = events.due.clip(0)
    if instance.flown_until:
        events = events.where(events.due >= instance.flown_until)
    if instance.during and not source.is_planned:
        events = events.where(instance.during.first_open(events.due) <= events.due)
    return events.thinned_by_profile()


def jittered(events: Events) -> Events:
    """Move the events by their source's jitter, in place."""
    jitter = events.instance.source.jitter
    if jitter.share or jitter.seconds:
        shift = events.uniform("jitter")
        shift -= 0.5
        shift *= 2 * (jitter.share * events.duration() if jitter.share else jitter.seconds)
        events.due += shift
    return events


def drawn_rates(instance: SourceInstance) -> Floats:
    """The value of `rate_per_year` or of `every` in each mission, before any uncertain factor."""
    source = instance.source
    path, distribution = f"{source.path}.{source.rate_key}", getattr(source, source.rate_key)
    return instance.draws.value(path, distribution, instance.streams, "rate")


def periods(instance: SourceInstance) -> Floats:
    """The mean time between events in each mission."""
    drawn, factor = drawn_rates(instance), instance.factors[instance.source.rate_key]
    if factor is not None:
        drawn = drawn * factor
    return drawn if instance.source.every else YEAR / np.maximum(drawn, 1 / NEVER)


def first_times(instance: SourceInstance) -> Floats:
    """When the first periodic gap is due in each mission, before its jitter."""
    first_at = instance.source.first_at
    if first_at == "random":
        return periods(instance) * instance.streams.once("phase")
    return periods(instance) if first_at is None else np.full(instance.streams.size, first_at)


def end_of_schedule(instance: SourceInstance) -> float:
    """The time from which no periodic gap is due, or could be moved into the mission."""
    source = instance.source
    reach = source.jitter.reach(source.duration, instance.horizon)
    return min(source.active[1], instance.horizon + reach)


def _count_due_before(time: float, first: Floats, period: Floats) -> Ints:
    """How many of the times `first + k * period`, for `k = 0, 1, ...`, lie before `time`."""
    count = np.ceil((time * JUST_BEFORE - first) / period)
    return np.where(period < NEVER, count.clip(0), 0).astype(np.int64)


def _periodic(instance: SourceInstance) -> Events:
    first, period, until = first_times(instance), periods(instance), end_of_schedule(instance)
    skipped = _count_due_before(min(instance.source.active[0], until), first, period)
    counts = _count_due_before(until, first, period) - skipped
    if (first == first[0]).all() and (period == period[0]).all():  # one schedule for all missions
        numbers = np.arange(skipped[0], skipped[0] + counts[0])
        due = np.tile(first[0] + numbers * period[0], len(counts))
        return Events(instance, counts, numbers[None], due)  # one row of indices serves them all
    index = count_up(counts) + skipped.repeat(counts)
    return Events(instance, counts, index, first.repeat(counts) + index * period.repeat(counts))


def _at_known_times(instance: SourceInstance) -> Events:
    """The same events in every mission. The index of each is its place in the list or the log."""
    source = instance.source
    times = np.array(source.log.start if source.log else source.at, dtype=float)
    begins, ends = source.active
    # A source that is active from the start also has the events before it.
    happens = (times < ends) & (times >= (begins or -math.inf))
    if source.log and not source.starts_steady:  # a row keeps its end, and is cut at the start
        happens &= (times >= 0) | (np.array(source.log.end) > 0)
        times = times.clip(0)
    index = np.flatnonzero(happens)
    counts = np.full(instance.streams.size, len(index))
    events = Events(instance, counts, index[None], np.tile(times[index], len(counts)))
    if source.log:
        events.known_durations[0] = np.array(source.log.end)[events.flat_index] - events.due
    return events


def _poisson_counts(instance: SourceInstance, purpose: str, mean: Floats) -> Ints:
    proposed = instance.proposal.mean_count(purpose, mean) if instance.proposal else mean
    return instance.streams.poisson(instance.stream_prefix + purpose, proposed)


def _poisson(instance: SourceInstance) -> list[Events]:
    """A count, then a uniform time for each event: a higher rate adds events and moves none."""
    source, period = instance.source, periods(instance)
    span = source.active_span(instance.horizon)
    mean = span * source.peak_factor / period
    counts = _poisson_counts(instance, "count", mean)
    events = Events(instance, counts, count_up(counts), np.empty(0))
    events.due = source.active[0] + span * events.uniform("start")
    if instance.proposal:
        instance.proposal.move_and_record("count", mean, events)
    return [events] if instance.flown_until else [events, _under_way(instance, period)]


def _under_way(instance: SourceInstance, period: Floats) -> Events:
    """The events that began before the mission and may reach into it, for a steady initial state.

    Looking back for a fixed time would cut a long tail short, so this is stratified rejection
    sampling. An event has `n` durations: its own, and those of the outages that follow it. Let `m`
    be the highest of their quantiles, whose density is `n m^(n-1)`. The events with `m` in stratum
    `c`, of width `w_c`, last at most `L_c` (`look_back`), so only those that began within `L_c` of
    the start matter. We propose

        count = Poisson(rate * n * sum(w_c L_c)),

    each with a stratum chosen in proportion to `w_c L_c`, a start uniform in `(-L_c, 0)`, an `m`
    uniform in its stratum, and one of its `n` durations to have that quantile. The others are drawn
    freely, and the event is kept if none is above `m`, which has the chance `m^(n-1)`. So the
    events that are kept have the density `rate * n m^(n-1)`, as they should. The strata get rare
    faster than they get long, so few events are proposed. For a source that was not running before
    the mission every `L_c` is zero, and there are none.
    """
    source = instance.source
    distributions, look_back = source.durations, look_back_of(source)
    lengthening = np.ones(len(period))  # an uncertain factor may make the outages longer
    for number in range(len(distributions)):
        factor = instance.factors.get(duration_key(number))
        lengthening = lengthening if factor is None else np.maximum(lengthening, factor)
    weights = (STRATUM_WIDTHS * look_back).cumsum()
    mean = len(distributions) * weights[-1] * lengthening / period * source.peak_factor
    counts = _poisson_counts(instance, "earlier count", mean)
    events = Events(instance, counts, count_up(counts), np.zeros(counts.sum()), BEFORE_THE_START)
    if instance.proposal:
        instance.proposal.move_and_record("earlier count", mean, events)
    if not len(events.index):
        return events
    strata = weights.searchsorted(events.uniform("class") * weights[-1])  # a stream's name is fixed
    events.due = -look_back[strata] * events.uniform("start") * lengthening.repeat(counts)
    if len(distributions) == 1 and isinstance(distributions[0], Fixed):
        return events
    highest = STRATUM_EDGES[strata] + STRATUM_WIDTHS[strata] * events.uniform("quantile")
    has_highest = (events.uniform("holder") * len(distributions)).astype(np.int64)
    kept = np.ones(len(highest), dtype=bool)
    for number, distribution in enumerate(distributions):
        u = np.where(has_highest == number, highest, events.uniform(f"duration {number}"))
        kept &= u <= highest
        durations = distribution.quantile(u)
        events.known_durations[number] = events.scaled(duration_key(number), durations)
    return events.where(kept)


def _triggered(instance: SourceInstance, causes: Causes) -> Events:
    """The events that `causes` start."""
    counts = [np.empty(0, np.int64), *(triggered_counts(instance, cause) for cause in causes)]
    events, _, _ = triggered_by(instance, causes, np.concatenate(counts))
    events.due += trigger_delays(events)
    begins, ends = instance.source.active
    return events.where((events.due >= begins) & (events.due < min(ends, instance.horizon)))


def _keys_of(cause: Events) -> Ints:
    """A 64-bit hash of each cause, which keys the random numbers of the events that it triggers."""
    stream_name = cause.instance.stream_prefix + cause.stream_prefix + cause.instance.source.mode
    return index_within(stream_name, cause.flat_index)


def triggered_by(
    instance: SourceInstance, causes: Causes, counts: Ints
) -> tuple[Events, Ints, Ints]:
    """`counts[i]` events for the i-th event of the `causes`, each due when its cause ends.

    Also gives the `i` of each event's cause, and its rank among the events of that cause.
    """
    missions = np.concatenate([np.empty(0, np.int64), *(cause.missions for cause in causes)])
    keys = np.concatenate([np.empty(0, np.int64), *map(_keys_of, causes)])
    ends = np.concatenate([np.empty(0), *(cause.due for cause in causes)])
    order = missions.repeat(counts).argsort(kind="stable")
    cause, rank = np.arange(len(counts)).repeat(counts)[order], count_up(counts)[order]
    events = Events.in_missions(instance, missions[cause], keys[cause] + rank, ends[cause])
    return events, cause, rank


def trigger_delays(events: Events) -> Floats:
    """The time from the end of its cause to each triggered event."""
    assert events.instance.source.triggered_by
    return events.instance.source.triggered_by.after.quantile(events.uniform("after"))


def triggered_counts(instance: SourceInstance, cause: Events) -> Ints:
    """How many events each cause starts: Bernoulli or Poisson counts, by inverse transform."""
    trigger = instance.source.triggered_by
    assert trigger
    keyed = Events(  # the causes, as events of this source, so as to draw from its streams
        instance,
        cause.counts,
        _keys_of(cause),
        cause.due,
        assumed_in_period=cause.assumed_in_period,
    )
    u, mean = keyed.uniform("triggers"), trigger.mean_count
    if mean is None:
        return (u < trigger.probability).astype(np.int64)
    counts = np.arange(1, int(mean + 10 * math.sqrt(mean)) + 20)  # far into the Poisson tail
    probabilities = math.exp(-mean) * np.append(1.0, (mean / counts).cumprod())
    return np.asarray(probabilities.cumsum().searchsorted(u))
