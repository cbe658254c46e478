"""Runs the discrete-event simulation of some dependent sources of gaps, for a batch of missions.

The sources form a *stage*, and each has one or more *processes*: series of events. The compiled
main loop draws nothing. It looks up *potential events*, whose random values were drawn for it
before it is known whether they happen. How many a mission needs is known only afterwards. So each
round draws an estimated number for some missions and simulates them, and a mission that ran out is
simulated again with more. Random numbers are keyed by the event, so the outages do not depend on
how many were drawn, or in which round.

An event falls `due`, may wait for its `work_start`, and makes an outage from `start` on. The outage
may *trigger* events of other sources. It may have *follow-ons*, further outages of its own source,
which the loop takes into account but only our caller adds to the output. It *renews* a source if it
restarts that source's schedule or wear. A process of renewals lists such outages and draws nothing.

Each potential event of a round has a row in the `EventTables`, by process and then by mission. A
process's `counts` are its numbers of rows in each mission. `draws` holds the random values, and
`results` what the loop makes of them. Rows point to each other to form linked lists: one of a
process's events that are known in advance, and one of the events that an event may trigger.

In importance sampling, each mission has one period of time in which its events draw from the
proposal distribution. An event's time is not known yet, so it is drawn in two *variants*: assuming
that it falls outside that period (False), and inside (True). Only the values that the loop has used
may enter the mission's weight. `record_for_weights` tells the proposal which those are.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gaptdi.base import limits, progress
from gaptdi.base.arrays import Bools, Floats, Ints
from gaptdi.simulation import arrivals
from gaptdi.simulation.engine import state
from gaptdi.simulation.engine.main_loop import simulate_missions
from gaptdi.simulation.engine.potential_events import AddedRenewals, EventProcess, KnownEvents
from gaptdi.simulation.engine.stage import InitialState, Stage
from gaptdi.simulation.engine.state import NONE, ProcessKind, Records, States, fill, record_type
from gaptdi.simulation.events import Events
from gaptdi.simulation.outages import Downtimes, KnownOutages
from gaptdi.simulation.past import Past

_EVENTS_IN_A_ROUND = 100_000
"""A round has one mission, or about this many potential events and those that they trigger."""
_MARGIN_ON_THE_LIMIT = 10
"""The limit on events is on their expected number. A mission that has used up this many times the
limit, and needs more, is refused."""


def simulate_events(pasts: Sequence[Past], known: KnownOutages) -> list[Downtimes]:
    """The outages of some sources, given the `known` outages of earlier stages.

    There is a `Past` for each source, which has what a real log says of it, if there is one.
    """
    stage = Stage(pasts, known)
    initial = InitialState(stage)
    outages: list[Downtimes] = []
    batch_size = stage.any_source.streams.size  # the number of missions
    remaining = np.full(batch_size, bool(stage.processes))
    while remaining.any():
        progress.stop_if_cancelled()
        rows_so_far = (sum(process.counts for process in stage.processes) * remaining).cumsum()
        rows_of_first = rows_so_far[remaining.argmax()]  # a round takes at least one mission
        chosen = remaining & (rows_so_far <= max(rows_of_first, _EVENTS_IN_A_ROUND))
        states = States(*(table.compress(chosen, axis=0) for table in initial.states))
        tables = EventTables(stage, chosen, states.processes)
        simulate_missions(states, (tables.results, tables.draws, *initial.shared))
        _refuse_overload(stage, states)
        is_done = chosen.copy()
        ran_out_at = states.processes["ran_out_at"]
        is_done[chosen] = (ran_out_at == math.inf).all(axis=1)
        _raise_counts(stage, chosen, ran_out_at)
        if stage.any_source.proposal:
            tables.record_for_weights(is_done)
        outages += tables.outages(is_done)
        remaining &= ~is_done
        del tables  # free their memory before the next round draws
    return outages


def _refuse_overload(stage: Stage, states: States) -> None:
    """Name the source or the queue for which too many events waited at once, if there is one."""
    if states.frames["is_overloaded"].any():
        names = [process.instance.source.path for process in stage.processes]
        names += [f"The queue {name}" for name in stage.queues]
        # "listed" counts the events that wait. It may have fallen again since it passed the limit.
        waiting = np.hstack([states.processes["listed"], states.queues["listed"]]).max(axis=0)
        remedy = "Lower the rates, or shorten the waits."
        count = max(waiting.max(), limits.WAITING.most + 1)
        limits.WAITING.check(count, names[waiting.argmax()], remedy)


def _raise_counts(stage: Stage, chosen: Bools, ran_out_at: Floats) -> None:
    """Multiply the counts of the processes that ran out of events. None of these counts is zero.

    `ran_out_at` is in seconds, by chosen mission and by process, and infinite if there were enough.
    The `horizon` is the mission's length.
    """
    horizon, ran_out = stage.any_source.horizon, ran_out_at < math.inf
    processes = list(stage.processes)
    for number in np.flatnonzero(ran_out.any(axis=0)):
        process, is_short = processes[number], ran_out[:, number]
        missions = np.flatnonzero(chosen)[is_short]
        scaled_count = process.counts[missions].max() / _MARGIN_ON_THE_LIMIT
        limits.EVENTS_IN_LOOP.check(scaled_count, process.instance.source.path, "Lower its rate.")
        # Two to five times as many, and the more the earlier in the mission it ran out.
        reached = ran_out_at[is_short, number].clip(horizon / 4, horizon)
        process.counts[missions] *= (horizon // reached).astype(np.int64) + 1


class EventTables:
    """The potential events of some missions, process after process, and what becomes of them."""

    def __init__(self, stage: Stage, chosen: Bools, process_states: Records) -> None:
        """Draw them for the `chosen` missions, and write their rows into the `process_states`.

        Those are the loop's records, by chosen mission and by process.
        """
        self._stage = stage
        variants = [False, True] if stage.any_source.proposal else [False]
        self._events, cause_indices = self._potential_events(chosen, variants)
        sizes = [len(self._events[process].due) for process in stage.processes]
        ends = np.cumsum(sizes).tolist()
        self._rows = dict(zip(stage.processes, map(slice, [0, *ends], ends), strict=True))
        follow_ons = max(len(process.instance.source.then) for process in stage.processes)
        self.draws = np.empty((len(variants), 1 + follow_ons, ends[-1]), record_type(state.Draw))
        """By variant, by follow-on outage (0 for the event itself), and by row."""
        self.results = np.empty(ends[-1], record_type(state.Event))
        # A time stays NaN if the loop never gets to it.
        fill(self.results, process=np.arange(len(sizes)).repeat(sizes), start=math.nan)
        if stage.any_source.proposal:  # these times tell which of the values were used
            fill(self.results, due=math.nan, drawn_at=math.nan)
        for number, process in enumerate(stage.processes):
            events, rows = self._events[process], self._rows[process]
            first_rows = rows.start + (events.counts.cumsum() - events.counts)[chosen]
            fill(process_states[:, number], first_row=first_rows, rows=events.counts[chosen])
            if isinstance(process, KnownEvents):
                self._link_in_order(process, process_states[:, number])
            if process.kind != ProcessKind.RENEWALS:
                self._draw(process, events.assuming_in_period(False), self.draws[0, :, rows])
                proposal = process.instance.proposal
                if proposal and proposal.depends_on_time():
                    self._draw(process, events.assuming_in_period(True), self.draws[1, :, rows])
                else:  # the second variant, if there is one, is like the first
                    self.draws[1:, :, rows] = self.draws[0, :, rows]
        self._link_to_causes(cause_indices)

    def _potential_events(
        self, chosen: Bools, variants: Sequence[bool]
    ) -> tuple[dict[EventProcess, Events], list[Ints]]:
        """The events of each process, and for each triggered process the index of every cause."""
        stage, cause_indices = self._stage, []
        events = {process: process.potential(chosen) for process in stage.processes}
        for process in stage.triggered:
            causes = [events[cause] for cause in process.causes]
            events[process], indices = process.caused_by(causes, variants)
            process.counts = np.where(chosen, events[process].counts, process.counts)
            cause_indices.append(indices)
        for renewals in stage.processes:
            if isinstance(renewals, AddedRenewals):  # empty rows, for the loop to list outages in
                renewals.update_counts()
                events[renewals] = renewals.potential(chosen)
        return events, cause_indices

    def _draw(self, process: EventProcess, events: Events, draws: Records) -> None:
        """Fill the `Draw` records of some events, and those of their follow-ons."""
        fill(draws[0], **process.draw(events))
        for number, follow_on in enumerate(process.instance.source.then, 1):
            duration, happens = events.duration(number), events.is_followed(number)
            fill(draws[number], wait=follow_on.after, duration=duration, happens=happens)

    def _link_in_order(self, process: EventProcess, states: Records) -> None:
        """Link each mission's known events, which are sorted, and point its state at the first."""
        events, rows = self._events[process], self._rows[process]
        fill(self.results[rows], listed_at=events.due, next=np.arange(rows.start, rows.stop) + 1)
        if process.kind == ProcessKind.RENEWALS:
            fill(self.results[rows], renewal_end=events.duration())  # see `KnownRenewals`
        has_events = states["rows"] > 0
        first = states["first_row"][has_events]
        self.results["next"][first + states["rows"][has_events] - 1] = NONE
        states["row"][has_events] = first
        states["next_time"][has_events] = self.results["listed_at"][first]

    def _link_to_causes(self, cause_indices: Sequence[Ints]) -> None:
        """Give each potential event a linked list of those that it may trigger."""
        if not cause_indices:  # no process triggers another, so the loop never reads these fields
            return
        all_rows, causes, effects = np.arange(len(self.results)), [], []  # pairs of rows
        for process, indices in zip(self._stage.triggered, cause_indices, strict=True):
            rows_of_causes = np.concatenate([all_rows[self._rows[c]] for c in process.causes])
            causes.append(rows_of_causes[indices])
            effects.append(all_rows[self._rows[process]])
        order = np.concatenate(causes).argsort(kind="stable")
        cause, effect = np.concatenate(causes)[order], np.concatenate(effects)[order]
        is_first = np.diff(cause, prepend=NONE) != 0
        self.results["first_triggered"] = NONE
        self.results["first_triggered"][cause[is_first]] = effect[is_first]
        # Each effect links to the one after it, unless that is the first of another cause.
        self.results["next_triggered"][effect] = np.roll(np.where(is_first, NONE, effect), -1)

    def outages(self, is_done: Bools) -> Iterator[Downtimes]:
        """The outages of each process, in the missions that did not run out of potential events."""
        for process in self._events:
            if process.kind == ProcessKind.RENEWALS:
                continue
            if len((outages := self._outages_of(process, is_done)).start):
                yield outages

    def _outages_of(self, process: EventProcess, is_done: Bools) -> Downtimes:
        events, results = self._events[process], self.results[self._rows[process]]
        rows = np.flatnonzero(is_done.repeat(events.counts) & ~np.isnan(results["start"]))
        missions, index = events.missions[rows], events.index[rows]
        happened = Events.in_missions(process.instance, missions, index, results["due"][rows])
        start, length = results["start"][rows], results["length"][rows]
        return Downtimes(happened, start, length, results["work_start"][rows])

    def record_for_weights(self, is_done: Bools) -> None:
        """Draw once more, now with their times, the values that the finished missions have used.

        The values are not needed. The proposal records each such draw, and computes the weights
        from that record.
        """
        for process, events in self._events.items():
            if process.kind != ProcessKind.RENEWALS:
                results = self.results[self._rows[process]]
                process.record_used(events, results, is_done.repeat(events.counts))
        for triggered in self._stage.triggered:  # how many events each outage has triggered
            for outages in (self._outages_of(cause, is_done) for cause in triggered.causes):
                ended = replace(outages.events, due=outages.end)
                arrivals.triggered_counts(triggered.instance, ended)
