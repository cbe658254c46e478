"""The data-quality flags of GWpy, the Python package for LIGO's data, in HDF5.

A flag is a group with two lists of segments in GPS seconds: the time that is *known*, and the time
in which the flag is *active*. Its attribute `isgood` says whether active time is good or bad. Time
that is not known counts as a gap. gaptdi writes one flag for each series, such as LISA's X2, and
adds its own metadata (`stated`).
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gaptdi.base import limits
from gaptdi.base.arrays import Floats
from gaptdi.base.errors import InputError, choose
from gaptdi.base.notes import caution
from gaptdi.core.encoding import Encoding
from gaptdi.core.gaps import Gaps
from gaptdi.core.mask import Mask
from gaptdi.core.record import TDI_RATE, Record
from gaptdi.core.recording import Recording, Stated, series_in
from gaptdi.io import hdf5
from gaptdi.io.file_options import FileOptions, has_several_series
from gaptdi.io.logs.record_span import check_inside

_SEGMENT = np.dtype(
    [("start_time", "<i8"), ("start_time_ns", "<i8"), ("end_time", "<i8"), ("end_time_ns", "<i8")]
)


def _flags(file: Any) -> list[str]:
    """The paths of the groups that have both lists of segments."""
    names: list[str] = []
    file.visit(names.append)
    groups = {name.removesuffix("/active") for name in names if name.endswith("/active")}
    return sorted(name for name in groups if f"{name}/known" in names)


def recognises(file: Any) -> bool:
    """Whether a file holds data-quality flags."""
    return bool(_flags(file))


def _seconds(dataset: Any, name: str) -> tuple[Floats, Floats]:
    """The start and the end of each segment in a list, in seconds."""
    limits.GAPS.check(dataset.size, name, "Split the flag.")
    if not dataset.size:
        return np.empty(0), np.empty(0)
    rows = dataset[()]
    start, end = (rows[f"{edge}_time"] + rows[f"{edge}_time_ns"] / 1e9 for edge in ("start", "end"))
    if (end < start).any():
        row = int((end < start).argmax())
        raise InputError(f"{name}: row {row} of {dataset.name} ends before it starts. Correct it.")
    return start, end


def read(file: Any, options: FileOptions) -> Recording:
    """The gaps of the one flag, or of the one that `--dataset` names.

    Of several series that gaptdi wrote, `--dataset` may also name the series, or be left out.
    """
    name, flags, stated = file.filename, _flags(file), hdf5.stated_in(file)
    if has_several_series(stated):
        # `write` ends each flag's description with its variable, as in "Gaps of X2".
        variable_of = {flag: file[flag].attrs["description"].partition(" of ")[2] for flag in flags}
        flag_of = {variable: flag for flag, variable in variable_of.items()}
        wanted = variable_of.get(options.dataset or "", options.dataset)
        series = series_in(name, stated, wanted).values()
        return Recording.together(
            [_read_flag(file, flag_of[meta["variable"]], meta, options) for meta in series]
        )
    if len(flags) > 1 and not options.dataset:
        raise InputError(f"{name} holds several flags. Choose with --dataset: {', '.join(flags)}.")
    flag = choose(options.dataset or flags[0], flags, f"{name}: --dataset")
    return _read_flag(file, flag, stated, options)


def _read_flag(file: Any, flag: str, stated: Stated, options: FileOptions) -> Recording:
    name = file.filename
    known, active = (_seconds(file[flag][part], name) for part in ("known", "active"))
    return _recording(name, flag, file[flag].attrs.get("isgood"), known, active, stated, options)


def read_object(flag: Any, options: FileOptions) -> Recording:
    """The gaps of a `DataQualityFlag` in memory."""
    if not len(flag.known):
        raise InputError("The flag has no known time, so all would be a gap. Set its `known`.")
    known, active = (
        (np.array([float(start) for start, _ in part]), np.array([float(end) for _, end in part]))
        for part in (flag.known, flag.active)
    )
    return _recording("the flag", flag.name or "", flag.isgood, known, active, {}, options)


def _recording(
    name: str,
    flag: str,
    isgood: bool | None,
    known: tuple[Floats, Floats],
    active: tuple[Floats, Floats],
    stated: Stated,
    options: FileOptions,
) -> Recording:
    """The gaps of a flag, from the starts and the ends of its segments in seconds."""
    # `isgood` is true by default in GWpy, and may never have been set. So --lists overrules it.
    by_flag = None if isgood is None else ("valid" if isgood else "gaps")
    why_unknown = 'its flag has no "isgood", so its active time could be good or bad.'
    active_is = options.lists or options.polarity(name, by_flag, why_unknown)
    record = options.stated_record(name, stated) if stated else _span(name, known, options)
    check_inside(name, *known, record)
    # The class `Gaps` is any set of ranges of samples.
    known_set, active_set = (Gaps(*record.locate(a, b - a)) for a, b in (known, active))
    good = known_set & active_set if active_is == "valid" else known_set - active_set
    if isgood and not options.lists and not stated and 2 * good.samples < known_set.samples:
        caution(
            "gwpy-flag-mostly-inactive",
            f"{name}: the flag is active for under half of its known time, and is read as good "
            "time, which is GWpy's default. If it lists gaps, add --lists gaps; if not, --lists "
            "valid.",
        )
    meaning = "good" if active_is == "valid" else "a gap"
    polarity = f"active time is {meaning}, and unknown time a gap"
    gaps = good.complement(0, record.samples)
    return Recording.of(name, f"GWpy flag {flag}".strip(), record, gaps, polarity, stated)


def _span(name: str, known: tuple[Floats, Floats], options: FileOptions) -> Record:
    """The grid from the first known instant to the last, unless the options say otherwise."""
    start, end = known
    if options.t0 is not None and not isinstance(options.t0, float):
        raise InputError(f"{name} counts in GPS seconds. Give --t0 in those, not as a date.")
    if len(start):
        t0 = float(start.min()) if options.t0 is None else options.t0
        if options.duration is None:
            endless = Record(limits.SAMPLES.most + 1, options.sample_rate or TDI_RATE, t0)
            samples_before_end, _ = endless.locate(np.array([end.max()]), 0.0)
            return replace(options, t0=t0).record(name, int(samples_before_end[0]), None, None)
        options = replace(options, t0=t0)
    return options.record(name, None, None, None)


def write(path: Path, mask: Mask, encoding: Encoding) -> None:
    """Write a flag for each series."""
    isgood = encoding.marks == "valid"
    with hdf5.writing(path, mask.stated(encoding)) as file:
        for variable, series in mask.series.items():
            # GWpy's names are DETECTOR:TAG:VERSION.
            label = variable.upper() if variable.isidentifier() else "TDI"
            stem = f"L0:{'VALID' if isgood else 'GAP'}_{label}:"
            flag = stem + str(1 + sum(name.startswith(stem) for name in file))
            group = file.create_group(flag)
            # GWpy refuses any attribute that is not one of its own.
            group.attrs.update(name=flag, isgood=isgood, padding=(0, 0))
            group.attrs["description"] = f"{'Valid time' if isgood else 'Gaps'} of {variable}"
            whole = Gaps([0], [mask.record.samples])
            for part, segments in (("known", whole), ("active", series.listed(encoding))):
                times = mask.nanoseconds(segments)
                rows = [(*divmod(start, 10**9), *divmod(end, 10**9)) for start, end in times]
                group[part] = np.array(rows, dtype=_SEGMENT)
