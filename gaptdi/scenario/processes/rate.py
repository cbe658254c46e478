"""What the periodic and the Poisson process share: how often events come."""

import math
from dataclasses import dataclass

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.units import YEAR, write_time
from gaptdi.scenario.distributions import Distribution, Fixed
from gaptdi.scenario.events import Part
from gaptdi.scenario.processes.process import Process
from gaptdi.scenario.reading import Entry
from gaptdi.scenario.values import (
    Document,
    number_of,
    read_distribution,
    time_of,
    write_distribution,
    write_plain,
)

NEVER = 1e100
"""Seconds. A rate of zero has a period above this, which arithmetic can still bear."""


@dataclass(frozen=True)
class AtARate(Process):
    """A process that has a rate or a period. If that is a law, each mission draws it once."""

    KEYS = ("rate_per_year", "every")

    key: str
    """Which of the two was written."""
    distribution: Distribution

    @staticmethod
    def read_rate(entry: Entry) -> tuple[str, Distribution]:
        """The key that is given, and its law."""
        if "rate_per_year" in entry.fields:
            return "rate_per_year", read_distribution(entry.fields["rate_per_year"], number_of)
        every = read_distribution(entry.fields["every"], time_of)
        if not every.at(0.5):
            raise entry.fields["every"].error(
                'is zero. Write the time between gaps, such as "14 d".'
            )
        return "every", every

    def write(self) -> Document:
        return {
            self.key: write_distribution(
                self.distribution, write_time if self.key == "every" else write_plain
            )
        }

    def scalable_keys(self) -> tuple[str, ...]:
        return (self.key,)

    def period(self, u: float) -> float:
        """Seconds between events, on average, at the quantile `u` of the rate."""
        if self.key == "every":
            return self.distribution.at(1 - u)
        rate = self.distribution.at(u)
        return YEAR / rate if rate else math.inf

    def periods(self, part: Part) -> Floats:
        """Seconds between events, on average, in each mission."""
        drawn, factor = part.value(self.key, self.distribution, "rate"), part.factor(self.key)
        if factor is not None:
            drawn = drawn * factor
        return drawn if self.key == "every" else YEAR / np.maximum(drawn, 1 / NEVER)

    def drawn_once(self, part: Part) -> dict[str, Floats]:
        if isinstance(self.distribution, Fixed):
            return {}
        column = "every_s" if self.key == "every" else self.key
        return {column: part.value(self.key, self.distribution, "rate")}
