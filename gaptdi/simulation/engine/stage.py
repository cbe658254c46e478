"""Sets up the discrete-event simulation of a *stage*: sources of gaps that depend on each other.

Each source, or each copy of one, is a `Member` of the stage. Its events come from one or more
*processes*, or series of events, such as a schedule or the life of one unit. `potential_events.py`
has a class for each kind. An outage *renews* a source if it restarts that one's schedule or wear,
as the key `reset_by` asks. The renewed source lists those outages in a process of their own.

`Stage` links the members by their triggers and renewals. `InitialState` then turns them into NumPy
record arrays for compiled code, with a row for each simulated mission. `state.py` describes every
field. Records refer to each other by index, and a source's share of a table is a range of indices.
Nothing is simulated here. *Flown* outages are those of a real log of the mission's first part.

A scenario gives a source these keys. It may be a set of redundant `units`, with several failure
`modes` and a stock of `spares` for each set of channels. Its outages may have *follow-ons*, further
outages under `then`. `during` is a window for its events: a planned gap is put off until it opens,
and an unplanned event comes only while it is open. Work on an outage waits for the window
`wait_for`, and for the one server of a `queue`. Planned gaps keep out of *protected* periods.
"""

import graphlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.core.timeline import STRIDE
from gaptdi.scenario.calendar import OpenTime
from gaptdi.scenario.source import SourceKey
from gaptdi.simulation.engine import potential_events, state
from gaptdi.simulation.engine.potential_events import EventProcess, Triggered
from gaptdi.simulation.engine.state import NONE, Records, States, fill, table
from gaptdi.simulation.events import SourceInstance
from gaptdi.simulation.outages import KnownOutages, causes_of
from gaptdi.simulation.past import Past


class Member:
    """A source of a stage, or one copy of it, with its processes. `Stage` adds the linked ones."""

    def __init__(self, past: Past, known: KnownOutages) -> None:
        """`past` is its flown history. `known` has the flown outages and earlier stages' ones."""
        instance, source = past.instance, past.instance.source
        self.instance, self.source = instance, source
        self.units = source.unit_count if source.has_units else 0
        self.spares_used = past.failures
        """The spares used by flown outages, for each set of channels that the source strikes."""
        self.reset_by = instance.draws.scenario.dependencies.resets[source.key]
        self.members_it_renews: list[Member] = []
        """A part that wears out is among these, as it is new after each of its own repairs."""
        renewals = [outages for other in self.reset_by for outages in known[other]]
        if source.process == "wear":
            renewals += [flown for flown in known[source.key] if flown.events.instance is instance]
        self.event_processes = potential_events.processes_of(
            instance, causes_of(instance, known), renewals
        )
        self.renewal_processes: list[EventProcess] = []
        """Lists of the outages that renew it: those known now, then one for those yet to come."""
        if renewals:
            self.renewal_processes.append(potential_events.KnownRenewals(instance, renewals))


class Stage:
    """The members of a stage, with their processes and the links between them."""

    def __init__(self, pasts: Sequence[Past], known: KnownOutages) -> None:
        self.members, self.known = [Member(past, known) for past in pasts], known
        self.any_source = pasts[0].instance
        """For what all the sources share, such as the mission's length."""
        self.dependencies = self.any_source.draws.scenario.dependencies
        self._by_key: dict[SourceKey, list[Member]] = {}
        for member in self.members:
            self._by_key.setdefault(member.source.key, []).append(member)
        self.triggered: list[Triggered] = []
        """The processes of triggered events, each after those of its causes."""
        self._link_triggers()
        for member in self.members:
            self._link_renewals(member)
        self.processes = {process: m for m in self.members for process in m.renewal_processes}
        """Each process, with its member. Renewals come first, as they go first at one instant."""
        self.processes |= {process: m for m in self.members for process in m.event_processes}
        queues = (mode.queue for member in self.members for mode in member.source.failure_modes)
        self.queues = list(dict.fromkeys(filter(None, queues)))

    def _link_triggers(self) -> None:
        """Add a process to each member that another member triggers."""
        triggers = self.dependencies.trigger
        causes = {key: [triggers[key]] for key in self._by_key if triggers.get(key) in self._by_key}
        for key in graphlib.TopologicalSorter(causes).static_order():
            causing_members = self._by_key[triggers[key]] if key in causes else []
            for member in self._by_key[key]:
                if processes := [p for cause in causing_members for p in cause.event_processes]:
                    self.triggered.append(Triggered(member.instance, processes))
                    member.event_processes.append(self.triggered[-1])

    def _link_renewals(self, member: Member) -> None:
        """Link a member to those that renew it, and make room for renewals that lie ahead."""
        renewing = [other for key in member.reset_by for other in self._by_key.get(key, ())]
        if member.source.process == "wear":
            renewing.append(member)
        for other in renewing:
            other.members_it_renews.append(member)
        processes = (process for other in renewing for process in other.event_processes)
        # An unplanned outage renews at once. Planned gaps and follow-ons are known before they
        # begin, so they need a list in which to wait.
        listed = [p for p in processes if p.instance.source.is_planned or p.instance.source.then]
        if listed:
            member.renewal_processes.append(potential_events.AddedRenewals(member.instance, listed))


class InitialState:
    """The tables with which the missions of a batch start."""

    def __init__(self, stage: Stage) -> None:
        self._stage, self._missions = stage, stage.any_source.streams.size
        self._members = {member: number for number, member in enumerate(stage.members)}
        self._windows: list[OpenTime] = []
        self._points: list[tuple[float, float]] = []  # (time, factor on a rate), of all profiles
        repeats = (self._missions, 1)  # a row for each mission
        sources, units = np.tile(self._sources(), repeats), np.tile(self._units(), repeats)
        failures = np.tile(np.concatenate([m.spares_used for m in stage.members]), repeats)
        processes = self._processes()  # which also collects the windows and the profiles' points
        self.states = States(self._frames(), sources, processes, units, self._queues(), failures)
        renewed = [
            self._members[other] for member in stage.members for other in member.members_it_renews
        ]
        self.shared = (
            np.array(renewed, np.int64),
            self._window_table(),
            np.array(stage.any_source.draws.protected_edges),
            np.array(self._points, float).reshape(-1, 2).T.copy(),
        )
        """The fields `renewed`, `windows`, `protected` and `profiles` of every `MissionState`."""

    def _frames(self) -> Records:
        """What holds for each mission as a whole."""
        instance, grid = self._stage.any_source, self._stage.any_source.draws.grid
        origins = np.arange(self._missions) * STRIDE  # with the missions' samples laid end to end
        frames = table(state.Frame, (self._missions,), origin=origins)
        fill(frames, horizon=instance.horizon, flown_until=instance.flown_until)
        fill(frames, sample_rate=grid.fs, samples=grid.samples)
        if instance.proposal:  # importance sampling changes the draws within this period
            frames["proposal_from"], frames["proposal_until"] = instance.proposal.period()
        return frames

    def _sources(self) -> Records:
        """A record for each member. No set of units is down at first."""
        processes = {process: number for number, process in enumerate(self._stage.processes)}
        sources = table(state.SourceState, (len(self._members),), outage_row=NONE)
        first_stock = first_renewed = first_unit = 0  # where the next member's ranges begin
        for member, number in self._members.items():
            source, renewals = member.source, member.renewal_processes
            first_process = processes[member.event_processes[0]] if member.event_processes else 0
            fill(
                sources[number : number + 1],
                first_process=first_process,
                end_process=first_process + len(member.event_processes),
                added_renewals=processes[renewals[-1]] if renewals else NONE,
                first_renewed=first_renewed,
                end_renewed=first_renewed + len(member.members_it_renews),
                first_stock=first_stock,
                spares=math.inf if source.spares is None else source.spares,
                first_unit=first_unit,
                units=member.units,
                needs=member.units - source.redundant_units,
                standby_share=source.standby_share,
                has_switch_over=source.switch_over is not None,
            )
            first_stock += len(member.spares_used)
            first_renewed += len(member.members_it_renews)
            first_unit += member.units
        return sources

    def _units(self) -> Records:
        """A record for each unit, by member. All work, and redundant ones are not in use."""
        owners: list[int] = []
        in_use: list[bool] = []
        for member, number in self._members.items():
            owners += [number] * member.units
            needed = member.units - member.source.redundant_units
            in_use += [unit < needed for unit in range(member.units)]
        units = table(state.Unit, (len(owners),), source=owners, in_use=in_use, works=True)
        fill(units, next_time=math.inf, work_start=math.inf)
        return units

    def _processes(self) -> Records:
        """The state of each process in each mission. None has a next event yet."""
        member_of = self._stage.processes
        causes = {cause for triggered in self._stage.triggered for cause in triggered.causes}
        rules = table(state.ProcessState, (len(member_of),), row=NONE, index_step=1)
        fill(rules, next_time=math.inf, ran_out_at=math.inf)
        for number, (process, member) in enumerate(member_of.items()):
            fields = self._rules(process.instance) | self._profile(process.instance)
            fields |= {"source": self._members[member], "triggers": process in causes}
            fill(rules[number : number + 1], kind=process.kind, **fields)
        processes = np.tile(rules, (self._missions, 1))
        for number, process in enumerate(member_of):
            fill(processes[:, number], **process.settings())
        return processes

    def _rules(self, instance: SourceInstance) -> dict[str, Any]:
        """The fields of a `ProcessState` that follow from the keys of its source or mode."""
        source = instance.source
        during, wait_for = self._window(instance.during), self._window(instance.wait_for)
        if source.is_planned:  # the gap is put off to `during`, begins, and then waits to be worked
            windows = {"operating_window": NONE, "service_window": during, "work_window": wait_for}
        else:  # the event comes `during` operation, and is served and worked on after `wait_for`
            windows = {"operating_window": during, "service_window": wait_for, "work_window": NONE}
        return windows | {
            "is_planned": source.is_planned,
            "is_deferred": instance.is_deferred,  # past protected periods
            "max_deferral": math.inf if source.max_deferral is None else source.max_deferral,
            "queue": self._stage.queues.index(source.queue) if source.queue else NONE,
            "active_from": source.active[0],
            "active_until": source.active[1],
            "follow_ons": len(source.then),
        }

    def _profile(self, instance: SourceInstance) -> dict[str, Any]:
        """The fields of a `ProcessState` for a rate that varies in time. Only units need them."""
        profile = instance.source.profile if instance.source.has_units else None
        if profile is None:
            return {}
        if cycle := profile.cycle:
            fields = {"period": cycle.period, "peak": cycle.peak_at, "amplitude": cycle.amplitude}
            return {f"cycle_{name}": value for name, value in fields.items()}
        self._points += zip(profile.times, profile.factors, strict=True)
        return {"first_point": len(self._points) - len(profile.times), "points": len(profile.times)}

    def _window(self, window: OpenTime | None) -> int:
        """The index of a window, which is added to the table if it is new."""
        if window and window not in self._windows:
            self._windows.append(window)
        return self._windows.index(window) if window else NONE

    def _window_table(self) -> Floats:
        """For each window, three rows: when it opens, when it closes, and its open time so far.

        Each row is padded with infinities, so that a search beyond the last opening finds one.
        """
        longest = max((window.count for window in self._windows), default=0)
        windows = np.full((len(self._windows), 3, longest + 2), math.inf)
        for padded, window in zip(windows, self._windows, strict=True):
            padded[:, : window.count + 1] = window.edges
        return windows

    def _queues(self) -> Records:
        """The queues, which are empty. A flown outage keeps its server busy until it ends.

        All the sources of a queue are in one stage, so their only known outages are flown ones.
        """
        stage = self._stage
        queues = table(state.Queue, (self._missions, len(stage.queues)), next_time=math.inf)
        fill(queues, newest=NONE)
        for free_at, name in zip(queues["free_at"].T, stage.queues, strict=True):
            for flown in (f for key in stage.dependencies.queues[name] for f in stage.known[key]):
                # A follow-on needs no server. Nor does an outage that lasts to the mission's end,
                # which counts as a loss that is never repaired.
                is_served = (flown.end < stage.any_source.horizon) & (flown.follow_on == 0)
                np.maximum.at(free_at, flown.events.missions[is_served], flown.end[is_served])
        return queues
