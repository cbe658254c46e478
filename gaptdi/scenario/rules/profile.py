"""The key `profile`: an unplanned rate that changes over the mission."""

from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Bools, Floats
from gaptdi.base.units import write_time
from gaptdi.scenario.events import Events
from gaptdi.scenario.reading import Context, Entry
from gaptdi.scenario.rules.rule import Rule
from gaptdi.scenario.tree import Node
from gaptdi.scenario.values import (
    Document,
    all_of,
    number_of,
    share_of,
    time_of,
    write_instant,
    write_plain,
)

_EXAMPLE = "{period: 11 yr, peak_at: 2036-01-01, amplitude: 0.8}"


@dataclass(frozen=True)
class Cycle:
    """The factor `1 + amplitude * cos(2 pi (t - peak_at) / period)`."""

    period: float
    peak_at: float
    amplitude: float


@dataclass(frozen=True)
class Profile(Rule):
    """A factor on the rate: a cycle, or straight lines through points and level beyond them.

    Events are drawn at the highest rate, and each is kept in proportion to the rate at its time.
    """

    KEYS = ("profile",)

    times: tuple[float, ...] = ()
    factors: tuple[float, ...] = ()
    cycle: Cycle | None = None

    @classmethod
    def read(cls, entry: Entry) -> "Profile | None":
        entry.only_for("unplanned", "profile")
        node = entry.fields.get("profile")
        if node is None:
            return None
        if not entry.fields.keys() & {"rate_per_year", "every"}:
            raise node.error("is a factor on a rate. Use it with rate_per_year or every.")
        if isinstance(node.value, dict):
            cycle = all_of(node, ("cycle",), f"{{cycle: {_EXAMPLE}}}")["cycle"]
            return cls(cycle=_read_cycle(cycle, entry.context))
        return _read_points(node, entry.context)

    def write(self) -> Document:
        if self.cycle is None:
            points = zip(self.times, self.factors, strict=True)
            return {"profile": [[write_instant(t), write_plain(f)] for t, f in points]}
        cycle = {
            "period": write_time(self.cycle.period),
            "peak_at": write_instant(self.cycle.peak_at),
            "amplitude": write_plain(self.cycle.amplitude),
        }
        return {"profile": {"cycle": cycle}}

    @property
    def peak_factor(self) -> float:
        return 1 + self.cycle.amplitude if self.cycle else max(self.factors)

    def factor_at(self, time: Floats) -> Floats:
        """The factor on the rate at each time."""
        if self.cycle is None:
            return np.interp(time, self.times, self.factors)
        phase = 2 * np.pi * (time - self.cycle.peak_at) / self.cycle.period
        return 1 + self.cycle.amplitude * np.cos(phase)

    def keeps(self, events: Events) -> Bools:
        return events.uniform("profile") * self.peak_factor < self.factor_at(events.due)


def _read_cycle(node: Node, context: Context) -> Cycle:
    fields = all_of(node, ("period", "amplitude"), _EXAMPLE, may=("peak_at",))
    period = time_of(fields["period"])
    if not period:
        raise fields["period"].error('is zero. Write the length of the cycle, such as "11 yr".')
    peak = fields.get("peak_at")
    peak_at = context.start.instant(peak, may_be_earlier=True) if peak else 0.0
    return Cycle(period, peak_at, share_of(fields["amplitude"]))


def _read_points(node: Node, context: Context) -> Profile:
    points = node.items()
    if not points or not all(isinstance(p.value, list) and len(p.value) == 2 for p in points):
        raise node.error("is not a list of points. Write it like [[0 d, 3], [90 d, 1]].")
    times = [context.start.instant(point.items()[0], may_be_earlier=True) for point in points]
    if times != sorted(times):
        raise node.error("has times that go back. List its points in order.")
    return Profile(tuple(times), tuple(number_of(point.items()[1]) for point in points))
