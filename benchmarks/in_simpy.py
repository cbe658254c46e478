"""The benchmark's missions in SimPy. Each function gives one mission's duty cycle, in percent.

Every event passes through SimPy. It gives the telemetry alone, so it does less than gaptdi.
"""

import itertools
import math

import numpy as np
import simpy

from gaptdi.base.units import DAY, HOUR, YEAR


def duty_cycle(outages, length):
    start, end = np.sort(np.array(outages).clip(0, length), axis=0).T
    counted_twice = np.maximum(end[:-1] - start[1:], 0).sum()
    return 100 * (1 - ((end - start).sum() - counted_twice) / length)


def crew_mission(scenario, rng):
    """crew.yaml, and perhaps the baseline's sources beside it."""
    env, outages = simpy.Environment(), []
    crew = simpy.Resource(env)

    def part(life, repair):
        while True:
            yield env.timeout(rng.weibullvariate(life.scale, life.shape))
            outage = [env.now, math.inf]
            outages.append(outage)
            with crew.request() as turn:
                yield turn
                yield env.timeout(rng.lognormvariate(math.log(repair.median), repair.sigma))
            outage[1] = env.now

    def planned(period, duration):
        for number in itertools.count(1):
            yield env.timeout(number * period + rng.uniform(-0.1, 0.1) * duration - env.now)
            outages.append((env.now, env.now + duration))

    def unplanned(period, duration):
        while True:
            yield env.timeout(rng.expovariate(1 / period))
            outages.append((env.now, env.now + duration))

    for source in scenario.sources:
        if source.rate_per_year:
            kind = planned if source.is_planned else unplanned
            env.process(kind(source.period(0.5), source.duration.value))
        else:
            env.process(part(source.time_to_failure, source.duration))
    env.run(scenario.mission_duration)
    return duty_cycle(outages, scenario.mission_duration)


def next_pass(time, weekdays_only):
    day, hour = divmod(time, DAY)
    if hour >= 14 * HOUR:
        day, hour = day + 1, 0
    while weekdays_only and day % 7 >= 5:
        day, hour = day + 1, 0
    return max(day * DAY + max(hour, 6 * HOUR), time)


class OperatedMission:
    """operated.yaml."""

    LENGTH = 4.5 * YEAR

    def __init__(self, rng):
        self.env, self.rng, self.outages = simpy.Environment(), rng, []
        self.team = simpy.PriorityResource(self.env)
        self.recovery = rng.lognormvariate(0, 0.3)
        self.safe_modes = 0
        self.discharging = self.env.process(self.discharges())
        for process in (self.antenna(), self.mechanism(), self.safe_mode(), self.charging()):
            self.env.process(process)
        for _ in range(6):
            self.env.process(self.laser())
        self.env.run(self.LENGTH)

    def down(self, duration):
        self.outages.append((self.env.now, self.env.now + duration))

    def schedule(self, period, duration):
        """The timeouts up to each jittered due time."""
        env, uniform, nominal = self.env, self.rng.uniform, self.env.now
        while True:
            nominal += period
            yield env.timeout(nominal + uniform(-0.1, 0.1) * duration - env.now)

    def turn(self, weekdays_only):
        """Wait until the team is free during a pass. Gives the request, which then holds it."""
        env, due = self.env, self.env.now
        while True:
            yield env.timeout(next_pass(env.now, weekdays_only) - env.now)
            request = self.team.request(priority=due)
            yield request
            if next_pass(env.now, weekdays_only) <= env.now + 1e-6:
                return request
            self.team.release(request)

    def mechanism(self):
        for wait in self.schedule(YEAR / 1095, 100):
            yield wait
            self.down(100)

    def antenna(self):
        for wait in self.schedule(14 * DAY, 3.3 * HOUR):
            yield wait
            self.env.process(self.repoint())

    def repoint(self):
        request = yield from self.turn(weekdays_only=False)
        self.down(3.3 * HOUR)
        yield self.env.timeout(3.3 * HOUR)
        self.team.release(request)
        if self.rng.random() < 0.1:
            self.down(1200 * self.recovery)

    def discharges(self):
        try:
            for wait in self.schedule(14 * DAY, 2 * HOUR):
                yield wait
                self.down(2 * HOUR)
        except simpy.Interrupt:
            return

    def safe_mode(self):
        rate = self.rng.gammavariate(4, 3 / 4) / YEAR
        while True:
            yield self.env.timeout(self.rng.expovariate(rate))
            self.env.process(self.recover())

    def recover(self):
        outage = [self.env.now, math.inf]
        self.outages.append(outage)
        self.safe_modes += 1
        if self.safe_modes == 1:
            self.discharging.interrupt()
        request = yield from self.turn(weekdays_only=True)
        work = self.rng.lognormvariate(math.log(48 * HOUR), math.log(3) / 1.64485)
        yield self.env.timeout(work * self.recovery)
        self.team.release(request)
        outage[1] = self.env.now
        self.safe_modes -= 1
        if not self.safe_modes:
            self.discharging = self.env.process(self.discharges())

    def laser(self):
        for duration in (2 * DAY, math.inf):
            yield self.env.timeout(self.rng.weibullvariate(15 * YEAR, 3))
            self.down(duration)
            yield self.env.timeout(2 * DAY)

    def charging(self):
        while True:
            yield self.env.timeout(self.rng.expovariate(1.8 * 30 / YEAR))
            phase = 2 * math.pi * (self.env.now - 365 * DAY) / (11 * YEAR)
            if 1.8 * self.rng.random() < 1 + 0.8 * math.cos(phase):
                self.down(6 * HOUR)


def operated_mission(_scenario, rng):
    return duty_cycle(OperatedMission(rng).outages, OperatedMission.LENGTH)
