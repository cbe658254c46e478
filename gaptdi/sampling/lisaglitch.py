"""The masks of lisaglitch 2.0.0, bit for bit, as the paper's authors drew them.

Its faults are kept on purpose: a fixed number of gaps, the same random numbers for every source
of a type, and gaps dropped where they overrun the end. So is its order of float operations.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from gaptdi.channels import ALL
from gaptdi.gaps import Floats
from gaptdi.mission import Mission, Outages
from gaptdi.scenario.model import Scenario, Source
from gaptdi.units import YEAR


def draw(scenario: Scenario, realizations: range) -> Iterator[Mission]:
    record = scenario.record
    random = np.random.RandomState(0)
    sources = [(source, *_in_samples(source, record.dt)) for source in scenario.sources]
    for index in realizations:
        outages = []
        for source, rate, length in sources:
            if not rate:
                continue
            random.seed(scenario.seed_of(source.gap_type) + index)
            starts = _planned if source.gap_type == "planned" else _unplanned
            start = starts(random, record.samples, rate, length)
            end = np.trunc(start + length)
            kept = (end < record.samples) & (end > start) & (end > 0)
            # lisaglitch slices a dense mask, where a negative start counts from the far end.
            start = np.where(start < 0, np.maximum(start + record.samples, 0), start)
            kept &= end > start
            edges = (start[kept].astype(np.int64), end[kept].astype(np.int64))
            outages.append(Outages(source.gap_type, source.name, ALL, *edges))
        yield Mission(index, outages)


def _in_samples(source: Source, dt: float) -> tuple[float, float]:
    """The rate per sample, and the duration in samples."""
    per_year = source.rate_per_year.at(0.5) if source.rate_per_year else YEAR / source.period(0.5)
    hours = float(Fraction(repr(source.duration.at(0.5))) / 3600)
    return per_year / YEAR * dt, hours * 3600 / dt


def _planned(random: np.random.RandomState, samples: int, rate: float, length: float) -> Floats:
    count = int(samples * rate)
    jitter = 0.2 * length * (random.random_sample(count) - 0.5)
    return np.trunc(jitter + 1 / rate * np.arange(1, count + 1))


def _unplanned(random: np.random.RandomState, samples: int, rate: float, length: float) -> Floats:
    count = int(samples * rate) or int(random.random_sample() < rate * samples)
    return np.trunc(random.standard_exponential(count) * (1 / rate)).cumsum()
