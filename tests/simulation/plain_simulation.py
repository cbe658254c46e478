"""One mission, event by event, written from the manual and sharing no code with the sampler.

It takes a scenario as a dictionary, with every time a number of seconds. A law is a number, or
`{"exponential": {"mean": m}}`. Whenever anything happens it asks which waiting event can start.
"""

import heapq
import itertools
import math
from dataclasses import dataclass, field

BEGIN, END, DUE, LOOK = range(4)


@dataclass(eq=False)
class Part:
    name: str
    keys: dict
    planned: bool
    channel: str | None
    used: int = 0
    renewing: int = 0
    """How many outages that renew it are under way."""
    epoch: int = 0
    """An event of its clock is void once this has changed."""


@dataclass(eq=False)
class Event:
    part: Part
    due: float
    work: float
    end: float = math.inf
    start: float = field(default=math.nan)


class Mission:
    def __init__(self, scenario, rng):
        self.scenario, self.rng, self.length = scenario, rng, scenario["mission_duration"]
        self.heap, self.order, self.waiting, self.busy, self.outages = (
            [],
            itertools.count(),
            [],
            {},
            [],
        )
        protected = scenario.get("protected", {"at": []})
        self.protected = [(time, time + protected["duration"]) for time in protected["at"]]
        self.parts = [
            Part(name, keys, kind == "planned", channel)
            for kind in ("planned", "unplanned")
            for name, keys in scenario.get(kind, {}).items()
            for channel in (keys["channels"] if keys.get("pick") == "each" else [None])
        ]
        for window in scenario.get("windows", {}).values():
            for time in itertools.count(window["first_at"], window["every"]):
                if time > self.length:
                    break
                self.at(time, LOOK)
        for _, end in self.protected:
            self.at(end, LOOK)
        for part in self.parts:
            self.begin_process(part)
        while self.heap and self.heap[0][0] < self.length:
            self.now, _, _, _, action = heapq.heappop(self.heap)
            if action:
                action()
            if not self.heap or self.heap[0][0] > self.now:
                self.start_what_can()

    def at(self, time, kind, action=None, rank=0):
        heapq.heappush(self.heap, (time, kind, rank, next(self.order), action))

    def draw(self, distribution):
        return (
            self.rng.expovariate(1 / distribution["exponential"]["mean"])
            if isinstance(distribution, dict)
            else distribution
        )

    def is_open(self, names):
        windows = [self.scenario["windows"][name] for name in names]
        return all(
            self.now >= w["first_at"] and (self.now - w["first_at"]) % w["every"] < w["duration"]
            for w in windows
        )

    def begin_process(self, part):
        keys = part.keys
        for time in keys.get("at", []):
            self.due_at(time, part)
        if "every" in keys and not part.planned:
            time = 0
            while time < self.length:
                time += self.rng.expovariate(1 / keys["every"])
                self.due_at(time, part)
        else:
            self.wind(part, 0)

    def wind(self, part, time):
        """Set the part's clock going, if it has one."""
        if "time_to_failure" in part.keys:
            self.due_at(time + self.draw(part.keys["time_to_failure"]), part, part.epoch)
        elif "every" in part.keys and part.planned:
            self.due_at(time + part.keys["every"], part, part.epoch)

    def due_at(self, time, part, epoch=None):
        self.at(time, DUE, lambda: self.falls_due(part, epoch), self.parts.index(part))

    def falls_due(self, part, epoch):
        keys = part.keys
        if part.renewing or epoch not in (None, part.epoch):
            return
        if "every" in keys and part.planned:
            self.wind(part, self.now)
        if not part.planned and not self.is_open(keys.get("during", [])):
            return
        part.used += 1
        spares = keys.get("spares", math.inf)
        if part.used > spares + 1:
            return
        event = Event(
            part, self.now, self.draw(keys["duration"]) if part.used <= spares else math.inf
        )
        self.waiting.append(event)
        self.at(self.now + keys.get("max_deferral", 0), LOOK)
        if not part.planned:
            self.outage_begins(event)

    def can_start(self, event):
        keys = event.part.keys
        if self.busy.get(keys.get("queue")):
            return False
        if not event.part.planned:
            return self.is_open(keys.get("wait_for", []))
        gives_way = self.now >= event.due + keys.get("max_deferral", math.inf)
        meets = any(
            math.ceil(self.now) < end and self.now + event.work > start
            for start, end in self.protected
        )
        return self.is_open(keys.get("during", [])) and (gives_way or not meets)

    def start_what_can(self):
        for event in list(self.waiting):
            if self.can_start(event):
                self.waiting.remove(event)
                event.end = self.now + event.work
                if event.part.planned:
                    self.outage_begins(event)
                queue = event.part.keys.get("queue")
                if queue and event.work < math.inf:
                    self.busy[queue] = True
                self.at(event.end, END, lambda event=event: self.work_ends(event))

    def renewed_by(self, part):
        return [
            other
            for other in self.parts
            if part.name in other.keys.get("reset_by", [])
            or (other is part and "time_to_failure" in part.keys)
        ]

    def outage_begins(self, event):
        event.start = self.now
        self.outages.append(event)
        for other in self.renewed_by(event.part):
            other.renewing += 1
            other.epoch += 1

    def outage_ends(self, event):
        for other in self.renewed_by(event.part):
            other.renewing -= 1
            if not other.renewing:
                self.wind(other, self.now)

    def work_ends(self, event):
        part = event.part
        self.busy[part.keys.get("queue")] = False
        self.outage_ends(event)
        then = part.keys.get("then")
        if then and self.rng.random() < then["probability"]:
            start = self.now + then["after"]
            follow_on = Event(part, start, then["duration"], start + then["duration"])
            self.at(start, BEGIN, lambda: self.outage_begins(follow_on))
            self.at(follow_on.end, END, lambda: self.outage_ends(follow_on))
        for other in self.parts:
            trigger = other.keys.get("triggered_by", {})
            if trigger.get("source") == part.name and self.rng.random() < trigger["probability"]:
                self.due_at(self.now + self.draw(trigger["after"]), other)

    def samples(self, name):
        """The outages of one source at 1 Hz: the first sample of each, and the one after it."""
        own = [event for event in self.outages if event.part.name == name]
        found = [(math.ceil(e.start), math.ceil(min(e.end, self.length))) for e in own]
        return sorted((start, end) for start, end in found if end > start)
