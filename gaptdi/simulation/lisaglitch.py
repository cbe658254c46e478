"""Draws the same gaps as the package lisaglitch 2.0.0, bit for bit, to repeat published results.

Planned gaps are periodic with a uniform jitter, and unplanned ones come after exponential waits,
from NumPy's legacy Mersenne Twister. That package's faults are kept on purpose: a fixed number of
gaps, the same random numbers for every source of a type, and gaps dropped where they overrun the
end. So is its order of float operations.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.base.units import YEAR
from gaptdi.core.batch import Batch, BatchOutages, in_groups
from gaptdi.core.channels import ALL
from gaptdi.core.gaps import NO_GAPS
from gaptdi.core.mission import Outages
from gaptdi.scenario.model import Scenario
from gaptdi.scenario.source import Source


def draw(scenario: Scenario, realizations: range, size: int) -> Iterator[Batch]:
    """Draw the realizations, in batches of `size` missions."""
    random = np.random.RandomState(0)
    for missions in in_groups(realizations, size):
        outages = [_draw_source(scenario, source, missions, random) for source in scenario.sources]
        yield Batch(missions, outages, NO_GAPS, scenario.record.samples)


def _draw_source(
    scenario: Scenario, source: Source, realizations: range, random: np.random.RandomState
) -> BatchOutages:
    samples = scenario.record.samples
    rate, length = _in_samples(source, scenario.record.dt)
    schedule = _planned if source.gap_type == "planned" else _unplanned
    starts = []
    for index in realizations:
        random.seed((scenario.seed_of(source.gap_type) + index) % 2**32)
        starts.append(schedule(random, samples, rate, length) if rate else np.empty(0))
    start = np.concatenate(starts)
    end = np.trunc(start + length)
    # lisaglitch slices a dense mask, where a negative start counts from the far end.
    start = np.where(start < 0, np.maximum(start + samples, 0), start)
    kept = (end < samples) & (end > start)
    mission_edges = np.cumsum([0, *map(len, starts)])
    cuts = kept.nonzero()[0].searchsorted(mission_edges)  # where each mission's kept gaps begin
    edges = (start[kept].astype(np.int64), end[kept].astype(np.int64))
    return BatchOutages(Outages(source.gap_type, source.name, ALL, *edges), cuts)


def _in_samples(source: Source, dt: float) -> tuple[float, float]:
    """The rate per sample, and the duration in samples. `at(0.5)` is a distribution's median."""
    per_year = source.rate_per_year.at(0.5) if source.rate_per_year else YEAR / source.period(0.5)
    # lisaglitch takes the duration in hours, so go through hours to get its rounding.
    hours = float(Fraction(repr(source.duration.at(0.5))) / 3600)
    return per_year / YEAR * dt, hours * 3600 / dt


def _planned(random: np.random.RandomState, samples: int, rate: float, length: float) -> Floats:
    """The first sample of each planned gap. `rate` is per sample, and `length` in samples."""
    count = int(samples * rate)
    jitter = 0.2 * length * (random.random_sample(count) - 0.5)
    return np.trunc(jitter + 1 / rate * np.arange(1, count + 1))


def _unplanned(random: np.random.RandomState, samples: int, rate: float, length: float) -> Floats:
    """The first sample of each unplanned gap. If under one is expected, there is one or none."""
    count = int(samples * rate) or int(random.random_sample() < rate * samples)
    return np.trunc(random.standard_exponential(count) * (1 / rate)).cumsum()
