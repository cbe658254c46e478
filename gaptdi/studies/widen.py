"""The study `widen`: what does time-delay interferometry (TDI) do to one gap, stage by stage?

TDI builds a variable in stages, each of which adds delayed and interpolated copies of the last. A
sample is lost if any sample that it is computed from is missing, so each stage widens a gap. This
puts one gap into an otherwise whole record, and lists the samples that are missing after each
stage. Beside that exact count stand the closed form of Burke, Muratore and Woan (arXiv:2510.06406)
and the loss in TDI-infinity (Vallisneri and others 2021), which needs no fixed combination of
delays and so loses less. A `Setting` is one TDI variable, with one way to interpolate its delays.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from gaptdi.base import limits, units
from gaptdi.base.errors import InputError
from gaptdi.base.notes import notice
from gaptdi.base.options import describe, list_option, option, parse, time_option
from gaptdi.base.units import Time
from gaptdi.core.channels import ALL, parse_channels
from gaptdi.core.gaps import Gaps
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import TDI_RATE, Record, count_samples
from gaptdi.core.tables import Row, from_rows
from gaptdi.io.ranges import parse_values
from gaptdi.io.store.result import Result
from gaptdi.io.store.runs import RESULTS, folder_name
from gaptdi.io.tdi_options import parse_tdi
from gaptdi.measures.running import setup_of_record, warn_of_filling
from gaptdi.studies.results import study
from gaptdi.tdi.pipeline import Pipeline, StageGaps, follow
from gaptdi.tdi.settings import Setting, Tdi, setting_columns
from gaptdi.tdi.shifts import Shifts


def _parse_gaps(gap: Time | Sequence[Time], name: str) -> tuple[Time, ...]:
    if isinstance(gap, str):
        return tuple(parse_values(gap, name))
    if isinstance(gap, Sequence) and not gap:
        raise InputError(f'{name} is empty. Write a time, such as "0.25s".')
    return tuple(gap) if isinstance(gap, Sequence) else (gap,)


def _parse_channel(text: str, name: str) -> str:
    parse_channels(text, name)
    return text


@dataclass(frozen=True)
class GapOptions:
    """The gap to follow."""

    gaps: tuple[Time, ...] = option(
        "TIME,...",
        'The length of the gap: a time, or such as "10 samples". Default: 0.25s.',
        _parse_gaps,
        name="gap",
        default=("0.25s",),
        write=lambda gaps: ",".join(map(str, gaps)),
        always_shown=True,
    )
    channels: tuple[str, ...] = list_option(
        "NAME",
        "What it takes out, such as sci_12, mpr_12 or spacecraft_1. Default: all.",
        _parse_channel,
        name="channel",
        default=("all",),
    )
    at: float | None = time_option(
        "When it starts, which matters on moving arms. Default: sample 2000."
    )
    sample_rate: Fraction = option(
        "RATE", "Default: 4Hz.", units.parse_sample_rate, default=TDI_RATE
    )


def _samples(gap: Time, record: Record) -> int:
    """The length in samples of a gap that is given as a time, or such as "10 samples"."""
    match = re.fullmatch(r"(.*?)\s*samples?", str(gap), re.IGNORECASE)
    if match:
        return units.parse_integer(match[1], "--gap")
    exact = units.exact_seconds(gap, "--gap") * record.rate
    samples = count_samples(units.seconds(gap, "--gap"), record.rate)
    if abs(samples - exact) > 1e-6:
        notice("gap-rounded", f"A gap of {gap} that starts on a sample removes {samples} of them.")
    return samples


def _reach(tdi: Tdi, settings: Sequence[Setting], record: Record) -> int:
    """An upper bound on the samples by which TDI can spread a gap, to size the record.

    It is the spread on equal arms 2% longer than the longest, and 16 samples to spare.
    """
    arm = tdi.orbits.longest if isinstance(tdi.orbits, Orbit) else tdi.arms(record).longest
    shifts = Shifts(Tdi(light_time=1.02 * arm).arms(record), record)
    plain = Tdi(group_delay=tdi.group_delay, clock_correction=tdi.clock_correction)
    propagators = Pipeline(plain, setup_of_record(record), shifts, settings).propagators.values()
    return max((spread.back + spread.forward for spread in propagators), default=0) + 16


@study(GapOptions, Tdi)
def widen(gap: Time | Sequence[Time] = "0.25 s", **keywords: Any) -> Result:
    """Follow one gap through each stage of TDI.

    Parameters
    ----------
    gap : time, or list of times
        Its length: text such as "1 min" or "10 samples", a timedelta, or a number of seconds.

    Returns
    -------
    Result
        With the table summary: a row for each length, setting and stage.

    Examples
    --------
    >>> gaptdi.widen("0.25 s").summary[["stage", "extra_s"]].tail(2)
      stage  extra_s
    3    X1    47.75
    4    X2    86.75
    """
    options, tdi = parse(GapOptions, {**keywords, "gap": gap}), parse_tdi(keywords)
    settings, rate = tdi.settings(), options.sample_rate
    t0 = float(tdi.orbits.times[0]) if isinstance(tdi.orbits, Orbit) else 0.0
    grid = Record(1, rate, t0)  # a grid of samples whose length is not yet known
    channels = frozenset().union(*(parse_channels(name, "") for name in options.channels))
    warn_of_filling(tdi)
    lengths = [_samples(length, grid) for length in options.gaps]
    reach = _reach(tdi, settings, grid)
    start = max(2000, 2 * reach) if options.at is None else count_samples(options.at, rate)
    samples = start + max(lengths) + 2 * reach
    limits.SAMPLES.check(samples, "--gap and --at", "Shorten them.")
    record = Record(samples, rate, t0)
    setup = setup_of_record(record, channels_differ=channels != ALL)
    pipeline = Pipeline(tdi, setup, Shifts(tdi.arms(record), record), settings)

    rows, stage_gaps = [], []
    for length, setting in itertools.product(dict.fromkeys(lengths), settings):
        label = {"gap_samples": length, "channel": " ".join(options.channels)}
        label |= setting_columns(setting)
        for stage in follow(pipeline, setting, {channels: Gaps([start], [start + length])}):
            rows.append(label | _columns(stage, length, record, tdi.method))
            stage_gaps.append(stage.gaps)
    folder = RESULTS / folder_name("widen", describe(tdi, options))
    tables, manifest = {"summary": from_rows(rows)}, {"settings": describe(tdi)}
    return Result(tables, None, folder, manifest, study="widen", details={"gaps": stage_gaps})


def _columns(stage: StageGaps, length: int, record: Record, method: str) -> Row:
    """The figures of one stage. The extra samples are those lost beyond the gap's `length`."""

    def extra(missing: int | None) -> int | None:
        return None if missing is None else missing - length

    missing = stage.gaps.samples if method == "exact" else stage.closed_form or 0
    return {
        "stage": stage.name,
        "method": method,
        "missing_samples": missing,
        "extra_samples": missing - length,
        "extra_s": (missing - length) / record.fs,
        "exact_extra_samples": extra(stage.gaps.samples),
        "closed_form_extra_samples": extra(stage.closed_form),
        "tdi_infinity_extra_samples": extra(stage.tdi_infinity),
        "gap_s": length / record.fs,
        "sample_rate_hz": record.fs,
        "exact_gaps": " ".join(f"[{start},{end})" for start, end in stage.gaps),
    }
