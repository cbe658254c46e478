"""Every bound on input, set well above real use and checked before memory is spent."""

from dataclasses import dataclass

from gaptdi.base.errors import InputError


@dataclass(frozen=True)
class Limit:
    most: int
    what: str

    def check(self, amount: float, place: str, remedy: str) -> None:
        if not amount <= self.most:
            found = f"{amount:,.0f}" if amount < 1e18 else "far more"
            raise InputError(
                f"{place}: the limit is {self.most:,} {self.what}, and this is {found}. {remedy}"
            )


SCENARIO_BYTES = Limit(1_000_000, "bytes in a scenario file")
SCENARIO_DEPTH = Limit(20, "levels of nesting in a scenario")
SCENARIO_VALUES = Limit(20_000, "values in a scenario, with aliases expanded")
SOURCES = Limit(1_000, "sources")
GAPS = Limit(50_000_000, "gaps in one realization")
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
