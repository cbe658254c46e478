"""The plain simulation, with sets of units. It shares no code and no method with the sampler.

Each unit holds what is left of its life in each mode, also at a constant rate. Whenever a set
changes, its units are aged up to then, and its next failure is put on the event list anew.
"""

import math
from dataclasses import dataclass, field

from tests.simulation.plain_simulation import DUE, END, Event, Mission, Part

SHARED = ("wait_for", "queue", "common_cause")


@dataclass(eq=False)
class Unit:
    in_use: bool
    works: bool = True
    left: dict = field(default_factory=dict)


@dataclass(eq=False)
class Set:
    part: Part
    modes: dict
    units: list
    needs: int
    speeds: list
    aged_until: float = 0.0
    version: int = 0
    outage: Event | None = None


class MissionWithUnits(Mission):
    def __init__(self, scenario, rng):
        self.sets, self.repairs, self.now = {}, {}, 0.0
        super().__init__(scenario, rng)

    def begin_process(self, part):
        keys = part.keys
        if "units" not in keys:
            return super().begin_process(part)
        shared = {key: keys[key] for key in SHARED if key in keys}
        modes = {name: shared | mode for name, mode in keys.get("modes", {"": keys}).items()}
        needs = keys.get("needs", keys["units"])
        units = [Unit(number < needs) for number in range(keys["units"])]
        state = self.sets[part] = Set(part, modes, units, needs, [0.0] * len(units))
        for name, mode in modes.items():
            time = 0.0
            while mode.get("common_cause") and time < self.length:
                time += self.rng.expovariate(mode["common_cause"] / mode["every"])
                self.at(time, DUE, lambda name=name: self.fail(state, name, state.units))
        return self.plan(state)

    def life(self, mode):
        if "every" in mode:
            return self.rng.expovariate((1 - mode.get("common_cause", 0)) / mode["every"])
        return self.draw(mode["time_to_failure"])

    def age(self, state):
        for unit, speed in zip(state.units, state.speeds, strict=True):
            for name in unit.left:
                unit.left[name] -= speed * (self.now - state.aged_until)
        state.aged_until = self.now

    def plan(self, state):
        """Put the set's next failure on the list, in place of any that is there."""
        self.age(state)
        state.version += 1
        standby = state.part.keys.get("standby", 1)
        runs = not state.part.renewing
        state.speeds = [runs * u.works * (1 if u.in_use else standby) for u in state.units]
        failures = []
        for name, mode in state.modes.items():
            for unit, speed in zip(state.units, state.speeds, strict=True):
                if name not in unit.left:
                    unit.left[name] = self.life(mode)
                if speed:
                    failures.append((max(unit.left[name], 0) / speed, name, unit))
        if failures:
            (wait, name, unit), version = min(failures, key=lambda f: f[0]), state.version

            def fail_unless_void():
                if version == state.version:
                    self.fail(state, name, [unit])

            self.at(self.now + wait, DUE, fail_unless_void, self.parts.index(state.part))

    def fill_in(self, state):
        for unit in state.units:
            if unit.works and sum(other.in_use for other in state.units) < state.needs:
                unit.in_use = True
        return sum(unit.works for unit in state.units) >= state.needs

    def fail(self, state, name, units):
        part, mode = state.part, state.modes[name]
        units = [unit for unit in units if unit.works and not part.renewing]
        if not units:
            return
        self.age(state)
        was_in_use = any(unit.in_use for unit in units)
        for unit in units:
            unit.works = unit.in_use = False
            part.used += 1
            has_spare = part.used <= part.keys.get("spares", math.inf)
            is_repaired = has_spare and mode["duration"] != "permanent"
            work = self.draw(mode["duration"]) if is_repaired else math.inf
            repair = Event(Part(part.name, mode, False, None), self.now, work)
            self.repairs[repair] = state, unit, name
            self.waiting.append(repair)
        is_up = self.fill_in(state)
        outage = Event(Part(part.name, mode, False, None), self.now, 0)
        if not is_up and state.outage is None:
            state.outage = outage
            self.outage_begins(outage)
        elif is_up and was_in_use and "switch_over" in part.keys:
            outage.end = self.now + self.draw(part.keys["switch_over"])
            self.outage_begins(outage)
            self.at(outage.end, END, lambda: self.set_comes_up(outage))
        self.plan(state)

    def work_ends(self, event):
        if event not in self.repairs:
            return super().work_ends(event)
        state, unit, name = self.repairs[event]
        self.busy[event.part.keys.get("queue")] = False
        self.age(state)
        unit.works = True
        if "spares" in state.part.keys:
            unit.left.clear()
        unit.left.pop(name, None)
        if self.fill_in(state) and state.outage:
            outage, state.outage = state.outage, None
            outage.end = self.now
            self.set_comes_up(outage)
        return self.plan(state)

    def set_comes_up(self, outage):
        """As the end of any other outage, but it has held no queue."""
        keys = {key: value for key, value in outage.part.keys.items() if key == "then"}
        outage.part = Part(outage.part.name, keys, False, None)
        super().work_ends(outage)

    def outage_begins(self, event):
        super().outage_begins(event)
        for other in self.renewed_by(event.part):
            if other in self.sets:
                self.plan(self.sets[other])

    def wind(self, part, time):
        if part not in self.sets:
            return super().wind(part, time)
        for unit in self.sets[part].units:
            unit.left.clear()
        self.sets[part].aged_until = self.now
        return self.plan(self.sets[part])
