"""The HDF5 masks of lisaglitch 2, a simulator of glitches and gaps in LISA's data.

A file has one value for each sample: either `gap_mask`, in which 1 is valid and NaN or 0 a gap, or
`quality_flags`, in which 1 is a gap. A root attribute gives the first time, the last, and the step.
"""

from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.base.units import write_number
from gaptdi.core.encoding import Encoding
from gaptdi.core.mask import Mask
from gaptdi.core.recording import Recording
from gaptdi.io import hdf5
from gaptdi.io.dense import chunks_of, find_gaps
from gaptdi.io.file_options import FileOptions

_TIMES = "sim_time_info -- [t0, t_end, dt]"


def recognises(file: Any) -> bool:
    """Whether a file holds a mask or the quality flags of lisaglitch."""
    return "gap_mask" in file or "quality_flags" in file


def read(file: Any, options: FileOptions) -> Recording:
    """The gaps in either dataset. `stated` has the metadata that gaptdi adds to its own files."""
    name, stated = file.filename, hdf5.stated_in(file)
    flags = bool(file.attrs.get("saved_as_quality_flags", "gap_mask" not in file))
    path = "quality_flags" if flags else "gap_mask"
    dataset = hdf5.series_at(file, path, len(file[path]))
    marks = options.polarity(name, "gaps" if flags else "valid")
    t0, last, dt = map(float, file.attrs[_TIMES])
    rate = hdf5.rate_of(_step(name, t0, last, dt, len(dataset)), name)
    record = options.record(name, len(dataset), rate, t0)
    gaps = find_gaps(chunks_of(dataset), marks, name, stated=stated)
    polarity = "1 is a gap" if flags else "1 is valid, and NaN or 0 a gap"
    kind = "lisaglitch quality flags" if flags else "lisaglitch mask"
    return Recording.of(name, kind, record, gaps, polarity, stated)


def _step(name: str, t0: float, last: float, dt: float, samples: int) -> float:
    """The step that was meant. lisaglitch's `dt` is the difference of its first two times.

    For large times `dt` has a rounding error, which its `np.arange` may repeat at every sample.
    So `last` may follow from either the step that was meant or `dt`.
    """
    hdf5.rate_of(dt, name)  # refuses a step that is not positive and finite
    rounding = 2 * float(np.spacing(abs(t0)))
    ratio = float(Fraction(dt).limit_denominator(1000))  # the nearest simple ratio, such as 1/3
    is_simple = ratio > 0 and abs(ratio - dt) <= rounding
    meant = ratio if is_simple else dt
    steps = max(samples - 1, 0)
    if any(abs(t0 + steps * step - last) <= step / 2 for step in (meant, dt)):
        return meant
    if steps and not is_simple and abs((last - t0) / steps - dt) <= rounding:
        return (last - t0) / steps  # the mean step has less rounding error than the first
    raise InputError(
        f"{name} has {samples:,} samples, which do not span its stated times, "
        f"{write_number(t0)} to {write_number(last)} s. It may be cut off: write it again."
    )


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write a mask, or quality flags if it marks gaps."""
    record, flags = mask.record, encoding.marks == "gaps"
    with hdf5.writing(path, mask.stated(encoding)) as file:
        dtype = np.int8 if encoding.values == "bool" else np.float64
        hdf5.write_dense(file, "quality_flags" if flags else "gap_mask", mask, encoding, dtype)
        file.attrs[_TIMES] = (record.t0, record.t0 + (record.samples - 1) * record.dt, record.dt)
        file.attrs["treat_as_nan"] = flags or encoding.values == "nan"
        file.attrs["saved_as_quality_flags"] = flags
        for group in ("planned_gaps", "unplanned_gaps"):  # lisaglitch looks for both
            file.create_group(group)
