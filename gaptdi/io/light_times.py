"""Light times that a program holds as arrays, with one value for each sample."""

import hashlib
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.core.channels import LINKS
from gaptdi.core.orbit import Arms, Orbit
from gaptdi.core.record import Record
from gaptdi.io.dense import orbit_of_series


class _BySample(Orbit):
    """Its `times` are numbers of samples, until it is laid over a record."""

    def over(self, record: Record, *, drawn: bool = False) -> Arms:
        samples = int(self.times[-1]) + 1
        if samples != record.samples:
            raise InputError(
                f"light_times has {samples:,} values for each link, and the record has "
                f"{record.samples:,} samples. Give one for each sample."
            )
        times = record.t0 + self.times / record.fs
        return Orbit(self.name, times, self.light_times).over(record)


def as_orbit(light_times: Any) -> Orbit | None:
    """The orbit in a mapping of links to arrays, or in an array of shape (samples, 6).

    None if all the light times are constants.
    """
    if np.ndim(light_times) == 2 and np.shape(light_times)[1] == len(LINKS):
        light_times = dict(zip(LINKS, np.transpose(light_times), strict=True))
    if not isinstance(light_times, Mapping) or not any(map(np.ndim, light_times.values())):
        return None
    try:
        series = {str(key)[-2:]: np.asarray(values, float) for key, values in light_times.items()}
    except (ValueError, TypeError):
        raise InputError("light_times has arrays, so all must be numbers of seconds.") from None
    by_sample = Record(max(max(values.size for values in series.values()), 1), Fraction(1))
    orbit = orbit_of_series("light_times", series, by_sample)
    table = np.array([orbit.light_times[link] for link in LINKS])
    if not (np.median(table, axis=1) > 0).all():
        raise InputError("light_times must be above zero. Give seconds: about 8.3 for LISA.")
    name = f"light-times-{hashlib.sha256(table.tobytes()).hexdigest()[:8]}"
    return _BySample(name, orbit.times, orbit.light_times)
