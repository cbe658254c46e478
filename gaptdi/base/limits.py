"""Limits on the size of input, set well above real use and checked before memory is spent.

These are the limits that several modules share. Others are declared where they are used.
"""

import math
from dataclasses import dataclass

from gaptdi.base.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The `most` that an input may have of `what`. The manual's page of limits lists them all."""

    most: int
    what: str

    def check(self, amount: float, place: str, remedy: str) -> None:
        """Refuse an amount over the limit, and name the place and the remedy."""
        if not amount <= self.most:
            count = f"{math.ceil(amount):,}" if amount < 1e18 else "far more"
            raise InputError(
                f"{place}: the limit is {self.most:,} {self.what}, and this is {count}. {remedy}"
            )


SCENARIO_BYTES = Limit(1_000_000, "bytes in a scenario file")
SCENARIO_DEPTH = Limit(20, "levels of nesting in a scenario")
SCENARIO_VALUES = Limit(20_000, "values in a scenario, with aliases expanded")
SOURCES = Limit(1_000, "sources")
GAPS = Limit(50_000_000, "gaps in one realization")
EVENTS_IN_LOOP = Limit(
    200_000, "events in one mission of a source with a queue, a reset, wear-out or units"
)
WAITING = Limit(2_000, "events waiting at once in one mission")
TRIGGERED = Limit(500, "for the mean count that one event triggers")
OPENINGS = Limit(5_000_000, "openings of a window in one mission")
ALL_OPENINGS = Limit(15_000_000, "openings of all the windows that sources use")
COPIES = Limit(100, "copies that pick: each makes of a source")
UNITS = Limit(100, "units of one source")
MODES = Limit(50, "failure modes of one source")
NAMED_THINGS = Limit(100, "windows, and as many uncertain factors")
NOTE_CHARACTERS = Limit(10_000, "characters in a description or a reference")
SAMPLES = Limit(200_000_000_000_000, "samples in a mission")
REALIZATIONS = Limit(10_000_000, "realizations")
TABLE_BYTES = Limit(200_000_000, "bytes in a gap list or an orbit table")
ORDER = Limit(10_001, "for the order")
PATH_LINKS = Limit(64, "links in a path string")
SETTINGS = Limit(1_000, "combinations of order, variable and evaluation")
DELAY_SAMPLES = Limit(1_000_000_000_000, "samples in one delay")
MOVING_DELAY_SAMPLES = Limit(10_000, "samples of light time along a moving arm")
YEARS = Limit(1_000, "years in a Keplerian orbit or a table by year")
SWEEP_POINTS = Limit(10_000, "points in a sweep")
JOBS = Limit(512, "local processes")
