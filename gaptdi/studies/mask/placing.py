"""Placing the inputs of a mask in time: against each other, and against the user's data.

A mask says which samples are missing. An input supplies the gaps, from a random model of missions
or from a file. Its *origin* is the time of its first sample, in seconds or as a date, if it states
one. Once it has been placed it is a *part*. A *record* is a grid of samples.

Time-delay interferometry (TDI) widens gaps, so a gap just outside the data can reach into them. TDI
therefore runs on a *working record*: the span of the data, with a margin on each side.
Times are in seconds. Data that are a bare array have no times, and so no record of their own.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from fractions import Fraction

import numpy as np

from gaptdi.base.errors import InputError
from gaptdi.base.notes import caution, notice
from gaptdi.base.units import HOUR, write_number
from gaptdi.core.orbit import Orbit
from gaptdi.core.record import TDI_RATE, Record, count_samples
from gaptdi.io.data.data_file import Data
from gaptdi.io.dense import DataOrbit
from gaptdi.io.inputs import Input, Span
from gaptdi.io.united import Origin, Part, caution_of_dates, place
from gaptdi.studies.mask.request import MaskRequest, is_channel
from gaptdi.tdi.variables import TELEMETRY

_MARGIN_S = HOUR
"""TDI widens a gap by minutes, so this margin is ample."""


def span_of(data: Data, request: MaskRequest) -> Span:
    """The length and the rate of the data, for a list of gaps that states neither."""
    options, extent = request.options, request.extent
    if extent.start or extent.end is not None:
        raise InputError(f"{data.name} sets the whole grid. Leave --start and --end out.")
    if data.record is None:
        step = options.step or 1 / (request.files.sample_rate or TDI_RATE)
        return Span(float(data.samples * step), max(TDI_RATE, 1 / step))
    if options.step and has_other_step(data, request):
        fact = f"{data.name} has a step of {data.record.dt:g} s."
        if extent.like is None or request.keeps_grid:  # only --like allows a coarser grid
            raise InputError(f"{fact} Leave --step out.")
        if options.step < data.record.dt:
            raise InputError(f"{fact} Leave --step out, or give a longer one.")
    t0, date = (None, None) if options.from_start else (data.record.t0, data.date)
    return Span(data.record.duration, _working_rate(data, TDI_RATE), t0, date)


def has_other_step(data: Data, request: MaskRequest) -> bool:
    """Whether the data have a step of their own, and `--step` asks for another."""
    step, record = request.options.step, data.record
    return bool(step and record and not math.isclose(step, record.dt, rel_tol=1e-12))


def place_inputs(
    inputs: Sequence[Input],
    asked_start: float | datetime | None,
    request: MaskRequest,
    data: Data | None,
) -> tuple[list[Part], float | None]:
    """Each input with its start in seconds, and the start of the mask if `asked_start` sets that.

    An input with an origin keeps it, unless `--from-start` is given. An input with none starts with
    the data, or else with the input that starts last. `asked_start` is the option `--t0`, in
    seconds or as a date. If no input has an origin of that kind, it becomes the origin of them all.
    Otherwise the inputs stay where they are, and it chooses where the mask begins.
    """
    supplies = [opened.missions for opened in inputs]
    from_start = request.options.from_start
    origins = [Origin() if from_start else Origin.of(missions) for missions in supplies]
    if data and data.date:
        if isinstance(asked_start, datetime) and not any(origin.date for origin in origins):
            origins, asked_start = [Origin(date=asked_start) for _ in origins], None
        origins = [_counted_from(data.date, origin) for origin in origins]
    no_origin_in_seconds = all(origin.seconds is None for origin in origins)
    if isinstance(asked_start, float) and no_origin_in_seconds:
        return place(supplies, origins, asked_start), None

    data_start = data.record.t0 if data and data.record else None
    if data_start is None and no_origin_in_seconds and isinstance(request.tdi.orbits, DataOrbit):
        data_start = float(request.tdi.orbits.times[0])  # these light times came from data
    parts = place(supplies, origins, data_start)
    if data and not data.date and not from_start:
        caution_of_dates(parts, data_start)
    if data_start and asked_start is None and no_origin_in_seconds:
        notice(
            "gaps-counted-from-data",
            f"The gaps are counted from the start of the data, at {write_number(data_start)} s.",
        )

    if isinstance(asked_start, datetime):
        asked_start = _seconds_at(asked_start, origins, parts)
    if data and data.record and asked_start not in (None, data_start):
        raise InputError(
            f"The input and {data.name} each have their own times, so --t0 would move neither. "
            "Leave it out. To count the input from the start of the data, add --from-start."
        )
    return parts, asked_start


def _counted_from(data_date: datetime, origin: Origin) -> Origin:
    """An origin on the time axis of data with dates, whose first sample is always at 0 s."""
    return Origin((origin.date - data_date).total_seconds(), origin.date) if origin.date else origin


def _seconds_at(date: datetime, origins: Sequence[Origin], parts: Sequence[Part]) -> float | None:
    """The time of `date`, by an input that has one. None if it is to be the inputs' own start."""
    for origin, part in reversed(list(zip(origins, parts, strict=True))):
        if origin.date is not None:
            return part.t0 + (date - origin.date).total_seconds()
    if any(origin.seconds for origin in origins):  # times from 0 s may begin on any date
        raise InputError("The input has its own times in seconds. Give --t0 in those.")
    return None


def _working_rate(data: Data, least: Fraction) -> Fraction:
    """The rate at which TDI runs: that of the data if they are telemetry, and else 4 Hz or more."""
    if data.record is None:
        return least
    is_telemetry = data.format == "lisainstrument"
    return data.record.rate if is_telemetry else max(least, TDI_RATE, data.record.rate)


def grid_of(data: Data, parts: Sequence[Part], request: MaskRequest, t0: float | None) -> Record:
    """The grid of the data. A bare array starts at `t0` or with the inputs, and has their step."""
    if data.record is not None:
        return data.record
    step = request.options.step
    rate = 1 / step if step else request.files.sample_rate or max(p.record.rate for p in parts)
    return Record(data.samples, rate, max(part.t0 for part in parts) if t0 is None else t0)


def _check_cover(parts: Sequence[Part], data: Data, grid: Record) -> None:
    """Refuse an input that misses the data, and give a caution for one that covers only a part."""
    first, last = grid.t0, grid.t0 + grid.duration
    data_span = f"{data.name} covers {write_number(first)} to {write_number(last)} s"
    for part in parts:
        if part.end <= first or part.t0 >= last:
            raise InputError(
                f"{part}, and {data_span}: they have no time in common. To count the input from "
                "the start of the data, add --from-start."
            )
        if part.t0 > first + grid.dt or part.end < last - grid.dt:
            caution(
                "input-covers-part-of-data",
                f"{part}, and {data_span}. It gives the rest of the data no gaps.",
            )


def caution_of_cut_mask(part: Part, stage: str, reach: float) -> None:
    """Caution if an input was cut from a longer mask, next to a gap that may reach into it.

    A gap reaches as far as a taper of `reach` seconds, and further if TDI takes it on to `stage`.
    """
    mask = getattr(part.missions, "held", None)  # if the input is a `Mask` in memory
    if mask is None:
        return
    near = count_samples(reach + (0 if mask.stage == stage else _MARGIN_S), mask.record.rate)
    cut_off = mask.uncut_gaps - mask.gaps
    if len(cut_off.spread(-near, near).clip(0, mask.record.samples)):
        caution(
            "mask-forgets-outside",
            f"{part}. A gap just outside that span is left out, though a taper or TDI may carry "
            "it inside. Pass the uncut gaps, and choose the part with --start or --t0.",
        )


def working_record(
    parts: Sequence[Part], data: Data, grid: Record, reach: float, request: MaskRequest
) -> Record:
    """The data's `grid` with a margin, as far as the inputs go. `reach` is a taper's length."""
    _check_cover(parts, data, grid)
    rate = _working_rate(data, max(part.record.rate for part in parts))
    margin = _MARGIN_S + reach + float((request.options.filter_taps or 0) / rate)
    if request.tdi.count_edges:  # the user wants what TDI loses at the two ends of the data
        margin = 0.0
    before = np.clip(grid.t0 - min(part.t0 for part in parts), 0, margin)
    after = np.clip(max(part.end for part in parts) - grid.t0 - grid.duration, 0, margin)
    lead, tail = count_samples(float(before), rate), count_samples(float(after), rate)
    samples = lead + math.ceil(grid.samples * rate / grid.rate) + tail
    t0 = Fraction(repr(grid.t0)) - lead / rate  # exact, from the decimal that t0 stands for
    return Record(samples, rate, float(t0))


def with_light_times(
    request: MaskRequest, data: Data, grid: Record, working: Record
) -> tuple[MaskRequest, Orbit | None]:
    """The request, with its light times extended over `working`.

    If it has none and needs some, the second value is those that are stored with the data.
    """
    tdi = request.tdi
    if isinstance(tdi.orbits, Orbit):
        tdi = replace(tdi, orbits=_extended(tdi.orbits, grid, working))
    needs_tdi = any(name != TELEMETRY and not is_channel(name) for name in request.series)
    has_light_times = tdi.orbits or tdi.light_time or tdi.light_times
    data_orbit = data.light_times() if needs_tdi and not has_light_times else None
    return replace(request, tdi=tdi), data_orbit and _extended(data_orbit, grid, working)


def _extended(orbit: Orbit, grid: Record, working: Record) -> Orbit:
    """Light times that cover the data, kept constant over the margins of the working record."""
    arms = orbit.over(grid)
    times = arms.times if isinstance(arms, Orbit) else np.array([grid.t0])
    first, last = min(working.t0, times[0]), max(working.t0 + working.duration, times[-1])
    padded = {
        link: np.pad(np.atleast_1d(values), 1, mode="edge")
        for link, values in arms.light_times.items()
    }
    return Orbit(orbit.name, np.concatenate([[first - 1], times, [last + 1]]), padded)
