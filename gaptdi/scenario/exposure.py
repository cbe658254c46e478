"""How long a source has had in which to strike."""

import numpy as np

from gaptdi.base.arrays import Floats
from gaptdi.scenario.rules.during import During
from gaptdi.scenario.rules.profile import Profile
from gaptdi.scenario.source import Source


def exposure_of(source: Source, start: Floats, end: Floats) -> Floats:
    """The seconds of each stretch in which a source can strike, weighted by its profile."""
    start, end = start.clip(*source.active), end.clip(*source.active)
    during, profile = source.rule(During), source.rule(Profile)
    if not len(start):
        return start
    times = np.union1d(start, end)
    if profile:  # in steps so short that the factor at the middle stands for each
        cycles = (times[-1] - times[0]) / profile.cycle.period if profile.cycle else 0
        steps = np.linspace(times[0], times[-1], int(np.clip(100 * cycles, 1e5, 5e6)))
        times = np.union1d(times, np.append(steps, profile.times).clip(times[0], times[-1]))
    weights = np.diff(during.open_time.seconds_open_before(times) if during else times)
    if profile:
        weights *= profile.factor_at((times[1:] + times[:-1]) / 2)
    totals = np.append(0.0, weights.cumsum())
    return np.asarray(totals[times.searchsorted(end)] - totals[times.searchsorted(start)])
