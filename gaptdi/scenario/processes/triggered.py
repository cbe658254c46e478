"""Events that those of another source set off."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Floats, Ints, count_up
from gaptdi.scenario.distributions import Distribution, Fixed
from gaptdi.scenario.events import Events, Part
from gaptdi.scenario.processes.process import Process
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.values import (
    Document,
    all_of,
    number_of,
    one_of,
    read_bounded_distribution,
    share_of,
    time_of,
    write_distribution,
    write_plain,
)
from gaptdi.stats.streams import index_within

if TYPE_CHECKING:
    from gaptdi.scenario.source import Source

_KEY = "triggered_by"


@dataclass(frozen=True)
class Triggered(Process):
    """Each event of `source` starts this one, `after` its end.

    It does so with a `probability`, or a Poisson number of times that has a `mean_count`.
    """

    KEYS = (_KEY,)
    OF_THE_PAPER = False

    source: str
    probability: float = 1.0
    mean_count: float | None = None
    after: Distribution = Fixed(0.0)  # noqa: RUF009

    @classmethod
    def read(cls, entry: Entry, duration: Distribution) -> "Triggered":
        node = entry.fields[_KEY]
        if isinstance(node.value, str):
            return cls(node.value)
        example = "{source: antenna, probability: 0.1}"
        fields = all_of(node, ("source",), example, may=("probability", "mean_count", "after"))
        name = fields["source"].text()
        after = (
            read_bounded_distribution(fields["after"], time_of) if "after" in fields else Fixed(0.0)
        )
        how_many = one_of(node, fields, ("probability", "mean_count"))
        if how_many == "mean_count":
            count = number_of(fields["mean_count"])
            limits.TRIGGERED.check(count, fields["mean_count"].name, "Lower it.")
            return cls(name, mean_count=count, after=after)
        return cls(name, share_of(fields["probability"]) if how_many else 1.0, after=after)

    def write(self) -> Document:
        how_many: Document = {"probability": write_plain(self.probability)}
        if self.mean_count is not None:
            how_many = {"mean_count": write_plain(self.mean_count)}
        return {_KEY: {"source": self.source, **how_many, "after": write_distribution(self.after)}}

    @property
    def per_event(self) -> float:
        """How many events each one of the other source starts, on average."""
        return self.probability if self.mean_count is None else self.mean_count

    def expected(self, source: "Source", horizon: float, u: float) -> float:
        return 0.0  # it follows from the other source, which only the scenario knows

    def follow(self, part: Part, causes: Sequence[tuple[Events, Floats]]) -> Events:
        """The events that some others start. Each set of those comes with the times of its ends.

        An event's random numbers are keyed by its cause, so it stays when other causes come or go.
        """
        rows, index, due = [np.empty(0, np.int64)], [np.empty(0, np.int64)], [np.empty(0)]
        for cause, end in causes:
            keys = index_within(cause.part.family + cause.family, cause.flat_index)
            counts = self._counts(Events(part, cause.counts, keys, end).uniform("triggers"))
            rows.append(cause.rows.repeat(counts))
            index.append(keys.repeat(counts) + count_up(counts))
            due.append(end.repeat(counts))
        order = np.concatenate(rows).argsort(kind="stable")
        events = Events.in_missions(
            part,
            np.concatenate(rows)[order],
            np.concatenate(index)[order],
            np.concatenate(due)[order],
        )
        events.due += self.after.quantile(events.uniform("after"))
        begins, ends = part.source.active
        return events.where((events.due >= begins) & (events.due < min(ends, part.horizon)))

    def _counts(self, u: Floats) -> Ints:
        mean = self.mean_count
        if mean is None:
            return (u < self.probability).astype(np.int64)
        counts = np.arange(1, int(mean + 10 * math.sqrt(mean)) + 20)
        chances = math.exp(-mean) * np.append(1.0, (mean / counts).cumprod())
        return np.asarray(chances.cumsum().searchsorted(u))
